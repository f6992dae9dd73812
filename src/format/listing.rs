//! The files of a folder or an archive, from which a format that is a folder picks its main one.

use crate::error::{Result, fail};
use crate::io::archive::choice::{Rank, listed, rank};

pub struct Listing<'a> {
    /// Within the folder or the archive.
    pub names: &'a [String],
    /// The first bytes of one of the files.
    pub head: &'a dyn Fn(usize) -> Result<Vec<u8>>,
    /// Whether `--member` is given.
    pub has_member: bool,
    /// Tells the user something about the folder, such as which files are passed over.
    pub notice: &'a dyn Fn(String),
}

/// The folders of a path with their last slash, and the name of its file.
fn split(path: &str) -> (&str, &str) {
    path.split_at(path.rfind('/').map_or(0, |slash| slash + 1))
}

impl Listing<'_> {
    /// The one file that `is_called` so and whose first bytes `fit`, if all data lies in its folder.
    /// `what` is the kind of folder, such as "a data set".
    pub fn only_main(
        &self,
        what: &str,
        is_called: impl Fn(&str) -> bool,
        fit: impl Fn(&[u8]) -> bool,
    ) -> Result<Option<usize>> {
        let mut found = Vec::new();
        for (file, name) in self.names.iter().enumerate() {
            if is_called(split(name).1) && fit(&(self.head)(file)?) {
                found.push(file);
            }
        }
        let holds_all = |file: usize| {
            let is_data = |name: &&String| rank(name.as_ref()) > Rank::Clutter;
            let folder = split(&self.names[file]).0;
            self.names.iter().filter(is_data).all(|name| name.starts_with(folder))
        };
        match found[..] {
            [only] if holds_all(only) => Ok(Some(only)),
            [] => Ok(None),
            _ if self.has_member => Ok(None),
            _ => fail!(
                "it holds {what} among other data; name that by itself: {}",
                listed(found.iter().map(|&file| &self.names[file]))
            ),
        }
    }

    /// Refuses files that belong to a folder whose `main` file is not there, as they may not be all.
    pub fn refuse_strays(&self, main: &str, is_stray: impl Fn(&str) -> bool) -> Result<()> {
        match self.names.iter().find(|name| !self.has_member && is_stray(name)) {
            Some(name) => fail!(
                "it has {}, and the {main} that goes with that is missing or damaged; copy or write the folder again",
                listed([name])
            ),
            None => Ok(()),
        }
    }
}
