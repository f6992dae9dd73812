//! One input: a file or a stream, unwrapped, with its first bytes at hand for detection.

use super::archive::choice::{self, Choice, Rank};
use super::archive::tar::{self, Tar};
use super::archive::zip::{self, Zip};
use super::compress::suffix;
use super::decompress::{Compression, Expansion, Stream};
use super::file_bytes::FileBytes;
use super::held::HeldBytes;
use crate::context::Context;
use crate::error::{Error, Result, fail, refuse};
use crate::sys::memory::MappedFile;
use std::fs::File;
use std::io::{Cursor, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const HEAD: u64 = 64 << 10;
/// Compressions and archives, one inside the other.
const MOST_LAYERS: usize = 4;

/// How to get at an input's content.
#[derive(Clone, Copy)]
pub struct Unwrapping<'a> {
    /// It can start with any bytes, so only its suffix says whether it is compressed.
    pub raw: bool,
    /// Of the outermost archive.
    pub member: Option<&'a str>,
    pub context: &'a Context,
}

impl<'a> Unwrapping<'a> {
    pub fn by_content(context: &'a Context) -> Self {
        Self { raw: false, member: None, context }
    }
}

/// Where the files that go with an input are.
#[derive(Clone)]
pub enum Neighbours {
    None,
    InFolder,
    InArchive(PathBuf),
}

impl Neighbours {
    /// The file of that name, compressed or not, if it is there.
    pub fn open(&self, path: &Path, how: Unwrapping) -> Result<Option<Input>> {
        let with_suffix = |suffix: &str| {
            let mut name = path.as_os_str().to_owned();
            name.push(format!(".{suffix}"));
            PathBuf::from(name)
        };
        match self {
            Self::None => Ok(None),
            Self::InFolder => {
                let mut names =
                    [path.into()].into_iter().chain(Compression::SUFFIXES.map(with_suffix));
                names
                    .find(|name: &PathBuf| name.is_file())
                    .map(|name| Input::open(&name, how))
                    .transpose()
            }
            Self::InArchive(archive) => {
                let member = path.to_string_lossy();
                Input::of_file(archive)?.unwrapped(Unwrapping {
                    raw: false,
                    member: Some(&member),
                    ..how
                })
            }
        }
    }
}

/// What allows random access.
enum Backing {
    None,
    File(Arc<File>),
    Copy(Arc<FileBytes>),
}

pub struct Input {
    /// For messages.
    pub name: String,
    /// Of the file or the member, without a compression suffix; `None` for a stream.
    pub path: Option<PathBuf>,
    pub head: Vec<u8>,
    /// Known for a regular file that is not wrapped.
    pub size: Option<u64>,
    pub neighbours: Neighbours,
    backing: Backing,
    rest: Stream,
}

impl Input {
    /// `-` is standard input.
    pub fn open(path: &Path, how: Unwrapping) -> Result<Self> {
        Self::of_file(path)?.unwrapped_or_refused(how)
    }

    /// Standard input, of which `ahead` has been read.
    pub fn resuming_stdin(ahead: Arc<[u8]>, how: Unwrapping) -> Result<Self> {
        let rest = std::io::stdin().as_fd().try_clone_to_owned().map(File::from);
        let rest = rest.map_err(|e| Error::io("read standard input", e))?;
        Self::of_stream(Box::new(Cursor::new(ahead).chain(rest)), "standard input", how)
    }

    /// An input that can only be read from front to back.
    pub fn of_stream(stream: Stream, name: &str, how: Unwrapping) -> Result<Self> {
        Self::new(stream, name.into(), None)?.unwrapped_or_refused(how)
    }

    /// Bytes that are taken as they are.
    pub fn of_bytes(bytes: Vec<u8>, name: &str) -> Result<Self> {
        Self::new(Box::new(Cursor::new(bytes)), name.into(), None)
    }

    /// Whether nothing follows [`Input::head`].
    pub fn head_is_whole(&self) -> bool {
        (self.head.len() as u64) < HEAD
    }

    fn new(mut rest: Stream, name: String, path: Option<PathBuf>) -> Result<Self> {
        let (mut head, error) = (Vec::new(), |e| Error::io(format!("read {name}"), e));
        rest.by_ref().take(4).read_to_end(&mut head).map_err(error)?;
        // The stage before may sort for hours after the header of its Arrow stream.
        if head != [0xff; 4] {
            rest.by_ref().take(HEAD).read_to_end(&mut head).map_err(error)?;
        }
        Ok(Self {
            name,
            path,
            head,
            size: None,
            neighbours: Neighbours::None,
            backing: Backing::None,
            rest,
        })
    }

    fn of_file(path: &Path) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".to_string() } else { path.display().to_string() };
        let file = match is_stdin {
            true => std::io::stdin().as_fd().try_clone_to_owned().map(File::from),
            false => File::open(path),
        };
        let file = Arc::new(file.map_err(|e| Error::io(format!("read {name}"), e))?);
        // Standard input may be a file of which a script has read the start.
        let at_start = std::io::Seek::stream_position(&mut &*file).is_ok_and(|at| at == 0);
        let size = file.metadata().ok().filter(|m| m.is_file() && at_start).map(|m| m.len());
        let input = Self::new(Box::new(file.clone()), name, (!is_stdin).then(|| path.into()))?;
        let neighbours = if is_stdin { Neighbours::None } else { Neighbours::InFolder };
        Ok(Self {
            size,
            neighbours,
            backing: size.map_or(Backing::None, |_| Backing::File(file)),
            ..input
        })
    }

    fn unwrapped_or_refused(self, how: Unwrapping) -> Result<Self> {
        let name = self.name.clone();
        self.unwrapped(how)?.ok_or_else(|| match how.member {
            Some(member) => Error::new(format!("{name} has no file {member}; check --member")),
            None => Error::new(format!(
                "{name}: none of its files looks like a graph; name one with --member"
            )),
        })
    }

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

    /// Chooses among the files of a tar archive that can be read twice.
    fn choose_in_tar(archive: &Path, wanted: Option<&str>) -> Result<Option<Choice>> {
        let expansion = Expansion::default();
        let (mut input, mut changed) = (Self::of_file(archive)?.metered(&expansion), true);
        while std::mem::take(&mut changed) {
            (input, changed) = input.decompressed(false, &expansion)?;
        }
        let is_enough = |name: &str| {
            wanted.map_or(choice::rank(Path::new(name)) == Rank::Sure, |wanted| name == wanted)
        };
        let names =
            Tar::new(input.into_reader()).list(is_enough).map_err(|e| Error::io("read it", e))?;
        choice::choose(&names, wanted)
    }

    /// The member of an archive. `on_disk` is the archive's path, if it can be opened again.
    fn member(self, on_disk: Option<&Path>, how: Unwrapping) -> Result<Opening> {
        let announce = |choice: Choice| {
            choice.notice.inspect(|notice| how.context.notice(format!("{}: {notice}", self.name)));
            choice.member
        };
        if tar::starts(&self.head) {
            let wanted = match on_disk
                .map(|archive| Self::choose_in_tar(archive, how.member))
                .transpose()?
            {
                Some(None) => return Ok(Opening::Missing),
                Some(chosen) => chosen.map(announce),
                None => how.member.map(String::from),
            };
            let member = Tar::new(self.into_reader())
                .into_member(wanted)
                .map_err(|e| Error::io("read it", e))?;
            return Ok(
                member.map_or(Opening::Missing, |(name, stream)| Opening::Member(name, stream))
            );
        }
        let (name, path, head, size) =
            (self.name.clone(), self.path.clone(), self.head.clone(), self.size);
        let bytes = self.into_file_bytes(how.context)?;
        let zip = Zip::new(bytes.clone())?;
        let files = zip.files();
        if files.iter().any(|file| ["[Content_Types].xml", "mimetype"].contains(&file.as_str())) {
            fail!(
                "it is a spreadsheet or another office document, which is not read; save the sheet as CSV"
            );
        } else if how.member.is_none()
            && !files.is_empty()
            && files.iter().all(|file| file.ends_with(".npy"))
        {
            // NumPy's archive is a format of its own.
            let (rest, neighbours) = (Box::new(std::io::empty()), Neighbours::None);
            return Ok(Opening::Whole(Self {
                name,
                path,
                head,
                size,
                neighbours,
                backing: Backing::Copy(bytes),
                rest,
            }));
        }
        let Some(choice) = choice::choose(&files, how.member)? else { return Ok(Opening::Missing) };
        choice.notice.inspect(|notice| how.context.notice(format!("{name}: {notice}")));
        zip.into_member(&choice.member).map(|stream| Opening::Member(choice.member, stream))
    }

    /// Without its compressions and archives. `None` if the wanted member is not there.
    fn unwrapped(self, mut how: Unwrapping) -> Result<Option<Self>> {
        let expansion = Expansion::default();
        let mut on_disk = self.path.clone().filter(|_| self.size.is_some());
        let mut input = self.metered(&expansion);
        for _ in 0..=MOST_LAYERS {
            let was_compressed;
            (input, was_compressed) = input.decompressed(how.raw, &expansion)?;
            let is_archive = !how.raw && (tar::starts(&input.head) || zip::starts(&input.head));
            match (was_compressed, is_archive, how.member) {
                (true, ..) => continue,
                (false, false, None) => return Ok(Some(input)),
                (false, false, Some(_)) => refuse!(
                    "{} is no archive, so --member has no meaning; leave it out",
                    input.name
                ),
                (false, true, _) => {}
            }
            let name = input.name.clone();
            let (member, stream) =
                match input.member(on_disk.as_deref(), how).map_err(|e| e.at(&name))? {
                    Opening::Member(member, stream) => (member, stream),
                    Opening::Whole(input) => return Ok(Some(input)),
                    Opening::Missing => return Ok(None),
                };
            let name = format!("{name} ({})", choice::listed([&member]));
            input = Self::new(expansion.limit(stream), name, Some(member.into()))?;
            input.neighbours = on_disk.take().map_or(Neighbours::None, Neighbours::InArchive);
            how.member = None;
        }
        fail!(
            "{}: it is wrapped in more than the limit of {MOST_LAYERS} layers; unpack the outer ones",
            input.name
        )
    }

    pub fn suffix(&self) -> String {
        self.path.as_deref().map(suffix).unwrap_or_default()
    }

    /// All bytes, from the first.
    pub fn into_reader(self) -> Stream {
        match self.backing {
            Backing::Copy(bytes) => Box::new(super::file_bytes::Passing::new(bytes, 0)),
            _ => Box::new(Cursor::new(self.head).chain(self.rest)),
        }
    }

    /// A mapping of the input, if it is a regular file that is not wrapped.
    pub fn map_in_place(&self) -> Option<MappedFile> {
        if let Backing::File(file) = &self.backing { MappedFile::new(file).ok() } else { None }
    }

    /// For random access. A pipe or a compressed file is first copied, within the budget.
    pub fn into_file_bytes(self, context: &Context) -> Result<Arc<FileBytes>> {
        let name = self.name.clone();
        match &self.backing {
            Backing::File(file) => {
                FileBytes::map(file).map(Arc::new).map_err(|e| Error::io(format!("map {name}"), e))
            }
            Backing::Copy(bytes) => Ok(bytes.clone()),
            Backing::None => hold_copy(self.into_reader(), &name, context),
        }
    }
}

/// What came of opening an archive.
enum Opening {
    Member(String, Stream),
    /// It is to be read as it is.
    Whole(Input),
    Missing,
}

/// All that `reader` gives, in memory or in a spill file.
pub fn hold_copy(mut reader: impl Read, name: &str, context: &Context) -> Result<Arc<FileBytes>> {
    let (copy, mut piece, mut len) = (HeldBytes::new(context), Vec::new(), 0);
    let error = |e| Error::io(format!("read {name}"), e);
    while reader.by_ref().take(1 << 20).read_to_end(&mut piece).map_err(error)? > 0 {
        copy.write_at(&piece, len)?;
        len += piece.len() as u64;
        piece.clear();
    }
    copy.into_file_bytes().map(Arc::new)
}
