//! Tar, front to back. The `tar` crate parses the headers; its own entries borrow their archive,
//! and so cannot be handed to other threads.

use super::choice::{self, MOST_MEMBERS, Rank};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::io::decompress::Stream;
use crate::io::file_bytes::{FileBytes, Passing};
use crate::io::input::hold_copy;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use tar::{EntryType, Header, PaxExtensions};

const BLOCK: u64 = 512;
const SPARSE: &str = "its member is stored as a sparse file; unpack it with tar";
/// After so many members, the archive is unpacked once more and held.
const MOST_PASSES: usize = 6;
const LONGEST_EXTENSION: u64 = 1 << 20;

fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.into())
}

fn has_valid_checksum(block: &[u8]) -> bool {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    // The checksum's own field counts as blanks.
    Header::from_byte_slice(block).cksum().ok() == Some(sum(block) - sum(&block[148..156]) + 8 * 32)
}

pub fn starts(head: &[u8]) -> bool {
    head.get(..BLOCK as usize).is_some_and(|block| block.contains(&0) && has_valid_checksum(block))
}

pub struct Tar {
    stream: Stream,
    /// Of the current member, and the padding after it.
    unread: u64,
    padding: u64,
    is_sparse: bool,
    /// The bytes read so far.
    position: u64,
}

impl Tar {
    pub fn new(stream: Stream) -> Self {
        Self { stream, unread: 0, padding: 0, is_sparse: false, position: 0 }
    }

    fn enter(&mut self, size: u64) {
        (self.unread, self.padding) = (size, size.wrapping_neg() % BLOCK);
    }

    fn extension(&mut self) -> io::Result<Vec<u8>> {
        if self.unread > LONGEST_EXTENSION {
            return Err(invalid("a tar header is longer than the limit of 1 MiB"));
        }
        let mut bytes = Vec::new();
        self.read_to_end(&mut bytes).map(|_| bytes)
    }

    /// Moves to the next file, and returns its name.
    fn next_file(&mut self) -> io::Result<Option<String>> {
        let (mut name, mut size) = (None::<Vec<u8>>, None);
        self.is_sparse = false;
        loop {
            self.unread = self.unread.saturating_add(std::mem::take(&mut self.padding));
            io::copy(self, &mut io::sink())?;
            let mut block = [0; BLOCK as usize];
            self.stream.read_exact(&mut block)?;
            self.position += BLOCK;
            if block.iter().all(|&byte| byte == 0) {
                // The checksum of a compression comes at its very end.
                return io::copy(&mut self.stream, &mut io::sink()).map(|_| None);
            } else if !has_valid_checksum(&block) {
                return Err(invalid("the checksum of a tar header does not match"));
            }
            let header = Header::from_byte_slice(&block);
            self.enter(header.entry_size()?);
            match header.entry_type() {
                EntryType::GNULongName => name = Some(self.extension()?),
                EntryType::XHeader => {
                    for pair in PaxExtensions::new(&self.extension()?) {
                        let pair = pair?;
                        match pair.key_bytes() {
                            b"path" => name = Some(pair.value_bytes().to_vec()),
                            b"size" => size = pair.value().ok().and_then(|size| size.parse().ok()),
                            key => self.is_sparse |= key.starts_with(b"GNU.sparse"),
                        }
                    }
                }
                kind @ (EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse) => {
                    self.enter(size.unwrap_or(self.unread));
                    self.is_sparse |= kind == EntryType::GNUSparse;
                    let name = name.unwrap_or_else(|| header.path_bytes().into_owned());
                    let name = String::from_utf8_lossy(&name);
                    return Ok(Some(name.trim_end_matches('\0').trim_start_matches("./").into()));
                }
                _ => (name, size) = (None, None),
            }
        }
    }

    /// The `wanted` file, or else the first that may be a graph. As later ones are not known yet,
    /// reading it fails at its end if one of them is as good a choice. `report` then gets a notice
    /// of the others.
    pub fn into_member(
        mut self,
        wanted: Option<String>,
        report: impl FnOnce(String) + Send + 'static,
    ) -> io::Result<Option<(String, Stream)>> {
        let mut names = Vec::new();
        while let Some(name) = self.next_name(&mut names)? {
            let may_be_it = match &wanted {
                Some(wanted) => choice::is_meant(&name, wanted),
                None => choice::rank(Path::new(&name)) >= Rank::Possible,
            };
            if may_be_it && self.is_sparse {
                return Err(io::Error::other(SPARSE));
            } else if may_be_it {
                let own = name.clone();
                let check = move |mut rest: Tar| {
                    while rest.next_name(&mut names)?.is_some() {}
                    let best =
                        choice::choose(&names, wanted.as_deref()).map_err(io::Error::other)?;
                    let Some(best) = best else { return Ok(()) };
                    if best.member != own {
                        let both = choice::listed([&own, &best.member]);
                        return Err(io::Error::other(format!(
                            "it holds several graphs ({both}); choose one with --member"
                        )));
                    }
                    if let Some(notice) = best.notice {
                        report(notice);
                    }
                    Ok(())
                };
                return Ok(Some((name, Box::new(Member(Some((self, Box::new(check))))))));
            }
        }
        Ok(None)
    }

    /// [`Tar::next_file`], which also notes the name while there is room.
    fn next_name(&mut self, names: &mut Vec<String>) -> io::Result<Option<String>> {
        let name = self.next_file()?.map(|name| name.chars().take(4096).collect::<String>());
        names.truncate(MOST_MEMBERS);
        names.extend(name.clone());
        Ok(name)
    }
}

/// A tar archive that can be read again from its start.
pub struct TarFile {
    reopen: Box<dyn Fn() -> Result<Stream> + Send>,
    /// Where each file's content starts, and its length. `None` for a sparse file.
    places: Vec<Option<(u64, u64)>>,
    passes: usize,
    held: Option<Arc<FileBytes>>,
}

impl TarFile {
    /// Lists the files of `tar`, up to the first that `is_enough`.
    pub fn list(
        mut tar: Tar,
        reopen: impl Fn() -> Result<Stream> + Send + 'static,
        wanted: Option<&str>,
        is_enough: impl Fn(&str) -> bool,
    ) -> io::Result<(Self, Vec<String>)> {
        let (mut names, mut places) = (Vec::new(), Vec::new());
        while let Some(name) = tar.next_name(&mut names)? {
            places.push((!tar.is_sparse).then_some((tar.position, tar.unread)));
            let is_full = names.len() > MOST_MEMBERS;
            if is_enough(&name) || is_full && names.iter().any(|name| Some(&**name) == wanted) {
                break;
            } else if is_full {
                return Err(io::Error::other(format!(
                    "it has more than {MOST_MEMBERS} files; unpack the one that is meant"
                )));
            }
        }
        Ok((Self { reopen: Box::new(reopen), places, passes: 0, held: None }, names))
    }

    pub fn member(&mut self, file: usize, context: &Context) -> Result<Stream> {
        let (start, len) = self.places[file].ok_or_else(|| Error::new(SPARSE))?;
        self.passes += 1;
        if self.passes > MOST_PASSES && self.held.is_none() {
            self.held = Some(hold_copy((self.reopen)()?, "it", context)?);
        }
        if let Some(held) = &self.held {
            return Ok(Box::new(Passing::new(held.clone(), start).take(len)));
        }
        let mut tar = Tar::new((self.reopen)()?);
        tar.unread = start;
        io::copy(&mut tar, &mut io::sink()).map_err(|e| Error::io("read it", e))?;
        tar.enter(len);
        // The checksum of a compression comes at its very end.
        let read_the_rest = |mut rest: Tar| {
            while rest.next_file()?.is_some() {}
            Ok(())
        };
        Ok(Box::new(Member(Some((tar, Box::new(read_the_rest))))))
    }
}

/// The current member.
impl Read for Tar {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let wanted = (out.len() as u64).min(self.unread) as usize;
        let read = if wanted > 0 { self.stream.read(&mut out[..wanted])? } else { 0 };
        self.unread -= read as u64;
        self.position += read as u64;
        if read == 0 && wanted > 0 { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(read) }
    }
}

type Check = Box<dyn FnOnce(Tar) -> io::Result<()> + Send>;

/// The current member, with a check of the rest of the archive at its end.
struct Member(Option<(Tar, Check)>);

impl Read for Member {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if let Some((rest, check)) = self.0.take_if(|(tar, _)| tar.unread == 0) {
            check(rest)?;
        }
        self.0.as_mut().map_or(Ok(0), |(tar, _)| tar.read(out))
    }
}
