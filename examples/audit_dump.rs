//! Lists the Redis keys that cascache would not serve: `cargo run --example audit_dump -- DUMP...`
//!
//! Several dumps are taken for the shards of one keyspace.

use cachescope::Reader;

fn main() -> std::io::Result<()> {
    let summary = Reader::new().shards().validate(std::env::args_os().skip(1), |finding| {
        if let Some(key) = finding.place().storage_key {
            println!("{}: {}", finding.code(), key.escape_ascii());
        }
    })?;
    println!("{summary}");
    Ok(())
}
