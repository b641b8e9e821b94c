//! Java source as words, literals and signs, without its comments and annotations.

pub(super) type Tokens<'a> = &'a [&'a str];

/// The signs of more than one character that matter here, each before any that it starts with.
const LONG_SIGNS: [&str; 9] = [">>>", "<<", ">>", "++", "--", "==", "!=", "<=", ">="];

pub(super) fn is_word(token: &str) -> bool {
    token.starts_with(is_word_character)
}

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

pub(super) fn tokenize(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    loop {
        text =
            text.trim_start_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}".contains(c));
        let Some(first) = text.chars().next() else { return without_annotations(&tokens) };
        let until = |end: &str| text[2..].find(end).map_or(text.len(), |at| at + 2 + end.len());
        let length = match first {
            '/' if text.starts_with("//") => text.find(['\n', '\r']).unwrap_or(text.len()),
            '/' if text.starts_with("/*") => until("*/"),
            '"' if text.starts_with("\"\"\"") => quoted_length(text, "\"\"\""),
            '"' | '\'' => quoted_length(text, &text[..1]),
            _ if is_word(text) => text.find(|c| !is_word_character(c)).unwrap_or(text.len()),
            _ => LONG_SIGNS
                .iter()
                .find(|sign| text.starts_with(**sign))
                .map_or(first.len_utf8(), |sign| sign.len()),
        };
        let (token, rest) = text.split_at(length);
        tokens.extend((first != '/' || length == 1).then_some(token));
        text = rest;
    }
}

fn quoted_length(text: &str, quote: &str) -> usize {
    let mut characters = text.char_indices().skip(quote.len());
    while let Some((at, character)) = characters.next() {
        if text[at..].starts_with(quote) {
            return at + quote.len();
        } else if character == '\n' && quote.len() == 1 {
            return at;
        } else if character == '\\' {
            characters.next();
        }
    }
    text.len()
}

fn without_annotations<'a>(mut tokens: &[&'a str]) -> Vec<&'a str> {
    let mut kept = Vec::new();
    loop {
        tokens = match tokens {
            [] => return kept,
            ["@", name, rest @ ..] if *name != "interface" => {
                let mut rest = rest;
                while let [".", _, after @ ..] = rest {
                    rest = after;
                }
                if rest.first() == Some(&"(") { &rest[group_length(rest)..] } else { rest }
            }
            [token, rest @ ..] => {
                kept.push(*token);
                rest
            }
        };
    }
}

/// The length of the first token, or if that opens a bracket, of all up to its closing one.
pub(super) fn group_length(tokens: &[&str]) -> usize {
    let mut depth = 0usize;
    for (index, token) in tokens.iter().enumerate() {
        match *token {
            "(" | "{" | "[" => depth += 1,
            ")" | "}" | "]" => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth == 0 {
            return index + 1;
        }
    }
    tokens.len()
}

/// What is inside the bracket that `tokens` start with.
pub(super) fn inside<'a>(tokens: Tokens<'a>) -> Tokens<'a> {
    tokens.get(1..group_length(tokens).saturating_sub(1)).unwrap_or_default()
}

/// Where `wanted` first stands outside all brackets.
pub(super) fn find(tokens: Tokens<'_>, wanted: &[&str]) -> Option<usize> {
    let mut at = 0;
    while !wanted.contains(tokens.get(at)?) {
        at += group_length(&tokens[at..]);
    }
    Some(at)
}

/// The parts between the commas that stand outside all brackets.
pub(super) fn split_at_commas<'a>(mut tokens: Tokens<'a>) -> Vec<Tokens<'a>> {
    let mut parts = Vec::new();
    while !tokens.is_empty() {
        let end = find(tokens, &[","]).unwrap_or(tokens.len());
        parts.push(&tokens[..end]);
        tokens = tokens.get(end + 1..).unwrap_or_default();
    }
    parts
}

/// The members of a class or the statements of a block. Each ends with `;`, or with its own block.
pub(super) fn statements<'a>(mut tokens: Tokens<'a>) -> Vec<Tokens<'a>> {
    let mut all = Vec::new();
    while let Some(at) = find(tokens, &[";", "{"]) {
        let end = at + group_length(&tokens[at..]);
        all.push(&tokens[..if tokens[at] == ";" { at } else { end }]);
        tokens = &tokens[end..];
    }
    all
}
