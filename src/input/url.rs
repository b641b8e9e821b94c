//! The URL of a server or a bucket. It is split once, here, and shows no secret when it is printed.

use std::fmt;
use std::path::Path;

use percent_encoding::percent_decode_str;

/// How the place that a URL names is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    RedisTcp,
    RedisTls,
    RedisUnix,
    /// Object storage or a web server.
    Bucket,
    Unknown,
}

impl Scheme {
    fn named(name: &str) -> Self {
        match name.to_ascii_lowercase().as_str() {
            "redis" | "valkey" => Self::RedisTcp,
            "rediss" | "valkeys" => Self::RedisTls,
            "unix" | "redis+unix" | "valkey+unix" => Self::RedisUnix,
            "s3" | "gs" | "az" | "http" | "https" => Self::Bucket,
            _ => Self::Unknown,
        }
    }
}

/// `SCHEME://USER:PASSWORD@PLACE?OPTIONS`. `Display` and `Debug` give the scheme, the place and a
/// Redis database, and nothing else. Of a malformed URL they give only the scheme, since any part of
/// it may then be a piece of the password.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct ServerUrl {
    name: String,
    scheme: Scheme,
    user: Option<Vec<u8>>,
    /// Empty, and not `None`, for `USER:@HOST`.
    password: Option<Vec<u8>>,
    place: Result<Location, &'static str>,
    options: Vec<UrlOption>,
    /// Other nodes of the same Redis Cluster, at the addresses where the user has said they are.
    pub other_nodes: Vec<ServerUrl>,
}

/// Where a URL points.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Location {
    /// It has the query, which may be secret, but no user and no password.
    Network(url::Url),
    Socket(String),
}

/// `NAME=VALUE` after the `?`, percent-decoded.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct UrlOption {
    pub name: String,
    pub value: Option<Vec<u8>>,
}

impl ServerUrl {
    /// `None` if `text` does not start with `SCHEME://`. Any other fault is told by
    /// [`Self::location`], so that even a malformed URL has a name that is safe to print.
    pub fn parse(text: &str) -> Option<Self> {
        let (scheme_name, rest) = text.trim_start().split_once("://")?;
        if scheme_name.is_empty() || !scheme_name.chars().all(is_scheme_character) {
            return None;
        }
        let scheme = Scheme::named(scheme_name);
        let (credentials, after, place) = split_credentials(scheme, scheme_name, rest);
        let (user, password) = match credentials.split_once(':') {
            Some((user, password)) => (user, Some(password)),
            None => (credentials, None),
        };
        let (shown, query) = split_query(after);
        let option = |pair: &str| {
            let (name, value) = pair.split_once('=').unzip();
            UrlOption { name: name.unwrap_or(pair).into(), value: value.map(decode) }
        };
        let options = query.split('&').filter(|pair| !pair.is_empty()).map(option).collect();
        // What comes before such an `@` may be a user and the start of a password.
        let is_doubtful = match scheme {
            Scheme::RedisUnix => false,
            Scheme::RedisTcp | Scheme::RedisTls => shown.contains('@') || has_stray_at(query),
            Scheme::Bucket | Scheme::Unknown => after.contains('@'),
        };
        let is_database = |pair: &&str| {
            let (name, number) = pair.split_once('=').unwrap_or_default();
            matches!(name, "db" | "database") && number.parse::<u32>().is_ok()
        };
        let name = match (scheme, query.split('&').find(is_database)) {
            _ if is_doubtful || place.is_err() => format!("{scheme_name}://..."),
            (Scheme::Bucket, _) => format!("{scheme_name}://{}", shown.trim_end_matches('/')),
            (_, Some(database)) => format!("{scheme_name}://{shown}?{database}"),
            (_, None) => format!("{scheme_name}://{shown}"),
        };
        let user = Some(decode(user)).filter(|user| !user.is_empty());
        let (password, other_nodes) = (password.map(decode), Vec::new());
        Some(Self { name, scheme, user, password, place, options, other_nodes })
    }

    /// For an argument that may be a path or a URL.
    pub fn in_argument(argument: &Path) -> Option<Self> {
        Self::parse(&argument.to_string_lossy())
    }

    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    pub fn is_redis(&self) -> bool {
        matches!(self.scheme, Scheme::RedisTcp | Scheme::RedisTls | Scheme::RedisUnix)
    }

    pub fn is_bucket(&self) -> bool {
        self.scheme == Scheme::Bucket
    }

    /// An error says what is wrong with the URL, and quotes none of it.
    pub fn location(&self) -> Result<&Location, &'static str> {
        self.place.as_ref().map_err(|reason| *reason)
    }

    pub fn user(&self) -> Option<&[u8]> {
        self.user.as_deref()
    }

    pub fn password(&self) -> Option<&[u8]> {
        self.password.as_deref()
    }

    pub fn options(&self) -> &[UrlOption] {
        &self.options
    }

    /// Adds an option, unless the URL has one of that name.
    pub fn add_default_option(&mut self, name: &str, value: &[u8]) {
        if self.options.iter().all(|option| option.name != name) {
            self.options.push(UrlOption { name: name.into(), value: Some(value.into()) });
        }
    }

    /// Takes out an option that the caller honours. The Redis client refuses any that it does not know.
    pub fn take_option(&mut self, name: &str) -> Option<Vec<u8>> {
        let index = self.options.iter().position(|option| option.name == name)?;
        Some(self.options.remove(index).value.unwrap_or_default())
    }
}

impl fmt::Display for ServerUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl fmt::Debug for ServerUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// How records and messages name an argument that may be a path or a URL.
pub(crate) fn argument_name(argument: &Path) -> String {
    ServerUrl::in_argument(argument).map_or_else(|| argument.display().to_string(), |url| url.name)
}

/// `argument` with the name of a URL in place of the URL, which may follow a prefix such as
/// `--flag=` and runs to the end.
pub(crate) fn argument_without_secrets(argument: &str) -> String {
    let Some(separator) = argument.find("://") else { return argument.into() };
    let prefix = argument[..separator].trim_end_matches(is_scheme_character);
    match ServerUrl::parse(&argument[prefix.len()..]) {
        Some(url) => format!("{prefix}{url}"),
        None => format!("{prefix}://..."),
    }
}

/// The last guard for a message, which may quote a command line or another program's output.
pub(crate) fn text_without_secrets(text: &str) -> String {
    let hide = |word: &str| {
        let end = word.trim_end().trim_end_matches(['\'', '"', '`', ')', ':', ';', ',', '.']).len();
        let is_advice = word.contains("USER:PASSWORD@");
        match word.contains(['@', '=']) && !is_advice {
            true => argument_without_secrets(&word[..end]) + &word[end..],
            false => word.into(),
        }
    };
    text.split_inclusive(char::is_whitespace).map(hide).collect()
}

fn is_scheme_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "+-._".contains(character)
}

fn decode(text: &str) -> Vec<u8> {
    percent_decode_str(text).collect()
}

/// Gives the credentials, what follows them, and where that points.
///
/// People paste passwords that hold `@`, `/` or `?` as they are. A URL parser ends the password
/// there, and takes the rest of it for the host. So each `@` is tried in turn, until a place follows.
fn split_credentials<'a>(
    scheme: Scheme,
    scheme_name: &str,
    rest: &'a str,
) -> (&'a str, &'a str, Result<Location, &'static str>) {
    let mut split = ("", rest, locate(scheme, scheme_name, rest));
    for (at, _) in rest.match_indices('@') {
        if split.2.is_ok() {
            break;
        }
        let after = &rest[at + 1..];
        split = (&rest[..at], after, locate(scheme, scheme_name, after));
    }
    split
}

/// The place and the query, without any fragment.
fn split_query(text: &str) -> (&str, &str) {
    let text = text.split('#').next().unwrap_or(text);
    text.split_once('?').unwrap_or((text, ""))
}

/// Whether an `@` is anywhere but in the value of an option that may well hold one.
fn has_stray_at(query: &str) -> bool {
    let may_hold_one = |name: &str| {
        ["user", "pass", "tls-", "sentinel-"].iter().any(|start| name.starts_with(start))
    };
    let mut with_at = query.split('&').filter(|pair| pair.contains('@'));
    with_at.any(|pair| !pair.split_once('=').is_some_and(|(name, _)| may_hold_one(name)))
}

/// Where `text`, a URL without its scheme and credentials, points.
fn locate(scheme: Scheme, scheme_name: &str, text: &str) -> Result<Location, &'static str> {
    let (place, query) = split_query(text);
    let is_redis_host = matches!(scheme, Scheme::RedisTcp | Scheme::RedisTls);
    if (is_redis_host || scheme == Scheme::RedisUnix) && text.contains('#') {
        return Err("it has a #");
    }
    if scheme == Scheme::RedisUnix {
        return match place {
            "" => Err("it has no path"),
            _ if !place.starts_with('/') && text.contains('@') => Err("its path is relative"),
            _ if place.contains(['&', ';']) && place.contains('=') => Err("its options lack a ?"),
            _ => Ok(Location::Socket(String::from_utf8_lossy(&decode(place)).into())),
        };
    }
    let authority = place.split('/').next().unwrap_or(place);
    let is_host_character = |c: char| c.is_alphanumeric() || "-._:[]%".contains(c);
    if !authority.chars().all(is_host_character) {
        return Err("its host holds a character that no host has");
    }
    let url = url::Url::parse(&format!("{scheme_name}://{text}")).map_err(|error| match error {
        url::ParseError::InvalidPort => "its port is no number up to 65535",
        url::ParseError::EmptyHost => "it has no host",
        _ => "its host is malformed",
    })?;
    if is_redis_host {
        let database = url.path().trim_matches('/');
        let first_option = query.split('&').next().unwrap_or(query);
        if url.host_str().is_none_or(str::is_empty) {
            return Err("it has no host");
        } else if !database.is_empty() && database.parse::<u32>().is_err() {
            return Err("its database is no number");
        } else if first_option.split('=').next().is_some_and(|name| name.contains('@')) {
            return Err("an option has no name");
        }
    }
    Ok(Location::Network(url))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> ServerUrl {
        ServerUrl::parse(text).unwrap()
    }

    #[test]
    fn a_name_holds_no_secret() {
        for (text, name) in [
            ("rediss://app:p@ss/w@db:1/2", "rediss://db:1/2"),
            ("redis://db?password=x@y&db=5", "redis://db?db=5"),
            ("unix://app:secret@/run/r.sock", "unix:///run/r.sock"),
            ("unix:///run/a@b.sock?pass=x", "unix:///run/a@b.sock"),
            ("https://me:secret@host/cache/?sig=secret", "https://host/cache"),
            ("redis://app:secret", "redis://..."),
            ("redis://host:6379,password=secret", "redis://..."),
            ("redis://host/0&password=secret", "redis://..."),
            ("redis://app:123?x=y@host", "redis://..."),
            ("https://app:123/x@host", "https://..."),
            ("ftp://app:secret@host?key=secret", "ftp://host"),
        ] {
            assert_eq!(format!("{0} {0:?}", parse(text)), format!("{name} {name}"));
        }
        assert_eq!(argument_without_secrets("--store=redis://:a b@h"), "--store=redis://h");
        let text = "'redis://app:p@ss/w@db:1/0' and rediss://db?pass=x: see redis://HOST:PORT";
        let safe = "'redis://db:1/0' and rediss://db: see redis://HOST:PORT";
        assert_eq!(text_without_secrets(text), safe);
    }

    #[test]
    fn a_password_may_hold_anything_without_being_encoded() {
        for password in ["a&pass", "a&password=b", "a?pass=b", "a/b+c=", "p@ss", "12/3", "a#b c"] {
            for user in ["", "app"] {
                let url = parse(&format!("redis://{user}:{password}@host:1/2?tls-ca=a@b"));
                assert_eq!(url.password(), Some(password.as_bytes()));
                assert_eq!(url.to_string(), "redis://host:1/2");
            }
        }
    }
}
