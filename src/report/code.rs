//! The kinds of finding. Each area declares its own with [`codes!`], beside the code that finds them.

use super::Reason;

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// The format's own library would reject the data, or it is provably wrong.
    Error,
    /// The data is sound, or may be, but something deserves a look.
    Warning,
    /// What could not be judged.
    Note,
}

impl Severity {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

/// A kind of finding. Its name stays the same in every release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Code {
    pub severity: Severity,
    pub name: &'static str,
    pub remedy: &'static str,
    /// Set if such a finding means that something went unread. Each one is counted there.
    pub hides: Option<&'static Reason>,
}

impl Code {
    /// The same code where the context proves the data wrong.
    pub const fn as_error(self) -> Self {
        Self { severity: Severity::Error, ..self }
    }
}

/// The remedy for most damage in a stream.
pub(crate) const SALVAGE: &str = "`cachescope repair` keeps the sound records around it";

/// Declares constants of [`Code`] under a title. The comment on each is its cause in the manual.
macro_rules! codes {
    ($title:literal; $(
        $(#[doc = $cause:literal])+
        $constant:ident = $severity:ident $name:literal, $remedy:expr $(, hides $reason:expr)?;
    )*) => {
        impl $crate::report::Code {$(
            $(#[doc = $cause])+
            pub const $constant: Self = Self {
                severity: $crate::report::Severity::$severity,
                name: $name,
                remedy: $remedy,
                hides: $crate::report::codes!(@optional $(&$reason)?),
            };
        )*}

        pub(crate) const CODES: $crate::report::CodeTable = $crate::report::CodeTable {
            title: $title,
            codes: &[$(($crate::report::Code::$constant, concat!($($cause),+))),*],
        };
    };
    (@optional) => { None };
    (@optional $value:expr) => { Some($value) };
}
pub(crate) use codes;

/// The codes of one area, each with its cause.
pub(crate) struct CodeTable {
    #[cfg_attr(not(test), expect(dead_code, reason = "only the manual shows it"))]
    pub title: &'static str,
    pub codes: &'static [(Code, &'static str)],
}
