//! A socket to one server, and how one is opened and signed in on.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use rustls::pki_types::ServerName;
use rustls::{ClientConnection, StreamOwned};

use super::error::ClientError;
use super::reply::{OwnedReply, ReplyBuffer};
use super::tls::Tls;
use super::url::{Credentials, Sentinel, SocketAddress};
use crate::codec::resp::append_command;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const REPLY_TIMEOUT: Duration = Duration::from_secs(30);

trait Socket: Read + Write + Send + Sync {}
impl Socket for TcpStream {}
#[cfg(unix)]
impl Socket for std::os::unix::net::UnixStream {}

enum Transport {
    Plain(Box<dyn Socket>),
    Tls(Box<StreamOwned<ClientConnection, TcpStream>>),
}

impl Read for Transport {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let outcome = match self {
                Self::Plain(socket) => socket.read(buffer),
                Self::Tls(socket) => socket.read(buffer),
            };
            // A socket with a timeout is interrupted when the process is stopped and continued.
            if !outcome.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::Interrupted) {
                return outcome;
            }
        }
    }
}

pub(super) struct Connection {
    stream: Transport,
    received: ReplyBuffer,
}

impl Connection {
    pub fn send(&mut self, commands: &[u8]) -> io::Result<()> {
        match &mut self.stream {
            Transport::Plain(socket) => socket.write_all(commands),
            Transport::Tls(socket) => socket.write_all(commands).and_then(|()| socket.flush()),
        }
    }

    pub fn receive(&mut self) -> io::Result<OwnedReply> {
        self.received.read(&mut self.stream)
    }

    pub fn call(&mut self, words: &[&[u8]]) -> io::Result<OwnedReply> {
        let mut command = Vec::new();
        append_command(&mut command, words);
        self.send(&command)?;
        self.receive()
    }

    /// `name` is how errors call the server.
    pub fn sign_in(
        &mut self,
        name: &str,
        credentials: Option<&Credentials>,
    ) -> Result<(), ClientError> {
        let Some(credentials) = credentials else { return Ok(()) };
        let mut call =
            |words: &[&[u8]]| self.call(words).map_err(|e| ClientError::unreachable(name, &e));
        let mut reply = match credentials {
            Credentials::Password(word) | Credentials::Word(word) => call(&[b"AUTH", word])?,
            Credentials::User(user, password) => call(&[b"AUTH", user, password])?,
        };
        let has_no_password = |text: &str| {
            text.contains("without any password configured") || text.contains("no password is set")
        };
        if matches!(&reply, OwnedReply::Error(text) if has_no_password(text)) {
            // To go on as `default` would give a user rights that its ACL withholds.
            match credentials {
                Credentials::Word(user) => reply = call(&[b"AUTH", user, b""])?,
                Credentials::Password(_) => return Ok(()),
                Credentials::User(..) => {}
            }
        }
        match reply {
            OwnedReply::Error(text)
                if text.starts_with("DENIED") || text.contains("max number") =>
            {
                Err(ClientError::refused(name, &text))
            }
            // The text is not shown, since some servers repeat the password in it.
            OwnedReply::Error(_) => Err(ClientError::Authentication {
                server: name.into(),
                problem: "refused the user or the password",
            }),
            _ => Ok(()),
        }
    }
}

/// How a connection is secured and signed in on.
#[derive(Clone)]
pub(super) struct Dialer {
    pub tls: Option<Tls>,
    pub credentials: Option<Credentials>,
}

impl Dialer {
    /// `name` is how errors call the server.
    pub fn open(&self, name: &str, address: &SocketAddress) -> Result<Connection, ClientError> {
        let stream = self.open_stream(address).map_err(|e| ClientError::unreachable(name, &e))?;
        Ok(Connection { stream, received: ReplyBuffer::default() })
    }

    fn open_stream(&self, address: &SocketAddress) -> io::Result<Transport> {
        let (host, port) = match address {
            SocketAddress::Tcp { host, port } => (host.as_str(), *port),
            SocketAddress::Unix(path) => return open_unix(path).map(Transport::Plain),
        };
        let mut socket = open_tcp(host, port)?;
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(REPLY_TIMEOUT))?;
        let Some(Tls { config, name, .. }) = &self.tls else {
            socket.set_read_timeout(Some(REPLY_TIMEOUT))?;
            return Ok(Transport::Plain(Box::new(socket)));
        };
        let name = name.clone().map_or_else(|| ServerName::try_from(host.to_owned()), Ok);
        let name = name.map_err(io::Error::other)?;
        let mut session = ClientConnection::new(config.clone(), name).map_err(io::Error::other)?;
        socket.set_read_timeout(Some(CONNECT_TIMEOUT))?;
        while session.is_handshaking() {
            session.complete_io(&mut socket)?;
        }
        socket.set_read_timeout(Some(REPLY_TIMEOUT))?;
        Ok(Transport::Tls(Box::new(StreamOwned::new(session, socket))))
    }

    /// Asks a Sentinel where its primary is now.
    pub fn ask_sentinel(
        &self,
        name: &str,
        address: &SocketAddress,
        Sentinel { master, credentials }: &Sentinel,
    ) -> Result<SocketAddress, ClientError> {
        let mut connection = self.open(name, address)?;
        let ask = |connection: &mut Connection| {
            let reply =
                connection.call(&[b"SENTINEL", b"GET-MASTER-ADDR-BY-NAME", master.as_bytes()]);
            reply.map_err(|error| ClientError::unreachable(name, &error))
        };
        let of_sentinel = |error| match error {
            ClientError::Authentication { server, problem } => {
                ClientError::SentinelAuthentication { server, problem }
            }
            other => other,
        };
        connection.sign_in(name, credentials.as_ref()).map_err(of_sentinel)?;
        let mut reply = ask(&mut connection)?;
        // Many Sentinels have no password, and many others have the primary's.
        if reply.is_error("NOAUTH") {
            connection.sign_in(name, self.credentials.as_ref()).map_err(of_sentinel)?;
            reply = ask(&mut connection)?;
        }
        let unreachable = |reason| ClientError::misconfigured(name, reason);
        let address = match reply {
            OwnedReply::Nil => {
                return Err(unreachable(format!(
                    "the Sentinel watches no primary called {master:?}. SENTINEL MASTERS lists them"
                )));
            }
            OwnedReply::Error(text) if text.contains("unknown command") => {
                return Err(unreachable("it is no Sentinel. Leave --sentinel-master out".into()));
            }
            OwnedReply::Error(text) => return Err(of_sentinel(ClientError::refused(name, &text))),
            other => other.into_array(),
        };
        let field = |index: usize| address.get(index)?.as_text();
        let found = field(0).zip(field(1).and_then(|port| port.parse().ok()));
        let (host, port) = found.ok_or_else(|| ClientError::unexpected(name, "SENTINEL"))?;
        Ok(SocketAddress::Tcp { host: host.into(), port })
    }
}

fn open_tcp(host: &str, port: u16) -> io::Result<TcpStream> {
    let mut failure = io::Error::other("its host name has no address");
    for address in (host, port).to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, CONNECT_TIMEOUT) {
            Ok(socket) => return Ok(socket),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

#[cfg(unix)]
fn open_unix(path: &std::path::Path) -> io::Result<Box<dyn Socket>> {
    let socket = std::os::unix::net::UnixStream::connect(path)?;
    socket.set_read_timeout(Some(REPLY_TIMEOUT))?;
    socket.set_write_timeout(Some(REPLY_TIMEOUT))?;
    Ok(Box::new(socket))
}

#[cfg(not(unix))]
fn open_unix(_: &std::path::Path) -> io::Result<Box<dyn Socket>> {
    Err(io::Error::other("this system has no Unix sockets"))
}
