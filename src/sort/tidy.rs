//! Turns sorted keys back into edges, merging duplicates and dropping loops on the way.

use super::SortSpec;
use super::key::{Key, weight_of};
use crate::context::Context;
use crate::description::{Description, Guarantees};
use crate::edges::{Batch, Id, Weight, WeightType, with_columns};
use crate::error::{Result, fail};
use crate::parallel::lock;
use crate::sys::compress::{STRIDE, compress, mask_of};
use crate::sys::simd::InstructionSet;
use crate::units::counted;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What becomes of the weights of duplicate edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Merge {
    /// Keep the smallest
    #[default]
    Min,
    /// Keep the largest
    Max,
    /// Add them up, from the smallest
    Sum,
    /// Make the number of copies the weight
    Count,
}

/// What a sort removes.
#[derive(Clone, Copy)]
pub struct Tidy {
    pub merge: Option<Merge>,
    pub drop_loops: bool,
}

impl Tidy {
    pub const NONE: Self = Self { merge: None, drop_loops: false };
    pub const SIMPLE: Self = Self { merge: Some(Merge::Min), drop_loops: true };

    /// What is left to do for this graph; `None` if it is sorted and tidy already.
    pub fn needed_for(self, graph: &Description) -> Option<Self> {
        let known = graph.guarantees();
        let merge = self.merge.filter(|&merge| merge == Merge::Count || !known.is_unique());
        // Row i and column i of a rectangle are two vertices, so it has no loops.
        let drop_loops = self.drop_loops && !known.loop_free && !graph.shape().is_rectangle();
        (!known.is_sorted() || merge.is_some() || drop_loops).then_some(Self { merge, drop_loops })
    }

    /// What the sort makes of a graph.
    pub fn describe(self, before: &Description) -> Description {
        let Some(Self { merge, drop_loops }) = self.needed_for(before) else {
            return before.clone();
        };
        let counts = (merge == Some(Merge::Count)).then_some(WeightType::Int);
        let mut count = before.count();
        if merge.is_some() || drop_loops {
            count = count.about_times(1.0);
        }
        let sorted = before.guarantees().sorted(merge.is_some());
        before
            .with_weights(counts.or(before.weight_type()))
            .with_count(count)
            .keeping(Guarantees { loop_free: sorted.loop_free || drop_loops, ..sorted })
    }
}

/// What one task removed.
#[derive(Default)]
pub(super) struct Tally {
    loops: u64,
    distinct_loops: u64,
    duplicates: u64,
    has_other_weights: bool,
}

impl Tally {
    /// Counts an edge that stands for so many `copies`, and says whether it stays.
    #[inline(always)]
    pub fn keeps(&mut self, (src, dst): (u64, u64), copies: u64, spec: &SortSpec) -> bool {
        let is_dropped = spec.tidy.drop_loops && src == dst;
        if is_dropped {
            self.loops += copies;
            self.distinct_loops += 1;
        } else {
            self.duplicates += copies - 1;
        }
        !is_dropped
    }
}

/// The arcs that a sort removed.
#[derive(Default)]
pub struct Dropped {
    was_unique: bool,
    was_loop_free: bool,
    loops: AtomicU64,
    distinct_loops: AtomicU64,
    duplicates: AtomicU64,
    /// Who is yet to be told that weights were lost.
    to_tell: Mutex<Option<Context>>,
}

impl Dropped {
    /// A tally that leaves out what `description` already says is gone.
    pub fn after(description: &Description) -> Self {
        Self {
            was_unique: description.guarantees().is_unique(),
            was_loop_free: description.guarantees().loop_free,
            ..Self::default()
        }
    }

    /// "3 loops and 1 duplicate edge", if there were any. `mirrored` edges were counted twice.
    pub fn summary(&self, mirrored: bool) -> Option<String> {
        let loops = if self.was_unique { &self.distinct_loops } else { &self.loops }.load(Relaxed);
        let loops = if self.was_loop_free { 0 } else { loops };
        let duplicates = if self.was_unique { 0 } else { self.duplicates.load(Relaxed) };
        let duplicates = duplicates >> u32::from(mirrored);
        (loops + duplicates > 0).then(|| {
            format!("{} and {}", counted(loops, "self-loop"), counted(duplicates, "duplicate edge"))
        })
    }

    /// Has a notice given if the smallest of differing weights is kept.
    pub fn watch_weights(&self, context: &Context) {
        *lock(&self.to_tell) = Some(context.clone());
    }

    pub(super) fn tell_of_other_weights(&self) {
        if let Some(context) = lock(&self.to_tell).take() {
            context.notice("some duplicate edges have different weights, and only the smallest is kept; `dedup --merge sum` adds them up, and --merge min, max or count states another rule");
        }
    }

    pub(super) fn add(
        &self,
        Tally { loops, distinct_loops, duplicates, has_other_weights }: Tally,
    ) {
        if has_other_weights {
            self.tell_of_other_weights();
        }
        self.loops.fetch_add(loops, Relaxed);
        self.distinct_loops.fetch_add(distinct_loops, Relaxed);
        self.duplicates.fetch_add(duplicates, Relaxed);
    }
}

/// The copies of one edge, folded in ascending order of weight so that a float sum is repeatable.
#[derive(Clone, Copy)]
pub struct Run {
    ends: (u64, u64),
    copies: u64,
    weight: u64,
    /// Whether the smallest weight was kept, and a larger one lost.
    lost_a_weight: bool,
}

impl Run {
    /// Adds a key to `run`. Returns the run that it ends, if it starts another.
    #[inline(always)]
    pub fn feed<const N: usize, const WEIGHTED: bool>(
        run: &mut Option<Self>,
        key: Key<N>,
        spec: &SortSpec,
    ) -> Result<Option<Self>> {
        let ends = key.ends::<WEIGHTED>(spec.dst_bits());
        let kind = spec.weights.unwrap_or(WeightType::Int);
        let weight = weight_of(kind, key.0[0]);
        let (Some(open), Some(merge)) =
            (run.as_mut().filter(|run| run.ends == ends), spec.tidy.merge)
        else {
            return Ok(run.replace(Self { ends, copies: 1, weight, lost_a_weight: false }));
        };
        open.copies += 1;
        match merge {
            Merge::Min if WEIGHTED => open.lost_a_weight = open.weight != weight,
            Merge::Max => open.weight = weight,
            Merge::Sum if WEIGHTED => open.weight = open.plus(kind, weight)?,
            _ => {}
        }
        Ok(None)
    }

    fn plus(&self, kind: WeightType, weight: u64) -> Result<u64> {
        let sum = match kind.decode(self.weight) {
            Weight::Int(sum) => sum.checked_add(weight as i64).map(|sum| sum as u64),
            Weight::Float(sum) => {
                Some(sum + f64::from_bits(weight)).filter(|s| !s.is_nan()).map(f64::to_bits)
            }
        };
        let Some(sum) = sum else {
            fail!(
                "the weights of the edge {:?} have no sum in 64 bits; use another --merge",
                self.ends
            );
        };
        Ok(sum)
    }

    /// Appends the edge to `batch` unless it is a loop to drop.
    #[inline(always)]
    fn emit(self, spec: &SortSpec, batch: &mut Batch, tally: &mut Tally) {
        let (src, dst) = self.ends;
        if tally.keeps(self.ends, self.copies, spec) {
            tally.has_other_weights |= self.lost_a_weight;
            let counts = spec.tidy.merge == Some(Merge::Count);
            batch.push(src, dst, if counts { self.copies } else { self.weight });
        }
    }

    /// Overwrites `batch` with this one edge.
    pub fn into_batch(self, spec: &SortSpec, batch: &mut Batch, dropped: &Dropped) {
        let mut tally = Tally::default();
        batch.reshape(0, spec.wide, spec.output_weights());
        self.emit(spec, batch, &mut tally);
        dropped.add(tally);
    }
}

/// A key, or its lowest bits where a run of keys shares the `high` ones.
pub trait Sorted<const N: usize>: Copy + Eq {
    fn whole(self, high: u64) -> Key<N>;
    fn ids<I: Id>(self, high: u64, dst_bits: u32) -> (I, I);
}

impl<const N: usize> Sorted<N> for Key<N> {
    #[inline(always)]
    fn whole(self, _: u64) -> Key<N> {
        self
    }

    #[inline(always)]
    fn ids<I: Id>(self, _: u64, dst_bits: u32) -> (I, I) {
        let (src, dst) = self.ends::<false>(dst_bits);
        (I::of(src), I::of(dst))
    }
}

impl<const N: usize> Sorted<N> for u32 {
    #[inline(always)]
    fn whole(self, high: u64) -> Key<N> {
        Key::shifted(high | u64::from(self), 0)
    }

    #[inline(always)]
    fn ids<I: Id>(self, high: u64, dst_bits: u32) -> (I, I) {
        let (src, dst) = Key([high]).ends::<false>(dst_bits);
        let (low_src, low_dst) =
            (self.unbounded_shr(dst_bits), self & ((1u64 << dst_bits) - 1) as u32);
        (I::of(src) | I::of(low_src.into()), I::of(dst) | I::of(low_dst.into()))
    }
}

/// Overwrites `batch` with the edges of `len` sorted keys. No key is in two of their `runs`.
#[inline(always)]
pub fn unpack<'a, const N: usize, const WEIGHTED: bool, K: Sorted<N> + 'a>(
    len: usize,
    runs: impl Iterator<Item = (u64, &'a [K])>,
    spec: &SortSpec,
    batch: &mut Batch,
    dropped: &Dropped,
) -> Result<()> {
    let mut tally = Tally::default();
    if WEIGHTED || spec.output_weights().is_some() {
        batch.reshape(0, spec.wide, spec.output_weights());
        let mut run = None;
        for (high, keys) in runs {
            for key in keys {
                if let Some(ended) = Run::feed::<N, WEIGHTED>(&mut run, key.whole(high), spec)? {
                    ended.emit(spec, batch, &mut tally);
                }
            }
        }
        run.into_iter().for_each(|last| last.emit(spec, batch, &mut tally));
    } else {
        batch.reshape(len, spec.wide, None);
        let mut kept = 0;
        with_columns!(&mut batch.ends, ends => for run in runs {
            kept += unpack_unweighted(run, spec, (&mut ends.src[kept..], &mut ends.dst[kept..]), &mut tally);
        });
        tally.duplicates = (len - kept) as u64 - tally.loops;
        batch.truncate(kept);
    }
    dropped.add(tally);
    Ok(())
}

/// The main job's path. Returns how many edges it has put at the front of `src` and `dst`.
#[inline(always)]
fn unpack_unweighted<const N: usize, K: Sorted<N>, I: Id>(
    (high, keys): (u64, &[K]),
    spec: &SortSpec,
    (src, dst): (&mut [I], &mut [I]),
    tally: &mut Tally,
) -> usize {
    let (dst_bits, Tidy { merge, drop_loops }) = (spec.dst_bits(), spec.tidy);
    if merge.is_none() && !drop_loops {
        for ((src, dst), key) in src.iter_mut().zip(dst).zip(keys) {
            (*src, *dst) = key.ids(high, dst_bits);
        }
        return keys.len();
    }
    let mut kept = 0;
    for (start, stride) in (0..).step_by(STRIDE).zip(keys.chunks(STRIDE)) {
        let (mut loops, mut repeats) = ([0; STRIDE], [0; STRIDE]);
        let places = src[start..].iter_mut().zip(&mut dst[start..]).zip(&mut loops);
        for (((src, dst), is_loop), key) in places.zip(stride) {
            (*src, *dst) = key.ids(high, dst_bits);
            *is_loop = u8::from(src == dst);
        }
        // The first key of all repeats none.
        let first = usize::from(start == 0);
        let pairs = stride[first..].iter().zip(&keys[start + first - 1..]);
        for (repeats, (key, previous)) in repeats[first..].iter_mut().zip(pairs) {
            *repeats = u8::from(key == previous);
        }
        let loops = if drop_loops { mask_of(loops) } else { 0 };
        let repeats = if merge.is_some() { mask_of(repeats) } else { 0 };
        tally.loops += u64::from(loops.count_ones());
        tally.distinct_loops += u64::from((loops & !repeats).count_ones());
        let chosen = !(loops | repeats) & u64::MAX >> (STRIDE - stride.len());
        if kept < start || chosen != u64::MAX {
            compress(InstructionSet::Avx512, src, start, kept, chosen);
            compress(InstructionSet::Avx512, dst, start, kept, chosen);
        }
        kept += chosen.count_ones() as usize;
    }
    kept
}
