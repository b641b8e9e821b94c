//! Which form a pasted text is in, and what to say about the parts of it that were left out.

use crate::codec::escape::{counted, spaced_hex};
use crate::input::InputLimits;
use crate::input::text::omissions::Omission;
use crate::input::text::{Preview, TextForm};
use crate::report::{Code, Finding, Origin, Reason, codes, reasons};

codes! {
    "Pasted text";
    /// Lines of a text are no part of its bytes: a prompt, a sentence, another entry of a log.
    TEXT_LEFT_OUT = Note "text.left_out",
        "if they hold records, paste those alone; `--input` names the form of a text";
    /// A debugger, strace or a logger has not printed all of a value. Its whole records are read.
    TEXT_CUT = Warning "text.cut", "print all of the value, as hex or base64";
}

reasons! {
    /// Lines of a pasted text of which all or a part was not understood.
    TEXT_LINES = Incomplete "text_lines", "line(s) of text left out";
    /// Values of a pasted text that were cut short or garbled in printing.
    CUT_VALUES = Incomplete "cut_values", "value(s) cut short in printing";
}

/// Ways of printing bytes that lose some: how to tell each, and what to say.
const LOSSY: [(&str, &str); 5] = [
    ("\\ufffd", REPLACED),
    ("\u{fffd}", REPLACED),
    (": Flags [", "this is tcpdump's text without the packets' bytes: use tcpdump -w FILE, or -X"),
    (" nul ", "this is the output of od -a, which drops a bit of each byte: use od -t x1"),
    ("[B@", "this is the address of a Java array, not its bytes: log Arrays.toString(bytes)"),
];
const REPLACED: &str = "its bytes were taken for text, and some have been replaced by U+FFFD: \
                        print them as hex or base64, or with redis-cli --no-raw";

/// Where the bytes of a text show something that is known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Known {
    AtStart,
    AfterDamage,
    Nowhere,
}

/// The form of a text, and how sure that is.
pub(super) enum FormMatch {
    Sure(TextForm),
    /// Its bytes are nothing known, but a format that the user names may make sense of them.
    Readable(TextForm),
    NoText,
}

/// `know` judges bytes, and is told whether they are all. `is_all` if `head` is the whole input.
pub(super) fn form_of(
    head: &[u8],
    is_all: bool,
    limits: &InputLimits,
    know: impl Fn(&[u8], bool) -> Known,
) -> FormMatch {
    let candidates = TextForm::candidates(head);
    let is_only_text = candidates.contains(&TextForm::Log);
    let (mut second_best, mut readable) = (None, None);
    for form in candidates {
        let preview = match form {
            TextForm::Markdown | TextForm::Monitor | TextForm::Strace => {
                return FormMatch::Sure(form);
            }
            // A transcript and our own JSON are text too, and their bodies may hold records.
            TextForm::Log if is_json_records(head) || know(head, is_all) != Known::Nowhere => break,
            _ => form.preview(head, limits),
        };
        let Preview { bytes, error, has_match, leaves_out_lines, .. } = &preview;
        let known = know(bytes, is_all && preview.is_all);
        match (form, known) {
            (TextForm::Packets | TextForm::Log, _) if *has_match => return FormMatch::Sure(form),
            (TextForm::Packets | TextForm::Log, _) => continue,
            (_, Known::Nowhere) => {}
            (_, Known::AfterDamage) if !is_only_text => {}
            // These two take every string or list, so with other words around, a log fits better.
            (TextForm::Quoted | TextForm::Numbers, _) if *leaves_out_lines => {
                second_best = second_best.or(Some(form));
            }
            _ => return FormMatch::Sure(form),
        }
        let is_readable = !bytes.is_empty() && (error.is_none() || !is_all);
        readable = readable.or(Some(form).filter(|_| is_readable && is_only_text));
        // A value in the middle of a dump's line is not where its bytes start.
        if form == TextForm::Dump && *has_match && !leaves_out_lines {
            break;
        }
    }
    (second_best.map(FormMatch::Sure).or(readable.map(FormMatch::Readable)))
        .unwrap_or(FormMatch::NoText)
}

pub(super) fn is_json_records(head: &[u8]) -> bool {
    memchr::memmem::find(&head[..head.len().min(64)], b"\"format\"").is_some()
}

/// Says why a text cannot be read, if it is in a form that loses bytes.
pub(super) fn lossy_form(head: &[u8]) -> Option<&'static str> {
    let has = |mark: &str| memchr::memmem::find(head, mark.as_bytes()).is_some();
    LOSSY.iter().find(|(mark, _)| has(mark)).map(|(_, message)| *message)
}

/// What a text that holds no known record comes to in its likeliest form.
pub(super) fn describe(head: &[u8], limits: &InputLimits) -> Option<String> {
    let forms = TextForm::candidates(head).into_iter().filter(|form| *form != TextForm::Packets);
    let previews = forms.map(|form| (form, form.preview(head, limits)));
    let readable =
        previews.filter(|(_, preview)| preview.error.is_none() || preview.bytes.len() > 3);
    let (form, preview) = readable.min_by_key(|(_, preview)| preview.error.is_some())?;
    let start = spaced_hex(&preview.bytes[..preview.bytes.len().min(12)]);
    Some(match preview.error {
        Some(error) => error.to_string(),
        None => format!("it is {}, and the bytes start with {start}", form.name()),
    })
}

/// The finding for something that was left out of a text, and the reason to count it under.
pub(super) fn finding_of<'a>(omission: &Omission, source: &'a str) -> (Finding<'a>, Reason) {
    let Omission { form, cut, first_line, count } = *omission;
    let finding = |code, noun, what: &str| {
        let others = match count - 1 {
            0 => String::new(),
            others => format!(" (and {} after it)", counted(others, noun)),
        };
        let message = format!("line {first_line}, read as {form}: {what}{others}");
        Finding::new(code, Origin::of(source), message)
    };
    match cut {
        None => (finding(Code::TEXT_LEFT_OUT, "line", "the line is left out"), Reason::TEXT_LINES),
        Some(cut) => {
            let what = format!("a value is not whole, since {}", cut.cause);
            let finding = finding(Code::TEXT_CUT, "value", &what);
            (Finding { own_remedy: Some(cut.remedy), ..finding }, Reason::CUT_VALUES)
        }
    }
}
