//! The files that a manifest names. No name leads out of the manifest's folder, or is a URL.

use super::archive::choice::listed;
use super::file_bytes::FileBytes;
use super::input::{Input, Neighbours, Unwrapping};
use super::place;
use crate::context::Context;
use crate::error::{Error, Result, fail};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The folder of an input, on a disk, in a store or in an archive.
#[derive(Clone)]
pub struct Folder {
    /// The input's name, for messages.
    pub manifest: String,
    root: PathBuf,
    neighbours: Neighbours,
    pub context: Context,
}

/// Whether a path is absolute, is a URL, or has a step upwards.
pub fn leads_out(path: &str) -> bool {
    path.starts_with('/')
        || path.contains(":/")
        || path.contains(['\\', '\0'])
        || path.split('/').any(|step| step == "..")
}

/// All of a small input. `limit` is in MiB.
pub fn read_whole(input: Input, limit: u64) -> Result<Vec<u8>> {
    let (name, mut bytes) = (input.name.clone(), Vec::new());
    let read = input.into_reader().take((limit << 20) + 1).read_to_end(&mut bytes);
    if read.map_err(|e| Error::io(format!("read {name}"), e))? as u64 > limit << 20 {
        fail!("{name} is larger than the limit of {limit} MiB; check that it is the right file");
    }
    Ok(bytes)
}

impl Folder {
    pub fn of(input: &Input, context: &Context) -> Result<Self> {
        let root = input.path.as_deref().and_then(Path::parent);
        let Some(root) = root.filter(|_| !matches!(input.neighbours, Neighbours::None)) else {
            fail!("{}: the files that it lists cannot be reached; name their folder", input.name);
        };
        let (manifest, neighbours) = (input.name.clone(), input.neighbours.clone());
        Ok(Self { manifest, root: root.into(), neighbours, context: context.clone() })
    }

    /// Its real place, if it is on a disk.
    fn on_disk(&self) -> Option<PathBuf> {
        let root = Some(&self.root).filter(|_| matches!(self.neighbours, Neighbours::InFolder))?;
        root.join(".").canonicalize().ok()
    }

    fn path_of(&self, file: &str) -> Result<PathBuf> {
        let refused = |what: &str| {
            let (manifest, file) = (&self.manifest, listed([&file.to_string()]));
            Error::new(format!(
                "{manifest}: {file} {what} out of the folder, so it is not opened; put the file itself into the folder"
            ))
        };
        if leads_out(file) {
            return Err(refused("is a path that leads"));
        }
        let mut path = self.root.clone();
        path.extend(file.split('/').filter(|step| !["", "."].contains(step)));
        match self.on_disk().and_then(|root| Some((root, path.canonicalize().ok()?))) {
            Some((root, real)) if !real.starts_with(&root) => Err(refused("is a link that leads")),
            _ => Ok(path),
        }
    }

    fn missing(&self, file: &str) -> Error {
        let (manifest, file) = (&self.manifest, listed([&file.to_string()]));
        Error::new(format!("{manifest}: {file} is missing; copy or write the folder again"))
    }

    /// Its bytes are taken as they are, whatever they start with.
    pub fn find(&self, file: &str) -> Result<Option<Input>> {
        let how = Unwrapping { raw: true, ..Unwrapping::by_content(&self.context) };
        self.neighbours.open(&self.path_of(file)?, how)
    }

    pub fn open(&self, file: &str) -> Result<Input> {
        self.find(file)?.ok_or_else(|| self.missing(file))
    }

    /// A file's name for messages, and its content.
    pub fn bytes(&self, file: &str) -> Result<(String, Arc<FileBytes>)> {
        let input = self.open(file)?;
        Ok((input.name.clone(), input.into_file_bytes(&self.context)?))
    }

    /// Refuses a file early that [`Folder::open`] would refuse, where that is cheap to tell.
    pub fn expect(&self, file: &str) -> Result<()> {
        let path = self.path_of(file)?;
        if self.on_disk().is_some() && !path.is_file() { Err(self.missing(file)) } else { Ok(()) }
    }

    /// The paths of what a subfolder holds, or for `""` the folder, in order. Empty where it cannot be listed.
    pub fn list(&self, subfolder: &str) -> Vec<String> {
        let is_listable = matches!(self.neighbours, Neighbours::InFolder);
        let folder = self.path_of(subfolder).ok().filter(|_| is_listable);
        let entries = folder.and_then(|folder| place::list(&folder).ok()).unwrap_or_default();
        let path =
            |entry: &place::Entry| Path::new(subfolder).join(&entry.name).display().to_string();
        entries.iter().map(path).collect()
    }
}
