//! What enters an action's ID besides files and other actions, and what to do if it differs.

use super::cause::CauseKind;

pub(super) const GO: &str = "go";
pub(super) const TARGET: &str = "GOOS/GOARCH";
pub(super) const DIRECTORY: &str = "source directory";
pub(super) const MODULE: &str = "module";
pub(super) const GO_LINE: &str = "go version in go.mod";
pub(super) const CGO: &str = "cgo";
pub(super) const VCS: &str = "version control stamp";
pub(super) const TEST_FLAGS: &str = "test flags";

const SAME_FLAGS: &str =
    "give the same flags in every run, and look at GOFLAGS and `go env -changed`";
pub(super) const TRIMPATH: &str =
    "build with -trimpath (GOFLAGS=-trimpath), or check out to the same path in every run";

#[derive(Clone, Copy)]
pub(super) struct SettingRule {
    pub kind: CauseKind,
    /// Its value where a hash leaves it out. Without one, it counts only if both logs have it.
    pub default: Option<&'static str>,
    /// If one of these differs too, that one is the cause.
    pub follows: &'static [&'static str],
    /// Whether it decides which files and packages are built.
    pub selects_files: bool,
    pub advice: &'static str,
}

pub(super) fn rule(name: &str) -> SettingRule {
    let flag = SettingRule {
        kind: CauseKind::Flags,
        default: None,
        follows: &[],
        selects_files: false,
        advice: SAME_FLAGS,
    };
    let of = |kind, advice| SettingRule { kind, advice, ..flag };
    let switch = SettingRule { default: Some("false"), ..flag };
    let selecting = |rule| SettingRule { selects_files: true, ..rule };
    let after = |follows, rule| SettingRule { follows, ..rule };
    let per_target = "each target has entries of its own: keep a cache for each, or one for all";
    match name {
        GO => selecting(of(
            CauseKind::Toolchain,
            "use one version of Go in every run, and put it into the key of the CI cache",
        )),
        "compile" | "asm" | "link" | "vet" | "cgo tool" | "cover tool" | "preprofile" => after(
            &[GO, "GOEXPERIMENT"],
            of(
                CauseKind::Toolchain,
                "use the same build of this tool, and the same -toolexec or -vettool",
            ),
        ),
        "CC version" | "CXX version" | "FC version" => after(
            &["CC", "CXX", "FC", TARGET],
            of(
                CauseKind::Toolchain,
                "use the same C compiler, as in a pinned image, or set CGO_ENABLED=0",
            ),
        ),
        "CC" | "CXX" | "FC" => {
            after(&[TARGET], of(CauseKind::Toolchain, "set this variable alike in every run"))
        }
        TARGET => selecting(of(CauseKind::Target, per_target)),
        "GOAMD64" | "GOARM" | "GOARM64" | "GO386" | "GOMIPS" | "GOMIPS64" | "GOPPC64"
        | "GORISCV64" | "GOWASM" => selecting(after(&[TARGET], of(CauseKind::Target, per_target))),
        DIRECTORY => of(CauseKind::Directory, TRIMPATH),
        "GOROOT" => after(
            &[GO, "-trimpath"],
            of(CauseKind::Directory, "build with -trimpath, or install Go at the same path"),
        ),
        "-race" | "-msan" | "-asan" => selecting(switch),
        "-trimpath" | "-cover" | "-fuzz" | "-pgo" => switch,
        "-tags" | "GOFIPS140" => selecting(flag),
        "CGO_ENABLED" => selecting(after(
            &[TARGET],
            of(
                CauseKind::Flags,
                "set CGO_ENABLED in every run: its default depends on whether a C compiler is installed",
            ),
        )),
        CGO => selecting(SettingRule {
            default: Some("off"),
            follows: &[GO, TARGET, "CGO_ENABLED", "-tags"],
            ..of(
                CauseKind::Flags,
                "set CGO_ENABLED and -tags alike in every run: cgo is off where no C compiler is installed",
            )
        }),
        "GOEXPERIMENT" => selecting(SettingRule { default: Some(""), ..flag }),
        "-buildmode" => after(&[GO, TARGET, "-race", "-msan", "-asan", "-fuzz"], flag),
        "vet flags" => after(&[GO], flag),
        "-ldflags" => of(
            CauseKind::Flags,
            "keep what changes with each run, such as a date, out of -ldflags, or accept the link",
        ),
        "debug information" => of(
            CauseKind::Flags,
            "`go run` and `go test` leave it out, `go build` and `go test -c` do not: compare like with like",
        ),
        "-gcflags" | "-asmflags" | "-exec" | TEST_FLAGS | "GO_EXTLINK_ENABLED" => flag,
        _ if name.starts_with("CGO_") => flag,
        _ if name.starts_with("GO") => SettingRule { default: Some(""), ..flag },
        VCS => of(
            CauseKind::Other,
            "each commit is stamped into every command: build with -buildvcs=false where that is not needed",
        ),
        MODULE => of(
            CauseKind::Other,
            "a new version of a module is built once: nothing to do, unless it changes in every run",
        ),
        GO_LINE => {
            of(CauseKind::Other, "every package of the module is built again once: nothing to do")
        }
        "DefaultGODEBUG" => after(
            &[GO, GO_LINE],
            of(
                CauseKind::Other,
                "it comes from go.mod, go.work and //go:debug lines: keep those alike",
            ),
        ),
        _ => SettingRule {
            default: Some(""),
            follows: &[GO],
            ..of(CauseKind::Other, "make this the same in every run")
        },
    }
}
