//! Runs of bytes that wait for a later step: in memory while a reservation can grow, then in a
//! spill file. Threads add to a store at the same time. It is read once it is sealed.

use super::scratch::Scratch;
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::error::Result;
use crate::parallel::lock;
use crate::sys::memory::{self, HUGE_PAGE, Pages};
use memmap2::MmapMut;
use std::sync::{Arc, Mutex};

/// Memory is mapped in segments of this size, or of one run if that is larger.
const SEGMENT: u64 = 32 << 20;
/// A store starts on the heap. Thousands of small inputs would otherwise map a segment each.
const ON_THE_HEAP: u64 = 256 << 10;

enum Memory {
    Heap(Vec<u8>),
    Mapped(MmapMut),
}

impl Memory {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped(bytes) => bytes,
        }
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped(bytes) => bytes,
        }
    }
}

struct Segment {
    index: usize,
    memory: Memory,
    used: usize,
}

#[derive(Default)]
struct Segments {
    /// Those with room that no thread is copying to.
    open: Vec<Segment>,
    full: Vec<Segment>,
    count: usize,
    mapped: usize,
}

/// Where a run of bytes is.
#[derive(Clone, Copy)]
pub struct Place {
    /// `None` for the spill file.
    segment: Option<u32>,
    start: u64,
    len: usize,
}

pub struct Store {
    segments: Mutex<Segments>,
    segment_size: usize,
    /// Whether the budget can spare a part of a huge page for each thread.
    huge_pages: bool,
    reservation: Reservation,
    spill: Arc<Scratch>,
}

impl Store {
    pub fn new(purpose: Purpose, context: &Context) -> Self {
        let room = context.budget().room_for(purpose);
        Self {
            segments: Mutex::default(),
            segment_size: SEGMENT.min(room / 4) as usize,
            huge_pages: room >= (8 * HUGE_PAGE * context.threads_in_use()) as u64,
            reservation: context.budget().open(purpose),
            spill: Arc::new(Scratch::new(context)),
        }
    }

    /// A segment with `bytes` free, unless memory is used up.
    fn take_segment(&self, bytes: usize) -> Result<Option<Segment>> {
        if !self.reservation.try_grow(bytes as u64) {
            return Ok(None);
        }
        let segments = &mut *lock(&self.segments);
        while let Some(segment) = segments.open.pop() {
            if segment.used + bytes <= segment.memory.bytes().len() {
                return Ok(Some(segment));
            }
            segments.full.push(segment);
        }
        let memory = if self.reservation.bytes() <= ON_THE_HEAP {
            Memory::Heap(vec![0; bytes])
        } else {
            let pages = match segments.mapped {
                _ if !self.huge_pages => Pages::Ordinary,
                0 => Pages::HugeLater,
                _ => Pages::Huge,
            };
            segments.mapped += 1;
            Memory::Mapped(memory::arena(self.segment_size.max(bytes), pages)?)
        };
        segments.count += 1;
        Ok(Some(Segment { index: segments.count - 1, memory, used: 0 }))
    }

    /// Stores the `parts` as one run.
    pub fn put(&self, parts: &[&[u8]]) -> Result<Place> {
        let len = parts.iter().map(|part| part.len()).sum();
        let Some(mut segment) = self.take_segment(len)? else {
            let start = self.spill.allot(len as u64);
            let mut at = start;
            for part in parts.iter().filter(|part| !part.is_empty()) {
                self.spill.write_at(part, at)?;
                at += part.len() as u64;
            }
            return Ok(Place { segment: None, start, len });
        };
        let place = Place { segment: Some(segment.index as u32), start: segment.used as u64, len };
        for part in parts {
            segment.memory.bytes_mut()[segment.used..][..part.len()].copy_from_slice(part);
            segment.used += part.len();
        }
        lock(&self.segments).open.push(segment);
        Ok(place)
    }

    /// Takes all that was stored so far, for reading.
    pub fn seal(&self) -> Sealed {
        let Segments { open, full: mut segments, .. } = std::mem::take(&mut *lock(&self.segments));
        segments.extend(open);
        segments.sort_by_key(|segment| segment.index);
        let hold = |Segment { mut memory, used, .. }| {
            if let Memory::Mapped(arena) = &mut memory {
                memory::trim(arena, used);
            }
            Arc::new((memory, self.reservation.split_off(used as u64)))
        };
        Sealed { segments: segments.into_iter().map(hold).collect(), spill: self.spill.clone() }
    }
}

/// Turns places into runs that can be read. Drop it then, so that memory is freed as they are.
pub struct Sealed {
    segments: Vec<Arc<(Memory, Reservation)>>,
    spill: Arc<Scratch>,
}

impl Sealed {
    pub fn run_at(&self, Place { segment, start, len }: Place) -> Stored {
        let home = match segment {
            Some(index) => Home::Memory(self.segments[index as usize].clone()),
            None => Home::Disk(self.spill.clone()),
        };
        Stored { home, start, len }
    }
}

#[derive(Clone)]
enum Home {
    Memory(Arc<(Memory, Reservation)>),
    Disk(Arc<Scratch>),
}

/// A run of bytes. Its segment lives as long as one of its runs does.
#[derive(Clone)]
pub struct Stored {
    home: Home,
    start: u64,
    len: usize,
}

impl Stored {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Fills `out` with the bytes from `offset` on.
    pub fn copy_to(&self, offset: usize, out: &mut [u8]) -> Result<()> {
        match &self.home {
            Home::Memory(held) => {
                out.copy_from_slice(&held.0.bytes()[self.start as usize + offset..][..out.len()]);
                Ok(())
            }
            Home::Disk(_) if out.is_empty() => Ok(()),
            Home::Disk(file) => file.read_at(out, self.start + offset as u64),
        }
    }

    /// The bytes from `offset` on. `buffer` receives them if they are on disk.
    pub fn bytes_from<'a>(&'a self, offset: usize, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        if let Home::Memory(held) = &self.home {
            return Ok(&held.0.bytes()[self.start as usize..][offset..self.len]);
        }
        buffer.resize(self.len - offset, 0);
        self.copy_to(offset, buffer).map(|()| &buffer[..])
    }
}
