//! Answers one go command.

use std::io::{self, BufReader, Read, Write};
use std::sync::Mutex;
use std::sync::mpsc::{self, SyncSender};
use std::thread;

use super::tiers::{LookupStep, SlowLookup, Tiers};
use crate::codec::cacheprog::{Message, ReadError, Reader, Request, Response};
use crate::codec::escape::quoted;
use crate::codec::gocache::Id;
use crate::codec::json::rfc3339;
use crate::engine::build_cache::{BuildCacheError, CachedOutput};
use crate::os::sync::lock;

const COMMANDS: [&str; 3] = ["get", "put", "close"];

#[derive(Debug, thiserror::Error)]
pub(super) enum SessionError {
    #[error("cannot read go's requests: {0}")]
    Read(#[from] ReadError),
    #[error("expected a request from go, but the object with ID {0} has no Command")]
    NoCommand(i64),
    #[error("cannot start a thread: {0}")]
    Thread(io::Error),
}

/// How a go command ended. Those that build send `close`; `go list` and `go mod` only exit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Close,
    WithoutClose,
}

/// Serves until `close` or the end of `input`. Every request that was read gets its answer.
/// An error of `at_end` goes to go as the answer to `close`, and fails its command.
pub(super) fn serve(
    tiers: &Tiers,
    input: impl Read,
    output: impl Write + Send,
    at_end: impl FnOnce(Ending) -> Result<(), String>,
) -> Result<Ending, SessionError> {
    let session = GoSession { tiers, output: Mutex::new(output) };
    let mut handshake = Response::new(0);
    handshake.known_commands = Some(COMMANDS.map(String::from).into());
    session.send(&handshake);

    let (queue, waiting) = mpsc::sync_channel::<(i64, SlowLookup)>(256);
    let waiting = Mutex::new(waiting);
    let work = || {
        let next = || lock(&waiting).recv();
        while let Ok((id, lookup)) = next() {
            session.send(&answer_get(id, tiers.finish_lookup(lookup)));
        }
    };
    let close_id = thread::scope(|scope| {
        for _ in 0..tiers.useful_threads() {
            thread::Builder::new().spawn_scoped(scope, work).map_err(SessionError::Thread)?;
        }
        session.read_requests(input, queue)
    });
    let ending = if matches!(close_id, Ok(Some(_))) { Ending::Close } else { Ending::WithoutClose };
    // Before the answer to `close`, which tells go that all is saved.
    let outcome = at_end(ending);
    if let Some(id) = close_id? {
        session.send(&Response { err: outcome.err(), ..Response::new(id) });
    }
    Ok(ending)
}

struct GoSession<'a, W> {
    tiers: &'a Tiers,
    output: Mutex<W>,
}

impl<W: Write> GoSession<'_, W> {
    /// Returns the ID of `close`, if one came. What is quick is answered here, because handing it
    /// to another thread would cost more than doing it.
    fn read_requests(
        &self,
        input: impl Read,
        queue: SyncSender<(i64, SlowLookup)>,
    ) -> Result<Option<i64>, SessionError> {
        let mut reader = Reader::new(BufReader::with_capacity(64 * 1024, input));
        while let Some(message) = reader.next_message()? {
            let request = match message {
                Message::Request(request) => request,
                Message::Response(response) => return Err(SessionError::NoCommand(response.id)),
            };
            let id = request.id;
            let response = match (request.command.as_str(), action_id(&request)) {
                ("close", _) => return Ok(Some(id)),
                ("get" | "put", Err(problem)) => refusal(id, problem),
                ("get", Ok(action_id)) => match self.tiers.look_up(action_id) {
                    LookupStep::Done(found) => answer_get(id, found),
                    LookupStep::Slow(lookup) => {
                        _ = queue.send((id, lookup));
                        continue;
                    }
                },
                ("put", Ok(action_id)) => match self.put(&request, action_id, &mut reader)? {
                    Ok(output) => with_path(Response::new(id), &output),
                    Err(problem) => {
                        self.tiers.local.tally.warn(&format!("a put was refused: {problem}"));
                        refusal(id, problem)
                    }
                },
                (other, _) => refusal(id, format!("unknown command {}", quoted(other.as_bytes()))),
            };
            self.send(&response);
        }
        Ok(None)
    }

    /// The outer error ends the session; the inner one refuses this put only.
    fn put(
        &self,
        request: &Request,
        action_id: Id,
        reader: &mut Reader<impl io::BufRead>,
    ) -> Result<Result<CachedOutput, String>, ReadError> {
        let mut staged = match self.tiers.local.stage() {
            Ok(staged) => staged,
            Err(error) => return Ok(Err(error.to_string())),
        };
        let body = match reader.read_body(&mut staged) {
            Err(ReadError::Write(error)) => return Ok(Err(format!("cannot write: {error}"))),
            other => other?,
        };
        if body.size != request.body_size {
            let claimed = request.body_size;
            return Ok(Err(format!("BodySize is {claimed}, but the body's size is {}", body.size)));
        }
        for claimed in [&request.output_id, &request.object_id].into_iter().flatten() {
            match Id::try_from(&claimed[..]) {
                Ok(claimed) if claimed == body.sha256 => {}
                Ok(claimed) => {
                    let error = BuildCacheError::WrongOutputId { claimed, found: body.sha256 };
                    return Ok(Err(error.to_string()));
                }
                Err(_) => return Ok(Err(wrong_length("OutputID", claimed))),
            }
        }
        Ok(self.tiers.put(staged, action_id, body).map_err(|error| error.to_string()))
    }

    /// A failure means that go is gone, and then its requests end too.
    fn send(&self, response: &Response) {
        let line = response.encode();
        let mut output = lock(&self.output);
        _ = output.write_all(&line).and_then(|()| output.flush());
    }
}

fn action_id(request: &Request) -> Result<Id, String> {
    let id = request.action_id.as_deref().unwrap_or_default();
    id.try_into().map_err(|_| wrong_length("ActionID", id))
}

fn wrong_length(name: &str, id: &[u8]) -> String {
    format!("the length of {name} is {}, expected 32 bytes", id.len())
}

fn refusal(id: i64, problem: String) -> Response {
    Response { err: Some(problem), ..Response::new(id) }
}

fn answer_get(id: i64, found: Option<CachedOutput>) -> Response {
    let Some(output) = found else { return Response { miss: Some(true), ..Response::new(id) } };
    let hit = Response {
        output_id: Some(output.entry.output_id.into()),
        size: output.entry.size.try_into().ok(),
        time: rfc3339(output.entry.put_at.into()),
        ..Response::new(id)
    };
    with_path(hit, &output)
}

fn with_path(response: Response, output: &CachedOutput) -> Response {
    match output.path.to_str() {
        Some(path) => Response { disk_path: Some(path.into()), ..response },
        None => refusal(response.id, format!("{} is not UTF-8", output.path.display())),
    }
}
