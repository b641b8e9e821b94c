//! Switches `--redact` on, before a command can print anything.

use anyhow::{Result, anyhow};
use clap::ArgMatches;
use clap::error::{ContextKind, ErrorKind};
use ring::hmac::{self, HMAC_SHA256};

use crate::codec::redaction;

const KEY_VARIABLE: &str = "CACHESCOPE_REDACT_KEY";

pub(super) fn switch_on_if_given(matches: &ArgMatches) -> Result<()> {
    if let Some((_, of_subcommand)) = matches.subcommand() {
        return switch_on_if_given(of_subcommand);
    } else if !matches!(matches.try_get_one("redact"), Ok(Some(&true))) {
        return Ok(());
    }
    // CI gives an empty variable for a secret that it lacks, and anyone could compute those hashes.
    let key = match std::env::var_os(KEY_VARIABLE).filter(|key| !key.is_empty()) {
        Some(key) => hmac::Key::new(HMAC_SHA256, key.as_encoded_bytes()),
        None => hmac::Key::generate(HMAC_SHA256, &ring::rand::SystemRandom::new())
            .map_err(|_| anyhow!("the system gives no random bytes: set {KEY_VARIABLE}"))?,
    };
    redaction::switch_on(Box::new(move |bytes| {
        *hmac::sign(&key, bytes).as_ref().first_chunk().expect("a SHA-256 is longer")
    }));
    Ok(())
}

/// The same usage error without the argument that it quotes, which may be a key.
pub(super) fn without_argument(error: clap::Error) -> clap::Error {
    use ErrorKind::{InvalidValue, TooManyValues, UnknownArgument, ValueValidation};
    let kind = error.kind();
    if !matches!(kind, InvalidValue | TooManyValues | UnknownArgument | ValueValidation) {
        return error;
    }
    let argument = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    let problem = match kind {
        UnknownArgument if argument == "--redact" => {
            return clap::Error::raw(kind, "--redact is not an option of this command\n");
        }
        UnknownArgument => "an argument is unexpected".into(),
        _ => format!("the value of {argument} is not valid"),
    };
    clap::Error::raw(kind, format!("{problem}: without --redact, this message quotes it\n"))
}
