//! A folder that appears under its name only when it is whole.

use super::place::{self, Entry};
use super::remote::{self, is_url};
use super::staged::{NAMED, folder_of, hidden_name};
use super::target::Target;
use crate::error::{Error, Result, refuse};
use crate::parallel::lock;
use std::fs;
use std::path::{Path, PathBuf};

/// With `is_unfinished`, any of the `files` may be missing.
fn require_ours(path: &Path, entries: &[Entry], files: &[&str], is_unfinished: bool) -> Result<()> {
    let is_known =
        |entry: &Entry| files.iter().any(|file| entry.name == file.trim_end_matches('?'));
    let is_there =
        |file: &&str| file.ends_with('?') || entries.iter().any(|entry| entry.name == *file);
    let is_ours = entries.iter().all(is_known) && (is_unfinished || files.iter().all(is_there));
    if !(entries.is_empty() || is_ours) {
        refuse!(
            "the folder {} would be replaced, and is no data set of ours; give -o the name of a new folder",
            path.display()
        );
    }
    Ok(())
}

/// Where a folder of these `files` goes. It replaces only an empty folder, or one of its own kind.
/// A name that ends in `?` is one that such a folder may lack.
pub fn place_of(path: &Path, files: &[&str]) -> Result<PathBuf> {
    if is_url(path) {
        let (entries, is_unfinished) = remote::list_to_replace(path)?;
        if remote::is_file(path)? {
            refuse!(
                "this format is a folder, and {} is an object; choose another name",
                path.display()
            );
        }
        return require_ours(path, &entries, files, is_unfinished).map(|()| path.into());
    }
    let (name, real) =
        (path.display(), fs::canonicalize(path).unwrap_or_else(|_| path.components().collect()));
    if path == Path::new("-") || real.exists() && !real.is_dir() {
        refuse!(
            "this format is a folder, and {name} cannot be one; give -o the name of a new folder"
        );
    } else if !real.exists() {
        return Target::of(&real).map(|_| real);
    }
    require_ours(path, &place::list(&real)?, files, false)?;
    if std::env::current_dir().is_ok_and(|current| current.starts_with(&real)) {
        refuse!(
            "{name} is the current folder, which cannot be replaced; give -o the name of a new folder"
        );
    }
    Ok(real)
}

pub struct StagedFolder {
    pub target: PathBuf,
    pub temporary: PathBuf,
}

impl StagedFolder {
    pub fn create(target: &Path) -> Result<Self> {
        let folder = Self { target: target.into(), temporary: hidden_name(folder_of(target)) };
        let mut named = lock(&NAMED);
        let created = fs::create_dir(&folder.temporary);
        named.push(folder.temporary.clone());
        drop(named);
        created.map_err(|e| folder.error(e)).map(|()| folder)
    }

    /// Where a file is until the folder gets its name. Its subfolders are made.
    pub(super) fn place_for(&self, file: &str) -> Result<PathBuf> {
        let (place, _no_signals) = (self.temporary.join(file), lock(&NAMED));
        fs::create_dir_all(folder_of(&place)).map_err(|e| self.error(e)).map(|()| place)
    }

    fn error(&self, error: std::io::Error) -> Error {
        Error::io(format!("write {}", self.target.display()), error)
    }

    pub(super) fn publish(&self) -> Result<()> {
        let (backup, sync) = (self.temporary.with_extension("old.tmp"), |folder| {
            drop(fs::File::open(folder).and_then(|folder| folder.sync_all()))
        });
        sync(&*self.temporary);
        if let Ok(old) = fs::metadata(&self.target) {
            let _ = fs::set_permissions(&self.temporary, old.permissions());
            fs::rename(&self.target, &backup).map_err(|e| self.error(e))?;
        }
        if let Err(error) = fs::rename(&self.temporary, &self.target) {
            let _ = fs::rename(&backup, &self.target);
            return Err(self.error(error));
        }
        sync(folder_of(&self.target));
        let _ = fs::remove_dir_all(backup);
        Ok(())
    }
}

impl Drop for StagedFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.temporary);
        lock(&NAMED).retain(|path| *path != self.temporary);
    }
}
