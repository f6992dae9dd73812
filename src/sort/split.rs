//! Divides a bucket that is too large to sort at once, by the highest bits in which its keys differ.
//!
//! A sort that has kept its keys in memory never spills here. Where a second copy of the bucket
//! does not fit, it copies one range of keys at a time.

use super::buckets::{Bucket, Overflow, Scatter};
use super::key::Key;
use super::layout::Layout;
use super::passes::Span;
use super::spec::{GOOD_BUCKET, MOST_DIGIT_BITS, bits_for};
use crate::context::Context;
use crate::error::Result;
use crate::parallel;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// What a thread needs to scatter with, and the least that is worth a thread.
const THREAD_MEMORY: u64 = 256 << 10;

/// The keys of a bucket, or those in a range.
pub struct Portion<const N: usize> {
    pub bucket: Arc<Bucket<N>>,
    only: Option<RangeInclusive<Key<N>>>,
    len: usize,
    /// The number of copies that led to it.
    depth: u32,
}

pub enum Piece<const N: usize> {
    Portion(Portion<N>),
    Copies(Key<N>, usize),
    /// Keys that a later pass draws again.
    Undrawn(Span<N>),
}

impl<const N: usize> Piece<N> {
    pub fn whole(bucket: Bucket<N>, depth: u32) -> Self {
        Self::Portion(Portion { len: bucket.len(), bucket: Arc::new(bucket), only: None, depth })
    }
}

pub struct Divided<const N: usize> {
    /// The smallest keys last.
    pub pieces: Vec<Piece<N>>,
    /// Whether all keys are copies of one edge.
    pub is_one_edge: bool,
}

pub struct Splitter {
    pub context: Context,
    pub most_keys: usize,
    pub memory: u64,
    pub may_spill: bool,
    /// The low bits of a key that are its weight.
    pub weight_bits: u32,
}

impl Splitter {
    /// Whether the portion is a whole bucket that can be sorted as it is.
    pub fn is_ready<const N: usize>(&self, portion: &Portion<N>) -> bool {
        portion.only.is_none() && portion.len <= self.most_keys
    }

    fn threads_for(&self, bytes: u64) -> usize {
        self.context.threads_in_use().min((bytes / THREAD_MEMORY).max(1) as usize)
    }

    /// Calls `visit` with the keys of each block of `portion`, in parallel.
    fn scan<const N: usize, S: Send>(
        portion: &Portion<N>,
        threads: usize,
        start: impl Fn() -> Result<S> + Sync,
        visit: impl Fn(&mut S, &[Key<N>]) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let states = parallel::unordered(
            threads,
            portion.bucket.blocks().map(Ok),
            || Ok((start()?, Vec::new(), Vec::new())),
            |(state, buffer, keys), block| {
                portion.bucket.read(std::iter::once(block), buffer, keys)?;
                if let Some(only) = &portion.only {
                    keys.retain(|key| only.contains(key));
                }
                visit(state, keys)
            },
        )?;
        Ok(states.into_iter().map(|state| state.0).collect())
    }

    /// The bits that all keys have set, and how many low bits differ among them.
    fn common_bits<const N: usize>(portion: &Portion<N>, threads: usize) -> Result<(Key<N>, u32)> {
        let nothing_seen = (Key([u64::MAX; N]), Key::ZERO);
        let join = |(all, any): (Key<N>, Key<N>), (more_all, more_any)| {
            (all.zip(more_all, |a, b| a & b), any.zip(more_any, |a, b| a | b))
        };
        let look = |seen: &mut _, keys: &[Key<N>]| {
            *seen = keys.iter().map(|&key| (key, key)).fold(*seen, join);
            Ok(())
        };
        let seen = Self::scan(portion, threads, || Ok(nothing_seen), look)?;
        let (all, any) = seen.into_iter().fold(nothing_seen, join);
        Ok((all, all.zip(any, |a, b| a ^ b).bit_length()))
    }

    /// Ranges of at most `most` keys, or of one digit, which is the `digit_bits` below `bits`.
    fn ranges<const N: usize>(
        portion: &Portion<N>,
        threads: usize,
        (prefix, bits, digit_bits): (Key<N>, u32, u32),
        most: usize,
    ) -> Result<Vec<Piece<N>>> {
        let (low, digits) = (bits - digit_bits, 1usize << digit_bits);
        let count = |counts: &mut Vec<usize>, keys: &[Key<N>]| {
            keys.iter().for_each(|key| counts[key.bits_from(low) as usize % digits] += 1);
            Ok(())
        };
        let counts = Self::scan(portion, threads, || Ok(vec![0; digits]), count)?;
        let mut ranges: Vec<Portion<N>> = Vec::new();
        for digit in (0..digits).rev() {
            let len: usize = counts.iter().map(|counts| counts[digit]).sum();
            let first = prefix.zip(Key::shifted(digit as u64, low), |a, b| a | b);
            let last = first.zip(Key::low_mask(low), |a, b| a | b);
            // A range that is cut again must not grow past its own ends.
            let own = portion.only.clone().unwrap_or(first..=last);
            let (first, last) = (first.max(*own.start()), last.min(*own.end()));
            match ranges.last_mut() {
                _ if len == 0 => {}
                Some(Portion { only: Some(above), len: held, .. }) if *held + len <= most => {
                    *above = first..=*above.end();
                    *held += len;
                }
                _ => {
                    let (bucket, only) = (portion.bucket.clone(), Some(first..=last));
                    ranges.push(Portion { bucket, only, len, depth: portion.depth });
                }
            }
        }
        Ok(ranges.into_iter().map(Piece::Portion).collect())
    }

    pub fn split<const N: usize>(&self, portion: &Portion<N>) -> Result<Divided<N>> {
        let threads = self.threads_for((portion.bucket.len() * Key::<N>::BYTES) as u64);
        let (common, bits) = Self::common_bits(portion, threads)?;
        let end_bits = bits.saturating_sub(self.weight_bits);
        let divided = |pieces| Ok(Divided { pieces, is_one_edge: end_bits == 0 });
        if bits == 0 {
            return divided(vec![Piece::Copies(common, portion.len)]);
        }
        let prefix = common.zip(Key::low_mask(bits), |key, low| key & !low);
        let most_digit_bits = MOST_DIGIT_BITS.min(if end_bits > 0 { end_bits } else { bits });
        // Halving at each depth bounds the sum over nested splits.
        let memory = (self.memory >> (portion.depth + 1).min(16)).max(THREAD_MEMORY);
        let fitting = (memory / 3 * 2 / u64::from(bits.div_ceil(8))) as usize;
        if portion.len > fitting && !self.may_spill {
            let digit = (prefix, bits, most_digit_bits);
            return divided(Self::ranges(portion, threads, digit, fitting)?);
        }

        let wanted = bits_for(portion.len as u64 / GOOD_BUCKET.min(self.most_keys as u64 / 8));
        let threads = threads.min(self.threads_for(memory));
        let layout =
            Layout::new(bits, wanted.min(most_digit_bits), portion.len as u64, memory, threads);
        let overflow = Overflow::new(if self.may_spill { memory } else { u64::MAX }, &self.context);
        let scatters = Self::scan(
            portion,
            threads,
            || Scatter::new(layout, &overflow),
            |scatter, keys| scatter.filling(|scatter, streaming| scatter.extend(keys, streaming)),
        )?;
        let buckets = Bucket::gather(scatters, prefix, prefix).into_iter().rev();
        divided(buckets.map(|bucket| Piece::whole(bucket, portion.depth + 1)).collect())
    }
}
