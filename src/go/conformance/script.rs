//! The steps that the cases of the suite are written in.

use std::io::{self, Cursor};

use super::conversation::{Answer, Conversation};
use super::judge::check_content;
use super::tester::{Cut, Output, Tester};
use crate::codec::cacheprog::{Request, Response};
use crate::codec::gocache::Id;
use crate::codec::sha256;
use crate::report::Code;

pub(super) type Outcome<T = ()> = Result<T, Cut>;

/// A run of the program, to which a case sends one request after another.
pub(super) struct Script<'a> {
    pub tester: &'a mut Tester,
    pub conversation: Conversation,
}

impl<'a> Script<'a> {
    pub fn start(tester: &'a mut Tester) -> Outcome<Self> {
        Ok(Self { conversation: Conversation::start(tester)?, tester })
    }

    pub fn close(self) -> Outcome {
        self.conversation.close(self.tester)
    }

    pub fn restart(self) -> Outcome<Self> {
        close_in_passing(self.conversation, self.tester);
        Self::start(self.tester)
    }

    pub fn require(&self, command: &str) -> Outcome {
        let refusal = || Cut::Skipped(format!("the program does not announce `{command}`"));
        self.conversation.announced(command).then_some(()).ok_or_else(refusal)
    }

    pub fn ask(&mut self, mut request: Request, body: &[u8], answer: Answer) -> Outcome<Response> {
        if answer == Answer::Judged {
            self.require(&request.command)?;
        }
        request.id = self.conversation.next_id();
        self.conversation.ask(self.tester, request, Box::new(Cursor::new(body.to_vec())), answer)
    }

    pub fn get(&mut self, action: &Id) -> Outcome<Response> {
        self.ask(Request::get(0, action), &[], Answer::Judged)
    }

    pub fn put(&mut self, action: &Id, body: &[u8]) -> Outcome<Response> {
        self.ask(Request::put(0, action, body), body, Answer::Judged)
    }

    /// Puts `body` under a new action, and gets it.
    pub fn store(&mut self, body: &[u8]) -> Outcome<(Id, Response)> {
        let action = new_action()?;
        self.put(&action, body)?;
        Ok((action, self.get(&action)?))
    }

    /// Like [`Self::store`], for a case that goes on to use the file.
    pub fn store_file(&mut self, body: &[u8]) -> Outcome<(Id, String)> {
        let (action, hit) = self.store(body)?;
        let output = Output { id: sha256(body), size: body.len() as u64 };
        let path = hit.disk_path.filter(|path| check_content(path, output).is_ok());
        Ok((action, path.ok_or_else(|| Cut::Skipped("the program gives no sound hit".into()))?))
    }

    pub fn report(&mut self, code: Code, response: &Response, message: impl Into<String>) {
        self.tester.report(code, Some(response.id), message);
    }
}

/// A close that goes wrong is a finding, but no reason to end a case that is about something else.
pub(super) fn close_in_passing(conversation: Conversation, tester: &mut Tester) {
    _ = conversation.close(tester);
}

pub(super) fn random(length: usize) -> Outcome<Vec<u8>> {
    let mut bytes = vec![0; length];
    getrandom::fill(&mut bytes)
        .map_err(|error| Cut::Failed(io::Error::other(error.to_string())))?;
    Ok(bytes)
}

pub(super) fn new_action() -> Outcome<Id> {
    random(16).map(|bytes| sha256(&bytes))
}
