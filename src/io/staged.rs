//! A file that appears under its name only when it is whole and synced.

use super::staged_folder::StagedFolder;
use crate::error::{Error, Result};
use crate::parallel::lock;
use crate::sys::files;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

/// Temporary files and folders that have a name, for the signal handler.
pub(super) static NAMED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes all temporary files. While the guard lives, none is made or renamed.
pub fn remove_all() -> MutexGuard<'static, Vec<PathBuf>> {
    let named = lock(&NAMED);
    named.iter().for_each(|path| drop(fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))));
    named
}

/// The folder that `path` is in.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The nearest of the folders above `path` that exists.
pub fn existing_folder_of(path: &Path) -> &Path {
    folder_of(path).ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."))
}

/// A new name in `folder`: hidden, and with a suffix of no format, so that nothing takes it for an output.
pub(super) fn hidden_name(folder: &Path) -> PathBuf {
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    // Machines that share a folder can have equal process ids; the time tells them apart.
    let time = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
    let serial = COUNTER.fetch_add(1, Relaxed);
    folder.join(format!(".rmat-pipe-{}-{serial}-{time:x}.tmp", std::process::id()))
}

pub struct Staged {
    pub file: File,
    target: PathBuf,
    temporary: PathBuf,
    is_named: bool,
}

impl Staged {
    pub fn create(target: &Path) -> io::Result<Self> {
        let folder = existing_folder_of(target);
        let temporary = hidden_name(folder);
        let (file, is_named) = match files::create_unnamed(folder) {
            Some(file) => (file, false),
            None => {
                let mut named = lock(&NAMED);
                let file = File::create_new(&temporary)?;
                named.push(temporary.clone());
                (file, true)
            }
        };
        let staged = Self { file, target: target.to_path_buf(), temporary, is_named };
        if let Ok(old) = fs::metadata(target) {
            // Only root may give a file away, and some file systems have none of these to keep.
            let _ = fchown(&staged.file, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(&staged.file, None, Some(old.gid())));
            let _ = staged.file.set_permissions(old.permissions());
        }
        Ok(staged)
    }

    pub(super) fn is_in(&self, folder: &Path) -> bool {
        self.target.starts_with(folder)
    }

    /// Whether the file that it would replace has the same bytes.
    pub fn equals_target(&self) -> bool {
        const PIECE: u64 = 1 << 20;
        let compare = || -> io::Result<bool> {
            let (old, len) = (File::open(&self.target)?, self.file.metadata()?.len());
            let (mut ours, mut theirs) = (Vec::new(), Vec::new());
            for start in (0..len).step_by(PIECE as usize) {
                for (file, bytes) in [(&self.file, &mut ours), (&old, &mut theirs)] {
                    bytes.resize(PIECE.min(len - start) as usize, 0);
                    file.read_exact_at(bytes, start)?;
                }
                if ours != theirs {
                    return Ok(false);
                }
            }
            Ok(old.metadata()?.len() == len)
        };
        compare().unwrap_or(false)
    }

    fn error(&self, error: io::Error) -> Error {
        Error::io(format!("write {}", self.target.display()), error)
    }

    /// Where the file that it replaces waits until all outputs have their names.
    fn backup(&self) -> PathBuf {
        self.temporary.with_extension("old.tmp")
    }

    /// Gives the file its name. With `keep_old`, [`Staged::withdraw`] can undo that.
    fn publish(&mut self, keep_old: bool) -> io::Result<()> {
        if !self.is_named {
            files::link(&self.file, &self.temporary)?;
            self.is_named = true;
        }
        fs::create_dir_all(folder_of(&self.target))?;
        if keep_old && self.target.is_file() {
            // Not every file system has links.
            fs::hard_link(&self.target, self.backup())
                .or_else(|_| fs::rename(&self.target, self.backup()))?;
        }
        fs::rename(&self.temporary, &self.target)
    }

    /// Puts back what was there before, as far as the file system allows.
    fn withdraw(&self, was_published: bool) {
        if fs::rename(self.backup(), &self.target).is_err() && was_published {
            let _ = fs::remove_file(&self.target);
        }
    }
}

/// Gives synced files their names, in order, and then a folder its own. If one fails, those before it are withdrawn. A stop
/// signal waits until that is over.
pub fn publish_all(mut files: Vec<Staged>, folder: Option<&StagedFolder>) -> Result<()> {
    let no_signals = lock(&NAMED);
    let last = files.len().saturating_sub(usize::from(folder.is_none()));
    let failure = files
        .iter_mut()
        .enumerate()
        .find_map(|(i, file)| file.publish(i < last).err().map(|error| (i, file.error(error))))
        .or_else(|| Some((files.len(), folder?.publish().err()?)));
    for (i, file) in files.iter().enumerate() {
        match failure {
            Some((failed, _)) if i <= failed => file.withdraw(i < failed),
            _ => {}
        }
        let _ = fs::remove_file(file.backup());
    }
    drop(no_signals);
    for file in &files {
        // The data is safe; not every file system can also sync a folder.
        let _ = File::open(folder_of(&file.target)).and_then(|folder| folder.sync_all());
    }
    failure.map_or(Ok(()), |(_, error)| Err(error))
}

impl Drop for Staged {
    fn drop(&mut self) {
        if self.is_named {
            let _ = fs::remove_file(&self.temporary);
            lock(&NAMED).retain(|path| *path != self.temporary);
        }
    }
}
