//! One run of a cache program, from its handshake to its exit.

use std::collections::BTreeMap;
use std::io;
use std::time::{Duration, Instant};

use super::judge::AnswerChecker;
use super::process::{BodyReader, ProgramEvent, ProgramProcess};
use super::tester::{CutShort, Tester, as_warning};
use crate::codec::cacheprog::{Request, Response};
use crate::codec::escape::{counted, quoted};
use crate::report::Code;

/// Whether an answer is checked against the protocol, or left to whoever asked.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CheckedAnswer {
    Judged,
    Unjudged,
}

struct InFlight {
    request: Request,
    answer: CheckedAnswer,
    sent_at: Instant,
}

pub(super) struct ProgramRun {
    process: ProgramProcess,
    started: Instant,
    commands: Vec<String>,
    in_flight: BTreeMap<i64, InFlight>,
    pub last_id: i64,
    judge: AnswerChecker,
}

impl ProgramRun {
    /// Starts the program, and waits for its handshake.
    pub fn start(tester: &mut Tester) -> Result<Self, CutShort> {
        let started = Instant::now();
        let process = ProgramProcess::start(&tester.program).map_err(CutShort::Failed)?;
        let (in_flight, commands, judge) = Default::default();
        let mut this = Self { process, started, commands, in_flight, last_id: 0, judge };
        let (code, problem) = match this.process.next_event(tester.timeout) {
            Some(ProgramEvent::Response(first, _)) => match first.known_commands {
                Some(commands) if first.id == 0 && !commands.is_empty() => {
                    this.commands = commands;
                    return Ok(this);
                }
                _ => (
                    Code::EXEC_HANDSHAKE,
                    "the first response must have ID 0 and KnownCommands".into(),
                ),
            },
            Some(ProgramEvent::Garbage(problem)) => (Code::EXEC_PROTOCOL, on_stdout(&problem)),
            Some(_) => {
                (Code::EXEC_HANDSHAKE, format!("{} before its handshake", this.how_it_ended()))
            }
            None => {
                let waited = tester.timeout;
                (
                    Code::EXEC_TIMEOUT,
                    format!("no handshake in {waited:?}: the program must speak first"),
                )
            }
        };
        tester.report(code, None, problem);
        Err(CutShort::ByProgram)
    }

    pub fn announced(&self, command: &str) -> bool {
        self.commands.iter().any(|known| known == command)
    }

    pub fn next_id(&mut self) -> i64 {
        self.last_id = self.last_id.wrapping_add(1).max(1);
        self.last_id
    }

    /// Sends without waiting for the answer. Like go, it never has two requests in flight for one
    /// action, so what a get should find is always known.
    pub fn send(
        &mut self,
        tester: &mut Tester,
        request: Request,
        body: BodyReader,
        answer: CheckedAnswer,
    ) -> Result<(), CutShort> {
        let clashes = |other: &InFlight| {
            other.request.id == request.id || other.request.action_id == request.action_id
        };
        while self.in_flight.len() >= tester.most_in_flight || self.in_flight.values().any(clashes)
        {
            self.receive(tester, Code::EXEC_EXIT)?;
        }
        self.send_now(request, body, answer);
        Ok(())
    }

    /// Sends, however many requests are in flight.
    pub fn send_now(&mut self, request: Request, body: BodyReader, answer: CheckedAnswer) {
        self.last_id = self.last_id.max(request.id);
        self.process.send(request.clone(), body);
        self.in_flight.insert(request.id, InFlight { request, answer, sent_at: Instant::now() });
    }

    /// Sends one request alone, and returns its answer.
    pub fn ask(
        &mut self,
        tester: &mut Tester,
        request: Request,
        body: BodyReader,
        answer: CheckedAnswer,
    ) -> Result<Response, CutShort> {
        self.settle(tester, Code::EXEC_EXIT)?;
        self.send_now(request, body, answer);
        self.receive(tester, Code::EXEC_EXIT)
    }

    /// Ends as `go build` does.
    pub fn close(mut self, tester: &mut Tester) -> Result<(), CutShort> {
        self.settle_and_measure(tester)?;
        self.judge.check_held(tester, "before close");
        if self.announced("close") {
            let request = Request::new(self.next_id(), "close");
            self.send_now(request, Box::new(io::empty()), CheckedAnswer::Unjudged);
            let answer = self.receive(tester, Code::EXEC_CLOSE)?;
            if let Some(error) = answer.error() {
                let message = format!("close was answered with Err {}", quoted(error.as_bytes()));
                tester.report(Code::EXEC_CLOSE.as_error(), Some(answer.id), message);
            }
        }
        self.finish(tester, true)
    }

    /// Ends as `go list` does: without `close`, and with its caller still holding the paths.
    pub fn leave(mut self, tester: &mut Tester) -> Result<(), CutShort> {
        self.settle_and_measure(tester)?;
        self.finish(tester, false)?;
        self.judge.check_held(tester, "when the input ended without close");
        Ok(())
    }

    /// Ends the input while requests are in flight.
    pub fn hang_up(mut self, tester: &mut Tester) -> Result<(), CutShort> {
        self.process.end_input();
        self.settle(tester, Code::EXEC_LOST)?;
        self.finish(tester, false)
    }

    fn settle_and_measure(&mut self, tester: &mut Tester) -> Result<(), CutShort> {
        self.settle(tester, Code::EXEC_EXIT)?;
        tester.measures.peak_memory = tester.measures.peak_memory.max(self.process.peak_memory());
        Ok(())
    }

    fn settle(&mut self, tester: &mut Tester, if_ended: Code) -> Result<(), CutShort> {
        while !self.in_flight.is_empty() {
            self.receive(tester, if_ended)?;
        }
        Ok(())
    }

    /// Ends the input. `go_waits` until the output ends, unless it has left without `close`.
    fn finish(&mut self, tester: &mut Tester, go_waits: bool) -> Result<(), CutShort> {
        self.process.end_input();
        let waited = tester.timeout;
        let (code, problem) = match self.process.next_event(waited) {
            Some(ProgramEvent::Response(response, _)) => (Code::EXEC_ID, unexpected(&response)),
            Some(ProgramEvent::Garbage(problem)) => (Code::EXEC_PROTOCOL, on_stdout(&problem)),
            None => {
                (Code::EXEC_CLOSE, format!("still running {waited:?} after the end of its input"))
            }
            Some(_) => {
                if let Some(status) = self.process.wait(waited).filter(|status| !status.success()) {
                    tester.report(
                        Code::EXEC_STATUS,
                        None,
                        format!("the program ended with {status}"),
                    );
                }
                tester.measures.elapsed += self.started.elapsed();
                return Ok(());
            }
        };
        let harms_go = go_waits && code != Code::EXEC_PROTOCOL;
        let code = if harms_go { code.as_error() } else { as_warning(code) };
        Err(self.break_off(tester, code, None, problem))
    }

    /// Waits for one answer, and judges it. `if_ended` is the code for a program that ends instead.
    fn receive(&mut self, tester: &mut Tester, if_ended: Code) -> Result<Response, CutShort> {
        let (code, problem) = loop {
            match self.process.next_event(tester.timeout) {
                Some(ProgramEvent::Sending(id, at)) => {
                    self.in_flight.entry(id).and_modify(|sent| sent.sent_at = at);
                }
                Some(ProgramEvent::Response(response, at)) => {
                    let Some(sent) = self.in_flight.remove(&response.id) else {
                        let problem = unexpected(&response);
                        return Err(self.break_off(
                            tester,
                            Code::EXEC_ID,
                            Some(response.id),
                            problem,
                        ));
                    };
                    self.take_answer(tester, &sent, &response, at);
                    return Ok(*response);
                }
                // Once go has sent `close`, it takes what it cannot read for the end of the output.
                Some(ProgramEvent::Garbage(problem)) if if_ended == Code::EXEC_CLOSE => {
                    break (as_warning(Code::EXEC_PROTOCOL), on_stdout(&problem));
                }
                Some(ProgramEvent::Garbage(problem)) => {
                    break (Code::EXEC_PROTOCOL, on_stdout(&problem));
                }
                Some(ProgramEvent::EndOfOutput) => {
                    break (
                        if_ended,
                        format!("{} with {}", self.how_it_ended(), self.unanswered()),
                    );
                }
                None => {
                    let is_closing = if_ended == Code::EXEC_CLOSE;
                    let code = if is_closing { if_ended.as_error() } else { Code::EXEC_TIMEOUT };
                    let waited = tester.timeout;
                    break (code, format!("silent for {waited:?} with {}", self.unanswered()));
                }
            }
        };
        let id = self.in_flight.keys().next().copied();
        Err(self.break_off(tester, code, id, problem))
    }

    fn take_answer(
        &mut self,
        tester: &mut Tester,
        sent: &InFlight,
        response: &Response,
        at: Instant,
    ) {
        tester.measures.answered += 1;
        let command = ["get", "put", "close"].into_iter().find(|c| *c == sent.request.command);
        let latency = at.saturating_duration_since(sent.sent_at);
        tester.measures.add_latency(command.unwrap_or("other"), latency);
        if sent.answer == CheckedAnswer::Judged {
            self.judge.check(tester, &sent.request, response);
        }
    }

    fn break_off(&self, tester: &mut Tester, code: Code, id: Option<i64>, why: String) -> CutShort {
        tester.measures.elapsed += self.started.elapsed();
        tester.report(code, id, why);
        CutShort::ByProgram
    }

    fn unanswered(&self) -> String {
        match self.in_flight.values().next() {
            Some(only) if self.in_flight.len() == 1 => {
                format!("its `{}` unanswered", only.request.command.escape_debug())
            }
            _ => format!("{} unanswered", counted(self.in_flight.len() as u64, "request")),
        }
    }

    fn how_it_ended(&mut self) -> String {
        match self.process.wait(Duration::from_millis(200)) {
            Some(status) => format!("the program ended ({status})"),
            None => "the program closed its output".into(),
        }
    }
}

fn on_stdout(problem: &str) -> String {
    format!("on standard output, {problem}")
}

fn unexpected(response: &Response) -> String {
    format!("a response has ID {}, which was never sent or is answered already", response.id)
}
