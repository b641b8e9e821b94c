//! A root cause of cache misses.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Toolchain,
    Target,
    Directory,
    Flags,
    File,
    FileStat,
    Env,
    Other,
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["toolchain", "target", "directory", "flags", "file", "file_stat", "env", "other"]
            [self as usize]
    }
}

#[derive(Clone, Debug)]
pub(super) struct Cause {
    pub kind: Kind,
    pub name: String,
    /// Tells causes of one name apart: the package of a file, or the move of a directory.
    pub scope: String,
    /// Set if all the actions that it changes directly are of one package.
    pub package: Option<String>,
    /// For a source file: `changed`, `added` or `removed`.
    pub change: Option<&'static str>,
    pub before: Option<String>,
    pub after: Option<String>,
    pub advice: &'static str,
    /// The actions that it changes, directly or through others.
    pub affected: u64,
}

impl Cause {
    pub fn new(kind: Kind, name: &str, advice: &'static str) -> Self {
        let (scope, package, change, before, after, affected) = Default::default();
        Self { kind, name: name.into(), scope, package, change, before, after, advice, affected }
    }

    pub fn between(self, before: &str, after: &str) -> Self {
        Self { before: Some(before.into()), after: Some(after.into()), ..self }
    }

    pub fn file(package: &str, name: &str, change: &'static str) -> Self {
        let advice = match change {
            "changed" => {
                "nothing to do if you edited it; if it is generated, make its content the same in every run"
            }
            _ => {
                "nothing to do if you meant that; else look at -tags, CGO_ENABLED, and generated or embedded files"
            }
        };
        let (scope, package) = (package.into(), Some(package.into()));
        Self { scope, package, change: Some(change), ..Self::new(Kind::File, name, advice) }
    }
}
