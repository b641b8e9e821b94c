//! A root cause of cache misses.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum CauseKind {
    Toolchain,
    Target,
    Directory,
    Flags,
    File,
    FileStat,
    Env,
    Other,
    Uncached,
}

impl CauseKind {
    pub fn name(self) -> &'static str {
        [
            "toolchain",
            "target",
            "directory",
            "flags",
            "file",
            "file_stat",
            "env",
            "other",
            "uncached",
        ][self as usize]
    }
}

#[derive(Clone, Debug)]
pub(super) struct MissCause {
    pub kind: CauseKind,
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
    /// For a file that a test read: whether nothing but its time differs.
    pub is_only_time: bool,
    /// The files of a cause that stands for several.
    pub files: Vec<String>,
    /// The actions that it changes, directly or through others.
    pub affected: u64,
}

impl MissCause {
    pub fn new(kind: CauseKind, name: &str, advice: &'static str) -> Self {
        Self {
            kind,
            name: name.into(),
            scope: String::new(),
            package: None,
            change: None,
            before: None,
            after: None,
            advice,
            is_only_time: false,
            files: Vec::new(),
            affected: 0,
        }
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
        Self { scope, package, change: Some(change), ..Self::new(CauseKind::File, name, advice) }
    }
}
