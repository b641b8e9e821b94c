//! Finds the names in a profile that were probably meant to be one that has a meaning.

/// Each name that has a meaning, and what people write instead of it.
const MEANINGFUL: [(&str, &[&str]); 12] = [
    ("MAP_PUT", &["PUT", "SET", "MAP_SET"]),
    ("MAP_GET", &["GET"]),
    ("MAP_DELETE", &["DELETE", "REMOVE", "MAP_DEL", "MAP_REMOVE"]),
    ("MAP_CLEAR", &["CLEAR"]),
    ("MAP_PUT_IF_ABSENT", &["PUT_IF_ABSENT", "MAP_PUT_ABSENT"]),
    ("MAP_REPLACE_CAS", &["CAS", "REPLACE_CAS", "MAP_CAS", "MAP_COMPARE_AND_SWAP"]),
    ("AUTH", &["AUTHENTICATE", "AUTHENTICATION", "LOGIN"]),
    ("RESPONSE_OK", &["OK", "RESP_OK", "OK_RESPONSE", "RESPONSE_SUCCESS"]),
    ("RESPONSE_NOT_FOUND", &["NOT_FOUND", "RESP_NOT_FOUND", "RESPONSE_MISS"]),
    ("RESPONSE_ERROR", &["ERROR", "RESP_ERROR", "ERROR_RESPONSE", "RESPONSE_FAILURE"]),
    ("RESPONSE_REDIRECT", &["REDIRECT"]),
    ("RESPONSE_SERVER_BUSY", &["SERVER_BUSY", "RESPONSE_BUSY"]),
];

/// Words that add nothing to the name of an opcode.
const PADDING: [&str; 6] = ["REQUEST", "REQ", "OP", "OPCODE", "CMD", "MSG"];
const SECRET_WORDS: [&str; 6] = ["LOGIN", "LOGON", "TOKEN", "PASSW", "CREDENTIAL", "SECRET"];

pub(super) fn meaningful_names() -> impl Iterator<Item = &'static str> {
    MEANINGFUL.iter().map(|(name, _)| *name)
}

fn words(name: &str) -> Vec<String> {
    let words = name.split(|character: char| !character.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(str::to_uppercase).collect()
}

/// The letters of a name, without its punctuation and padding.
fn letters(name: &str) -> Vec<char> {
    let words = words(name).into_iter().filter(|word| !PADDING.contains(&word.as_str()));
    words.collect::<String>().chars().collect()
}

/// The name with a meaning that `name` is closest to, if it is close to one, or is one.
pub(super) fn lookalike(name: &str) -> Option<&'static str> {
    let written = letters(name);
    let distances = MEANINGFUL.iter().filter_map(|&(known, others)| {
        let most = if known.len() > "MAP_GET".len() { 2 } else { 1 };
        let is_other = others.iter().any(|other| letters(other) == written);
        let distance = (0..=most).find(|&edits| is_within(&written, &letters(known), edits));
        Some((if is_other { 0 } else { distance? }, known))
    });
    distances.min_by_key(|(distance, _)| *distance).map(|(_, known)| known)
}

/// Whether a message of this name may carry a credential. If the profile has no `AUTH`, any name
/// could be its misspelling, so a looser likeness is enough.
pub(super) fn may_be_secret(name: &str, has_auth: bool) -> bool {
    let is_misspelt = |word: &String| is_within(&letters(word), &letters("AUTH"), 1);
    let has_secret_word = |word: &String| SECRET_WORDS.iter().any(|secret| word.contains(secret));
    let words = words(name);
    words.concat().contains("AUTH")
        || !has_auth && words.iter().any(|word| is_misspelt(word) || has_secret_word(word))
}

/// Whether so many letters added, dropped, changed or swapped turn `from` into `to`.
fn is_within(from: &[char], to: &[char], edits: usize) -> bool {
    let same = from.iter().zip(to).take_while(|(a, b)| a == b).count();
    let (from, to) = (&from[same..], &to[same..]);
    if from.is_empty() || to.is_empty() || edits == 0 {
        return from.len().max(to.len()) <= edits;
    }
    let is_swapped = from.get(1) == Some(&to[0]) && to.get(1) == Some(&from[0]);
    let steps = [(1, 0), (0, 1), (1, 1)].into_iter().chain(is_swapped.then_some((2, 2)));
    steps.into_iter().any(|(a, b)| is_within(&from[a..], &to[b..], edits - 1))
}
