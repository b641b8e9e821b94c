//! Hands each message to the run, with its findings, and to a repair with go's line ends.

use super::codes::{Complaint, is_own_error};
use super::lines::{lacks_empty_line, with_line_ends};
use super::put::{Put, PutEnd};
use crate::codec::gocache::OutputName;
use crate::input::Tail;
use crate::pipeline::content::RequestRecord;
use crate::pipeline::{Content, Outcome, Record, Run};
use crate::report::{Action, Code, Finding, Origin};

/// For one file.
#[derive(Default)]
pub(super) struct Delivery {
    has_warned_of_line_ends: bool,
    /// Whether the last message was left out of a repair, so that blank lines after it are too.
    pub was_dropped: bool,
}

impl Delivery {
    /// A message that has no body. `whole` is its `wire` with the white space after it.
    pub fn message(
        &mut self,
        mut record: Record<'_>,
        whole: &[u8],
        complaints: Vec<Complaint>,
        tail: Tail,
        run: &mut Run<'_>,
    ) -> Outcome {
        self.was_dropped = true;
        if !run.selects(&record) {
            return Ok(());
        }
        record.is_sound = complain(complaints, record.origin, OutputName::NONE, run)?;
        let is_request = matches!(record.content, Content::Request(_));
        let is_rewritten = record.is_sound && self.warn_of_crlf(&[whole], record.origin, run)?
            || is_request && tail != Tail::Paused && lacks_empty_line(&whole[record.wire.len()..]);
        run.emit(&record)?;
        self.was_dropped = !record.is_sound;
        match (run.needs.repairs, record.is_sound, is_rewritten) {
            (false, ..) => Ok(()),
            (_, false, _) => run.dropped(&record.origin, whole),
            (_, _, false) => run.sink.kept(&record.origin, whole),
            _ => run.sink.kept(&record.origin, &with_line_ends(record.wire, is_request)),
        }
    }

    /// `fault` is what is wrong with the body, and `complaint` with the request.
    pub fn put(
        &mut self,
        put: Put,
        end: &PutEnd<'_>,
        [fault, complaint]: [Option<Complaint>; 2],
        origin: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome {
        let (request, body, name) = (&put.request, put.held.as_deref(), &put.name);
        let (object, line_end) = put.head.split_at(put.object_length);
        let content = Content::Request(RequestRecord { request, body, name });
        let mut record = Record::new(origin, content, object);
        self.was_dropped = true;
        if !run.selects(&record) {
            return Ok(());
        }
        let is_body_sound = fault.is_none();
        record.is_sound = complain(fault.into_iter().chain(complaint), origin, name, run)?;
        let is_rewritten = match end {
            PutEnd::Quote(last) if record.is_sound => {
                self.warn_of_crlf(&[&put.head, last], origin, run)? || lacks_empty_line(line_end)
            }
            _ => false,
        };
        if is_body_sound || run.needs.damage {
            run.emit(&record)?;
        }
        let is_kept = record.is_sound;
        self.was_dropped = !is_kept;
        put.hand_to_repair(origin, end, is_kept, is_rewritten, run)
    }

    /// Returns whether one of `parts` has a CR.
    fn warn_of_crlf(
        &mut self,
        parts: &[&[u8]],
        origin: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome<bool> {
        let has_cr = parts.iter().any(|part| part.contains(&b'\r'));
        if has_cr && !std::mem::replace(&mut self.has_warned_of_line_ends, true) {
            let message =
                "a line ends with CR LF, as a Windows editor saves it, here and perhaps later";
            let finding = Finding::new(Code::PROG_LINE_ENDS, origin, message);
            run.finding(finding.repaired(Action::Rewritten, &origin))?;
        }
        Ok(has_cr)
    }
}

/// Reports complaints about a message, whose body has `name`. Returns whether it is sound.
fn complain(
    complaints: impl IntoIterator<Item = Complaint>,
    origin: Origin<'_>,
    name: &OutputName,
    run: &mut Run<'_>,
) -> Outcome<bool> {
    let mut is_sound = true;
    for (code, message) in complaints {
        let mut finding = Finding::new(code, origin, message).about_output(name);
        if is_own_error(code) {
            is_sound = false;
            finding = finding.repaired(Action::Dropped, &origin);
        }
        run.finding(finding)?;
    }
    Ok(is_sound)
}

impl Finding<'_> {
    /// Says which package the finding is about, if the output tells.
    pub(crate) fn about_output(mut self, name: &OutputName) -> Self {
        if let Some(words) = name.describe() {
            self.message += &format!(" ({words})");
        }
        self.details.extend(name.fields().map(|(field, value)| (field, value.into())));
        self
    }
}
