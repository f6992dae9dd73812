//! One file of an input, wherever it lies.

use crate::error::{Error, Result};
use crate::format::Format;
use crate::io::archive::choice::listed;
use crate::io::input::{Archive, Input, Unwrapping};
use crate::io::remote::is_url;
use crate::parallel::lock;
use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

pub(super) enum Home {
    /// Files that were named one by one have an empty path here.
    Folder(PathBuf),
    Archive(Archive),
    /// The only input. It may be a pipe, so it stays open from the first look at it.
    Open(Mutex<Option<Input>>),
}

/// It is small, as there can be 100,000.
#[derive(Clone)]
pub struct Source {
    pub(super) home: Arc<Home>,
    /// Within its home.
    pub(super) path: Box<Path>,
    /// Among the files of an archive.
    pub(super) position: u32,
    /// Whether `--member` is left to choose within this file.
    pub(super) takes_member: bool,
    /// For a part without a header: the header line of its set.
    pub lent_header: Option<Arc<[u8]>>,
    /// For the main file of a folder that is read as a whole: that folder's format.
    pub main_of: Option<&'static Format>,
}

impl Source {
    pub(super) fn new(home: &Arc<Home>, path: impl Into<Box<Path>>, position: usize) -> Self {
        let (home, path, position) = (home.clone(), path.into(), position as u32);
        Self { home, path, position, takes_member: false, lent_header: None, main_of: None }
    }

    pub fn file(path: &Path) -> Self {
        Self::new(&Arc::new(Home::Folder(PathBuf::new())), path, 0)
    }

    /// The files of an archive, in the order of their names as in a folder.
    pub(super) fn all_in(archive: Archive) -> Vec<Self> {
        let paths: Vec<PathBuf> = archive.files.iter().map(PathBuf::from).collect();
        let home = Arc::new(Home::Archive(archive));
        let mut files: Vec<Self> =
            paths.into_iter().enumerate().map(|(i, path)| Self::new(&home, path, i)).collect();
        files.sort_by(|a, b| a.path.cmp(&b.path));
        files
    }

    /// A file of `folder`, as if it had been named by itself.
    pub(super) fn moved_to(self, home: &Arc<Home>, folder: &Path) -> Self {
        Self { home: home.clone(), path: folder.join(&self.path).into(), ..self }
    }

    /// The name within its folder or archive.
    pub fn inner_name(&self) -> Cow<'_, str> {
        self.path.to_string_lossy()
    }

    pub fn inner_path(&self) -> &Path {
        &self.path
    }

    /// For messages.
    pub fn name(&self) -> String {
        match &*self.home {
            Home::Folder(folder) => folder.join(&self.path).display().to_string(),
            Home::Archive(archive) => {
                format!("{} ({})", archive.name, listed([&self.inner_name().into_owned()]))
            }
            Home::Open(_) => self.path.display().to_string(),
        }
    }

    /// Whether it is a regular file or an object, which is cheap to open again.
    pub fn is_on_disk(&self) -> bool {
        match &*self.home {
            Home::Folder(folder) => {
                let path = folder.join(&self.path);
                is_url(&path) || path.is_file()
            }
            Home::Archive(_) | Home::Open(_) => false,
        }
    }

    pub fn can_reopen(&self) -> bool {
        matches!(*self.home, Home::Archive(_)) || self.is_on_disk()
    }

    pub fn open(&self, how: Unwrapping) -> Result<Input> {
        let how = Unwrapping { member: how.member.filter(|_| self.takes_member), ..how };
        match &*self.home {
            Home::Folder(folder) => Input::open(&folder.join(&self.path), how),
            Home::Archive(archive) => archive.open(self.position as usize, how),
            Home::Open(input) => lock(input).take().ok_or_else(|| {
                Error::new(format!("{} can be read only once; save it as a file", self.name()))
            }),
        }
    }

    /// The memory that it takes in a list.
    pub(super) fn bytes(&self) -> u64 {
        (size_of::<Self>() + self.path.as_os_str().len() + 16) as u64
    }
}

/// A few names, safe to print.
pub(super) fn names_of<'a>(sources: impl IntoIterator<Item = &'a Source>) -> String {
    const SHOWN: usize = 8;
    let mut sources = sources.into_iter();
    let shown: Vec<String> =
        sources.by_ref().take(SHOWN).map(|source| source.inner_name().into()).collect();
    match sources.count() {
        0 => listed(&shown),
        more => format!("{} and {more} more", listed(&shown)),
    }
}
