//! One array of a binary file, written front to back while other arrays are too.

use super::held::HeldBytes;
use super::sink::{GATHER, Sink};
use crate::context::Context;
use crate::error::Result;

enum Place {
    At(u64),
    /// Its position depends on a count that is not known yet.
    Later(HeldBytes),
}

pub struct Section<'a> {
    sink: &'a Sink,
    place: Place,
    gathered: Vec<u8>,
    len: u64,
    checksum: Option<crc32fast::Hasher>,
}

/// Where a finished section lies.
#[derive(Clone, Copy)]
pub struct Placed {
    pub start: u64,
    pub end: u64,
    pub crc32: u32,
}

impl<'a> Section<'a> {
    pub fn at(sink: &'a Sink, start: u64) -> Self {
        Self { sink, place: Place::At(start), gathered: Vec::new(), len: 0, checksum: None }
    }

    /// Without a `start` the bytes are held for [`Section::finish_at`].
    pub fn new(sink: &'a Sink, start: Option<u64>, context: &Context) -> Self {
        Self {
            place: start.map_or_else(|| Place::Later(HeldBytes::new(context)), Place::At),
            ..Self::at(sink, 0)
        }
    }

    pub fn with_checksum(self) -> Self {
        Self { checksum: Some(crc32fast::Hasher::new()), ..self }
    }

    fn pass_on(&mut self, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.checksum.iter_mut().for_each(|checksum| checksum.update(bytes));
        let offset = self.len;
        self.len += bytes.len() as u64;
        match &self.place {
            Place::At(start) => self.sink.put_at(bytes, start + offset),
            Place::Later(held) => held.write_at(bytes, offset),
        }
    }

    #[cold]
    fn pass_on_gathered(&mut self) -> Result<()> {
        let gathered = std::mem::take(&mut self.gathered);
        self.pass_on(&gathered)?;
        self.gathered = gathered;
        self.gathered.clear();
        Ok(())
    }

    #[inline]
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        if self.gathered.len() + bytes.len() >= GATHER {
            self.pass_on_gathered()?;
            if bytes.len() >= GATHER / 4 {
                return self.pass_on(bytes);
            }
        }
        self.gathered.extend_from_slice(bytes);
        Ok(())
    }

    /// `start` applies if the section had none.
    pub fn finish_at(mut self, start: u64) -> Result<Placed> {
        self.pass_on_gathered()?;
        let start = match self.place {
            Place::At(start) => start,
            Place::Later(held) => {
                let mut copy = Section::at(self.sink, start);
                held.copy_out(|bytes| copy.pass_on(bytes))?;
                start
            }
        };
        let crc32 = self.checksum.map_or(0, crc32fast::Hasher::finalize);
        Ok(Placed { start, end: start + self.len, crc32 })
    }

    /// For a section that was given its start.
    pub fn finish(self) -> Result<Placed> {
        self.finish_at(0)
    }
}
