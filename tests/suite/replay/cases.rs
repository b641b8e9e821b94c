//! Recordings in which the server did something else than the client asked.

use crate::support::{cachescope, case, json_lines};

#[test]
fn each_sample_ends_in_the_servers_state_and_diverges_nowhere() {
    let of_keys = |keys: &str| keys.chars().map(|key| format!("{key}=value-of-{key}")).collect();
    let one = |entry: &str| vec![entry.to_owned()];
    for (name, has_profile, is_complete, state) in [
        ("captures/execabort.pcap", false, true, of_keys("abc")),
        ("captures/inline-del.pcap", false, true, vec![]),
        ("captures/replica-link.pcap", false, true, of_keys("abcef")),
        ("replay/overlapping-invalidation.pcap", false, true, one("a=new")),
        ("replay/own-scripts.pcap", false, true, vec![]),
        ("replay/redirect.pcap", true, true, one("Sa=Sold")),
        ("replay/batch.pcap", true, false, one("Sa=S2")),
        ("replay/noprof.pcap", false, false, one("Sa=Sold")),
        ("replay/sender.pcap", false, false, vec![]),
        ("replay/cut.rdb", false, false, vec![]),
    ] {
        let store = tempfile::tempdir().unwrap();
        let mut run = cachescope("replay --json").arg(case(name)).option("--store", store.path());
        if has_profile {
            run = run.option("--profile", case("replay/profile.toml"));
        }
        let summary = run.run().summary();
        assert_eq!(
            (&summary["diverged"], &summary["complete"]),
            (&0.into(), &is_complete.into()),
            "{name}"
        );
        let export = cachescope("store export").option("--store", store.path()).exits(0);
        let text = |entry: serde_json::Value| {
            let value = entry["payload"].as_str().or(entry["value"].as_str()).unwrap();
            format!("{}={value}", entry["key"].as_str().unwrap())
        };
        assert_eq!(
            Vec::from_iter(json_lines(&export.stdout).into_iter().map(text)),
            state,
            "{name}"
        );
    }
}
