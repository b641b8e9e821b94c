//! What a piece of a hash says. The pieces are written in Go's `cmd/go/internal/work/exec.go`.

use std::collections::{BTreeMap, BTreeSet};

use super::blocks::is_version;
use super::line::unquote;
use super::settings::{CGO, DIRECTORY, GO, GO_LINE, MODULE, TARGET, TEST_FLAGS, VCS};

/// The name under which the preparation of a profile is known, wherever that lies.
pub(super) const PROFILE_ACTION: &str = "preprocess PGO profile";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ActionInput {
    /// See [`super::settings::rule`].
    Setting(String),
    /// A source file, with its hash.
    File(String),
    /// Another action, such as `build fmt`, with the hash of its result.
    Action(String),
    /// What go works out from the other inputs. It is a cause only if nothing else is.
    Derived(&'static str),
}

/// Each has several values if a log builds a package in several ways.
#[derive(Default)]
pub(super) struct ActionInputs {
    pub values: BTreeMap<ActionInput, BTreeSet<String>>,
    pub is_standard_library: bool,
}

impl ActionInputs {
    pub fn insert(&mut self, input: ActionInput, value: &str) {
        self.values.entry(input).or_default().insert(value.into());
    }

    fn set(&mut self, name: &str, value: &str) {
        self.insert(ActionInput::Setting(name.into()), value);
    }

    pub fn setting(&self, name: &str) -> Option<&str> {
        self.values.get(&ActionInput::Setting(name.into()))?.first().map(String::as_str)
    }

    /// The names of the source files, each with a hash that it has.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.values.iter().filter_map(|(input, hashes)| match input {
            ActionInput::File(name) => Some((name.as_str(), hashes.first()?.as_str())),
            _ => None,
        })
    }

    pub fn actions(&self) -> impl Iterator<Item = &str> {
        self.values.keys().filter_map(|input| match input {
            ActionInput::Action(name) => Some(name.as_str()),
            _ => None,
        })
    }

    /// Adds a piece of the hash of an action on `package`.
    pub fn add_piece(&mut self, package: &str, piece: &[u8]) {
        let text = String::from_utf8_lossy(piece);
        if is_version(piece) {
            return self.set(GO, &text);
        }
        let line = text.trim_end_matches('\n');
        let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
        if self.add_known(package, word, rest).is_some() {
            return;
        }
        match line.strip_prefix("magic ").unwrap_or(line).split_once('=') {
            Some((name @ ("CC" | "CXX" | "FC"), lists)) => self.add_c_command(name, lists),
            Some((name, version)) if let Some((compiler, _)) = name.split_once(" ID") => {
                self.set(&format!("{compiler} version"), &plain(version));
            }
            // An architecture that has no variants.
            Some(("", "")) => {}
            Some((name, value)) if !name.contains(' ') => self.set(name, &plain(value)),
            _ => self.set(word, rest),
        }
    }

    fn add_known(&mut self, package: &str, word: &str, rest: &str) -> Option<()> {
        let build = |package: &str| ActionInput::Action(format!("build {package}"));
        match word {
            "compile" | "link" | "linkShared" if rest.is_empty() => {}
            "preprocess" => {}
            // The action's own name, and a package that has no archive.
            "import" if rest.starts_with('"') || rest.ends_with(' ') => {}
            "import" => rest.rsplit_once(' ').map(|(path, id)| self.insert(build(path), id))?,
            "packagefile" => {
                rest.rsplit_once('=').map(|(path, id)| self.insert(build(path), id))?
            }
            "pkg" | "packagemain" => self.insert(build(package), rest),
            "vetout" => {
                let (path, id) = rest.rsplit_once(' ')?;
                self.insert(ActionInput::Action(format!("vet {}", plain(path))), id);
            }
            "pgofile" => {
                self.set("-pgo", "true");
                self.insert(ActionInput::Action(PROFILE_ACTION.into()), rest);
            }
            "input" => self.insert(ActionInput::File("PGO profile".into()), rest),
            "file" => match rest.rsplit_once(' ')? {
                ("_testmain.go", hash) => self.insert(ActionInput::Derived("_testmain.go"), hash),
                (name, hash) => self.insert(ActionInput::File(name.into()), hash),
            },
            "forcelibrary" => self.insert(ActionInput::Derived("forcelibrary"), "true"),
            "vetxonly" => self.insert(ActionInput::Derived("vetxonly"), rest),
            "dir" => self.set(DIRECTORY, rest),
            "module" => self.set(MODULE, rest),
            "go" => self.set(GO_LINE, rest),
            "goos" => self.set(TARGET, &rest.replace(" goarch ", "/")),
            "buildmode" => {
                let (mode, target) = rest.split_once(" goos ")?;
                self.set("-buildmode", mode);
                self.add_known(package, "goos", target)?;
            }
            "omitdebug" => {
                let (is_omitted, rest) = rest.split_once(' ')?;
                self.set(
                    "debug information",
                    if is_omitted == "true" { "left out" } else { "kept" },
                );
                self.is_standard_library = rest.starts_with("standard true");
                self.insert(ActionInput::Derived("local import prefix"), rest);
            }
            "trimpath" => self.set("-trimpath", "true"),
            "fuzz" => self.set("-fuzz", "true"),
            "cgo" => {
                self.set(CGO, "on");
                self.set("cgo tool", &plain(rest));
            }
            "cover" => {
                let (mode, tool) = rest.split_once(' ')?;
                self.set("-cover", &plain(mode));
                self.set("cover tool", &plain(tool));
            }
            "vet" | "preprofile" => self.set(word, &plain(rest)),
            "compile" | "asm" | "link" => self.add_tool(word, rest),
            "linkflags" => {
                let flags = lists(rest).concat().join(" ");
                self.set("-ldflags", flags.replace("-X testing.testBinary=1", "").trim());
            }
            "vetflags" => self.set("vet flags", &lists(rest).concat().join(" ")),
            "defaultgodebug" => self.set("DefaultGODEBUG", &plain(rest)),
            "modinfo" => self.add_build_info(&plain(rest)),
            _ => return None,
        }
        Some(())
    }

    /// `VERSION [flags that go adds] [the user's flags]`
    fn add_tool(&mut self, tool: &str, rest: &str) {
        let (version, flags) = rest.split_at(rest.find(" [").unwrap_or(rest.len()));
        self.set(tool, &plain(version));
        let mut lists = lists(flags).into_iter();
        let (added, own) = (lists.next().unwrap_or_default(), lists.next().unwrap_or_default());
        let (checks, others): (Vec<_>, Vec<_>) =
            added.into_iter().partition(|flag| matches!(&**flag, "-race" | "-msan" | "-asan"));
        checks.iter().for_each(|flag| self.set(flag, "true"));
        match tool {
            "compile" => {
                self.set("-buildmode", &others.join(" "));
                self.set("-gcflags", &own.join(" "));
            }
            "asm" => {
                self.insert(ActionInput::Derived("assembler flags"), &others.join(" "));
                self.set("-asmflags", &own.join(" "));
            }
            _ => self.insert(ActionInput::Derived("linker flags"), flags),
        }
    }

    fn add_c_command(&mut self, compiler: &str, text: &str) {
        let names: &[&str] = match compiler {
            "CC" => &["CC", "CGO_CPPFLAGS", "CGO_CFLAGS", "CGO_LDFLAGS"],
            "CXX" => &["CXX", "CGO_CXXFLAGS"],
            _ => &["FC", "CGO_FFLAGS"],
        };
        names.iter().zip(lists(text)).for_each(|(name, words)| self.set(name, &words.join(" ")));
    }

    /// What `go version -m` will print for a command. It tells some flags that nothing else does.
    fn add_build_info(&mut self, text: &str) {
        self.insert(ActionInput::Derived("build information"), text);
        let lines = text.lines().filter_map(|line| line.strip_prefix("build\t")?.split_once('='));
        let settings: BTreeMap<_, _> = lines.map(|(name, value)| (name, plain(value))).collect();
        let value = |name: &str| settings.get(name).map_or("", String::as_str);
        for name in ["-ldflags", "-tags", "CGO_ENABLED", "GOFIPS140", "DefaultGODEBUG"] {
            self.set(name, value(name));
        }
        for name in settings.keys().filter(|name| name.starts_with("CGO_")) {
            self.set(name, value(name));
        }
        let state = if value("vcs.modified") == "true" { " with uncommitted changes" } else { "" };
        self.set(VCS, &format!("{}{state}", value("vcs.revision")));
    }

    /// `[...] execcmd [...]`, of a `testResult`.
    pub fn add_test_arguments(&mut self, text: &str) {
        for (name, words) in [TEST_FLAGS, "-exec"].into_iter().zip(lists(text)) {
            self.set(name, &words.join(" "));
        }
    }
}

/// Without its quotes, if it has any.
fn plain(text: &str) -> String {
    unquote(text.as_bytes())
        .map_or(text.into(), |(bytes, _)| String::from_utf8_lossy(&bytes).into())
}

/// Each list of the form `["a" "b"]`.
fn lists(text: &str) -> Vec<Vec<String>> {
    let (mut rest, mut lists) = (text.as_bytes(), Vec::<Vec<String>>::new());
    while let Some((&first, others)) = rest.split_first() {
        rest = match first {
            b'"' => {
                let Some((word, after)) = unquote(rest) else { break };
                if let Some(list) = lists.last_mut() {
                    list.push(String::from_utf8_lossy(&word).into());
                }
                after
            }
            b'[' => {
                lists.push(Vec::new());
                others
            }
            _ => others,
        };
    }
    lists
}
