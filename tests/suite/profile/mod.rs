//! LoomCache profiles. The numbers here are made up.

use std::fs;
use std::process::Command;

use crate::support::samples::message;
use crate::support::{cachescope, case, file_with};

const SOURCE: &str = r#"package com.loomcache.common.protocol;

public enum MessageType {
    /* MAP_CLEAR((byte) 0x09, "in a comment"), */
    RESPONSE_OK("ok, (really)", (byte) 0xF0),
    MAP_PUT("put", (byte) 0x02),
    MAP_GET("get", (byte) (Numbers.BASE + 1));

    private static final class Numbers { static final int BASE = 1 << 4; }

    private final String label;
    private final byte code;

    MessageType(String label, byte code) {
        this.label = label;
        this.code = code;
    }
}
"#;
const OPCODES: &str = "[opcodes]\nMAP_PUT = 0x02\nMAP_GET = 0x11\nRESPONSE_OK = 0xf0\n";

#[test]
fn numbers_come_from_the_constructor_and_never_from_the_order() {
    let profile = cachescope("profile").arg(file_with(SOURCE).path()).exits(0).text();
    assert!(profile.ends_with(OPCODES), "{profile}");
    let profile = file_with(profile);
    let decode = cachescope("decode --json").option("--profile", profile.path());
    assert_eq!(decode.stdin(message(0x11, 1, "Sa", b"")).exits(0).json()[0]["op"], "MAP_GET");
}

#[test]
fn a_number_that_cannot_be_read_is_refused_by_name() {
    let computed = file_with(SOURCE.replace("Numbers.BASE + 1", "Registry.next()"));
    let ran = cachescope("profile").arg(computed.path()).exits(2);
    assert!(ran.stderr.contains("MAP_GET") && ran.stdout.is_empty(), "{}", ran.stderr);
    cachescope("profile").arg(file_with("enum MessageType { MAP_GET, MAP_PUT }").path()).exits(2);
}

#[test]
fn a_misspelt_name_gets_a_note() {
    let decode = cachescope("decode").option("--profile", case("editing/typo.toml"));
    assert!(
        decode.stdin(message(2, 1, "Sa", b"Sb")).exits(0).stderr.contains("did you mean AUTH?")
    );
}

#[test]
#[ignore = "needs javac and jar"]
fn a_class_and_a_jar_give_what_their_source_does() {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("MessageType.java"), SOURCE).unwrap();
    for (tool, words) in [("javac", "-d . MessageType.java"), ("jar", "cf loom.jar com")] {
        let status = Command::new(tool).args(words.split(' ')).current_dir(&directory).status();
        assert!(status.unwrap().success());
    }
    for name in ["com/loomcache/common/protocol/MessageType.class", "loom.jar"] {
        let profile = cachescope("profile").arg(directory.path().join(name)).exits(0).text();
        assert!(profile.ends_with(OPCODES), "{profile}");
    }
}
