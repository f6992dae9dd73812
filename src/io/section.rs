//! One array of a binary file, which threads fill at their own offsets.

use super::checksum::Checksum;
use super::pieces::Pieces;
use super::sink::Sink;
use super::store::Stored;
use crate::context::Context;
use crate::error::Result;
use crate::parallel;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

enum Place {
    At(u64),
    /// Its position depends on a count that is not known yet.
    Later {
        held: Pieces,
        threads: usize,
    },
}

pub struct Section<'a> {
    sink: &'a Sink,
    place: Place,
    len: AtomicU64,
    checksum: Option<Checksum>,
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
        Self { sink, place: Place::At(start), len: AtomicU64::new(0), checksum: None }
    }

    /// Without a `start` the bytes are held for [`Section::finish_at`].
    pub fn new(sink: &'a Sink, start: Option<u64>, context: &Context) -> Self {
        let later =
            || Place::Later { held: Pieces::new(context), threads: context.threads_in_use() };
        Self { place: start.map_or_else(later, Place::At), ..Self::at(sink, 0) }
    }

    pub fn with_checksum(self) -> Self {
        Self { checksum: Some(Checksum::default()), ..self }
    }

    /// `offset` counts bytes from the section's start.
    pub fn put_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.checksum.iter().for_each(|checksum| checksum.add(bytes, offset));
        self.len.fetch_add(bytes.len() as u64, Relaxed);
        match &self.place {
            Place::At(start) => self.sink.put_at(bytes, start + offset),
            Place::Later { held, .. } => held.add(bytes, offset),
        }
    }

    /// `start` applies if the section had none.
    pub fn finish_at(self, start: u64) -> Result<Placed> {
        let start = match self.place {
            Place::At(start) => start,
            Place::Later { held, threads } => {
                let copy = |buffer: &mut Vec<u8>, (offset, piece): (u64, Stored)| {
                    self.sink.put_at(piece.bytes_from(0, buffer)?, start + offset)
                };
                let pieces = held.take_all().into_iter().map(Ok);
                parallel::unordered(threads, pieces, || Ok(Vec::new()), copy).map(|_| start)?
            }
        };
        let crc32 = self.checksum.map_or(0, |checksum| checksum.into_hasher().finalize());
        Ok(Placed { start, end: start + self.len.into_inner(), crc32 })
    }

    /// For a section that was given its start.
    pub fn finish(self) -> Result<Placed> {
        self.finish_at(0)
    }
}
