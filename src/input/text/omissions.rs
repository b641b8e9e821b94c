//! What a decoder of text has left out. Decoders run on threads of their own, so this is shared.

use std::sync::{Arc, Mutex, MutexGuard};

use crate::os::sync::lock;

/// Why a value is not all there, and how to get all of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cut {
    pub cause: &'static str,
    pub remedy: &'static str,
}

impl Cut {
    pub const BY_PRINTER: Self = Self {
        cause: "the program that printed it has cut it short",
        remedy: "print all of it, as hex or base64; in gdb, `set print elements unlimited` first",
    };
    pub const BY_STRACE: Self = Self {
        cause: "strace has cut it short",
        remedy: "trace again with a larger limit, as in `strace -s 1000000`",
    };
    pub const REPLACED: Self = Self {
        cause: "its bytes were taken for text, and some have been replaced by U+FFFD",
        remedy: "print the bytes as hex or base64, or with `redis-cli --no-raw`",
    };
    pub const GARBLED: Self = Self {
        cause: "its text breaks off, or is garbled",
        remedy: "copy it again, with nothing that shortens or rewraps its lines",
    };
}

/// All the lines, or all the values, that were left out for one cause.
#[derive(Debug)]
pub(crate) struct Omission {
    /// What the text was read as.
    pub form: &'static str,
    /// `None` for lines that were not understood.
    pub cut: Option<Cut>,
    pub first_line: u64,
    pub count: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Omissions(Arc<Mutex<Vec<Omission>>>);

impl Omissions {
    pub fn add(&self, form: &'static str, cut: Option<Cut>, line: u64) {
        let mut all = self.lock();
        match all.iter_mut().find(|known| (known.form, known.cut) == (form, cut)) {
            Some(known) => known.count += 1,
            None => all.push(Omission { form, cut, first_line: line, count: 1 }),
        }
    }

    pub fn take(&self) -> Vec<Omission> {
        std::mem::take(&mut self.lock())
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Omission>> {
        lock(&self.0)
    }
}
