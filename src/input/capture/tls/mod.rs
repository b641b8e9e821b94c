//! Decrypts the records of a TLS 1.2 or 1.3 connection with the secrets of a key log.
//!
//! rustls can only take part in a connection, and not watch one, so the record layer is written
//! here, on ring's primitives. Of the handshake, only the two hellos matter. Every byte that comes
//! out has passed its record's authentication.

mod ciphers;
mod key_log;

use self::ciphers::{RecordKeys, Suite};
pub(crate) use self::key_log::KeyLog;
use self::key_log::{ClientRandom, SecretKind};

pub(crate) const RECORD_HEADER: usize = 5;
const CHANGE_CIPHER: u8 = 20;
const HANDSHAKE: u8 = 22;
const APPLICATION_DATA: u8 = 23;

const CLIENT_HELLO: u8 = 1;
const SERVER_HELLO: u8 = 2;
const CLIENT_KEY_EXCHANGE: u8 = 16;
const KEY_UPDATE: u8 = 24;
/// A handshake message has a type and three bytes of length.
const MESSAGE_HEADER: usize = 4;
/// Enough of a message for a server's choice of cipher.
const MESSAGE_START: usize = 80;
/// No handshake of TLS 1.3 has more encrypted records.
const MOST_HANDSHAKE_RECORDS: u32 = 32;

/// The length of the record whose header starts `bytes`.
pub(crate) fn record_length(bytes: &[u8]) -> Option<usize> {
    let [CHANGE_CIPHER..=APPLICATION_DATA, 3, 0..=4, high @ 0..=0x48, low, ..] = *bytes else {
        return None;
    };
    Some(RECORD_HEADER + usize::from(u16::from_be_bytes([high, low])))
}

/// Why a record cannot be decrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    /// The same record may be tried again once the key log has grown.
    NoKey,
    WrongKey,
    /// Earlier records of this direction could be opened.
    Altered,
    NoHandshake,
    Cipher(u16),
    EarlyData,
    Renegotiation,
}

/// Follows handshake messages across records, and keeps the start of each.
#[derive(Default)]
struct HandshakeMessages {
    start: Vec<u8>,
    length: usize,
}

impl HandshakeMessages {
    /// Takes bytes up to the end of the next message, and returns its start if it has ended.
    fn next(&mut self, bytes: &mut &[u8]) -> Option<Vec<u8>> {
        loop {
            let end = match self.start[..] {
                [_, high, middle, low, ..] => {
                    MESSAGE_HEADER + u32::from_be_bytes([0, high, middle, low]) as usize
                }
                _ => MESSAGE_HEADER,
            };
            if self.length == end && self.start.len() >= MESSAGE_HEADER {
                return Some(std::mem::take(self).start);
            }
            let piece = bytes.split_off(..bytes.len().min(end - self.length))?;
            self.start.extend(piece.iter().take(MESSAGE_START - self.start.len()));
            self.length += piece.len();
            if piece.is_empty() {
                return None;
            }
        }
    }
}

#[derive(Default)]
struct Direction {
    messages: HandshakeMessages,
    /// In TLS 1.2, whether the records from here on are encrypted.
    has_changed_cipher: bool,
    /// Set once a record has shown them to be right.
    keys: Option<Box<RecordKeys>>,
    handshake_keys: Option<Box<RecordKeys>>,
    /// The records that were taken for the handshake, with no secret to prove it.
    unproved_records: u32,
}

#[derive(Default)]
pub(crate) struct Decryptor {
    directions: [Direction; 2],
    /// The side that is the client, and what it said.
    client: Option<(usize, ClientRandom)>,
    server: Option<(Suite, [u8; 32])>,
    /// Without one, a session of TLS 1.2 is resumed.
    has_key_exchange: bool,
}

impl Decryptor {
    /// The memory that its keys take.
    pub const COST: usize = 2 * size_of::<RecordKeys>();

    pub fn client(&self) -> Option<usize> {
        self.client.map(|(side, _)| side)
    }

    /// What is still in the way when the connection ends.
    pub fn last_obstacle(&self) -> Option<Obstacle> {
        let is_unproved = |side: &Direction| side.keys.is_none() && side.unproved_records > 0;
        self.directions.iter().any(is_unproved).then_some(Obstacle::WrongKey)
    }

    /// Reads the next whole record of `side`. Leaves its application data in `plain`, if it has any.
    pub fn read(
        &mut self,
        side: usize,
        record: &[u8],
        secrets: &KeyLog,
        plain: &mut Vec<u8>,
    ) -> Result<(), Obstacle> {
        plain.clear();
        let is_tls13 = self.server.is_some_and(|(suite, _)| suite.is_tls13);
        let (is_client, direction) = (self.client() == Some(side), &mut self.directions[side]);
        let kind = match (record[0], direction.has_changed_cipher) {
            (CHANGE_CIPHER, true) => return Err(Obstacle::Renegotiation),
            (_, true) => self.open(side, record, secrets, plain)?,
            (APPLICATION_DATA, _) if is_tls13 => self.open(side, record, secrets, plain)?,
            (HANDSHAKE, _) => return self.read_handshake(side, &record[RECORD_HEADER..]),
            (APPLICATION_DATA, _) if is_client && self.server.is_none() => {
                return Err(Obstacle::EarlyData);
            }
            (APPLICATION_DATA, _) => return Err(Obstacle::NoHandshake),
            // TLS 1.3 sends this only to look like 1.2.
            (kind, _) => {
                direction.has_changed_cipher =
                    kind == CHANGE_CIPHER && self.server.is_some() && !is_tls13;
                return Ok(());
            }
        };
        let (Direction { messages, keys, .. }, mut rest) = (&mut self.directions[side], &plain[..]);
        while let Some(message) =
            (is_tls13 && kind == HANDSHAKE).then(|| messages.next(&mut rest)).flatten()
        {
            if message[0] == KEY_UPDATE {
                *keys = keys.as_ref().and_then(|keys| keys.updated());
            }
        }
        if kind != APPLICATION_DATA {
            plain.clear();
        }
        Ok(())
    }

    fn read_handshake(&mut self, side: usize, mut bytes: &[u8]) -> Result<(), Obstacle> {
        while let Some(message) = self.directions[side].messages.next(&mut bytes) {
            // Each hello has a version, a random number and a session's id.
            let hello = message.get(MESSAGE_HEADER + 2..).and_then(<[u8]>::split_first_chunk);
            match (message[0], hello, self.client) {
                (CLIENT_HELLO, Some((random, _)), _) => self.client = Some((side, *random)),
                (_, _, None) => return Err(Obstacle::NoHandshake),
                (SERVER_HELLO, Some((random, [id_length, rest @ ..])), _) => {
                    let number = rest.get(usize::from(*id_length)..).and_then(<[u8]>::first_chunk);
                    let number = u16::from_be_bytes(*number.ok_or(Obstacle::NoHandshake)?);
                    self.server =
                        Some((Suite::numbered(number).ok_or(Obstacle::Cipher(number))?, *random));
                }
                (kind, ..) => self.has_key_exchange |= kind == CLIENT_KEY_EXCHANGE,
            }
        }
        Ok(())
    }

    /// Returns the type of the record's content. The handshake of TLS 1.3 comes out empty.
    fn open(
        &mut self,
        side: usize,
        record: &[u8],
        secrets: &KeyLog,
        plain: &mut Vec<u8>,
    ) -> Result<u8, Obstacle> {
        let direction = &mut self.directions[side];
        if let Some(keys) = &mut direction.keys {
            return keys.open(record, plain).ok_or(Obstacle::Altered);
        }
        let ((client, random), (suite, server_random)) =
            self.client.zip(self.server).ok_or(Obstacle::NoHandshake)?;
        let sender = usize::from(side != client);
        let mut try_keys = |keys: Option<Box<RecordKeys>>| {
            let mut keys = keys?;
            let kind = keys.open(record, plain)?;
            (direction.keys, direction.handshake_keys) = (Some(keys), None);
            Some(kind)
        };
        if !suite.is_tls13 {
            let (masters, obstacle) = match secrets.secret(&random, SecretKind::Master) {
                Some(master) => (vec![master], Obstacle::WrongKey),
                None if self.has_key_exchange => (Vec::new(), Obstacle::NoKey),
                None => (secrets.recent_masters(), Obstacle::NoKey),
            };
            let try_master = |master: Vec<u8>| {
                let keys = RecordKeys::for_tls12(suite, &master, [&random, &server_random], sender);
                try_keys(keys).inspect(|_| secrets.note_master(master))
            };
            return masters.into_iter().find_map(try_master).ok_or(obstacle);
        }
        let keys_of = |kinds: [SecretKind; 2]| {
            RecordKeys::for_tls13(suite, &secrets.secret(&random, kinds[sender])?)
        };
        let traffic = keys_of([SecretKind::ClientTraffic, SecretKind::ServerTraffic]);
        if let Some(kind) = try_keys(Some(traffic.ok_or(Obstacle::NoKey)?)) {
            return Ok(kind);
        }
        let handshake = || keys_of([SecretKind::ClientHandshake, SecretKind::ServerHandshake]);
        direction.handshake_keys = direction.handshake_keys.take().or_else(handshake);
        match &mut direction.handshake_keys {
            Some(keys) => _ = keys.open(record, plain).ok_or(Obstacle::WrongKey)?,
            None if direction.unproved_records < MOST_HANDSHAKE_RECORDS => {
                direction.unproved_records += 1;
            }
            None => return Err(Obstacle::WrongKey),
        }
        plain.clear();
        Ok(HANDSHAKE)
    }
}
