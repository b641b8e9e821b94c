//! The conformance suite. IDs and bodies are random, so the program's store need not be empty.

use std::fs::{self, File};
use std::io::{self, Cursor};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use super::conversation::CheckedAnswer;
use super::script::{CaseOutcome, Script, close_in_passing, new_action, random};
use super::tester::{CutShort, Mistake, Tester, as_warning};
use crate::codec::cacheprog::{Request, Response};
use crate::report::Code;

pub(super) struct Case {
    pub name: &'static str,
    pub expects: &'static str,
    /// A mistake that would show in every case, and is reported in this one alone.
    owns: Option<&'static str>,
    steps: fn(Script<'_>) -> CaseOutcome,
}

const fn case(
    name: &'static str,
    expects: &'static str,
    steps: fn(Script<'_>) -> CaseOutcome,
) -> Case {
    Case { name, expects, owns: None, steps }
}

pub(super) static CASES: [Case; 16] = [
    case("handshake", "speaks first, with ID 0 and KnownCommands", |script| script.close()),
    case("round-trip", "misses, stores and hits, at every small size", round_trip),
    case("overwrite", "serves the later of two outputs of one action", overwrite),
    case("concurrent", "keeps many requests apart, with IDs in any order", concurrent),
    case("large-body", "takes a body of 32 MiB", large_body),
    case("restart", "finds in its next run what was put", restart),
    case("unknown-command", "answers a new command with Err, and goes on", unknown_command),
    case("close", "answers close, then ends", close).owning(Code::EXEC_CLOSE),
    case("object-id", "reads OutputID, Go 1.23's ObjectID, and both", object_id),
    case("id-length", "survives IDs of other lengths", id_length),
    case("extension", "gives paths without a file extension", one_output)
        .owning(Code::EXEC_EXTENSION),
    case("executable", "gives a program a file that can be run", executable)
        .owning(Code::EXEC_MODE),
    case("end-of-input", "answers what is in flight when its input ends", end_of_input),
    case("time", "says when an output was put", time).owning(Code::EXEC_TIME),
    case("cut-file", "never passes a cut file off as whole", cut_file),
    case("held-output", "leaves alone a file that a build holds", held_output),
];

pub(crate) fn case_names() -> impl Iterator<Item = &'static str> {
    CASES.iter().map(|case| case.name)
}

impl Case {
    const fn owning(self, code: Code) -> Self {
        Self { owns: Some(code.name), ..self }
    }

    pub fn run(&self, tester: &mut Tester) -> (CaseOutcome, Vec<Mistake>) {
        tester.is_beyond_go = false;
        let outcome = Script::start(tester).and_then(self.steps);
        let mut mistakes = tester.take_mistakes();
        let is_owned = |code| CASES.iter().any(|case| case.owns == Some(code));
        mistakes.retain(|found| self.owns == Some(found.code.name) || !is_owned(found.code.name));
        (outcome, mistakes)
    }
}

fn one_output(mut script: Script<'_>) -> CaseOutcome {
    script.store(&random(100)?)?;
    script.close()
}

fn round_trip(mut script: Script<'_>) -> CaseOutcome {
    for size in [0, 1, 2, 3, 4, 4095, 4096, 4097, 100_000] {
        let answer = script.get(&new_action()?)?;
        if answer.is_hit() {
            script.report(Code::EXEC_FALSE_HIT, &answer, "a get hits an action that was never put");
        }
        script.store(&random(size)?)?;
    }
    script.close()
}

fn overwrite(mut script: Script<'_>) -> CaseOutcome {
    let (action, _) = script.store(&random(100)?)?;
    script.put(&action, &random(100)?)?;
    script.get(&action)?;
    script.close()
}

fn concurrent(mut script: Script<'_>) -> CaseOutcome {
    script.require("put").and(script.require("get"))?;
    let actions = (0..100).map(|_| new_action()).collect::<CaseOutcome<Vec<_>>>()?;
    let shared = random(20_000)?;
    for (id, action) in (1..=100).rev().zip(&actions) {
        let body = if id % 4 == 0 { shared.clone() } else { random(id as usize * 300)? };
        let request = Request::put(id, action, &body);
        script.conversation.send_now(request, Box::new(Cursor::new(body)), CheckedAnswer::Judged);
    }
    // This waits for the puts.
    script.get(&actions[0])?;
    for (id, action) in (1001..=1100).rev().zip(&actions) {
        script.conversation.send_now(
            Request::get(id, action),
            Box::new(io::empty()),
            CheckedAnswer::Judged,
        );
    }
    script.close()
}

fn large_body(mut script: Script<'_>) -> CaseOutcome {
    script.store(&random(1 << 16)?.repeat(512))?;
    script.close()
}

fn restart(mut script: Script<'_>) -> CaseOutcome {
    let (action, _) = script.store(&random(1000)?)?;
    let mut script = script.restart()?;
    script.get(&action)?;
    script.close()
}

fn unknown_command(mut script: Script<'_>) -> CaseOutcome {
    script.tester.is_beyond_go = true;
    let mut request = Request::get(0, &new_action()?);
    request.command = "get-from-the-future".into();
    let answer = script.ask(request, &[], CheckedAnswer::Unjudged)?;
    if answer.error().is_none() {
        script.report(
            Code::EXEC_NOT_REFUSED,
            &answer,
            "an unknown command was answered without Err",
        );
    }
    one_output(script)
}

fn close(script: Script<'_>) -> CaseOutcome {
    // One that does not announce `close` must still end with its input.
    if script.conversation.announced("put") { one_output(script) } else { script.close() }
}

fn object_id(mut script: Script<'_>) -> CaseOutcome {
    for (has_output_id, has_object_id) in [(true, false), (true, true), (false, true)] {
        // Cache programs were an experiment as long as go had only the old spelling.
        script.tester.is_beyond_go = !has_output_id;
        let (action, body) = (new_action()?, random(100)?);
        let mut request = Request::put(0, &action, &body);
        request.object_id = request.output_id.clone().filter(|_| has_object_id);
        request.output_id.take_if(|_| !has_output_id);
        script.ask(request, &body, CheckedAnswer::Judged)?;
        script.get(&action)?;
    }
    script.close()
}

fn id_length(mut script: Script<'_>) -> CaseOutcome {
    script.tester.is_beyond_go = true;
    script.require("put").and(script.require("get"))?;
    for length in [0, 1, 31, 33] {
        let (odd, body) = (random(length)?, random(100)?);
        script.ask(Request::get(0, &odd), &[], CheckedAnswer::Unjudged)?;
        script.ask(Request::put(0, &odd, &body), &body, CheckedAnswer::Unjudged)?;
        let request = Request { output_id: Some(odd), ..Request::put(0, &new_action()?, &body) };
        script.ask(request, &body, CheckedAnswer::Unjudged)?;
    }
    one_output(script)
}

fn executable(mut script: Script<'_>) -> CaseOutcome {
    script.store(&[b"\x7fELF", &random(1000)?[..]].concat())?;
    script.close()
}

fn end_of_input(mut script: Script<'_>) -> CaseOutcome {
    // Go waits for each answer, unless it is killed.
    script.tester.is_beyond_go = true;
    script.require("put")?;
    for id in 1..=16 {
        let body = random(256 * 1024)?;
        let request = Request::put(id, &new_action()?, &body);
        script.conversation.send_now(request, Box::new(Cursor::new(body)), CheckedAnswer::Unjudged);
    }
    script.conversation.hang_up(script.tester)
}

fn time(mut script: Script<'_>) -> CaseOutcome {
    let put_at = Timestamp::now();
    let (action, first) = script.store(&random(100)?)?;
    let time_of = |hit: &Response| hit.time.as_ref()?.parse::<Timestamp>().ok();
    let Some(time) = time_of(&first) else { return script.close() };
    // The clock may be a server's, so only a gross error counts.
    if time.duration_since(put_at).abs() > SignedDuration::from_mins(5) {
        script.report(
            Code::EXEC_TIME,
            &first,
            format!("Time is {time}, but the put was at {put_at}"),
        );
    }
    // Long enough to show on a clock that counts whole seconds.
    thread::sleep(Duration::from_millis(1100));
    let second = script.get(&action)?;
    let has_moved = |later: &Timestamp| later.duration_since(time) >= SignedDuration::from_secs(1);
    if let Some(later) = time_of(&second).filter(has_moved) {
        script.report(
            Code::EXEC_TIME,
            &second,
            format!("Time moved from {time} to {later} without a put"),
        );
    }
    script.close()
}

fn cut_file(mut script: Script<'_>) -> CaseOutcome {
    const SIZE: i64 = 100_000;
    const CUT_SIZE: i64 = 1000;
    let (action, path) = script.store_file(&random(SIZE as usize)?)?;
    // The file holds bytes that were made up a moment ago, so it is nobody else's.
    let file = File::options().write(true).open(path);
    close_in_passing(script.conversation, script.tester);
    file.and_then(|file| file.set_len(CUT_SIZE as u64))
        .map_err(|error| CutShort::Skipped(format!("the program's file cannot be cut: {error}")))?;

    let mut script = Script::start(script.tester)?;
    let answer = script.ask(Request::get(0, &action), &[], CheckedAnswer::Unjudged)?;
    // A miss is right, and so is the size that was put: go compares it with the file's.
    if let Some(size) = answer.is_hit().then(|| answer.size.unwrap_or(0)).filter(|s| *s != SIZE) {
        let message = format!("{SIZE} bytes were put and the file was cut, and now Size is {size}");
        let code = if size == CUT_SIZE { Code::EXEC_SIZE } else { as_warning(Code::EXEC_SIZE) };
        script.report(code, &answer, message);
    }
    script.close()
}

/// One run holds a file, while it and a second run put the same output again, and replace it.
fn held_output(mut script: Script<'_>) -> CaseOutcome {
    let body = random(1 << 16)?.repeat(64);
    let (action, path) = script.store_file(&body)?;
    let is_whole = || fs::metadata(&path).is_ok_and(|file| file.len() == body.len() as u64);
    let is_over = AtomicBool::new(false);
    let mut disturb = || {
        script.put(&action, &body)?;
        let mut other = Script::start(script.tester)?;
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
        let watcher =
            thread::Builder::new().spawn_scoped(scope, watch).map_err(CutShort::Failed)?;
        let disturbed = disturb();
        is_over.store(true, Ordering::Relaxed);
        Ok((disturbed, watcher.join().unwrap_or(true)))
    })?;
    if !stayed_whole {
        let message = "a file was cut or removed for a moment while its output was put again";
        script.tester.report(Code::EXEC_HELD, None, message);
    }
    disturbed.and_then(|()| script.close())
}
