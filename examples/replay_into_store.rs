//! Rebuilds a cache from its dump, log or capture:
//! `cargo run --example replay_into_store -- INPUT DIRECTORY`

use cachescope::Reader;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [input, directory] = &arguments[..] else { return Err("give INPUT DIRECTORY".into()) };
    let summary = Reader::new().replay([input], directory, |finding| {
        eprintln!("{}: {}", finding.code(), finding.message());
    })?;
    println!("{summary}");
    Ok(())
}
