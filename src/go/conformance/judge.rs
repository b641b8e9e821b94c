//! Holds an answer, and the file that it names, against the protocol.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::Path;

use super::{Code, Output, Tester};
use crate::codec::cacheprog::{Request, Response};
use crate::codec::escape::{counted, excerpt, quoted};
use crate::codec::gocache::Id;
use crate::input::gocache::OutputFile;

type Mistake = (Code, String);

#[derive(Default)]
pub(super) struct Judge {
    /// Each sound `DiskPath`, which must stay as it is until `close`.
    held: BTreeMap<String, Output>,
}

impl Judge {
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
                tester.report(Code::Held, None, format!("a file changed {when}: {problem}"));
            }
        }
    }

    fn check_put(
        &mut self,
        tester: &mut Tester,
        request: &Request,
        response: &Response,
    ) -> Result<(), Mistake> {
        let action_id = request.action_id.clone().unwrap_or_default();
        if let Some(error) = response.error() {
            tester.stored.remove(&action_id);
            let error = quoted(error.as_bytes());
            return Err((Code::PutRefused, format!("a sound put was answered with Err {error}")));
        }
        let id = request.claimed_output().and_then(|id| id.try_into().ok()).unwrap_or_default();
        let output = Output { id, size: request.body_size };
        tester.stored.insert(action_id, output);
        tester.measures.put_bytes += output.size;
        let path = response.path().ok_or((Code::DiskPath, "a put got no DiskPath".into()))?;
        self.check_file(tester, request, path, output)
    }

    fn check_get(
        &mut self,
        tester: &mut Tester,
        request: &Request,
        response: &Response,
    ) -> Result<(), Mistake> {
        let put = request.action_id.as_ref().and_then(|id| tester.stored.get(id)).copied();
        let Some(path) = response.path().filter(|_| response.is_hit()) else {
            tester.measures.misses += 1;
            return match (response.error(), response.miss, put) {
                (None, Some(true), None) => Ok(()),
                (None, None | Some(false), _) => {
                    Err((Code::DiskPath, "a get got neither Miss nor a DiskPath".into()))
                }
                (_, _, Some(_)) => Err((Code::Miss, "a get misses an action that was put".into())),
                (Some(error), _, None) => {
                    let error = quoted(error.as_bytes());
                    Err((Code::GetRefused, format!("a get was answered with Err {error}")))
                }
            };
        };
        tester.measures.hits += 1;
        if response.time.is_none() {
            tester.report(Code::Time, Some(request.id), "a hit has no Time");
        }
        let found = response.output_id.as_deref().unwrap_or_default();
        let id = Id::try_from(found).map_err(|_| {
            let length = counted(found.len() as u64, "byte");
            (Code::OutputId, format!("a hit's OutputID has {length}, expected 32"))
        })?;
        if let Some(put) = put.filter(|put| put.id != id) {
            let [found, put] = [id, put.id].map(const_hex::encode);
            return Err((Code::OutputId, format!("a hit has OutputID {found}, but {put} was put")));
        }
        let size = response.size.unwrap_or(0);
        let real_size = put.map(|put| put.size).or_else(|| Some(fs::metadata(path).ok()?.len()));
        if let Some(real) = real_size.filter(|real| size.try_into() != Ok(*real)) {
            return Err((Code::Size, format!("a hit has Size {size}, but the output has {real}")));
        }
        let output = Output { id, size: real_size.unwrap_or(0) };
        tester.measures.hit_bytes += output.size;
        self.check_file(tester, request, path, output)
    }

    fn check_file(
        &mut self,
        tester: &mut Tester,
        request: &Request,
        path: &str,
        output: Output,
    ) -> Result<(), Mistake> {
        let shown = shown(path);
        if !Path::new(path).is_absolute() {
            return Err((Code::DiskPath, format!("{shown} is not absolute")));
        }
        check_content(path, output)?;
        let mut report = |code, problem: &str| {
            tester.report(code, Some(request.id), format!("{shown} {problem}"));
        };
        match self.held.insert(path.into(), output) {
            Some(earlier) if earlier == output => return Ok(()),
            Some(_) => report(Code::Held, "was handed out earlier with other content"),
            None => {}
        }
        // Windows runs only what has this extension.
        let is_needed = |extension: &std::ffi::OsStr| cfg!(windows) && extension == "exe";
        if Path::new(path).extension().is_some_and(|extension| !is_needed(extension)) {
            report(Code::Extension, "has a file extension");
        }
        if is_program_that_cannot_run(path) {
            report(Code::Mode, "holds a program, but is not executable");
        }
        Ok(())
    }
}

fn shown(path: &str) -> String {
    format!("DiskPath {}", excerpt(path.as_bytes(), 300))
}

pub(super) fn check_content(path: &str, output: Output) -> Result<(), Mistake> {
    let unreadable = |error| (Code::DiskPath, format!("{} cannot be read: {error}", shown(path)));
    let file = OutputFile::at(path.into()).map_err(unreadable)?;
    let problem = match file.size() {
        None => return Err((Code::DiskPath, format!("{} is not a regular file", shown(path)))),
        Some(size) if size != output.size => {
            format!("has {}, expected {}", counted(size, "byte"), output.size)
        }
        Some(_) if file.hash(&mut io::sink()).map_err(unreadable)? != Some(output.id) => {
            format!("does not hash to its OutputID, {}", const_hex::encode(output.id))
        }
        Some(_) => return Ok(()),
    };
    Err((Code::Content, format!("{} {problem}", shown(path))))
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
