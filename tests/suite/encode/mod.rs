//! JSON records back to wire bytes, and the payload codecs under them.

mod copies;
mod editing;
mod go_codecs;
mod long_records;
mod payload_views;
mod payloads;
mod records;

use crate::support::cachescope;

const SINGLE: &str = r#"{"format":"casc","gen":7,"payload":"größe"}"#;
const SINGLE_WIRE: &[u8] = "CASC\x01\x01\0\0\0\0\0\0\0\x07\0\0\0\x07größe".as_bytes();

#[track_caller]
fn encode(options: &str, text: impl AsRef<[u8]>) -> Vec<u8> {
    cachescope(&format!("encode {options}")).stdin(text).exits(0).stdout
}

#[track_caller]
fn decode(options: &str, wire: &[u8]) -> Vec<u8> {
    cachescope(&format!("decode --json --show-secrets {options}")).stdin(wire).exits(0).stdout
}

/// A file of `fixtures/editing`.
fn sample(name: &str) -> Vec<u8> {
    std::fs::read(crate::support::fixture("editing").join(name)).unwrap()
}

/// The options that name the fields of `shop.User`.
fn user_descriptor() -> String {
    let path = crate::support::fixture("editing/protobuf.desc");
    format!("--descriptor {} --message shop.User", path.display())
}
