//! A file that appears under its name only when it is whole and synced.

use crate::parallel::lock;
use crate::sys::files;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

/// Temporary files that have a name, for the signal handler.
static NAMED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes all temporary files. While the guard lives, none is made or renamed.
pub fn remove_all() -> MutexGuard<'static, Vec<PathBuf>> {
    let named = lock(&NAMED);
    named.iter().for_each(|path| drop(fs::remove_file(path)));
    named
}

/// The folder that `path` is in.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub struct Staged {
    pub file: File,
    target: PathBuf,
    /// Hidden, and with a suffix of no format, so that nothing takes it for an output.
    temporary: PathBuf,
    is_named: bool,
}

impl Staged {
    pub fn create(target: &Path) -> io::Result<Self> {
        static COUNTER: AtomicU64 = AtomicU64::new(0);
        let folder = folder_of(target);
        // Machines that share a folder can have equal process ids; the time tells them apart.
        let time = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let serial = COUNTER.fetch_add(1, Relaxed);
        let temporary =
            folder.join(format!(".rmat-pipe-{}-{serial}-{time:x}.tmp", std::process::id()));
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
            // Some file systems have no permissions to keep.
            let _ = staged.file.set_permissions(old.permissions());
        }
        Ok(staged)
    }

    /// Gives a synced file its name.
    pub fn publish(mut self) -> io::Result<()> {
        let named = lock(&NAMED);
        if !self.is_named {
            files::link(&self.file, &self.temporary)?;
            self.is_named = true;
        }
        fs::rename(&self.temporary, &self.target)?;
        drop(named);
        // The data is safe; not every file system can also sync a folder.
        let _ = File::open(folder_of(&self.target)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        if self.is_named {
            let _ = fs::remove_file(&self.temporary);
            lock(&NAMED).retain(|path| *path != self.temporary);
        }
    }
}
