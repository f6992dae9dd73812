//! The one owner of a run's outputs. No two go to one place, and all appear or none does.

use super::packing::Packing;
use super::remote::{self, is_url};
use super::sink::{Sealed, Sink};
use super::staged::{self, Staged, folder_of};
use super::staged_folder::StagedFolder;
use super::target::Target;
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result, refuse};
use std::path::{Path, PathBuf};

pub struct Outputs {
    pub context: Context,
    claimed: Vec<Target>,
    has_main: bool,
    /// Whether an output may be in a folder that does not exist yet.
    pub makes_folders: bool,
    pub packing: Packing,
    /// Whole and synced, in the order in which they get their names.
    sealed: Vec<Sealed>,
    /// A main output that is a folder, and the bytes in it so far.
    folder: Option<StagedFolder>,
    folder_bytes: u64,
    /// In place of `folder`, in an object store.
    stored_folder: Option<PathBuf>,
}

impl Outputs {
    /// Runs `work`, and then gives all that it wrote their names.
    pub fn publishing<T>(
        context: &Context,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut outputs = Self::new(context);
        match work(&mut outputs) {
            Ok(value) => outputs.publish().map(|()| value),
            // The reader of a run's only output may stop early. Otherwise something is missing.
            Err(error)
                if error.kind() == ErrorKind::ClosedPipe
                    && !(outputs.has_main && outputs.claimed.len() == 1) =>
            {
                let message = format!(
                    "{error}: its reader left early, so none of the outputs is complete; let it read to the end, or write a file"
                );
                Err(Error::caused_by(message, error))
            }
            Err(error) => Err(error),
        }
    }

    fn new(context: &Context) -> Self {
        Self {
            context: context.clone(),
            claimed: Vec::new(),
            has_main: false,
            makes_folders: false,
            packing: Packing::default(),
            sealed: Vec::new(),
            folder: None,
            folder_bytes: 0,
            stored_folder: None,
        }
    }

    /// Refuses, before any work, paths that cannot all be written.
    pub fn check<'a>(paths: impl IntoIterator<Item = &'a Path>, context: &Context) -> Result<()> {
        let mut outputs = Self::new(context);
        paths.into_iter().try_for_each(|path| outputs.claim(path).map(drop))
    }

    fn claim(&mut self, path: &Path) -> Result<Target> {
        let target =
            if self.makes_folders { Target::with_new_folders(path)? } else { Target::of(path)? };
        if self.claimed.iter().any(|other| other.collides_with(&target)) {
            refuse!("two outputs go to {}; give each its own name", target.name(path));
        }
        self.claimed.push(target.clone());
        Ok(target)
    }

    /// Starts an output, to be handed to [`Outputs::finish`] when it is written.
    pub fn create(&mut self, path: &Path) -> Result<Sink> {
        Sink::create(path, &self.claim(path)?, &self.context).map(|sink| sink.packed(self.packing))
    }

    /// [`Outputs::create`] for what the run is for, which comes after its companions.
    pub fn create_main(&mut self, path: &Path) -> Result<Sink> {
        self.has_main = true;
        self.create(path)
    }

    /// Starts a main output that is a folder, at what [`super::staged_folder::place_of`] gave.
    pub fn create_folder(&mut self, place: &Path) -> Result<()> {
        let is_lost = |other: &Target| {
            other.collides_with(&Target::File(place.into()))
                || matches!(other, Target::File(file) if file.starts_with(place) || folder_of(file).canonicalize().is_ok_and(|folder| folder.starts_with(place)))
        };
        if self.claimed.iter().any(is_lost) {
            refuse!(
                "two outputs go to the folder {}, which is replaced as a whole; put the other beside it",
                place.display()
            );
        }
        match is_url(place) {
            true => self.stored_folder = Some(place.into()),
            false => self.folder = Some(StagedFolder::create(place)?),
        }
        self.has_main = true;
        Ok(())
    }

    fn has_folder(&self) -> bool {
        self.folder.is_some() || self.stored_folder.is_some()
    }

    /// Starts a file in that folder, or in a subfolder.
    pub fn create_inside(&mut self, name: &str) -> Result<Sink> {
        if let Some(url) = self.stored_folder.as_ref().map(|folder| folder.join(name)) {
            return Sink::create(&url, &Target::File(url.clone()), &self.context)
                .map(|sink| sink.packed(self.packing));
        }
        let folder = self.folder.as_ref().expect("a format that is a folder has one created");
        let target = Target::File(folder.place_for(name)?);
        Sink::create(&folder.target.join(name), &target, &self.context)
            .map(|sink| sink.packed(self.packing))
    }

    /// Returns the bytes written: once there is a folder, all of its own.
    pub fn finish(&mut self, sink: Sink) -> Result<u64> {
        let mut sealed = sink.seal()?;
        // Nobody sees the folder yet, and it can have more files than may be open at once.
        let is_inside =
            |file: &mut Staged| self.folder.as_ref().is_some_and(|own| file.is_in(&own.temporary));
        if let Some(file) = sealed.file.take_if(is_inside) {
            staged::publish_all(vec![file], None)?;
        }
        self.folder_bytes = if self.has_folder() { self.folder_bytes + sealed.bytes } else { 0 };
        let bytes = sealed.bytes.max(self.folder_bytes);
        self.sealed.push(sealed);
        Ok(bytes)
    }

    /// Makes an output of what `write` puts in it.
    pub fn write(
        &mut self,
        path: &Path,
        write: impl FnOnce(&mut Sink) -> Result<()>,
    ) -> Result<()> {
        let mut sink = self.create(path)?;
        write(&mut sink).map_err(|error| sink.cause_of(error))?;
        self.finish(sink).map(drop)
    }

    /// Drops the finished outputs if each is there already, byte for byte, and says whether so.
    pub fn discard_if_unchanged(&mut self) -> bool {
        let is_there = |sealed: &Sealed| sealed.file.as_ref().is_some_and(|f| f.equals_target());
        let unchanged = !self.has_folder() && self.sealed.iter().all(is_there);
        if unchanged {
            self.sealed.clear();
        }
        unchanged
    }

    /// Objects come first, as a store is more likely to fail than a disk. They cannot be put back.
    fn publish(self) -> Result<()> {
        let uploads = self.sealed.iter().filter_map(|sealed| sealed.upload.clone());
        let (inside, others): (Vec<_>, Vec<_>) = uploads.partition(|upload| {
            self.stored_folder.as_ref().is_some_and(|folder| upload.path.starts_with(folder))
        });
        others.iter().try_for_each(|upload| upload.publish())?;
        if let Some(folder) = &self.stored_folder {
            remote::publish_folder(folder, &inside, &self.context)?;
        }
        staged::publish_all(
            self.sealed.into_iter().filter_map(|sealed| sealed.file).collect(),
            self.folder.as_ref(),
        )
    }
}
