//! Damage of known kinds, done to records and to whole files: its cause, and the way back.

mod files;
mod never_wrong;
mod records;

use cachescope::codec::cas::{self, Swap};
use cachescope::codec::casc::{self, Stamp};
use serde_json::Value;

use crate::support::cachescope;
use crate::support::samples::{frame, message};

const FORMATS: [&str; 5] = ["v1", "v3", "v4", "loom", "cas"];
const FENCE: [u8; 16] = *b"\xc4-\x04]c\xb9\xbaBo\xc9E \xbd\xa0k\xe6";

fn record(format: &str, payload: &str) -> Vec<u8> {
    match format {
        "v1" => frame(159, payload.as_bytes()),
        "v3" => casc::encode_single(Stamp::Fence(FENCE), payload.as_bytes()).unwrap(),
        "v4" => casc::encode_single(Stamp::FenceV4(FENCE), payload.as_bytes()).unwrap(),
        "loom" => message(2, 231, "Sitem", format!("S{payload}").as_bytes()),
        _ => cas::encode(Swap::new(r#"{"old":1}"#, payload)).unwrap(),
    }
}

fn flipped(bytes: &[u8], offset: usize, bit: u32) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[offset] ^= 1 << bit;
    bytes
}

fn as_latin1(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().copied().map(char::from).collect::<String>().into()
}

fn with_crlf(bytes: &[u8]) -> Vec<u8> {
    bytes.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..])
}

fn with_replacements(bytes: &[u8]) -> Vec<u8> {
    String::from_utf8_lossy(bytes).into_owned().into()
}

fn first_finding(options: &str, bytes: &[u8]) -> Value {
    cachescope(&format!("validate --json {options}")).stdin(bytes).run().json().remove(0)
}

/// `flipped_bit proved`, or `null null`.
fn cause_in(finding: &Value) -> String {
    format!("{} {}", finding["cause"], finding["cause_basis"]).replace('"', "")
}

fn repaired(options: &str, bytes: &[u8]) -> Vec<u8> {
    cachescope(&format!("repair {options}")).stdin(bytes).run().stdout
}
