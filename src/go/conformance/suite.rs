//! The conformance suite. IDs and bodies are random, so the program's store need not be empty.

use std::fs::{self, File};
use std::io::{self, Cursor};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use super::conversation::{Answer, Conversation};
use super::judge::check_content;
use super::{Code, Finding, Output, Stop, Tester};
use crate::codec::cacheprog::{Request, Response};
use crate::codec::gocache::Id;
use crate::codec::sha256;

type Outcome<T = ()> = Result<T, Stop>;

pub(crate) struct Case {
    pub name: &'static str,
    pub expects: &'static str,
    /// A mistake that would show in every case, and is reported in this one alone.
    owns: Option<Code>,
    script: fn(Run<'_>) -> Outcome,
}

const fn case(name: &'static str, expects: &'static str, script: fn(Run<'_>) -> Outcome) -> Case {
    Case { name, expects, owns: None, script }
}

pub(crate) static CASES: [Case; 16] = [
    case("handshake", "speaks first, with ID 0 and KnownCommands", |run| run.close()),
    case("round-trip", "misses, stores and hits, at every small size", round_trip),
    case("overwrite", "serves the later of two outputs of one action", overwrite),
    case("concurrent", "keeps many requests apart, with IDs in any order", concurrent),
    case("large-body", "takes a body of 32 MiB", large_body),
    case("restart", "finds in its next run what was put", restart),
    case("unknown-command", "answers a new command with Err, and goes on", unknown_command),
    case("close", "answers close, then ends", close).owning(Code::Close),
    case("object-id", "reads OutputID, Go 1.23's ObjectID, and both", object_id),
    case("id-length", "survives IDs of other lengths", id_length),
    case("extension", "gives paths without a file extension", one_output).owning(Code::Extension),
    case("executable", "gives a program a file that can be run", executable).owning(Code::Mode),
    case("end-of-input", "answers what is in flight when its input ends", end_of_input),
    case("time", "says when an output was put", time).owning(Code::Time),
    case("cut-file", "never passes a cut file off as whole", cut_file),
    case("held-output", "leaves alone a file that a build holds", held_output),
];

impl Case {
    const fn owning(self, code: Code) -> Self {
        Self { owns: Some(code), ..self }
    }

    pub fn run(&self, tester: &mut Tester) -> (Outcome, Vec<Finding>) {
        let outcome = Run::start(tester).and_then(self.script);
        let mut findings = tester.take_findings();
        let is_owned = |code| CASES.iter().any(|case| case.owns == Some(code));
        findings.retain(|finding| self.owns == Some(finding.code) || !is_owned(finding.code));
        (outcome, findings)
    }
}

struct Run<'a> {
    tester: &'a mut Tester,
    conversation: Conversation,
}

impl<'a> Run<'a> {
    fn start(tester: &'a mut Tester) -> Outcome<Self> {
        Ok(Self { conversation: Conversation::start(tester)?, tester })
    }

    fn close(self) -> Outcome {
        self.conversation.close(self.tester)
    }

    fn restart(self) -> Outcome<Self> {
        close_in_passing(self.conversation, self.tester);
        Self::start(self.tester)
    }

    fn require(&self, command: &str) -> Outcome {
        let refusal = || Stop::Skipped(format!("the program does not announce `{command}`"));
        self.conversation.announced(command).then_some(()).ok_or_else(refusal)
    }

    fn ask(&mut self, mut request: Request, body: &[u8], answer: Answer) -> Outcome<Response> {
        if answer == Answer::Judged {
            self.require(&request.command)?;
        }
        request.id = self.conversation.next_id();
        self.conversation.ask(self.tester, request, Box::new(Cursor::new(body.to_vec())), answer)
    }

    fn get(&mut self, action: &Id) -> Outcome<Response> {
        self.ask(Request::get(0, action), &[], Answer::Judged)
    }

    fn put(&mut self, action: &Id, body: &[u8]) -> Outcome<Response> {
        self.ask(Request::put(0, action, body), body, Answer::Judged)
    }

    /// Puts `body` under a new action, and gets it.
    fn store(&mut self, body: &[u8]) -> Outcome<(Id, Response)> {
        let action = new_action()?;
        self.put(&action, body)?;
        Ok((action, self.get(&action)?))
    }

    /// Like [`Self::store`], for a case that goes on to use the file.
    fn store_file(&mut self, body: &[u8]) -> Outcome<(Id, String)> {
        let (action, hit) = self.store(body)?;
        let output = Output { id: sha256(body), size: body.len() as u64 };
        let path = hit.disk_path.filter(|path| check_content(path, output).is_ok());
        Ok((action, path.ok_or(Stop::Broken)?))
    }

    fn report(&mut self, code: Code, response: &Response, message: impl Into<String>) {
        self.tester.report(code, Some(response.id), message);
    }
}

/// A close that goes wrong is a finding, but no reason to end a case that is about something else.
fn close_in_passing(conversation: Conversation, tester: &mut Tester) {
    _ = conversation.close(tester);
}

fn random(length: usize) -> Outcome<Vec<u8>> {
    let mut bytes = vec![0; length];
    getrandom::fill(&mut bytes)
        .map_err(|error| Stop::Failed(io::Error::other(error.to_string())))?;
    Ok(bytes)
}

fn new_action() -> Outcome<Id> {
    random(16).map(|bytes| sha256(&bytes))
}

fn one_output(mut run: Run<'_>) -> Outcome {
    run.store(&random(100)?)?;
    run.close()
}

fn round_trip(mut run: Run<'_>) -> Outcome {
    for size in [0, 1, 2, 3, 4, 4095, 4096, 4097, 100_000] {
        let answer = run.get(&new_action()?)?;
        if answer.is_hit() {
            run.report(Code::FalseHit, &answer, "a get hits an action that was never put");
        }
        run.store(&random(size)?)?;
    }
    run.close()
}

fn overwrite(mut run: Run<'_>) -> Outcome {
    let (action, _) = run.store(&random(100)?)?;
    run.put(&action, &random(100)?)?;
    run.get(&action)?;
    run.close()
}

fn concurrent(mut run: Run<'_>) -> Outcome {
    run.require("put").and(run.require("get"))?;
    let actions = (0..100).map(|_| new_action()).collect::<Outcome<Vec<_>>>()?;
    let shared = random(20_000)?;
    for (id, action) in (1..=100).rev().zip(&actions) {
        let body = if id % 4 == 0 { shared.clone() } else { random(id as usize * 300)? };
        let request = Request::put(id, action, &body);
        run.conversation.send_now(request, Box::new(Cursor::new(body)), Answer::Judged);
    }
    // This waits for the puts.
    run.get(&actions[0])?;
    for (id, action) in (1001..=1100).rev().zip(&actions) {
        run.conversation.send_now(Request::get(id, action), Box::new(io::empty()), Answer::Judged);
    }
    run.close()
}

fn large_body(mut run: Run<'_>) -> Outcome {
    run.store(&random(1 << 16)?.repeat(512))?;
    run.close()
}

fn restart(mut run: Run<'_>) -> Outcome {
    let (action, _) = run.store(&random(1000)?)?;
    let mut run = run.restart()?;
    run.get(&action)?;
    run.close()
}

fn unknown_command(mut run: Run<'_>) -> Outcome {
    let mut request = Request::get(0, &new_action()?);
    request.command = "get-from-the-future".into();
    let answer = run.ask(request, &[], Answer::Unjudged)?;
    if answer.error().is_none() {
        run.report(Code::NotRefused, &answer, "an unknown command was answered without Err");
    }
    one_output(run)
}

fn close(run: Run<'_>) -> Outcome {
    // One that does not announce `close` must still end with its input.
    if run.conversation.announced("put") { one_output(run) } else { run.close() }
}

fn object_id(mut run: Run<'_>) -> Outcome {
    for (has_output_id, has_object_id) in [(true, false), (false, true), (true, true)] {
        let (action, body) = (new_action()?, random(100)?);
        let mut request = Request::put(0, &action, &body);
        request.object_id = request.output_id.clone().filter(|_| has_object_id);
        request.output_id.take_if(|_| !has_output_id);
        run.ask(request, &body, Answer::Judged)?;
        run.get(&action)?;
    }
    run.close()
}

fn id_length(mut run: Run<'_>) -> Outcome {
    run.require("put").and(run.require("get"))?;
    for length in [0, 1, 31, 33] {
        let (odd, body) = (random(length)?, random(100)?);
        run.ask(Request::get(0, &odd), &[], Answer::Unjudged)?;
        run.ask(Request::put(0, &odd, &body), &body, Answer::Unjudged)?;
        let request = Request { output_id: Some(odd), ..Request::put(0, &new_action()?, &body) };
        run.ask(request, &body, Answer::Unjudged)?;
    }
    one_output(run)
}

fn executable(mut run: Run<'_>) -> Outcome {
    run.store(&[b"\x7fELF", &random(1000)?[..]].concat())?;
    run.close()
}

fn end_of_input(mut run: Run<'_>) -> Outcome {
    run.require("put")?;
    for id in 1..=16 {
        let body = random(256 * 1024)?;
        let request = Request::put(id, &new_action()?, &body);
        run.conversation.send_now(request, Box::new(Cursor::new(body)), Answer::Unjudged);
    }
    run.conversation.hang_up(run.tester)
}

fn time(mut run: Run<'_>) -> Outcome {
    let put_at = Timestamp::now();
    let (action, first) = run.store(&random(100)?)?;
    let time_of = |hit: &Response| hit.time.as_ref()?.parse::<Timestamp>().ok();
    let Some(time) = time_of(&first) else { return run.close() };
    // The clock may be a server's, so only a gross error counts.
    if time.duration_since(put_at).abs() > SignedDuration::from_mins(5) {
        run.report(Code::Time, &first, format!("Time is {time}, but the put was at {put_at}"));
    }
    // Long enough to show on a clock that counts whole seconds.
    thread::sleep(Duration::from_millis(1100));
    let second = run.get(&action)?;
    let has_moved = |later: &Timestamp| later.duration_since(time) >= SignedDuration::from_secs(1);
    if let Some(later) = time_of(&second).filter(has_moved) {
        run.report(Code::Time, &second, format!("Time moved from {time} to {later} without a put"));
    }
    run.close()
}

fn cut_file(mut run: Run<'_>) -> Outcome {
    const SIZE: i64 = 100_000;
    let (action, path) = run.store_file(&random(SIZE as usize)?)?;
    // The file holds bytes that were made up a moment ago, so it is nobody else's.
    let file = File::options().write(true).open(path);
    close_in_passing(run.conversation, run.tester);
    file.and_then(|file| file.set_len(1000))
        .map_err(|error| Stop::Skipped(format!("the program's file cannot be cut: {error}")))?;

    let mut run = Run::start(run.tester)?;
    let answer = run.ask(Request::get(0, &action), &[], Answer::Unjudged)?;
    // A miss is right, and so is the size that was put: go compares it with the file's.
    if let Some(size) = answer.is_hit().then(|| answer.size.unwrap_or(0)).filter(|s| *s != SIZE) {
        let message = format!("{SIZE} bytes were put and the file was cut, and now Size is {size}");
        run.report(Code::Size, &answer, message);
    }
    run.close()
}

/// One run holds a file, while it and a second run put the same output again, and replace it.
fn held_output(mut run: Run<'_>) -> Outcome {
    let body = random(1 << 16)?.repeat(64);
    let (action, path) = run.store_file(&body)?;
    let is_whole = || fs::metadata(&path).is_ok_and(|file| file.len() == body.len() as u64);
    let is_over = AtomicBool::new(false);
    let mut disturb = || {
        run.put(&action, &body)?;
        let mut other = Run::start(run.tester)?;
        other.put(&new_action()?, &body)?;
        other.put(&action, &body)?;
        other.put(&action, &random(100)?)?;
        close_in_passing(other.conversation, other.tester);
        Ok(())
    };
    let (disturbed, stayed_whole) = thread::scope(|scope| {
        let watch = || {
            while is_whole() {
                if is_over.load(Ordering::Relaxed) {
                    return true;
                }
                thread::sleep(Duration::from_micros(50));
            }
            false
        };
        let watcher = thread::Builder::new().spawn_scoped(scope, watch).map_err(Stop::Failed)?;
        let disturbed = disturb();
        is_over.store(true, Ordering::Relaxed);
        Ok((disturbed, watcher.join().unwrap_or(true)))
    })?;
    if !stayed_whole {
        let message = "a file was cut or removed for a moment while its output was put again";
        run.tester.report(Code::Held, None, message);
    }
    disturbed.and_then(|()| run.close())
}
