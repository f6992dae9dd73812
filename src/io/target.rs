//! Where an output goes.

use super::remote::{self, is_url};
use super::staged::{existing_folder_of, folder_of};
use crate::error::{Result, refuse};
use crate::sys::files;
use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// What an output path leads to.
#[derive(Clone, PartialEq)]
pub enum Target {
    Stdout,
    /// A device, a FIFO or an open descriptor: written to, never replaced.
    Stream(PathBuf),
    /// With links followed; or the URL of an object.
    File(PathBuf),
}

impl Target {
    /// Refuses a path that cannot become an output.
    pub fn of(path: &Path) -> Result<Self> {
        if is_url(path) {
            return remote::check_output(path).map(|()| Self::File(path.into()));
        }
        let mut real = path.to_path_buf();
        for _ in 0..40 {
            if ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"]
                .map(Path::new)
                .contains(&real.as_path())
            {
                return Ok(Self::Stdout);
            } else if real.starts_with("/dev/fd") || real.starts_with("/proc") {
                return Ok(Self::Stream(real));
            }
            let Ok(link) = fs::read_link(&real) else { break };
            real = folder_of(&real).join(link);
        }
        let (name, folder) = (path.display(), folder_of(&real));
        match fs::metadata(&real) {
            Ok(found) if found.is_dir() => refuse!("{name} is a folder; name a file in it"),
            Ok(found) if !found.is_file() => Ok(Self::Stream(real)),
            _ if !folder.is_dir() => refuse!(
                "cannot write {name}: the folder {} does not exist; create it first",
                folder.display()
            ),
            _ if !files::is_writable(folder) => refuse!(
                "cannot write {name}: the folder {} is not writable; choose another",
                folder.display()
            ),
            _ => Ok(Self::File(real)),
        }
    }

    /// [`Target::of`] for a file whose folders are made when it is published.
    pub fn with_new_folders(path: &Path) -> Result<Self> {
        let nearest = existing_folder_of(path);
        if nearest == folder_of(path) || is_url(path) {
            return Self::of(path);
        } else if !(nearest.is_dir() && files::is_writable(nearest)) {
            refuse!(
                "cannot write {}: {} is no writable folder; choose another",
                path.display(),
                nearest.display()
            );
        }
        Ok(Self::File(path.into()))
    }

    /// For messages; `path` is what led here.
    pub fn name(&self, path: &Path) -> String {
        if *self == Self::Stdout { "standard output".into() } else { path.display().to_string() }
    }

    fn metadata(&self) -> io::Result<fs::Metadata> {
        match self {
            Self::Stdout => files::metadata(io::stdout().as_fd()),
            Self::Stream(path) | Self::File(path) => fs::metadata(path),
        }
    }

    /// Whether writing both would lose one or mix them, however each is spelled.
    pub fn collides_with(&self, other: &Self) -> bool {
        let same = |a: io::Result<fs::Metadata>, b: io::Result<fs::Metadata>| {
            a.is_ok_and(|a| b.is_ok_and(|b| (a.dev(), a.ino()) == (b.dev(), b.ino())))
        };
        match (self, other) {
            (Self::Stdout, Self::Stdout) => true,
            // Files are replaced by name, so two links to one file are two outputs.
            (Self::File(a), Self::File(b)) => {
                a == b
                    || a.file_name() == b.file_name()
                        && same(fs::metadata(folder_of(a)), fs::metadata(folder_of(b)))
            }
            // `/dev/null` takes any number of them.
            _ if self.metadata().is_ok_and(|found| found.file_type().is_char_device()) => false,
            _ => same(self.metadata(), other.metadata()),
        }
    }

    /// Whether it is `/dev/null`, under any name.
    pub(super) fn is_null(&self) -> bool {
        let device = |found: io::Result<fs::Metadata>| {
            found.ok().filter(|found| found.file_type().is_char_device()).map(|found| found.rdev())
        };
        device(self.metadata()).is_some_and(|own| Some(own) == device(fs::metadata("/dev/null")))
    }

    /// Whether bytes can be written at any offset.
    pub fn can_seek(&self) -> bool {
        matches!(self, Self::File(path) if !is_url(path)) || self.is_null()
    }

    pub fn is_terminal(&self) -> bool {
        match self {
            Self::Stdout => io::stdout().is_terminal(),
            Self::Stream(path) => {
                ["/dev/tty", "/dev/pts/"].iter().any(|tty| path.to_string_lossy().starts_with(tty))
            }
            Self::File(_) => false,
        }
    }
}

pub fn standard_output() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}
