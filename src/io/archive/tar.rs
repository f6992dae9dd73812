//! Tar, front to back. The `tar` crate parses the headers; its own entries borrow their archive,
//! and so cannot be handed to other threads.

use super::choice::{self, MOST_MEMBERS, Rank};
use crate::io::decompress::Stream;
use std::io::{self, Read};
use std::path::Path;
use tar::{EntryType, Header, PaxExtensions};

const BLOCK: u64 = 512;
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
}

impl Tar {
    pub fn new(stream: Stream) -> Self {
        Self { stream, unread: 0, padding: 0, is_sparse: false }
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

    /// The names of its files, up to the first that `is_enough`.
    pub fn list(mut self, is_enough: impl Fn(&str) -> bool) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        while let Some(name) = self.next_file()? {
            let done = is_enough(&name);
            names.push(name.chars().take(4096).collect());
            if done {
                break;
            } else if names.len() > MOST_MEMBERS {
                return Err(io::Error::other(format!(
                    "it has more than {MOST_MEMBERS} files; name one with --member"
                )));
            }
        }
        Ok(names)
    }

    /// The `wanted` file, or else the first that may be a graph. As later ones are not known yet,
    /// reading it fails at its end if one of them is as good a choice.
    pub fn into_member(mut self, wanted: Option<String>) -> io::Result<Option<(String, Stream)>> {
        let rank = move |name: &str| match &wanted {
            Some(wanted) if name == wanted => Rank::Sure,
            Some(wanted) if choice::is_meant(name, wanted) => Rank::Likely,
            Some(_) => Rank::Clutter,
            None => choice::rank(Path::new(name)),
        };
        while let Some(name) = self.next_file()? {
            let own = rank(&name);
            if own >= Rank::Possible && self.is_sparse {
                return Err(io::Error::other(
                    "its member is stored as a sparse file; unpack it with tar",
                ));
            } else if own >= Rank::Possible {
                let is_rival = Box::new(move |other: &str| rank(other) >= own);
                let member = Member { tar: Some(self), name: name.clone(), is_rival };
                return Ok(Some((name, Box::new(member))));
            }
        }
        Ok(None)
    }
}

/// The current member.
impl Read for Tar {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let wanted = (out.len() as u64).min(self.unread) as usize;
        let read = if wanted > 0 { self.stream.read(&mut out[..wanted])? } else { 0 };
        self.unread -= read as u64;
        if read == 0 && wanted > 0 { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(read) }
    }
}

struct Member {
    tar: Option<Tar>,
    name: String,
    is_rival: Box<dyn Fn(&str) -> bool + Send>,
}

impl Read for Member {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if let Some(mut tar) = self.tar.take_if(|tar| tar.unread == 0) {
            while let Some(other) = tar.next_file()? {
                if (self.is_rival)(&other) {
                    let both = choice::listed([&self.name, &other]);
                    return Err(io::Error::other(format!(
                        "it holds several graphs ({both}); choose one with --member"
                    )));
                }
            }
        }
        self.tar.as_mut().map_or(Ok(0), |tar| tar.read(out))
    }
}
