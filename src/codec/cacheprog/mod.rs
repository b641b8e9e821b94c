//! Go's `GOCACHEPROG` protocol.
//!
//! A request is a JSON line and an empty line. A put's body follows as a quoted base64 string.
//! Responses are a stream of JSON objects.
//!
//! ```
//! use cachescope::codec::cacheprog::{Message, Reader, Request};
//!
//! let mut wire = Vec::new();
//! Request::put(1, &[7; 32], b"hello").write(&mut wire, &b"hello"[..])?;
//!
//! let mut reader = Reader::new(&wire[..]);
//! let Some(Message::Request(request)) = reader.next_message()? else { unreachable!() };
//! let mut body = Vec::new();
//! let digest = reader.read_body(&mut body)?;
//! assert_eq!(body, b"hello");
//! assert_eq!(request.claimed_output(), Some(&digest.sha256[..]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod body;
mod message;
mod reader;

pub use body::BodyDigest;
pub(crate) use body::{BodyDecoder, BodyProgress};
pub(crate) use message::{MAX_OBJECT, ParseError, RawFields, is_time, parse};
pub use message::{Message, Request, Response};
pub use reader::{ReadError, Reader};
