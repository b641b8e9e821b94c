//! Tells the tests whether the full corpus lies beside the checkout, so that those which need it
//! are reported as ignored where it does not.

use std::path::Path;

fn main() {
    println!("cargo::rustc-check-cfg=cfg(has_corpus, fuzzing)");
    println!("cargo::rerun-if-changed=build.rs");
    if Path::new("../shared/corpus").is_dir() {
        println!("cargo::rerun-if-changed=../shared/README.md");
        println!("cargo::rustc-cfg=has_corpus");
    }
}
