//! `encode --wrap resp`: copies into Redis.

use std::io::Write;
use std::process::Stdio;

use super::{SINGLE, SINGLE_WIRE, encode};
use crate::support::cachescope;
use crate::support::redis::Server;

const FENCE: &str = "0102030405060708090a0b0c0d0e0f10";

#[test]
fn the_key_of_version_4_follows_from_namespace_and_key() {
    let flags = format!("--format casc --wire-version 4 --fence {FENCE} --payload hi");
    let frame = format!("434153430401{FENCE}0000000231de1ec86869");
    assert_eq!(encode(&format!("{flags} --wrap hex"), ""), format!("{frame}\n").as_bytes());
    let command = encode(&format!("{flags} --namespace user --key 42 --wrap resp"), "");
    let head = b"*3\r\n$3\r\nSET\r\n$33\r\ncas:v4:val:{530348af}:s:4:user:42\r\n$32\r\n";
    assert_eq!(command, [&head[..], &const_hex::decode(frame).unwrap(), b"\r\n"].concat());
}

#[test]
fn an_edited_key_is_not_ignored() {
    let place = r#","storage_key":"cas:v1:val:s:4:user:a","namespace":"user","key":"b"}"#;
    let ran = cachescope("encode --wrap resp").stdin(SINGLE.replace('}', place)).exits(2);
    assert!(ran.stderr.contains("`key` disagrees with `storage_key`"), "{}", ran.stderr);
}

#[test]
#[ignore = "needs redis-server"]
fn redis_takes_the_commands_with_their_database_and_expiry() {
    let redis = Server::start();
    let stored = |fields: &str| SINGLE.replace('}', &format!(",{fields}}}"));
    let expiring = stored(r#""storage_key":"a","db":3,"expires_at":"2100-01-01T00:00:00.5Z""#);
    let commands = encode("--wrap resp", expiring + &stored(r#""storage_key_base64":"/w==""#));
    let mut pipe = std::process::Command::new("redis-cli");
    pipe.args(["--pipe", "-u", &redis.url()]).stdin(Stdio::piped()).stdout(Stdio::null());
    let mut pipe = pipe.spawn().unwrap();
    pipe.stdin.as_mut().unwrap().write_all(&commands).unwrap();
    assert!(pipe.wait().unwrap().success());

    assert_eq!(redis.call::<Vec<u8>>(&[b"GET", b"\xff"]), SINGLE_WIRE);
    let mut expiry = redis::pipe();
    expiry.cmd("SELECT").arg(3).ignore().cmd("PEXPIRETIME").arg("a");
    assert_eq!(expiry.query(&mut redis.connect()), Ok((4_102_444_800_500u64,)));
}
