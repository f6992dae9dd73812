//! What is at a path, on a disk or in an object store.

use super::remote::{self, is_url};
use crate::error::{Error, Result};
use std::ffi::OsString;
use std::path::Path;

/// One of the things in a folder.
pub struct Entry {
    pub name: OsString,
    pub is_folder: bool,
}

pub fn is_folder(path: &Path) -> Result<bool> {
    if is_url(path) { remote::is_folder(path) } else { Ok(path.is_dir()) }
}

/// A store that does not answer is an error, so that a file is never taken to be absent by mistake.
pub fn is_file(path: &Path) -> Result<bool> {
    if is_url(path) { remote::is_file(path) } else { Ok(path.is_file()) }
}

/// In the order of the names. Links are followed.
pub fn list(folder: &Path) -> Result<Vec<Entry>> {
    let describe = |entry: std::fs::DirEntry| {
        let kind = entry.file_type()?;
        let is_folder = kind.is_dir() || kind.is_symlink() && entry.path().is_dir();
        Ok(Entry { name: entry.file_name(), is_folder })
    };
    let mut entries = match is_url(folder) {
        true => remote::list(folder)?,
        false => std::fs::read_dir(folder)
            .and_then(|all| all.map(|entry| describe(entry?)).collect())
            .map_err(|e| Error::io(format!("list {}", folder.display()), e))?,
    };
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(entries)
}
