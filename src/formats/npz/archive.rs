//! The arrays of an `.npz`, by name.

use crate::error::{Error, Result};
use crate::format::Reading;
use crate::formats::npy::Npy;
use crate::io::archive::choice::listed;
use crate::io::file_bytes::Passing;
use crate::io::input::{Input, hold_copy};
use indexmap::IndexSet;

pub struct Archive {
    zip: zip::ZipArchive<Passing>,
    /// The arrays that nothing has asked for yet, in the file's order.
    pub unread: IndexSet<String>,
    pub name: String,
    pub reading: Reading,
}

impl Archive {
    pub fn open(input: Input, reading: &Reading) -> Result<Self> {
        let name = input.name.clone();
        let zip = zip::ZipArchive::new(Passing::new(reading.bytes_of(input)?, 0));
        let zip = zip.map_err(|e| Error::damaged(e).at(&name))?;
        let members = zip.file_names_raw().map(String::from_utf8_lossy);
        let unread =
            members.filter_map(|member| Some(member.strip_suffix(".npy")?.to_string())).collect();
        Ok(Self { zip, unread, name, reading: reading.clone() })
    }

    pub fn has(&self, array: &str) -> bool {
        self.zip.index_for_name(&format!("{array}.npy")).is_some()
    }

    /// The bytes of an array once it is unpacked; 0 if there is none.
    pub fn size_of(&mut self, array: &str) -> u64 {
        let index = self.zip.index_for_name(&format!("{array}.npy"));
        index.and_then(|i| Some(self.zip.by_index_raw(i).ok()?.size())).unwrap_or(0)
    }

    /// Unpacks an array within the budget, which also checks its CRC.
    pub fn unpack(&mut self, array: &str) -> Result<Option<Npy>> {
        match self.zip.by_name(&format!("{array}.npy")) {
            Ok(member) => Npy::new(hold_copy(member, array, &self.reading.context)?).map(Some),
            Err(zip::result::ZipError::FileNotFound) => Ok(None),
            Err(error) => Err(Error::damaged(error)),
        }
    }

    /// [`Archive::unpack`] for an array that is then read.
    pub fn take(&mut self, array: &str) -> Result<Option<Npy>> {
        self.unread.shift_remove(array);
        self.unpack(array)
    }

    pub fn required(&mut self, array: &str) -> Result<Npy> {
        self.take(array)?.ok_or_else(|| {
            Error::new(format!("it has no `{array}` array; write it with scipy.sparse.save_npz, or save the edges as `edge_index`"))
        })
    }

    /// Checks an array's CRC, and holds none of it.
    pub fn pass_over(&mut self, array: &str) -> Result<()> {
        self.unread.shift_remove(array);
        let mut member = self.zip.by_name(&format!("{array}.npy")).map_err(Error::damaged)?;
        std::io::copy(&mut member, &mut std::io::sink()).map(drop).map_err(Error::damaged)
    }

    pub fn report_unread(&self) {
        let remedy = match self.reading.flags.keep {
            Some(_) => "",
            None => " (--keep takes those with a value for each edge or vertex)",
        };
        if !self.unread.is_empty() {
            self.reading.context.notice(format!(
                "{}: not read: {}{remedy}",
                self.name,
                listed(&self.unread)
            ));
        }
    }
}
