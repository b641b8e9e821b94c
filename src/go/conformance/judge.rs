//! Checks an answer, and the file that it names, against the protocol.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use super::tester::{PutOutput, Tester, as_warning};
use crate::codec::cacheprog::{Request, Response};
use crate::codec::escape::{counted, quoted, shortened};
use crate::codec::gocache::Id;
use crate::input::gocache::OutputFile;
use crate::report::Code;

type AnswerFault = (Code, String);

#[derive(Default)]
pub(super) struct AnswerChecker {
    /// Each sound `DiskPath`, which must stay as it is until `close`.
    held: BTreeMap<String, PutOutput>,
}

impl AnswerChecker {
    pub fn check(&mut self, tester: &mut Tester, request: &Request, response: &Response) {
        let checked = match request.command.as_str() {
            "get" => self.check_get(tester, request, response),
            "put" => self.check_put(tester, request, response),
            _ => Ok(()),
        };
        if let Err((code, message)) = checked {
            tester.report(code, Some(request.id), message);
        }
    }

    pub fn check_held(&self, tester: &mut Tester, when: &str) {
        for (path, output) in &self.held {
            if let Err((_, problem)) = check_content(path, *output) {
                tester.report(Code::EXEC_HELD, None, format!("a file changed {when}: {problem}"));
            }
        }
    }

    fn check_put(
        &mut self,
        tester: &mut Tester,
        request: &Request,
        response: &Response,
    ) -> Result<(), AnswerFault> {
        let action_id = request.action_id.clone().unwrap_or_default();
        if let Some(error) = response.error() {
            tester.stored.remove(&action_id);
            let error = quoted(error.as_bytes());
            return Err((
                Code::EXEC_PUT_REFUSED,
                format!("a sound put was answered with Err {error}"),
            ));
        }
        let id = request.claimed_output().and_then(|id| id.try_into().ok()).unwrap_or_default();
        let output = PutOutput { id, size: request.body_size };
        if let Some(earlier) = tester.stored.insert(action_id.clone(), output) {
            tester.replaced.insert((action_id, earlier.id));
        }
        tester.measures.put_bytes += output.size;
        let path = response.path().ok_or((Code::EXEC_DISK_PATH, "a put got no DiskPath".into()))?;
        self.check_file(tester, request, path, output)
    }

    fn check_get(
        &mut self,
        tester: &mut Tester,
        request: &Request,
        response: &Response,
    ) -> Result<(), AnswerFault> {
        let mut put = request.action_id.as_ref().and_then(|id| tester.stored.get(id)).copied();
        let Some(path) = response.path().filter(|_| response.is_hit()) else {
            tester.measures.misses += 1;
            return match (response.error(), response.miss, put) {
                (None, Some(true), None) => Ok(()),
                (None, None | Some(false), _) => {
                    let message = "a get got neither Miss nor a DiskPath";
                    Err((as_warning(Code::EXEC_DISK_PATH), message.into()))
                }
                (_, _, Some(_)) => {
                    Err((Code::EXEC_MISS, "a get misses an action that was put".into()))
                }
                (Some(error), _, None) => {
                    let error = quoted(error.as_bytes());
                    Err((Code::EXEC_GET_REFUSED, format!("a get was answered with Err {error}")))
                }
            };
        };
        tester.measures.hits += 1;
        if response.time.is_none() {
            tester.report(Code::EXEC_TIME, Some(request.id), "a hit has no Time");
        }
        let found = response.output_id.as_deref().unwrap_or_default();
        let id = Id::try_from(found).map_err(|_| {
            let length = counted(found.len() as u64, "byte");
            (Code::EXEC_OUTPUT_ID, format!("a hit's OutputID has {length}, expected 32"))
        })?;
        if let Some(last) = put.take_if(|put| put.id != id) {
            let [found, last] = [id, last.id].map(const_hex::encode);
            let message = format!("a hit has OutputID {found}, but {last} was put");
            // Whatever an action has once made is a right output for it.
            if !tester.replaced.contains(&(request.action_id.clone().unwrap_or_default(), id)) {
                return Err((Code::EXEC_OUTPUT_ID, message));
            }
            tester.report(as_warning(Code::EXEC_OUTPUT_ID), Some(request.id), message);
        }
        let size = response.size.unwrap_or(0);
        let file_size = fs::metadata(path).ok().map(|file| file.len());
        // Go compares the two sizes, and takes a difference for a miss.
        let is_miss_to_go = Path::new(path).is_absolute() && file_size != size.try_into().ok();
        let weigh =
            |(code, message)| (if is_miss_to_go { as_warning(code) } else { code }, message);
        let real_size = put.map(|put| put.size).or(file_size);
        if let Some(real) = real_size.filter(|real| size.try_into() != Ok(*real)) {
            let message = format!("a hit has Size {size}, but the output has {real}");
            return Err(weigh((Code::EXEC_SIZE, message)));
        }
        let output = PutOutput { id, size: real_size.unwrap_or(0) };
        tester.measures.hit_bytes += output.size;
        self.check_file(tester, request, path, output).map_err(weigh)
    }

    fn check_file(
        &mut self,
        tester: &mut Tester,
        request: &Request,
        path: &str,
        output: PutOutput,
    ) -> Result<(), AnswerFault> {
        let shown = shown(path);
        if !Path::new(path).is_absolute() {
            return Err((Code::EXEC_DISK_PATH, format!("{shown} is not absolute")));
        }
        check_content(path, output)?;
        let mut report = |code, problem: &str| {
            tester.report(code, Some(request.id), format!("{shown} {problem}"));
        };
        match self.held.insert(path.into(), output) {
            Some(earlier) if earlier == output => return Ok(()),
            Some(_) => report(Code::EXEC_HELD, "was handed out earlier with other content"),
            None => {}
        }
        // Windows runs only what has this extension.
        let is_needed = |extension: &std::ffi::OsStr| cfg!(windows) && extension == "exe";
        if Path::new(path).extension().is_some_and(|extension| !is_needed(extension)) {
            report(Code::EXEC_EXTENSION, "has a file extension");
        }
        if is_program_that_cannot_run(path) {
            report(Code::EXEC_MODE, "holds a program, but is not executable");
        }
        Ok(())
    }
}

fn shown(path: &str) -> String {
    format!("DiskPath {}", shortened(path, 300))
}

pub(super) fn check_content(path: &str, output: PutOutput) -> Result<(), AnswerFault> {
    let unreadable =
        |error| (Code::EXEC_DISK_PATH, format!("{} cannot be read: {error}", shown(path)));
    let file = OutputFile::at(path.into()).map_err(unreadable)?;
    let problem = match file.size() {
        None => {
            return Err((Code::EXEC_DISK_PATH, format!("{} is not a regular file", shown(path))));
        }
        Some(size) if size != output.size => {
            format!("has {}, expected {}", counted(size, "byte"), output.size)
        }
        Some(_) if file.hash(&mut io::sink()).map_err(unreadable)? != Some(output.id) => {
            format!("does not hash to its OutputID, {}", const_hex::encode(output.id))
        }
        Some(_) => return Ok(()),
    };
    Err((Code::EXEC_CONTENT, format!("{} {problem}", shown(path))))
}

#[cfg(unix)]
fn is_program_that_cannot_run(path: &str) -> bool {
    use std::io::Read;
    use std::os::unix::fs::PermissionsExt;

    let mut head = [0; 8];
    fs::metadata(path).is_ok_and(|metadata| metadata.permissions().mode() & 0o111 == 0)
        && fs::File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && crate::codec::gocache::output_kind(&head) == "executable"
}

#[cfg(not(unix))]
fn is_program_that_cannot_run(_: &str) -> bool {
    false
}
