//! Finds LoomCache's classes in a jar, and in the jars inside it.

use std::io::{Cursor, Read};

use anyhow::{Result, bail};
use zip::ZipArchive;

use super::enumeration::WANTED;
use crate::codec::escape::printable;

/// An ear holds a war, which holds jars, which may hold their own.
const DEEPEST: usize = 4;
const ARCHIVES: [&str; 6] = [".jar", ".war", ".ear", ".zip", ".aar", ".jmod"];
const LARGEST_ARCHIVE: u64 = 512 << 20;
const LARGEST_CLASS: u64 = 4 << 20;
const MOST_CLASSES: usize = 256;
/// The most that is unpacked in all.
const BUDGET: u64 = 4 << 30;

pub(super) struct JarMember {
    /// As Java writes it: `BOOT-INF/lib/loom-common.jar!/com/.../MessageType.class`.
    path: String,
    pub bytes: Vec<u8>,
}

impl JarMember {
    pub fn name(&self) -> String {
        printable(&self.path)
    }

    pub fn is_loomcache(&self) -> bool {
        self.path.contains("loomcache/common/protocol/")
    }

    fn is(&self, file: &str) -> bool {
        self.path.rsplit('/').next() == Some(file)
    }
}

#[derive(Default)]
pub(super) struct JarContents {
    members: Vec<JarMember>,
    /// The inner archives that could not be searched, each with the reason.
    pub unread: Vec<String>,
    has_loomcache: bool,
    unpacked: u64,
}

/// `None` if `bytes` are no archive. One may follow a script that starts it.
pub(super) fn search(bytes: &[u8]) -> Result<Option<JarContents>> {
    if ![&b"PK"[..], b"#!", b"JM"].iter().any(|magic| bytes.starts_with(magic)) {
        return Ok(None);
    }
    let mut found = JarContents::default();
    found.search(bytes, "", 0).map(|()| Some(found))
}

impl JarContents {
    fn search(&mut self, bytes: &[u8], prefix: &str, depth: usize) -> Result<()> {
        let mut archive = match ZipArchive::new(Cursor::new(bytes)) {
            Ok(archive) => archive,
            Err(error) => bail!("the archive is cut or damaged ({error}): copy it again"),
        };
        for index in 0..archive.len() {
            let name =
                String::from_utf8_lossy(archive.by_index_raw(index)?.name_raw()).replace('\\', "/");
            let path = format!("{prefix}{name}");
            self.has_loomcache |= name.contains("loomcache/");
            let class = name.rsplit('/').next().and_then(|file| {
                file.strip_suffix(".class").or_else(|| file.strip_suffix(".java"))
            });
            let mut unpack = |most| {
                let mut bytes = Vec::new();
                archive.by_index(index)?.take(most + 1).read_to_end(&mut bytes)?;
                self.unpacked += bytes.len() as u64;
                if bytes.len() as u64 > most {
                    bail!("it unpacks to more than {} MiB", most >> 20);
                }
                Ok(bytes)
            };
            if class == Some(WANTED) || class == Some("Message") && name.contains("protocol/") {
                let bytes =
                    unpack(LARGEST_CLASS).map_err(|error| error.context(printable(&path)))?;
                self.members.push(JarMember { path, bytes });
            } else if ARCHIVES.iter().any(|suffix| name.to_ascii_lowercase().ends_with(suffix)) {
                let searched = match depth < DEEPEST {
                    true => unpack(LARGEST_ARCHIVE)
                        .and_then(|inner| self.search(&inner, &format!("{path}!/"), depth + 1)),
                    false => Err(anyhow::anyhow!("it is nested too deep")),
                };
                self.unread.extend(searched.err().map(|e| format!("{}: {e:#}", printable(&path))));
            }
            if self.unpacked > BUDGET || self.members.len() + self.unread.len() > MOST_CLASSES {
                bail!("the archive holds too much: unpack LoomCache's own jar, and give that");
            }
        }
        Ok(())
    }

    /// Every `MessageType`. Those in LoomCache's own package, and compiled ones, hide the others.
    pub fn message_types(&self) -> impl Iterator<Item = &JarMember> {
        let (class, source) = (format!("{WANTED}.class"), format!("{WANTED}.java"));
        let all: Vec<_> = self.members.iter().filter(|m| m.is(&class) || m.is(&source)).collect();
        let rank = move |member: &JarMember| {
            (member.is_loomcache(), member.is_loomcache() && member.is(&class))
        };
        let best = all.iter().map(|member| rank(member)).max();
        all.into_iter().filter(move |member| Some(rank(member)) == best)
    }

    /// The class `Message` of the same package, which has the flags.
    pub fn message_beside(&self, message_type: &JarMember) -> Option<&JarMember> {
        let (before, after) = message_type.path.rsplit_once(WANTED)?;
        self.members.iter().find(|member| member.path == format!("{before}Message{after}"))
    }

    pub fn why_nothing(&self) -> String {
        let advice = match self.has_loomcache {
            true => "It has other parts of LoomCache: the enum is in the jar loom-common",
            false => "Give the jar loom-common, or an application's jar that holds it",
        };
        let unread: String =
            self.unread.iter().map(|why| format!(". Not searched: {why}")).collect();
        format!("the archive has no com/loomcache/common/protocol/{WANTED}. {advice}{unread}")
    }
}
