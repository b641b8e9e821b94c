//! Breaks and cuts text, so that it fits a number of terminal columns.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// How much further a continued line is indented than its first line.
const HANGING_INDENT: usize = 2;
/// A command that starts so is meant to be pasted, and a line feed in it would run its first half.
const PASTED_COMMAND: &str = "`redis-cli ";

/// `text`, cut to `width` columns. An ellipsis marks the cut.
pub(crate) fn cut_to(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.into();
    }
    let mut used = 1;
    let fits = |character: &char| {
        used += character.width().unwrap_or(0);
        used <= width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// Breaks each line that is wider than `width`: at a space, or inside a word that no line can hold.
/// Colours take no room.
pub(super) fn wrap(text: &str, width: usize) -> String {
    let mut wrapped = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let content = line.trim_end_matches('\n');
        if visible_width(content) <= width {
            wrapped += content;
        } else {
            wrap_line(content, width, &mut wrapped);
        }
        wrapped += &line[content.len()..];
    }
    wrapped
}

fn wrap_line(line: &str, width: usize, out: &mut String) {
    let indent = continuation_indent(line, width);
    let line_break = format!("\n{:indent$}", "");
    let (mut used, mut spaces) = (0, 0);
    for word in words_of(line) {
        let length = visible_width(word);
        // A word that must be split anyway starts where it is.
        let is_command = word.starts_with(PASTED_COMMAND);
        let fits_next_line = indent + length <= width || is_command && used > indent;
        let is_too_long = used + spaces + if fits_next_line { length } else { 1 } > width;
        if !word.is_empty() {
            if is_too_long {
                *out += &line_break;
                used = indent;
            } else {
                out.extend(std::iter::repeat_n(' ', spaces));
                used += spaces;
            }
            spaces = 0;
        }
        for (character, columns) in with_widths(word) {
            if columns > 0 && !is_command && used + columns > width {
                *out += &line_break;
                used = indent;
            }
            out.push(character);
            used += columns;
        }
        spaces += 1;
    }
}

/// What is between the spaces of `line`, but a command that is to be pasted is one word.
fn words_of(line: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let text = rest?;
        let command = text.strip_prefix(PASTED_COMMAND).and_then(|inside| inside.find('`'));
        let from = command.map_or(0, |length| PASTED_COMMAND.len() + length);
        let end = text[from..].find(' ').map(|space| from + space);
        rest = end.map(|end| &text[end + 1..]);
        Some(&text[..end.unwrap_or(text.len())])
    })
}

/// A line such as `  label   value` continues under its value, and any other is indented.
fn continuation_indent(line: &str, width: usize) -> usize {
    let text = line.trim_start_matches(' ');
    let margin = line.len() - text.len();
    let value_column = text
        .split_once("  ")
        .map(|(_, value)| visible_width(&line[..line.len() - value.trim_start_matches(' ').len()]));
    let under_value = value_column.filter(|&column| column <= width / 4);
    under_value.unwrap_or(margin + HANGING_INDENT).min(width / 2)
}

fn visible_width(text: &str) -> usize {
    with_widths(text).map(|(_, columns)| columns).sum()
}

/// Each character with the columns that it takes, which is none inside a colour's escape sequence.
fn with_widths(text: &str) -> impl Iterator<Item = (char, usize)> {
    let mut is_in_escape = false;
    text.chars().map(move |character| {
        let is_unseen = is_in_escape || character == '\x1b';
        is_in_escape = is_unseen && character != 'm';
        (character, if is_unseen { 0 } else { character.width().unwrap_or(0) })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_at_spaces_and_continue_indented() {
        assert_eq!(wrap("one two three four\nfive\n", 13), "one two three\n  four\nfive\n");
        assert_eq!(
            wrap(" why  it was written twice over", 24),
            " why  it was written\n      twice over"
        );
    }

    #[test]
    fn colours_take_no_room() {
        assert_eq!(wrap("\x1b[1mone\x1b[0m two three", 7), "\x1b[1mone\x1b[0m two\n  three");
    }

    #[test]
    fn no_line_is_too_wide_and_no_character_is_lost() {
        let text = format!("   key {} 東京東京東京東京東京東京  and    more", "x".repeat(70));
        let without_spaces = |text: &str| text.replace([' ', '\n'], "");
        for width in 4..100 {
            let wrapped = wrap(&text, width);
            assert!(wrapped.lines().all(|line| line.width() <= width), "{width}: {wrapped}");
            assert_eq!(without_spaces(&wrapped), without_spaces(&text));
        }
    }
}
