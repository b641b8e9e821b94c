//! What a URL says of a Redis server: where it is, who we are there, and how to reach it.

use std::fmt;
use std::path::PathBuf;

use crate::codec::escape::excerpt;
use crate::codec::parse_ascii;
use crate::input::url::{Location, Scheme, ServerUrl, UrlOption};
use crate::os::Environment;

const DEFAULT_PORT: u16 = 6379;
const DEFAULT_SENTINEL_PORT: u16 = 26379;

/// Each option of a URL: its name, and then the names that other clients have for it.
const OPTIONS: [&[&str]; 12] = [
    &["db", "database"],
    &["user", "username"],
    &["password", "pass"],
    &["tls", "ssl"],
    &["tls-ca"],
    &["tls-cert"],
    &["tls-key"],
    &["tls-name"],
    &["sentinel-master"],
    &["sentinel-user"],
    &["sentinel-password"],
    &["protocol"],
];

/// Which servers are trusted over TLS, and the certificate that we show them.
#[derive(Clone, Debug, Default)]
pub(crate) struct TlsOptions {
    pub authority: Option<PathBuf>,
    pub certificate: Option<PathBuf>,
    pub key: Option<PathBuf>,
    /// The name to send and to expect in the server's certificate, in place of the URL's host.
    pub name: Option<String>,
}

/// What flags and the environment add to each URL. All are also options of a URL, so that two
/// servers of one command can differ.
#[derive(Clone, Default)]
pub(crate) struct ConnectOptions {
    pub tls: TlsOptions,
    pub sentinel_master: Option<String>,
    pub password: Option<Vec<u8>>,
    pub sentinel_password: Option<Vec<u8>>,
}

impl fmt::Debug for ConnectOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ConnectOptions").field("tls", &self.tls).finish_non_exhaustive()
    }
}

impl ConnectOptions {
    /// With the password in `REDISCLI_AUTH`.
    pub fn with_password_from(environment: &Environment) -> Self {
        Self { password: environment.bytes("REDISCLI_AUTH"), ..Self::default() }
    }

    /// The URL with these options. Those that it has already take precedence.
    pub fn added_to(&self, url: &ServerUrl) -> ServerUrl {
        fn bytes(path: &Option<PathBuf>) -> Option<&[u8]> {
            path.as_ref().map(|path| path.as_os_str().as_encoded_bytes())
        }
        let mut url = url.clone();
        if !url.is_redis() {
            return url;
        }
        let has_password = url.password().is_some_and(|password| !password.is_empty())
            || url.options().iter().any(|option| own_name(&option.name) == Some("password"));
        let has_sentinel = self.sentinel_master.is_some()
            || url.options().iter().any(|option| option.name == "sentinel-master");
        let options = [
            ("tls-ca", bytes(&self.tls.authority)),
            ("tls-cert", bytes(&self.tls.certificate)),
            ("tls-key", bytes(&self.tls.key)),
            ("tls-name", self.tls.name.as_deref().map(str::as_bytes)),
            ("sentinel-master", self.sentinel_master.as_deref().map(str::as_bytes)),
            ("sentinel-password", self.sentinel_password.as_deref().filter(|_| has_sentinel)),
            ("password", self.password.as_deref().filter(|_| !has_password)),
        ];
        for (name, value) in options {
            if let Some(value) = value {
                url.add_default_option(name, value);
            }
        }
        url
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum SocketAddress {
    Tcp { host: String, port: u16 },
    Unix(PathBuf),
}

impl fmt::Display for SocketAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp { host, port } if host.contains(':') => write!(f, "[{host}]:{port}"),
            Self::Tcp { host, port } => write!(f, "{host}:{port}"),
            Self::Unix(path) => path.display().fmt(f),
        }
    }
}

/// Who we are on a server.
#[derive(Clone)]
pub(super) enum Credentials {
    /// The password of the user `default`.
    Password(Vec<u8>),
    /// A user and its password, which is empty for a user that has none.
    User(Vec<u8>, Vec<u8>),
    /// One word before the `@`. As for redis-cli it is a password, but on a server that has none,
    /// it can only be meant as a user.
    Word(Vec<u8>),
}

impl Credentials {
    fn of(user: Option<&[u8]>, password: Option<&[u8]>) -> Option<Self> {
        match (user, password.unwrap_or_default()) {
            (Some(user), password) => Some(Self::User(user.into(), password.into())),
            (None, []) => None,
            (None, password) => Some(Self::Password(password.into())),
        }
    }
}

/// How to ask a Sentinel for its primary.
#[derive(Clone)]
pub(super) struct Sentinel {
    pub master: String,
    /// The Sentinel's own. Without them, the primary's are tried if it asks for any.
    pub credentials: Option<Credentials>,
}

/// All that a URL says.
pub(super) struct Endpoint {
    pub address: SocketAddress,
    pub tls: Option<TlsOptions>,
    pub credentials: Option<Credentials>,
    pub database: Option<u32>,
    pub sentinel: Option<Sentinel>,
}

impl Endpoint {
    /// Every part of the URL is honoured, or is an error. An error quotes no secret.
    pub fn of(url: &ServerUrl) -> Result<Self, String> {
        if !url.is_redis() {
            return Err("its scheme is unknown".into());
        }
        let location = url.location()?;
        let options = KnownOptions::of(url.options())?;
        if options.get("protocol").is_some_and(|version| !matches!(version, b"2" | b"resp2")) {
            return Err("only protocol=2 is spoken".into());
        }
        let sentinel_credentials =
            Credentials::of(options.get("sentinel-user"), options.get("sentinel-password"));
        let sentinel = match options.text("sentinel-master") {
            Some(master) => Some(Sentinel { master, credentials: sentinel_credentials }),
            None if sentinel_credentials.is_some() => {
                return Err("a Sentinel's user and password need --sentinel-master".into());
            }
            None => None,
        };
        let (address, path) = match location {
            Location::Socket(path) => (SocketAddress::Unix(path.into()), ""),
            Location::Network(url) => {
                let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).into();
                let usual = if sentinel.is_some() { DEFAULT_SENTINEL_PORT } else { DEFAULT_PORT };
                (SocketAddress::Tcp { host, port: url.port().unwrap_or(usual) }, url.path())
            }
        };
        let number = |text: &[u8]| parse_ascii::<u32>(text).ok_or("its database is no number");
        let in_path = Some(path.trim_matches('/').as_bytes()).filter(|path| !path.is_empty());
        let (in_path, in_option) = (in_path.map(number), options.get("db").map(number));
        let database = agreed(in_path.transpose()?, in_option.transpose()?, "databases")?;
        let (tls, credentials) = (tls(url.scheme(), &options)?, credentials(url, &options)?);
        Ok(Self { address, tls, credentials, database, sentinel })
    }
}

/// The options of a URL, each under its own name in [`OPTIONS`].
struct KnownOptions<'a>(Vec<(&'static str, &'a [u8])>);

impl<'a> KnownOptions<'a> {
    fn of(options: &'a [UrlOption]) -> Result<Self, String> {
        let mut known = Self(Vec::new());
        for UrlOption { name, value } in options {
            let (Some(own), Some(value)) = (own_name(name), value) else {
                // After a password, it may be the rest of that password.
                let may_be_secret = value.as_ref().is_none_or(|value| value.contains(&b'@'))
                    || name.contains('@')
                    || known.0.iter().any(|(name, _)| name.ends_with("password"));
                let what = match may_be_secret {
                    true => "an option is unknown or has no value".into(),
                    false => format!("the option {} is unknown", excerpt(name.as_bytes(), 40)),
                };
                let names: Vec<_> = OPTIONS.iter().map(|names| names[0]).collect();
                return Err(format!("{what}; the options are {}", names.join(", ")));
            };
            agreed(known.get(own), Some(&value[..]), &format!("values for {own}"))?;
            known.0.push((own, value));
        }
        Ok(known)
    }

    fn get(&self, name: &str) -> Option<&'a [u8]> {
        self.0.iter().find(|(found, _)| *found == name).map(|(_, value)| *value)
    }

    fn text(&self, name: &str) -> Option<String> {
        self.get(name).map(|value| String::from_utf8_lossy(value).into())
    }
}

fn own_name(name: &str) -> Option<&'static str> {
    OPTIONS.iter().find(|names| names.contains(&name)).map(|names| names[0])
}

/// A setting that a URL may give in two places.
fn agreed<T: PartialEq>(one: Option<T>, other: Option<T>, what: &str) -> Result<Option<T>, String> {
    match (one, other) {
        (Some(one), Some(other)) if one != other => Err(format!("it names two {what}")),
        (one, other) => Ok(one.or(other)),
    }
}

fn tls(scheme: Scheme, options: &KnownOptions<'_>) -> Result<Option<TlsOptions>, &'static str> {
    let is_wanted = match (options.text("tls").map(|text| text.to_lowercase()).as_deref(), scheme) {
        (None, _) => scheme == Scheme::RedisTls,
        (Some("true" | "yes" | "1"), Scheme::RedisUnix) => return Err("a socket has no TLS"),
        (Some("true" | "yes" | "1"), _) => true,
        (Some("false" | "no" | "0"), Scheme::RedisTls) => return Err("it turns TLS on and off"),
        (Some("false" | "no" | "0"), _) => false,
        (Some(_), _) => return Err("its option tls is neither true nor false"),
    };
    if !is_wanted && options.0.iter().any(|(name, _)| name.starts_with("tls-")) {
        return Err("--tls-ca, --tls-name, --tls-cert and --tls-key need rediss://");
    }
    let path = |name| options.text(name).map(PathBuf::from);
    Ok(is_wanted.then(|| TlsOptions {
        authority: path("tls-ca"),
        certificate: path("tls-cert"),
        key: path("tls-key"),
        name: options.text("tls-name"),
    }))
}

fn credentials(url: &ServerUrl, options: &KnownOptions<'_>) -> Result<Option<Credentials>, String> {
    let in_option = |name| options.get(name).filter(|value| !value.is_empty());
    if let (Some(word), None, None) = (url.user(), url.password(), in_option("password")) {
        return Ok(Some(match in_option("user") {
            Some(user) => Credentials::User(user.into(), word.into()),
            None => Credentials::Word(word.into()),
        }));
    }
    let password = url.password().filter(|password| !password.is_empty());
    let user = agreed(url.user(), in_option("user"), "users")?;
    Ok(Credentials::of(user, agreed(password, in_option("password"), "passwords")?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn endpoint(url: &str) -> Result<Endpoint, String> {
        Endpoint::of(&ServerUrl::parse(url).unwrap())
    }

    #[test]
    fn the_database_is_in_the_path_or_in_an_option() {
        for url in ["redis://h/5", "redis://h?db=5", "redis://h/?database=5", "unix:///s?db=5"] {
            assert_eq!(endpoint(url).unwrap().database, Some(5), "{url}");
        }
        assert_eq!(endpoint("redis://[::1]/").unwrap().address.to_string(), "[::1]:6379");
        for url in ["redis://h/1?db=2", "redis://h/x", "redis://h:x", "redis://", "unix://"] {
            assert!(endpoint(url).is_err(), "{url}");
        }
    }

    #[test]
    fn flags_become_options_and_yield_to_those_of_the_url() {
        let flags = ConnectOptions {
            tls: TlsOptions { authority: Some("a&b@c?.pem".into()), ..TlsOptions::default() },
            sentinel_master: Some("flag".into()),
            password: Some(b"other".into()),
            sentinel_password: None,
        };
        let url = ServerUrl::parse("rediss://u:p%40?@h/3?sentinel-master=own").unwrap();
        let found = Endpoint::of(&flags.added_to(&url)).unwrap();
        assert_eq!(found.tls.unwrap().authority, flags.tls.authority);
        assert_eq!(found.sentinel.unwrap().master, "own");
        assert_eq!(found.address.to_string(), "h:26379");
        assert!(matches!(found.credentials, Some(Credentials::User(_, word)) if word == b"p@?"));
    }
}
