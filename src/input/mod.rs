//! Any input, as bytes with their origin.

pub(crate) mod capture;
pub(crate) mod compressed;
pub(crate) mod gocache;
mod limits;
pub(crate) mod mapping;
mod pager;
pub(crate) mod redis;
pub(crate) mod remote;
mod spool;
mod stream;
pub(crate) mod text;
pub(crate) mod url;
mod window;

use std::io;
use std::path::Path;

pub(crate) use limits::Limits;
pub(crate) use spool::Spool;
pub(crate) use window::{SLICE, Step, Tail, Window};

/// No honest input has more wrappings than this.
pub(crate) const MOST_WRAPPINGS: usize = 6;

/// Opens a text file, or standard input for `-`, as plain UTF-8 however it was saved, packed or
/// fenced.
pub(crate) fn open_text(path: &Path, may_map: bool, limits: &Limits) -> io::Result<Window> {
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
