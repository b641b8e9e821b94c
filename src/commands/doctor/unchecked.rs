//! What `doctor` could not look at, and which evidence would show it.

use super::checks::{CHECKS, Requirement};
use super::observations::Observations;
use crate::codec::escape::{counted, quoted_name};
use crate::commands::stats::Tallies;
use crate::report::Totals;

const NAMESPACES_LISTED: usize = 5;

#[derive(Clone, Debug)]
pub(crate) struct Unchecked {
    /// The codes of the problems that may have gone unseen.
    pub checks: Vec<&'static str>,
    pub reason: String,
    pub remedy: &'static str,
}

impl Unchecked {
    pub fn describe(&self) -> String {
        format!("not checked: {}, since {}: {}", self.checks.join(", "), self.reason, self.remedy)
    }
}

fn requiring(requirements: &[Requirement]) -> Vec<&'static str> {
    let checks = CHECKS.iter().filter(|check| requirements.contains(&check.requires));
    checks.map(|check| check.code).collect()
}

pub(super) fn unchecked(seen: &Observations, tallies: &Tallies, totals: &Totals) -> Vec<Unchecked> {
    use Requirement::{Keys, Replies, Server, Values, Verdicts};
    let mut gaps = Vec::new();
    let mut add = |checks, reason: String, remedy| gaps.push(Unchecked { checks, reason, remedy });
    let reads = tallies.reads.total();
    let has_judged_reads = reads.hits() + reads.misses() > 0;
    if totals.records == 0
        && totals.verdicts.is_empty()
        && reads.reads() == 0
        && seen.corrupt.is_empty()
    {
        let remedy = "check the database, the port and the filters";
        add(
            requiring(&[Values, Verdicts, Keys, Replies, Server]),
            "no input shows an entry".into(),
            remedy,
        );
        return gaps;
    }
    if !seen.has_whole_keyspace {
        let lacking: &[_] = if has_judged_reads { &[Keys] } else { &[Verdicts, Keys] };
        let remedy = "add a dump or the server, with no --op, --grep or --where";
        add(requiring(lacking), "no input shows all the keys".into(), remedy);
    }
    if !has_judged_reads {
        let remedy = "add a capture, as from `tcpdump -w traffic.pcap port 6379`";
        add(requiring(&[Replies]), "no input shows reads with their replies".into(), remedy);
    } else if reads.unjudged() > 0 {
        let reason =
            format!("no reply or no version is shown for {}", counted(reads.unjudged(), "read"));
        add(
            requiring(&[Verdicts, Replies]),
            reason,
            "capture all of the service's connections to Redis",
        );
    }
    if !seen.has_server {
        add(requiring(&[Server]), "no input is a live server".into(), "add its redis:// URL");
    } else if seen.servers.is_empty() {
        let reason = "the server does not tell its eviction policy".into();
        add(requiring(&[Server]), reason, "grant this user the ACL rule +info");
    }
    for doubt in &seen.doubts {
        let checks = vec!["versions.lost", "versions.revived", "bulks.dead"];
        let reason = format!("some entries have no verdict, as {}", doubt.reason());
        add(checks, reason, doubt.remedy().unwrap_or("`cachescope validate` says more"));
    }
    let opaque = seen.namespaces.iter().filter(|(_, notes)| !notes.fields.is_telling());
    let mut names: Vec<_> =
        opaque.map(|(name, _)| quoted_name(name)).take(NAMESPACES_LISTED + 1).collect();
    if let Some(last) = names.get_mut(NAMESPACES_LISTED) {
        *last = "others".into();
    }
    if !names.is_empty() {
        let reason = format!("no fields were read in {}", names.join(", "));
        add(vec!["payloads.shape"], reason, "give --codec NAMESPACE=NAME, and --namespace");
    }
    gaps
}
