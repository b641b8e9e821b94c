//! Writes Redis dumps.

/// A dump without a checksum, whose times are in seconds.
pub fn dump_made_at(second: u64, entries: &[(&[u8], &[u8], Option<i64>)]) -> Vec<u8> {
    let string = |bytes: &[u8]| [&[0x80][..], &(bytes.len() as u32).to_be_bytes(), bytes].concat();
    let mut out = [
        &b"REDIS0009\xfa"[..],
        &string(b"ctime"),
        &string(second.to_string().as_bytes()),
        b"\xfe\x00",
    ]
    .concat();
    for (key, value, expiry) in entries {
        out.extend(
            expiry.map_or(Vec::new(), |seconds| {
                [&[0xfc][..], &(seconds * 1000).to_le_bytes()].concat()
            }),
        );
        out.extend([&[0][..], &string(key), &string(value)].concat());
    }
    [out, vec![0xff], vec![0; 8]].concat()
}
