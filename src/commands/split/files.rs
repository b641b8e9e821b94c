//! One file for each group, with one open at a time.

use std::cell::Cell;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, ErrorKind, IoSlice, Write};
use std::path::Path;

use crate::codec::sha256;
use crate::os::output::cannot_write;

/// With the hash and the extension, a name stays within the 143 bytes that eCryptfs allows.
const LONGEST_STEM: usize = 100;

/// A name that is safe as a file's and in a shell, and that no other group has.
pub fn name_for(group: Option<&[u8]>) -> String {
    let bytes = match group {
        None => return "@none.jsonl".into(),
        Some([]) => return "@empty.jsonl".into(),
        Some(bytes) => bytes,
    };
    let mut name = String::new();
    for &byte in bytes {
        if name.len() >= LONGEST_STEM {
            _ = write!(name, "~{}", const_hex::encode(&sha256(bytes)[..16]));
            break;
        }
        if byte.is_ascii_alphanumeric() || byte == b'_' || b".-".contains(&byte) && !name.is_empty()
        {
            name.push(byte.into());
        } else {
            _ = write!(name, "%{byte:02X}");
        }
    }
    name + ".jsonl"
}

pub struct Files<'a> {
    directory: &'a Path,
    /// What messages call the directory.
    shown_name: &'a str,
    count: Cell<u64>,
}

impl<'a> Files<'a> {
    pub fn new(directory: &'a Path, shown_name: &'a str) -> Self {
        Self { directory, shown_name, count: Cell::new(0) }
    }

    pub fn count(&self) -> u64 {
        self.count.get()
    }

    /// Lets `write` add to a file, which is created if need be.
    pub fn append(
        &self,
        name: &str,
        write: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<()> {
        let path = self.directory.join(name);
        let opened = match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                File::options().append(true).open(path)
            }
            created => created.inspect(|_| self.count.update(|count| count + 1)),
        };
        (opened.and_then(|mut file| write(&mut file)))
            .map_err(|error| cannot_write(format_args!("into {}", self.shown_name), error))
    }
}

/// Ends the last line too.
pub fn write_lines(file: &mut File, lines: &[u8]) -> io::Result<()> {
    let written = file.write_vectored(&[IoSlice::new(lines), IoSlice::new(b"\n")])?;
    if let Some(rest) = lines.get(written..) {
        file.write_all(rest)?;
        file.write_all(b"\n")?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::name_for;

    #[test]
    fn no_key_names_a_path_an_option_or_another_keys_file() {
        assert_eq!(name_for(Some(b"../a b%\xff")), "%2E.%2Fa%20b%25%FF.jsonl");
        assert_eq!(name_for(Some(b"-rf")), "%2Drf.jsonl");
        assert_eq!(name_for(Some(b"@none")), "%40none.jsonl");
        let [one, other] = [300, 301].map(|length| name_for(Some(&vec![b'/'; length])));
        assert!(one != other && one.len() <= 143);
    }
}
