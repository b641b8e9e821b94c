//! Opens a text file, however it was saved.

use std::io;
use std::path::Path;

use super::{InputLimits, Window, compressed, text};

/// No honest input has more wrappings than this.
pub(crate) const MOST_WRAPPINGS: usize = 6;

/// Opens a text file, or standard input for `-`, as plain UTF-8 however it was saved, packed or
/// fenced.
pub(crate) fn open_text(path: &Path, may_map: bool, limits: &InputLimits) -> io::Result<Window> {
    let mut window = Window::open(path, may_map)?;
    for _ in 0..MOST_WRAPPINGS {
        let head = window.wait_for(8);
        window = match (compressed::Packing::detect(head), text::unicode::Encoding::detect(head)) {
            (Some(packing), _) => packing.unpack(window, limits)?,
            (_, Some(encoding)) => encoding.unwrap(window)?,
            _ => break,
        };
    }
    if text::markdown::is_markdown(window.at_hand()) {
        return text::markdown::without_fences(window);
    }
    Ok(window)
}
