//! An input of which a reader takes only some ranges: a mapped file, or an object in a store.

use super::checksum::Checksum;
use super::file_bytes::FileBytes;
use super::input::hold_copy;
use super::remote::Object;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::parallel::lock;
use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// Ranges that are this near each other are fetched as one.
const NEAR: usize = 32 << 10;

/// Consecutive bytes of an input.
#[derive(Clone)]
pub struct Window {
    pub bytes: Arc<FileBytes>,
    /// Where in the input the first of them is.
    pub start: usize,
}

#[derive(Clone)]
pub enum Ranged {
    Mapped(Arc<FileBytes>),
    Fetched(Arc<Fetched>),
}

/// It sums what [`Ranged::windows`] fetches, so that a checksum needs no second download.
pub struct Fetched {
    object: Arc<Object>,
    context: Context,
    /// The end of each range in `sum`, by its start.
    summed: Mutex<BTreeMap<usize, usize>>,
    sum: Mutex<Checksum>,
}

impl Fetched {
    fn window(&self, range: Range<usize>) -> Result<Window> {
        let stream = self.object.stream(range.start as u64..range.end as u64);
        Ok(Window { bytes: hold_copy(stream, "it", &self.context)?, start: range.start })
    }

    fn add_to_sum(&self, Window { bytes, start }: &Window) {
        let (mut summed, end) = (lock(&self.summed), start + bytes.len());
        if summed.range(..end).next_back().is_none_or(|(_, other_end)| other_end <= start) {
            summed.insert(*start, end);
            lock(&self.sum).add(bytes, *start as u64);
        }
    }

    /// The CRC-32 of the first `len` bytes. `None` if some beyond them have been summed.
    pub fn checksum(&self, len: usize) -> Result<Option<u32>> {
        let (summed, sum) = (&mut *lock(&self.summed), &mut *lock(&self.sum));
        let (summed, sum) = (std::mem::take(summed), std::mem::take(sum));
        let (mut position, mut piece) = (0, Vec::new());
        if summed.values().any(|&end| end > len) || len as u64 > self.object.size {
            return Ok(None);
        }
        for (start, end) in summed.into_iter().chain([(len, len)]) {
            let mut gap = self.object.stream(position as u64..start as u64);
            while position < start {
                piece.resize((start - position).min(1 << 20), 0);
                gap.read_exact(&mut piece).map_err(|e| Error::io("read it", e))?;
                sum.add(&piece, position as u64);
                position += piece.len();
            }
            position = end;
        }
        Ok(Some(sum.into_hasher().finalize()))
    }
}

impl Ranged {
    pub fn of_object(object: Arc<Object>, context: &Context) -> Self {
        let (summed, sum) = Default::default();
        Self::Fetched(Arc::new(Fetched { object, context: context.clone(), summed, sum }))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Mapped(bytes) => bytes.len(),
            Self::Fetched(fetched) => fetched.object.size as usize,
        }
    }

    /// A window that has as much of `range` as the input does. Of a mapped file it has all.
    pub fn window(&self, range: Range<usize>) -> Result<Window> {
        match self {
            Self::Mapped(bytes) => Ok(Window { bytes: bytes.clone(), start: 0 }),
            Self::Fetched(fetched) => fetched.window(range),
        }
    }

    /// Windows in ascending order, which have all of the `ranges`.
    pub fn windows(&self, mut ranges: Vec<Range<usize>>) -> Result<Vec<Window>> {
        let Self::Fetched(fetched) = self else { return Ok(vec![self.window(0..0)?]) };
        ranges.retain(|range| range.start < range.end.min(self.len()));
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, joined| {
            let is_near = next.start <= joined.end.saturating_add(NEAR);
            if is_near {
                joined.end = joined.end.max(next.end);
            }
            is_near
        });
        let fetch = |range| fetched.window(range).inspect(|window| fetched.add_to_sum(window));
        ranges.into_iter().map(fetch).collect()
    }
}
