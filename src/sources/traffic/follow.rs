//! Reads the output of `tshark -z follow`, whose bytes are in order already.

use super::connection::Connection;
use super::scene::{Scene, Survey};
use crate::input::capture::listener::{Gap, Listener, Lull};
use crate::input::text::follow::{FollowLine, FollowParser, LONGEST_LINE};
use crate::input::{SLICE, Step, Tail, Window};
use crate::pipeline::{Outcome, Run, SourceKind, Stop};
use crate::report::{Code, Finding, Origin};

pub(crate) fn read(run: &mut Run<'_>, source: &str, window: &mut Window) -> Outcome {
    run.begin(source, SourceKind::Capture)?;
    let mut survey = Survey { hides_handshakes: true, ..Survey::default() };
    let (mut parser, mut streams, mut line_number) =
        (FollowParser::default(), Streams::default(), 0u64);
    run.drive(window, |run, bytes, _, tail| {
        let (mut scene, mut at) = (Scene { run, source, survey: &mut survey }, 0);
        while at < bytes.len().min(SLICE) {
            let refuse = |problem| {
                Stop::Input(format!("line {}, read as tshark's output: {problem}", line_number + 1))
            };
            let rest = &bytes[at..bytes.len().min(at + LONGEST_LINE)];
            let length = match memchr::memchr(b'\n', rest) {
                Some(end) => end + 1,
                None if rest.len() == LONGEST_LINE => {
                    return Err(refuse("the line does not end".into()));
                }
                None if tail == Tail::End => rest.len(),
                None => return Ok(Step { consumed: at, needed: rest.len() + 1 }),
            };
            streams.take(parser.line(&rest[..length]).map_err(refuse)?, &mut scene)?;
            (at, line_number) = (at + length, line_number + 1);
        }
        Ok(Step { consumed: at, needed: 0 })
    })?;
    streams.end(false, &mut Scene { run, source, survey: &mut survey })?;
    survey.timeline.release_all(source, run)?;
    if streams.has_bytes {
        return Ok(());
    }
    Err(Stop::Input(
        "tshark's output holds no bytes: check the stream's number, and for TLS the key log file"
            .into(),
    ))
}

#[derive(Default)]
struct Streams {
    current: Option<Connection>,
    has_bytes: bool,
}

impl Streams {
    fn take(&mut self, line: FollowLine, scene: &mut Scene<'_, '_>) -> Outcome {
        match (line, &mut self.current) {
            (FollowLine::Start { ends, is_decrypted }, _) => {
                self.end(false, scene)?;
                let connection = self.current.insert(scene.open(ends, None));
                // Only a connection whose handshake was captured can be decrypted.
                let mut late_sides = (0..2).filter(|_| !is_decrypted);
                late_sides.try_for_each(|side| scene.gap(connection, side, Gap::Start))
            }
            (FollowLine::Bytes(side, bytes), Some(connection)) => {
                self.has_bytes = true;
                scene.data(connection, side, &bytes, None)
            }
            (FollowLine::Missing(side, count), Some(connection)) => {
                scene.gap(connection, side, Gap::Lost(count))
            }
            (FollowLine::End, _) => self.end(true, scene),
            _ => Ok(()),
        }
    }

    /// `is_marked` says that tshark's closing line has come.
    fn end(&mut self, is_marked: bool, scene: &mut Scene<'_, '_>) -> Outcome {
        let Some(mut connection) = self.current.take() else { return Ok(()) };
        (0..2).try_for_each(|side| scene.gap(&mut connection, side, Gap::End))?;
        if is_marked {
            let client = connection.client();
            scene.lull(&mut connection, Lull::ClosedBy(client))?;
        } else {
            let message = "a stream lacks the line of `=` that tshark ends it with";
            scene.run.finding(Finding::new(
                Code::CAPTURE_TRUNCATED,
                Origin::of(scene.source),
                message,
            ))?;
        }
        scene.close(connection, None)
    }
}
