//! Undoes compression, text encodings and text forms, until records or a container are left.

use super::Container;
use super::detect::{self, Detected};
use crate::codec::Format;
use crate::input::compressed::Packing;
use crate::input::text::TextForm;
use crate::input::text::unicode::Encoding;
use crate::input::{InputLimits, MOST_WRAPPINGS, Tail, Window};
use crate::pipeline::{InputKind, Outcome, Settings, Stop};

/// What is waited for before the first look at a pipe.
const FIRST_LOOK: usize = 64 * 1024;

/// What is left once the wrappings are undone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Inner {
    Empty,
    Container(&'static Container),
    Records(Format),
}

/// `format` is that of the records, where it is known.
pub(crate) fn unwrap(
    settings: &Settings,
    window: Window,
    format: Option<Format>,
) -> Outcome<(Window, Inner)> {
    let (mut window, inner) = try_unwrap(settings, window, format, false)?;
    match inner {
        Some(inner) => Ok((window, inner)),
        None => Err(unrecognised(settings, &mut window)),
    }
}

pub(super) fn unrecognised(settings: &Settings, window: &mut Window) -> Stop {
    match window.take_fault() {
        Some(fault) => fault.into(),
        None => {
            let problem = detect::explain(window.at_hand(), &settings.limits);
            Stop::Failed(std::io::Error::new(std::io::ErrorKind::InvalidData, problem))
        }
    }
}

/// Like [`unwrap`], but bytes that are not recognised are no error.
pub(crate) fn try_unwrap(
    settings: &Settings,
    mut window: Window,
    format: Option<Format>,
    is_any_bytes: bool,
) -> Outcome<(Window, Option<Inner>)> {
    let (limits, mut named) = (&settings.limits, settings.input);
    for _ in 0..=MOST_WRAPPINGS {
        let detected = match look(&mut window, named, format, limits) {
            Some(Detected::Text(TextForm::Log)) if named.is_none() && is_quoted_base64(&window) => {
                Some(Detected::Text(TextForm::Quoted))
            }
            detected => detected,
        };
        // Quotes show exactly what a value holds, so a wrapping inside them is part of the value.
        if settings.is_one
            && window.taken_off().last() == Some(&name_of_form(TextForm::Quoted))
            && matches!(detected, Some(Detected::Packed(_) | Detected::Text(TextForm::Base64)))
            && let Some(format) = super::causes::format_of_damaged_record(&window, settings)
        {
            return Ok((window, Some(Inner::Records(format))));
        }
        window = match detected {
            Some(Detected::Packed(packing)) => {
                packing.unpack(window, limits)?.out_of(name_of_packing(packing))
            }
            // A disk image may well start with a text.
            Some(Detected::Encoded(_))
                if is_any_bytes && !detect::is_all_text(window.at_hand()) =>
            {
                return Ok((window, None));
            }
            Some(Detected::Encoded(mark @ Encoding::MarkedUtf8)) => {
                mark.unwrap(window)?.out_of("bom")
            }
            Some(Detected::Encoded(encoding)) => encoding.unwrap(window)?.out_of("utf-16"),
            Some(Detected::Text(form)) => {
                named = None;
                form.unwrap(window, limits)?.out_of(name_of_form(form))
            }
            Some(Detected::Records(format)) => return Ok((window, Some(Inner::Records(format)))),
            _ if window.at_hand().iter().all(u8::is_ascii_whitespace)
                && window.tail() == Tail::End =>
            {
                return Ok((window, Some(Inner::Empty)));
            }
            Some(Detected::Container(container)) => {
                return Ok((window, Some(Inner::Container(container))));
            }
            None => return Ok((window, None)),
        };
    }
    Err(Stop::Input(format!("it has more than {MOST_WRAPPINGS} wrappings inside each other")))
}

/// Whether the text is one string of base64 and nothing else, as redis-cli prints such a value.
fn is_quoted_base64(window: &Window) -> bool {
    matches!(window.at_hand().trim_ascii(), [b'"', symbols @ .., b'"']
        if symbols.iter().all(|&symbol| crate::codec::base64::is_symbol(symbol)))
}

fn name_of_packing(packing: Packing) -> &'static str {
    match packing {
        Packing::Gzip => "gzip",
        Packing::Zstd => "zstd",
        _ => "lz4",
    }
}

/// As `--input` names it. Markdown alone has no such name.
fn name_of_form(form: TextForm) -> &'static str {
    TextForm::NAMED.iter().find(|named| named.0 == form).map_or("markdown", |named| named.1[0])
}

/// Waits until the bytes show what they are, or more of them cannot help.
fn look(
    window: &mut Window,
    named: Option<InputKind>,
    format: Option<Format>,
    limits: &InputLimits,
) -> Option<Detected> {
    window.wait_for(1);
    window.fill(FIRST_LOOK);
    loop {
        let (bytes, tail) = (window.at_hand(), window.tail());
        let is_final = tail == Tail::End || bytes.len() >= detect::HEAD;
        let outer = || {
            Packing::detect(bytes)
                .map(Detected::Packed)
                .or(Encoding::detect(bytes).map(Detected::Encoded))
        };
        let detected = match named {
            _ if bytes.len() < 8 && !is_final => None,
            Some(InputKind::Raw) => {
                format.or_else(|| detect::raw_format(bytes, tail)).map(Detected::Records)
            }
            Some(InputKind::Text(form)) => outer().or(Some(Detected::Text(form))),
            Some(InputKind::Container(name)) => {
                outer().or(Container::named(name).map(Detected::Container))
            }
            None | Some(InputKind::GoCache) => detect::detect(bytes, tail, format, limits),
        };
        if detected.is_some() || is_final {
            return detected;
        }
        let held = bytes.len();
        window.wait_for(held + 1);
        window.fill(detect::HEAD.min(held * 2));
    }
}
