//! The steps that the cases of the suite are written in.

use std::io::{self, Cursor};

use super::conversation::{CheckedAnswer, ProgramRun};
use super::judge::check_content;
use super::tester::{CutShort, PutOutput, Tester};
use crate::codec::cacheprog::{Request, Response};
use crate::codec::gocache::Id;
use crate::codec::sha256;
use crate::report::Code;

pub(super) type CaseOutcome<T = ()> = Result<T, CutShort>;

/// A run of the program, to which a case sends one request after another.
pub(super) struct Script<'a> {
    pub tester: &'a mut Tester,
    pub conversation: ProgramRun,
}

impl<'a> Script<'a> {
    pub fn start(tester: &'a mut Tester) -> CaseOutcome<Self> {
        Ok(Self { conversation: ProgramRun::start(tester)?, tester })
    }

    pub fn close(self) -> CaseOutcome {
        self.conversation.close(self.tester)
    }

    pub fn restart(self) -> CaseOutcome<Self> {
        close_in_passing(self.conversation, self.tester);
        Self::start(self.tester)
    }

    pub fn require(&self, command: &str) -> CaseOutcome {
        let refusal = || CutShort::Skipped(format!("the program does not announce `{command}`"));
        self.conversation.announced(command).then_some(()).ok_or_else(refusal)
    }

    pub fn ask(
        &mut self,
        mut request: Request,
        body: &[u8],
        answer: CheckedAnswer,
    ) -> CaseOutcome<Response> {
        if answer == CheckedAnswer::Judged {
            self.require(&request.command)?;
        }
        request.id = self.conversation.next_id();
        self.conversation.ask(self.tester, request, Box::new(Cursor::new(body.to_vec())), answer)
    }

    pub fn get(&mut self, action: &Id) -> CaseOutcome<Response> {
        self.ask(Request::get(0, action), &[], CheckedAnswer::Judged)
    }

    pub fn put(&mut self, action: &Id, body: &[u8]) -> CaseOutcome<Response> {
        self.ask(Request::put(0, action, body), body, CheckedAnswer::Judged)
    }

    /// Puts `body` under a new action, and gets it.
    pub fn store(&mut self, body: &[u8]) -> CaseOutcome<(Id, Response)> {
        let action = new_action()?;
        self.put(&action, body)?;
        Ok((action, self.get(&action)?))
    }

    /// Like [`Self::store`], for a case that goes on to use the file.
    pub fn store_file(&mut self, body: &[u8]) -> CaseOutcome<(Id, String)> {
        let (action, hit) = self.store(body)?;
        let output = PutOutput { id: sha256(body), size: body.len() as u64 };
        let path = hit.disk_path.filter(|path| check_content(path, output).is_ok());
        Ok((
            action,
            path.ok_or_else(|| CutShort::Skipped("the program gives no sound hit".into()))?,
        ))
    }

    pub fn report(&mut self, code: Code, response: &Response, message: impl Into<String>) {
        self.tester.report(code, Some(response.id), message);
    }
}

/// A close that goes wrong is a finding, but no reason to end a case that is about something else.
pub(super) fn close_in_passing(conversation: ProgramRun, tester: &mut Tester) {
    _ = conversation.close(tester);
}

pub(super) fn random(length: usize) -> CaseOutcome<Vec<u8>> {
    let mut bytes = vec![0; length];
    getrandom::fill(&mut bytes)
        .map_err(|error| CutShort::Failed(io::Error::other(error.to_string())))?;
    Ok(bytes)
}

pub(super) fn new_action() -> CaseOutcome<Id> {
    random(16).map(|bytes| sha256(&bytes))
}
