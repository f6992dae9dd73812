//! Takes compressions and archives off an input.

use super::{Backing, Input, MATLAB_START, Neighbours, Unwrapping};
use crate::context::Context;
use crate::error::{Error, Result, fail, refuse};
use crate::io::archive::Members;
use crate::io::archive::choice::{self, Rank};
use crate::io::archive::tar::{self, Tar, TarFile};
use crate::io::archive::zip::{self, Zip};
use crate::io::decompress::{Compression, Expansion, Stream};
use std::path::{Path, PathBuf};

/// Compressions and archives, one inside the other.
const MOST_LAYERS: usize = 4;

pub enum Unwrapped {
    File(Input),
    Archive(Archive),
}

/// What has been taken off so far.
#[derive(Clone)]
struct Layers {
    count: usize,
    expansion: Expansion,
    /// The path of the outermost file, until a member of it is entered.
    on_disk: Option<PathBuf>,
}

/// A zip archive, or a tar archive that can be read again.
pub struct Archive {
    pub name: String,
    pub files: Vec<String>,
    members: Members,
    layers: Layers,
}

fn none_chosen(archive: &str, wanted: Option<&str>) -> Error {
    Error::new(match wanted {
        Some(member) => format!("{archive} has no file {member}; check --member"),
        None => format!("{archive}: none of its files looks like a graph; name one with --member"),
    })
}

impl Layers {
    fn enter(
        self,
        archive: &str,
        member: &str,
        stream: Stream,
        how: Unwrapping,
    ) -> Result<Unwrapped> {
        let name = format!("{archive} ({})", choice::listed([&member.to_string()]));
        let mut input = Input::new(self.expansion.limit(stream), name, Some(member.into()))?;
        input.neighbours = self.on_disk.map_or(Neighbours::None, Neighbours::InArchive);
        let layers = Self { count: self.count + 1, expansion: self.expansion, on_disk: None };
        input.without(layers, Unwrapping { member: None, ..how })
    }
}

impl Archive {
    /// `file` is a position in [`Archive::files`].
    pub fn open(&self, file: usize, how: Unwrapping) -> Result<Input> {
        let stream = self.members.stream(file, how.context).map_err(|e| e.at(&self.name))?;
        let inner = self.layers.clone().enter(&self.name, &self.files[file], stream, how)?;
        inner.into_one_file(Unwrapping { member: None, ..how })
    }

    /// The file that the names alone point to. `None` if the wanted one is not there.
    pub(super) fn open_chosen(&self, how: Unwrapping) -> Result<Option<Input>> {
        let choice = choice::choose(&self.files, how.member).map_err(|e| e.at(&self.name))?;
        let Some(choice) = choice else { return Ok(None) };
        choice.notice.inspect(|notice| how.context.notice(format!("{}: {notice}", self.name)));
        let file = self.files.iter().position(|file| *file == choice.member);
        file.map(|file| self.open(file, how)).transpose()
    }
}

impl Unwrapped {
    pub fn into_one_file(self, how: Unwrapping) -> Result<Input> {
        match self {
            Self::File(input) => Ok(input),
            Self::Archive(archive) => {
                archive.open_chosen(how)?.ok_or_else(|| none_chosen(&archive.name, how.member))
            }
        }
    }
}

impl Input {
    /// Takes off one compression, if there is one.
    fn decompressed(self, raw: bool, expansion: &Expansion) -> Result<(Self, bool)> {
        let inner_path = self.path.as_deref().and_then(Compression::strip_suffix);
        let Some(compression) =
            Compression::from_magic(&self.head).filter(|_| !raw || inner_path.is_some())
        else {
            if inner_path.is_some() && self.head.len() < 4 {
                return Err(Error::damaged("it is too short to be compressed").at(self.name));
            }
            return Ok((Self { path: inner_path.or(self.path), ..self }, false));
        };
        let (name, path, neighbours) =
            (self.name.clone(), inner_path.or(self.path.clone()), self.neighbours.clone());
        let decoder = compression
            .decoder(self.into_reader())
            .map_err(|e| Error::io(format!("read {name}"), e))?;
        Ok((Self { neighbours, ..Self::new(expansion.limit(decoder), name, path)? }, true))
    }

    /// Counts the bytes that all layers come from.
    fn metered(self, expansion: &Expansion) -> Self {
        expansion.credit(self.size.unwrap_or(self.head.len() as u64));
        if self.size.is_some() {
            self
        } else {
            Self { rest: expansion.of_source(self.rest), ..self }
        }
    }

    pub(super) fn unwrapped(self, how: Unwrapping) -> Result<Unwrapped> {
        let on_disk = self.path.clone().filter(|_| self.size.is_some());
        let layers = Layers { count: 0, expansion: Expansion::default(), on_disk };
        self.metered(&layers.expansion).without(layers, how)
    }

    /// Takes off compressions, down to a file or an archive.
    fn without(self, layers: Layers, how: Unwrapping) -> Result<Unwrapped> {
        if layers.count > MOST_LAYERS {
            fail!(
                "{}: it is wrapped in more than the limit of {MOST_LAYERS} layers; unpack the outer ones",
                self.name
            );
        }
        let (input, was_compressed) = self.decompressed(how.raw, &layers.expansion)?;
        if was_compressed {
            input.without(Layers { count: layers.count + 1, ..layers }, how)
        } else if !how.raw && tar::starts(&input.head) {
            input.open_tar(layers, how)
        } else if !how.raw && zip::starts(&input.head) {
            let name = input.name.clone();
            input.open_zip(layers, how).map_err(|e| e.at(name))
        } else if input.head.starts_with(MATLAB_START) {
            Ok(Unwrapped::File(Self { member: how.member.map(String::from), ..input }))
        } else if how.member.is_some() {
            refuse!(
                "{} is no archive or folder, so --member has no meaning; leave it out",
                input.name
            )
        } else {
            Ok(Unwrapped::File(input))
        }
    }

    /// A file's bytes without any of its compressions.
    fn plain_stream(path: &Path, context: &Context) -> Result<Stream> {
        let expansion = Expansion::default();
        let (mut input, mut changed) = (Self::of_file(path, context)?.metered(&expansion), true);
        while std::mem::take(&mut changed) {
            (input, changed) = input.decompressed(false, &expansion)?;
        }
        Ok(input.into_reader())
    }

    fn open_tar(self, layers: Layers, how: Unwrapping) -> Result<Unwrapped> {
        let name = self.name.clone();
        let (tar, failed) = (Tar::new(self.into_reader()), |e| Error::io("read it", e).at(&name));
        let Some(path) = layers.on_disk.clone() else {
            let (context, archive) = (how.context.clone(), name.clone());
            let report = move |notice| context.notice(format!("{archive}: {notice}"));
            let member = tar.into_member(how.member.map(String::from), report).map_err(failed)?;
            let (member, stream) = member.ok_or_else(|| none_chosen(&name, how.member))?;
            let inner = layers.enter(&name, &member, stream, how)?;
            return inner.into_one_file(Unwrapping { member: None, ..how }).map(Unwrapped::File);
        };
        // A table may have its header in a later file, so only other formats end the listing early.
        let is_enough = |file: &str| match how.member {
            Some(wanted) => file == wanted && !choice::is_table(file),
            None => choice::rank(Path::new(file)) == Rank::Sure,
        };
        let context = how.context.clone();
        let reopen = move || Self::plain_stream(&path, &context);
        let (tar, files) = TarFile::list(tar, reopen, how.member, is_enough).map_err(failed)?;
        Ok(Unwrapped::Archive(Archive { name, files, members: Members::Tar(tar.into()), layers }))
    }

    fn open_zip(self, layers: Layers, how: Unwrapping) -> Result<Unwrapped> {
        let (name, path, head, size) =
            (self.name.clone(), self.path.clone(), self.head.clone(), self.size);
        let bytes = self.into_file_bytes(how.context)?;
        let zip = Zip::new(bytes.clone())?;
        let files = zip.files();
        let has = |name: &str| files.iter().any(|file| file == name);
        let is_workbook = has("xl/workbook.xml");
        let is_numpy = !files.is_empty() && files.iter().all(|file| file.ends_with(".npy"));
        if !is_workbook && (has("[Content_Types].xml") || has("mimetype")) {
            fail!(
                "it is an office document, or a spreadsheet other than .xlsx, which is not read; save the sheet as .xlsx or CSV"
            );
        } else if is_workbook || is_numpy && how.member.is_none() {
            // These archives are formats of their own.
            let (rest, neighbours) = (Box::new(std::io::empty()), Neighbours::None);
            let (backing, member) = (Backing::Copy(bytes), how.member.map(String::from));
            return Ok(Unwrapped::File(Self {
                name,
                path,
                head,
                size,
                neighbours,
                member,
                backing,
                rest,
            }));
        }
        Ok(Unwrapped::Archive(Archive { name, files, members: Members::Zip(zip.into()), layers }))
    }
}
