//! Deletes damaged objects, each after its copy is on disk.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};

use super::bucket::Bucket;
use crate::input::url::ServerUrl;
use crate::os::Environment;
use crate::os::output::make_parent;

pub(crate) struct BucketRemover {
    bucket: Bucket,
    /// A directory in which each object lies under its key. It is made for the first.
    backup: PathBuf,
}

impl BucketRemover {
    pub fn create(url: &ServerUrl, environment: &Environment, backup: &Path) -> Result<Self> {
        let bucket = Bucket::open(url, environment, None).map_err(|problem| anyhow!(problem))?;
        Ok(Self { bucket, backup: backup.into() })
    }

    /// Returns false, and deletes nothing, if the object no longer holds `value`.
    pub fn remove(&self, key: &[u8], value: &[u8]) -> Result<bool> {
        let key = String::from_utf8_lossy(key).into_owned();
        let current = self.bucket.bytes(&key).map_err(|problem| anyhow!(problem))?;
        if current.as_deref() != Some(value) {
            return Ok(false);
        }
        self.save(&key, value).with_context(|| {
            format!("cannot write into {}, so nothing more is removed", self.backup.display())
        })?;
        self.bucket.delete(&[key]).map_err(|problem| anyhow!(problem))?;
        Ok(true)
    }

    fn save(&self, key: &str, value: &[u8]) -> io::Result<()> {
        // The key comes from the remote, and must not lead out of the backup.
        let names = key.split(['/', '\\']).filter(|name| !matches!(*name, "" | "." | ".."));
        let path = names.fold(self.backup.clone(), |path, name| path.join(name.replace(':', "_")));
        let folder = make_parent(&path)?;
        let mut file = File::create_new(&path)?;
        file.write_all(value).and_then(|()| file.sync_all()).inspect_err(|_| {
            _ = fs::remove_file(&path);
        })?;
        for folder in folder.ancestors().take(key.matches('/').count() + 2) {
            _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        Ok(())
    }
}
