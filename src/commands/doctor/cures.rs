//! Command lines for a problem's cure, ready to paste into a shell.

use std::fmt::Write as _;
use std::path::PathBuf;

use crate::codec::escape::{as_plain_text, printable};
use crate::codec::keys::{Layout, Role, storage_key};
use crate::codec::redaction;
use crate::input::url::{ServerUrl, argument_name};

/// Stands for a server that no input names, or whose URL holds a secret.
const SOME_SERVER: &str = "\"$REDIS_URL\"";

/// One word of a command line.
pub(super) fn shell_word(bytes: &[u8]) -> String {
    let text = as_plain_text(bytes).filter(|text| printable(text) == *text);
    if let Some(word) = text.and_then(|text| shlex::try_quote(text).ok()) {
        return word.into();
    }
    let mut word = String::from("$'");
    for &byte in bytes {
        match byte {
            b' '..=b'~' if !b"'\\".contains(&byte) => word.push(byte.into()),
            _ => _ = write!(word, "\\x{byte:02x}"),
        }
    }
    word + "'"
}

pub(crate) struct CommandLines {
    server: String,
    inputs: String,
}

impl CommandLines {
    pub fn new(inputs: &[PathBuf]) -> Self {
        let word = |input: &PathBuf| match argument_name(input) {
            name if ServerUrl::in_argument(input).is_none() || input.as_os_str() == &*name => {
                shell_word(name.as_bytes())
            }
            _ => SOME_SERVER.into(),
        };
        let is_redis =
            |input: &&PathBuf| ServerUrl::in_argument(input).is_some_and(|u| u.is_redis());
        let server = match Vec::from_iter(inputs.iter().filter(is_redis))[..] {
            [only] => word(only),
            _ => SOME_SERVER.into(),
        };
        let inputs =
            if inputs.is_empty() { vec!["-".into()] } else { inputs.iter().map(word).collect() };
        Self { server, inputs: inputs.join(" ") }
    }

    /// A command of ours that reads the same inputs.
    pub(super) fn on_inputs(&self, command: &str, namespace: &[u8], options: &str) -> String {
        let line = format!(
            "cachescope {command} {} {} {options}",
            self.inputs,
            option("namespace", namespace)
        );
        line.trim_end().into()
    }

    pub(super) fn validate(&self) -> String {
        format!("cachescope validate {}", self.inputs)
    }

    /// Deletes what is proved to be bad, and keeps a copy of it.
    pub(super) fn repair(&self, namespace: &[u8], options: &str) -> String {
        let words = ["cachescope repair", &self.server, &option("namespace", namespace), options];
        format!("{} --apply -o removed.resp", words.join(" ").trim_end())
    }

    /// Like [`Self::repair`], also for stale entries, where the server is known to hold the versions.
    pub(super) fn repair_by_own_versions(&self, namespace: &[u8]) -> String {
        self.repair(namespace, &format!("--stale --versions {}", self.server))
    }

    pub(super) fn invalidate(&self, namespace: &[u8], key: &[u8]) -> String {
        let key = &*redaction::shown(key);
        let end_of_options = if key.starts_with(b"-") { "-- " } else { "" };
        self.invalidate_with(namespace, &format!("{end_of_options}{}", shell_word(key)))
    }

    pub(super) fn invalidate_with(&self, namespace: &[u8], words: &str) -> String {
        format!(
            "cachescope store invalidate {} {} {words}",
            self.server,
            option("namespace", namespace)
        )
    }

    pub(super) fn redis(&self, command: &str) -> String {
        format!("redis-cli -u {} {command}", self.server)
    }

    /// Runs a command on each version key of a namespace, which it names as `"$key"`.
    pub(super) fn on_version_keys(
        &self,
        layout: Layout,
        namespace: &[u8],
        command: &str,
    ) -> String {
        let start = storage_key(layout, Role::Version, namespace, b"");
        // A client may put a prefix before its keys.
        let mut pattern = vec![b'*'];
        for &byte in &start {
            pattern.extend(b"*?[]\\".contains(&byte).then_some(b'\\').into_iter().chain([byte]));
        }
        // The hash tag differs from key to key. v1 has none.
        let position = |brace| memchr::memchr(brace, &pattern).filter(|_| layout != Layout::V1);
        if let Some((open, close)) = position(b'{').zip(position(b'}')) {
            pattern.splice(open + 1..close, [b'*']);
        }
        pattern.push(b'*');
        let list = self.redis(&format!("--scan --pattern {}", shell_word(&pattern)));
        format!("{list} | while IFS= read -r key; do {}; done", self.redis(command))
    }
}

pub(super) fn key_option(key: &[u8]) -> String {
    option("key", &redaction::shown(key))
}

/// `--NAME VALUE`, or `--NAME=VALUE` where the value could be taken for a flag.
pub(super) fn option(name: &str, value: &[u8]) -> String {
    format!("--{name}{}{}", if value.starts_with(b"-") { '=' } else { ' ' }, shell_word(value))
}
