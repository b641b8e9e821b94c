//! One record that is described by flags, as the JSON text that it stands for.

use std::io::{self, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result};

use crate::codec::base64;
use crate::codec::json::{self, Object};
use crate::input::Window;
use crate::pipeline::encoding::body::PIECE;

pub(crate) struct FlagRecord<'a> {
    /// Each field's name and text.
    pub texts: Vec<(&'a str, &'a str)>,
    /// JSON.
    pub decoded: Option<&'a str>,
    /// A file with the payload, value or body.
    pub content: Option<&'a Path>,
}

impl FlagRecord<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.texts.is_empty() && self.decoded.is_none() && self.content.is_none()
    }

    /// `body_name` is the field that the format keeps content under.
    pub(super) fn open(&self, body_name: Option<&str>) -> Result<Window> {
        let mut text = Vec::new();
        let mut record = Object::new(&mut text);
        self.texts.iter().for_each(|(name, text)| _ = record.text(name, text));
        if let Some(decoded) = self.decoded {
            serde_json::from_str::<serde::de::IgnoredAny>(decoded)
                .context("--decoded is not JSON")?;
            json::push_compact(record.field("decoded"), decoded);
        }
        let Some(path) = self.content else {
            record.end();
            return Ok(Window::over(text));
        };
        let name = body_name.context("--content does not fit this format, which has no body")?;
        record.suffixed_field(name, "_base64").push(b'"');
        let file =
            Window::open(path, false).with_context(|| format!("cannot read {}", path.display()))?;
        let content = Base64Reader { file, pending: Cursor::default() };
        Ok(Window::streaming(Cursor::new(text).chain(content).chain(&b"\"}"[..]))?)
    }
}

struct Base64Reader {
    file: Window,
    pending: Cursor<Vec<u8>>,
}

impl Read for Base64Reader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.pending.position() == self.pending.get_ref().len() as u64 {
            let (mut piece, mut text) = (Vec::new(), Vec::new());
            (&mut self.file).take(PIECE as u64).read_to_end(&mut piece)?;
            base64::append(&mut text, &piece);
            self.pending = Cursor::new(text);
        }
        self.pending.read(out)
    }
}
