//! The command line that sends a backup to the server that it came from.

use std::path::Path;

use super::node::Node;
use super::routing::Client;
use super::url::{Credentials, SocketAddress};

impl Client {
    /// A sentence whose command works as pasted, from any directory. It holds no password.
    pub fn undo_hint(&self, backup: &Path) -> String {
        let nodes: Vec<_> = self.primaries().iter().map(|node| &self.nodes[node.0]).collect();
        let command = |node: &&Node| {
            let words: Vec<_> = redis_cli_arguments(node).iter().map(|word| quote(word)).collect();
            format!("redis-cli {} --pipe < {}", words.join(" "), quote(&absolute(backup)))
        };
        let commands: Vec<_> = nodes.iter().map(command).collect();
        let mut hint = format!("`{}` puts back what was removed", commands.join("; "));
        let has_password = |node: &&Node| match &node.dialer.credentials {
            Some(Credentials::User(_, password)) => !password.is_empty(),
            other => other.is_some(),
        };
        if nodes.iter().any(has_password) {
            hint += ", with the password in REDISCLI_AUTH";
        }
        if nodes.len() > 1 {
            hint += ". Each node answers MOVED for the keys of the others";
        }
        hint
    }
}

/// The backup selects its own databases, so none is named here.
fn redis_cli_arguments(node: &Node) -> Vec<String> {
    let mut words: Vec<String> = match node.primary_address() {
        SocketAddress::Tcp { host, port } => {
            vec!["-h".into(), host.into(), "-p".into(), port.to_string()]
        }
        SocketAddress::Unix(path) => vec!["-s".into(), absolute(path)],
    };
    if let Some(tls) = &node.dialer.tls {
        let options = &tls.options;
        words.push("--tls".into());
        let key = options.key.as_ref().or(options.certificate.as_ref());
        let files = [options.authority.as_ref(), options.certificate.as_ref(), key];
        for (flag, path) in ["--cacert", "--cert", "--key"].into_iter().zip(files) {
            words.extend(path.into_iter().flat_map(|path| [flag.into(), absolute(path)]));
        }
        words.extend(options.name.iter().flat_map(|name| ["--sni".into(), name.clone()]));
    }
    if let Some(Credentials::User(user, password)) = &node.dialer.credentials {
        words.extend(["--user".into(), String::from_utf8_lossy(user).into()]);
        if password.is_empty() {
            words.extend(["--pass", ""].map(String::from));
        }
    }
    words
}

fn absolute(path: &Path) -> String {
    std::path::absolute(path).unwrap_or_else(|_| path.into()).display().to_string()
}

/// Only a NUL cannot be quoted, and no path or name that has been used holds one.
fn quote(word: &str) -> String {
    shlex::try_quote(word).map_or_else(|_| word.into(), Into::into)
}
