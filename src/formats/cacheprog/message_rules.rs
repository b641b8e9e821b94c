//! What go demands of a single message.

use sha2::{Digest, Sha256};

use super::codes::Complaint;
use crate::codec::cacheprog::{Request, Response};
use crate::codec::escape::{counted, quoted, quoted_name};
use crate::report::Code;

pub(super) const ID_LENGTH: usize = 32;

/// `has_usual_ids` says whether any action ID so far has the length that go gives them.
pub(super) fn check_action(request: &Request, has_usual_ids: bool) -> Option<Complaint> {
    match (request.command.as_str(), request.action_id.as_ref().map_or(0, Vec::len)) {
        (command @ ("get" | "put"), 0) => {
            Some((Code::PROG_ACTION_ID, format!("the {command} has no ActionID")))
        }
        (_, 0 | ID_LENGTH) => None,
        (_, length) => {
            let code = if has_usual_ids { Code::PROG_ACTION_ID } else { Code::PROG_ID_LENGTH };
            let found = counted(length as u64, "byte");
            Some((code, format!("ActionID has {found}, expected {ID_LENGTH}")))
        }
    }
}

/// `announced` is the handshake's list, if that has been seen.
pub(super) fn check_command(command: &str, announced: Option<&[String]>) -> Option<Complaint> {
    let shown = || quoted(command.as_bytes());
    // Go may add commands, but none that is a part of `get` or `put`, or ends as an ID does.
    if command.len() < 3 || command.ends_with('=') {
        return Some((Code::PROG_COMMAND, format!("{} is no command", shown())));
    }
    let known = announced.filter(|known| !known.iter().any(|name| name == command))?;
    let known = quoted_name(known.join(", ").as_bytes());
    let message = format!("the command {} was not announced: the program knows {known}", shown());
    Some((Code::PROG_COMMAND, message))
}

/// `command` is that of the request, if the input has it.
pub(super) fn check_answer(
    response: &Response,
    command: Option<&str>,
    has_usual_ids: bool,
) -> Option<Complaint> {
    let is_put = command == Some("put");
    if response.error().is_some() || response.miss == Some(true) && !is_put {
        return None;
    }
    let is_hit = command.map_or(response.output_id.is_some(), |command| command == "get");
    // The transcript may come from Windows.
    let is_absolute =
        |path: &str| matches!(path.as_bytes(), [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..]);
    let message = match response.path() {
        None if is_put => "the answer to a put has no DiskPath".into(),
        None if is_hit => "the answer to a get has neither Miss nor DiskPath".into(),
        Some(path) if !is_absolute(path) => {
            format!("DiskPath is {}, expected an absolute path", quoted(path.as_bytes()))
        }
        _ => return is_hit.then(|| check_hit_output(response, has_usual_ids))?,
    };
    Some((Code::PROG_DISK_PATH, message))
}

fn check_hit_output(hit: &Response, has_usual_ids: bool) -> Option<Complaint> {
    let output_id = hit.output_id.as_deref().unwrap_or_default();
    let message = match (output_id.len(), hit.size.unwrap_or(0)) {
        (0, _) => "the hit has no OutputID".into(),
        (length, _) if length > ID_LENGTH || length < ID_LENGTH && has_usual_ids => {
            let found = counted(length as u64, "byte");
            format!("the hit's OutputID has {found}, expected {ID_LENGTH}")
        }
        (_, size @ ..0) => format!("the hit has the size {size}"),
        (ID_LENGTH, 0) if *output_id != Sha256::digest([])[..] => {
            "the hit has no Size, but its OutputID is not that of an empty output".into()
        }
        _ => return None,
    };
    Some((Code::PROG_BARE_HIT, message))
}
