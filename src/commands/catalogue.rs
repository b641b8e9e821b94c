//! Every finding code, and every reason to pass over something. `docs/findings.md` is made from it.

use super::replay;
use crate::engine;
use crate::formats;
use crate::go;
use crate::report::{Code, CodeTable};
use crate::sources::{self, audit, traffic};

const TABLES: &[CodeTable] = &[
    formats::casc::codes::CODES,
    audit::codes::CODES,
    formats::loom::codes::CODES,
    formats::cas::codes::CODES,
    formats::cacheprog::codes::CODES,
    sources::go_cache::codes::CODES,
    audit::files::codes::CODES,
    crate::commands::repair::salvage::CODES,
    sources::landmarks::CODES,
    traffic::codes::CODES,
    sources::codes::CODES,
    sources::pasted::CODES,
    replay::codes::CODES,
    engine::codes::CODES,
    sources::go_remote::codes::CODES,
    go::conformance::codes::CODES,
    go::why::codes::CODES,
];

pub(crate) fn codes() -> impl Iterator<Item = Code> {
    TABLES.iter().flat_map(|table| table.codes).map(|(code, _)| *code)
}

#[cfg(test)]
mod tests {
    use std::fmt::Write;

    use super::*;
    use crate::report::{Effect, Reason};

    const REASONS: &[&[(Reason, &str)]] = &[
        sources::codes::REASONS,
        sources::pasted::REASONS,
        sources::landmarks::REASONS,
        traffic::codes::REASONS,
        audit::codes::REASONS,
        audit::files::codes::REASONS,
        formats::loom::codes::REASONS,
        formats::cacheprog::codes::REASONS,
        sources::go_cache::codes::REASONS,
        sources::go_remote::codes::REASONS,
        go::codes::REASONS,
        go::why::codes::REASONS,
        replay::codes::REASONS,
        crate::commands::state::codes::REASONS,
        engine::codes::REASONS,
    ];

    /// The page is written by hand down to this line.
    const GENERATED: &str = "<!-- Made from the source: see docs/architecture.md. -->\n";

    fn cell(text: &str) -> String {
        text.trim().trim_end_matches('.').replace('|', "\\|")
    }

    fn tables() -> String {
        let mut text = String::new();
        for table in TABLES {
            _ = writeln!(text, "\n## {}\n", table.title);
            text += "| code | severity | cause | remedy |\n| --- | --- | --- | --- |\n";
            for (code, cause) in table.codes {
                let (severity, cause, remedy) =
                    (code.severity.name(), cell(cause), cell(code.remedy));
                _ = writeln!(text, "| `{}` | {severity} | {cause} | {remedy} |", code.name);
            }
        }
        text += "\n## Reasons in `passed_over`\n\n";
        text += "| reason | `complete` | counts |\n| --- | --- | --- |\n";
        for (reason, meaning) in REASONS.iter().copied().flatten() {
            let effect = if reason.effect == Effect::Harmless { "unchanged" } else { "false" };
            _ = writeln!(text, "| `{}` | {effect} | {} |", reason.name, cell(meaning));
        }
        text
    }

    #[test]
    fn the_manual_lists_every_code_and_reason() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/findings.md");
        let page = std::fs::read_to_string(path).unwrap();
        let current = [page.split_once(GENERATED).unwrap().0, GENERATED, &tables()].concat();
        if std::env::var_os("CACHESCOPE_TEST_REWRITE").is_some() {
            std::fs::write(path, &current).unwrap();
        } else {
            assert!(page == current, "{path} is out of date: set CACHESCOPE_TEST_REWRITE=1");
        }
    }

    #[test]
    fn no_name_has_two_meanings() {
        let reasons = REASONS.iter().copied().flatten().map(|(reason, _)| reason.name);
        let mut seen = std::collections::HashSet::new();
        for name in codes().map(|code| code.name).chain(reasons) {
            assert!(seen.insert(name), "{name} is declared twice");
        }
    }
}
