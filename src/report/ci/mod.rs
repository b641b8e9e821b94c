//! Findings in the forms that CI systems show. A new form is a file here, and a row of [`KINDS`].
//!
//! Keys and messages are other people's text, and each form keeps them from becoming its markup.

mod github;
mod junit;
mod markdown;

use std::io;
use std::path::PathBuf;
use std::str::FromStr;

use super::Finding;
use crate::os::output::Output;

pub(crate) trait Report {
    /// `fails` says whether the finding fails the run.
    fn finding(&mut self, finding: &Finding<'_>, fails: bool) -> io::Result<()>;

    /// Completes the report, and puts it in place.
    fn finish(self: Box<Self>, conclusion: &Conclusion) -> io::Result<()>;
}

pub(crate) struct Conclusion {
    pub has_passed: bool,
    /// The counts, and what was not seen, in a few lines. No text of the input is in it.
    pub summary: String,
    /// What fails the run and is no finding, such as an input that could not be read.
    pub problems: Vec<String>,
}

#[derive(Clone, Copy)]
pub(crate) struct Kind {
    pub name: &'static str,
    new: fn(Output, most_of_a_code: Option<u64>) -> Box<dyn Report>,
}

pub(crate) const KINDS: [Kind; 3] = [
    Kind { name: "junit", new: |out, _| Box::new(junit::Junit::new(out)) },
    Kind { name: "github", new: |out, _| Box::new(github::Github(out)) },
    Kind { name: "markdown", new: |out, most| Box::new(markdown::Markdown::new(out, most)) },
];

impl Kind {
    /// A form that people read lists at most `most_of_a_code` findings of each code.
    pub fn start(self, out: Output, most_of_a_code: Option<u64>) -> Box<dyn Report> {
        (self.new)(out, most_of_a_code)
    }
}

/// `KIND[=PATH]`
#[derive(Clone)]
pub(crate) struct ReportRequest {
    pub kind: Kind,
    /// Without one, the report stands in place of the usual output.
    pub path: Option<PathBuf>,
}

impl FromStr for ReportRequest {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, path) =
            text.split_once('=').map_or((text, None), |(name, path)| (name, Some(path)));
        let Some(kind) = KINDS.into_iter().find(|kind| kind.name.eq_ignore_ascii_case(name)) else {
            return Err(format!("expected one of {}", KINDS.map(|kind| kind.name).join(", ")));
        };
        if path == Some("") {
            return Err("expected a path after the =".into());
        }
        Ok(Self { kind, path: path.filter(|path| *path != "-").map(PathBuf::from) })
    }
}
