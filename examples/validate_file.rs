//! Prints what is wrong with a file: `cargo run --example validate_file -- FILE`

use std::process::ExitCode;

use cachescope::{Reader, Severity};

fn main() -> std::io::Result<ExitCode> {
    let summary = Reader::new().validate(std::env::args_os().skip(1), |finding| {
        println!("{} at offset {}: {}", finding.code(), finding.place().offset, finding.message());
    })?;
    println!("{summary}");
    let is_clean = summary.findings(Severity::Error) == 0 && summary.is_complete();
    Ok(if is_clean { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
