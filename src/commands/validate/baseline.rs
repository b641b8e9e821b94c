//! The findings of an earlier run, which are known and so no reason to fail.

use std::collections::HashMap;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use crate::codec::gocache::parse_id;
use crate::codec::redaction;
use crate::input::{InputLimits, open_text};
use crate::report::Finding;

pub(crate) struct Baseline {
    pub path: PathBuf,
    /// How many more findings each identity excuses.
    known: HashMap<Identity, u64>,
}

/// A line of `validate --json`, without its offset and time, which change when a fault moves.
#[derive(Default, Deserialize)]
#[serde(default)]
struct BaselineLine {
    #[serde(rename = "type")]
    kind: String,
    code: String,
    source: String,
    storage_key: Option<String>,
    storage_key_base64: Option<String>,
    fingerprint: Option<String>,
    message: String,
}

/// `jq -s` puts the lines into an array.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected the JSON objects that `validate --json` prints")]
enum Lines {
    Many(Vec<BaselineLine>),
    One(BaselineLine),
}

/// A code, and what tells its findings apart.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Key(String, Option<String>, Option<String>),
    Bytes(String, String),
    Words(String, String),
}

impl BaselineLine {
    /// The most exact first. A baseline of an older release has no fingerprints.
    fn identities(mut self) -> impl Iterator<Item = Identity> {
        self.storage_key = self.storage_key.take().or_else(|| self.go_cache_key());
        let has_key = self.storage_key.is_some() || self.storage_key_base64.is_some();
        let key = has_key
            .then(|| Identity::Key(self.code.clone(), self.storage_key, self.storage_key_base64));
        let bytes = self.fingerprint.map(|hash| Identity::Bytes(self.code.clone(), hash));
        // Under `--redact`, a message quotes a hash where the earlier run has quoted bytes.
        let words = redaction::before_quotation(&self.message);
        let words = (!has_key).then(|| Identity::Words(self.code, without_places(words)));
        [key, bytes, words].into_iter().flatten()
    }

    /// A file of a Go cache, or an object of a remote, is named by its ID, which serves as its key.
    /// The cache's own directory or host is left out, as it may move.
    fn go_cache_key(&self) -> Option<String> {
        let source = self.source.replace('\\', "/");
        let is_id = |name: &&str| name.as_bytes().get(..64).and_then(parse_id).is_some();
        let name = source.rsplit('/').find(is_id)?;
        match self.code.split_once('.')?.0 {
            "gocache" => Some(name.into()),
            "remote" => Some(source.splitn(4, '/').last()?.into()),
            _ => None,
        }
    }
}

/// A message without the numbers of offsets, lines, packets and requests.
fn without_places(message: &str) -> String {
    let mut previous = "";
    let words = message.split(' ').filter(|word| {
        let names_place = matches!(
            std::mem::replace(&mut previous, word),
            "offset" | "line" | "packet" | "request" | "ID"
        );
        !(names_place && word.trim_end_matches([',', ':', ';', ')']).parse::<i64>().is_ok())
    });
    words.collect::<Vec<_>>().join(" ")
}

impl Baseline {
    pub fn read(path: &Path, limits: &InputLimits) -> Result<Self> {
        let known = read_known(path, limits);
        let known = known.with_context(|| format!("cannot use the baseline {}", path.display()))?;
        Ok(Self { path: path.into(), known })
    }

    /// A key is known however often it is found. Other damage is known as often as it was there.
    pub fn knows(&mut self, finding: &Finding<'_>) -> bool {
        let line = || {
            let mut json = Vec::new();
            finding.write_json(&mut json, false);
            serde_json::from_slice::<BaselineLine>(&json).unwrap_or_default()
        };
        // The earlier run may have been redacted too, with the same key.
        let redacted = redaction::is_on().then(line).into_iter().flat_map(BaselineLine::identities);
        redaction::lifted(line).identities().chain(redacted).any(|identity| {
            match self.known.get_mut(&identity) {
                Some(left @ 1..) => {
                    *left -= u64::from(!matches!(identity, Identity::Key(..)));
                    true
                }
                _ => false,
            }
        })
    }
}

fn read_known(path: &Path, limits: &InputLimits) -> Result<HashMap<Identity, u64>> {
    const REMEDY: &str = "make one with `cachescope validate INPUT --json -o FILE`";
    let (mut known, mut is_report) = (HashMap::new(), false);
    let text = BufReader::new(open_text(path, false, limits)?);
    for lines in serde_json::Deserializer::from_reader(text).into_iter() {
        let lines = match lines.map_err(|error| anyhow::anyhow!("{error}: {REMEDY}"))? {
            Lines::Many(lines) => lines,
            Lines::One(line) => vec![line],
        };
        for line in lines {
            is_report |= matches!(&*line.kind, "finding" | "summary");
            if let Some(identity) =
                (line.kind == "finding").then(|| line.identities().next()).flatten()
            {
                *known.entry(identity).or_default() += 1;
            }
        }
    }
    ensure!(is_report, "it holds neither a finding nor a summary: {REMEDY}");
    Ok(known)
}
