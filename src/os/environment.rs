//! The environment's variables, as a value that is handed down to whatever needs them.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::sync::Arc;

/// The default has no variables.
#[derive(Clone, Default)]
pub(crate) struct Environment(Arc<[(OsString, OsString)]>);

impl Environment {
    /// For `cli/`, and for the functions of the library that promise to read a variable.
    pub fn of_process() -> Self {
        Self(std::env::vars_os().collect())
    }

    /// A variable exactly as it is set, unless it is empty.
    pub fn bytes(&self, name: &str) -> Option<Vec<u8>> {
        self.get(name)
            .filter(|value| !value.is_empty())
            .map(|value| value.as_encoded_bytes().into())
    }

    /// A variable without the white space around it, unless nothing is left. CI systems set a
    /// secret that is missing to nothing, and often end one with a newline.
    pub fn text(&self, name: &str) -> Option<String> {
        Some(self.get(name)?.to_str()?.trim()).filter(|value| !value.is_empty()).map(Into::into)
    }

    /// Each variable that has a [`Self::text`].
    #[cfg(feature = "object-storage")]
    pub fn texts(&self) -> impl Iterator<Item = (String, String)> {
        let names = self.0.iter().filter_map(|(name, _)| name.to_str());
        names.filter_map(|name| Some((name.into(), self.text(name)?)))
    }

    fn get(&self, name: &str) -> Option<&OsStr> {
        let is_it = |own: &OsStr| own == name || cfg!(windows) && own.eq_ignore_ascii_case(name);
        self.0.iter().find(|(own, _)| is_it(own)).map(|(_, value)| &**value)
    }
}

/// Shows nothing, since many variables are secrets.
impl fmt::Debug for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Environment").finish_non_exhaustive()
    }
}
