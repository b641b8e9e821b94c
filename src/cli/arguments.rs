//! What is done with the arguments of every command, whatever its flags: a usage error shows no
//! secret, `/dev/stdout` means `-`, and no output replaces a file that another argument names.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Command};

use crate::input::url::{Scheme, ServerUrl, argument_without_secrets};
use crate::os::output::{PathUse, descriptor_of, note_named};

/// Variables that name files which libraries or commands read without a flag.
const PATH_VARIABLES: [&str; 3] = ["SSL_CERT_FILE", "SSL_CERT_DIR", "SSLKEYLOGFILE"];

static INPUTS: OnceLock<Vec<PathBuf>> = OnceLock::new();

/// The paths and URLs that the command was given without a flag.
pub(super) fn inputs() -> &'static [PathBuf] {
    INPUTS.get().map_or(&[], Vec::as_slice)
}

/// Parses `words`, the first of which is the program's name.
pub(super) fn parse(mut command: Command, words: Vec<OsString>) -> Result<ArgMatches, clap::Error> {
    let mut matches = match command.try_get_matches_from_mut(&words) {
        Ok(matches) => matches,
        Err(error) if words.iter().any(|word| word == "--redact") => {
            return Err(super::redact::without_argument(without_secrets(
                error,
                &mut command,
                &words,
            )));
        }
        Err(error) => return Err(without_secrets(error, &mut command, &words)),
    };
    let mut paths = paths_in(&command, &matches);
    let is_stdout = |named: &&NamedPath| descriptor_of(&named.path) == Some(1);
    let devices: Vec<_> = paths.iter().filter(is_stdout).map(|named| &*named.path).collect();
    if !devices.is_empty() {
        matches = command.try_get_matches_from_mut(with_dash_for(&devices, words))?;
        paths = paths_in(&command, &matches);
    }
    let inputs = paths.iter().filter(|named| named.flag.is_none());
    _ = INPUTS.set(inputs.map(|named| named.path.clone()).collect());
    for NamedPath { path, flag, usage, takes_no_url } in paths {
        let argument = flag.map_or("an input".into(), |long| format!("--{long}"));
        match ServerUrl::in_argument(&path) {
            // It might become a directory, with its password in the name.
            Some(url)
                if takes_no_url || usage == PathUse::Updated && url.scheme() == Scheme::Unknown =>
            {
                let problem = format!("{argument} takes a path, but {url} is a URL\n");
                return Err(clap::Error::raw(ErrorKind::InvalidValue, problem));
            }
            None if path != Path::new("-") => note_named(&path, &argument, usage),
            _ => {}
        }
    }
    for variable in PATH_VARIABLES {
        if let Some(path) = std::env::var_os(variable).filter(|path| !path.is_empty()) {
            note_named(path.as_ref(), variable, PathUse::Any);
        }
    }
    if Path::new("/dev/stdin").is_file() {
        note_named("/dev/stdin".as_ref(), "standard input", PathUse::Any);
    }
    Ok(matches)
}

/// clap quotes the words at fault, whole or in pieces. So it is asked again, without the secrets.
fn without_secrets(error: clap::Error, command: &mut Command, words: &[OsString]) -> clap::Error {
    let safe = |word: &OsString| match word.to_string_lossy() {
        text if text.contains("://") => argument_without_secrets(&text).into(),
        _ => word.clone(),
    };
    let safe_words: Vec<OsString> = words.iter().map(safe).collect();
    if safe_words == words {
        return error;
    }
    let unquoted = || clap::Error::raw(error.kind(), "an argument that holds a URL is not valid\n");
    command.try_get_matches_from_mut(safe_words).err().unwrap_or_else(unquoted)
}

/// A device may end a word, as in `--report=junit=/dev/stdout`. Another program's words stay.
fn with_dash_for(devices: &[&Path], mut words: Vec<OsString>) -> Vec<OsString> {
    for word in words.iter_mut().take_while(|word| *word != "--") {
        let is_flag_or_kind = |start: &&str| matches!(*start, "" | "-o") || start.ends_with('=');
        let before = |device: &&Path| word.to_str()?.strip_suffix(device.to_str()?);
        if let Some(dashed) = devices.iter().filter_map(before).find(is_flag_or_kind) {
            *word = format!("{dashed}-").into();
        }
    }
    words
}

struct NamedPath {
    path: PathBuf,
    flag: Option<String>,
    usage: PathUse,
    takes_no_url: bool,
}

/// Every path that the command was given, by a flag, a variable or a default.
fn paths_in(command: &Command, matches: &ArgMatches) -> Vec<NamedPath> {
    let mut paths = Vec::new();
    // A hidden argument of a `store` command holds a key, which may be the name of its output too.
    for arg in command.get_arguments().filter(|arg| !(arg.is_hide_set() && arg.is_positional())) {
        let id = arg.get_id().as_str();
        let values = matches.try_get_raw(id).ok().flatten().into_iter().flatten();
        let usage = match id {
            "output" | "rejects" | "report" => PathUse::Output,
            "last_run" => PathUse::Updated,
            _ => PathUse::Any,
        };
        let is_local =
            arg.get_value_names().is_some_and(|names| names == ["DIR"] || names == ["FILE"]);
        let takes_no_url =
            usage == PathUse::Output || is_local && usage == PathUse::Any && id != "store";
        // The arguments of `store put` start with a URL.
        let takes_no_url = takes_no_url && !arg.is_positional();
        for path in values.filter_map(|value| path_in(arg, matches, value)) {
            let flag = arg.get_long().map(String::from);
            paths.push(NamedPath { path, flag, usage, takes_no_url });
        }
    }
    if let Some((name, matches)) = matches.subcommand()
        && let Some(subcommand) = command.find_subcommand(name)
    {
        paths.extend(paths_in(subcommand, matches));
    }
    paths
}

/// An argument holds a path if that is its type, or if the help calls it one.
fn path_in(arg: &Arg, matches: &ArgMatches, value: &OsStr) -> Option<PathBuf> {
    if matches.try_get_one::<PathBuf>(arg.get_id().as_str()).is_ok() {
        return Some(value.into());
    }
    let name = arg.get_value_names()?.first()?;
    if !["FILE", "PATH", "DIR"].iter().any(|word| name.contains(word)) {
        return None;
    }
    match name.contains('=') {
        true => Some(value.to_str()?.split_once('=')?.1.into()),
        false => Some(value.into()),
    }
}
