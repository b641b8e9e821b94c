//! The names of what a remote holds. They are released, and must stay as they are.

use crate::codec::gocache::{Id, parse_id};

pub(crate) const REDIS_PREFIX: &str = "cachescope:go:v1:";
pub(crate) const BUCKET_FOLDER: &str = "cachescope-go-v1/";

/// The word that each kind of key has before its ID.
const KINDS: [&str; 3] = ["action", "piece", "list"];

/// The keys of one project.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Keys {
    prefix: String,
    is_in_redis: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyKind {
    Action(Id),
    Piece,
    List,
}

impl Keys {
    pub fn in_redis(project: Option<&str>) -> Self {
        let project = project.map(|project| format!("{project}:")).unwrap_or_default();
        Self { prefix: format!("{REDIS_PREFIX}{project}"), is_in_redis: true }
    }

    pub fn in_bucket(project: Option<&str>) -> Self {
        let project = project.map(|project| project.replace(':', "/") + "/").unwrap_or_default();
        Self { prefix: format!("{project}{BUCKET_FOLDER}"), is_in_redis: false }
    }

    /// The project that `key` belongs to, and what it holds. `None` for any other key.
    pub fn parse(key: &str) -> Option<(Self, KeyKind)> {
        let is_in_redis = key.starts_with(REDIS_PREFIX);
        let (separator, before_index) = if is_in_redis { (':', ':') } else { ('/', '-') };
        let (start, index) = match key.rsplit_once(before_index) {
            Some((start, index)) if index.len() < 20 && index.parse::<u64>().is_ok() => {
                (start, Some(index))
            }
            _ => (key, None),
        };
        let (start, id) = start.rsplit_once(separator)?;
        let id = parse_id(id.as_bytes())?;
        let (prefix, kind) = start.split_at(start.rfind(separator)? + 1);
        let item = match (kind, index) {
            ("action", None) => KeyKind::Action(id),
            ("piece", Some(_)) => KeyKind::Piece,
            ("list", None) => KeyKind::List,
            _ => return None,
        };
        (is_in_redis || prefix.ends_with(BUCKET_FOLDER))
            .then(|| (Self { prefix: prefix.into(), is_in_redis }, item))
    }

    /// Whether `key` is this project's. Another project's keys may have the same start.
    pub fn owns(&self, key: &str) -> bool {
        Self::parse(key).is_some_and(|(owner, _)| owner == *self)
    }

    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    pub fn action(&self, action_id: &Id) -> String {
        self.key("action", action_id)
    }

    pub fn piece(&self, output_id: &Id, index: u64) -> String {
        let separator = if self.is_in_redis { ':' } else { '-' };
        format!("{}{separator}{index}", self.key("piece", output_id))
    }

    pub fn list(&self, name: &Id) -> String {
        self.key("list", name)
    }

    fn key(&self, kind: &str, id: &Id) -> String {
        let separator = if self.is_in_redis { ':' } else { '/' };
        format!("{}{kind}{separator}{}", self.prefix, const_hex::encode(id))
    }
}

/// Reads `--remote-prefix`. What it allows needs no escape in a Redis pattern or in a URL.
pub(crate) fn parse_project(text: &str) -> Result<String, String> {
    let project = text.trim_matches(['/', ':']);
    let is_name = |part: &str| {
        !matches!(part, "" | "." | "..")
            && !KINDS.contains(&part)
            && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
    };
    if project.is_empty() || project.split(['/', ':']).all(is_name) {
        return Ok(project.into());
    }
    Err("expected a name such as shop or team/shop: letters, digits and . _ - between slashes, \
         and none of the words action, piece and list"
        .into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_key_belongs_to_one_project() {
        let projects = [None, Some("a"), Some("a:b"), Some("a/c"), Some("7")];
        let all = [projects.map(Keys::in_redis), projects.map(Keys::in_bucket)].concat();
        for keys in &all {
            let id = [0x11; 32];
            for (key, item) in [
                (keys.action(&id), KeyKind::Action(id)),
                (keys.piece(&id, 12), KeyKind::Piece),
                (keys.list(&id), KeyKind::List),
            ] {
                assert_eq!(Keys::parse(&key), Some((keys.clone(), item)), "{key}");
                assert_eq!(all.iter().filter(|other| other.owns(&key)).count(), 1);
            }
        }
        assert_eq!(Keys::parse(&format!("other/action/{}", "ab".repeat(32))), None);
    }
}
