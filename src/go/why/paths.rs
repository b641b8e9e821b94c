//! Paths in a log, which may come from another system than this one.

pub(super) const SEPARATORS: [char; 2] = ['/', '\\'];

/// What follows `directory` in `path`, with the separator.
pub(super) fn below<'a>(path: &'a str, directory: &str) -> Option<&'a str> {
    path.strip_prefix(directory).filter(|rest| rest.is_empty() || rest.starts_with(SEPARATORS))
}

/// The deepest directory that holds both.
pub(super) fn common_ancestor<'a>(mut one: &'a str, other: &str) -> &'a str {
    while below(other, one).is_none() && !one.is_empty() {
        one = one.rsplit_once(SEPARATORS).map_or("", |(parent, _)| parent);
    }
    one
}

/// Two places of one directory, without the end that they share: what was moved, and where to.
pub(super) fn moved_roots<'a>(mut before: &'a str, mut after: &'a str) -> [&'a str; 2] {
    while let (Some((old_parent, old)), Some((new_parent, new))) =
        (before.rsplit_once(SEPARATORS), after.rsplit_once(SEPARATORS))
        && old == new
    {
        (before, after) = (old_parent, new_parent);
    }
    [before, after]
}

/// The version in a directory of the module cache, such as `.../text@v0.14.0/unicode`.
pub(super) fn module_version(directory: &str) -> Option<&str> {
    let is_version =
        |part: &&str| part.split_once("@v").is_some_and(|(_, v)| v.starts_with(char::is_numeric));
    directory.split(SEPARATORS).rfind(is_version)
}
