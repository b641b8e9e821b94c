//! Undoes compression, text encodings and text forms, until records or a container are left.

use super::Container;
use super::detect::{self, Detected};
use crate::codec::Format;
use crate::input::compressed::Packing;
use crate::input::text::unicode::Encoding;
use crate::input::{Limits, MOST_WRAPPINGS, Tail, Window};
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
        None => Err(match window.take_fault() {
            Some(fault) => fault.into(),
            None => Stop::Failed(std::io::Error::new(
                std::io::ErrorKind::InvalidData,
                detect::explain(window.at_hand(), &settings.limits),
            )),
        }),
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
        window = match look(&mut window, named, format, limits) {
            Some(Detected::Packed(packing)) => packing.unpack(window, limits)?,
            // A disk image may well start with a text.
            Some(Detected::Encoded(_))
                if is_any_bytes && !detect::is_all_text(window.at_hand()) =>
            {
                return Ok((window, None));
            }
            Some(Detected::Encoded(encoding)) => encoding.unwrap(window)?,
            Some(Detected::Text(form)) => {
                named = None;
                form.unwrap(window, limits)?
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

/// Waits until the bytes show what they are, or more of them cannot help.
fn look(
    window: &mut Window,
    named: Option<InputKind>,
    format: Option<Format>,
    limits: &Limits,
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
