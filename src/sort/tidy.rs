//! Turns sorted keys back into edges, merging duplicates and dropping loops on the way.

use super::Plan;
use super::key::{Key, weight_of};
use crate::error::{Result, fail};
use crate::graph::{Batch, Columns, Description, Id, Weight, WeightType, with_columns};
use crate::sys::compress::{STRIDE, compress, mask_of};
use crate::sys::simd::Level;
use crate::units::counted;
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
}

/// The arcs that a sort removed.
#[derive(Default)]
pub struct Dropped {
    was_unique: bool,
    was_loop_free: bool,
    loops: AtomicU64,
    distinct_loops: AtomicU64,
    duplicates: AtomicU64,
}

impl Dropped {
    /// A tally that leaves out what `description` already says is gone.
    pub fn after(description: &Description) -> Self {
        Self {
            was_unique: description.unique,
            was_loop_free: description.loop_free,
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

    fn add(&self, [loops, distinct_loops, duplicates]: [u64; 3]) {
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
}

impl Run {
    /// Adds a key to `run`. Returns the run that it ends, if it starts another.
    #[inline(always)]
    pub fn feed<const N: usize, const WEIGHTED: bool>(
        run: &mut Option<Self>,
        key: Key<N>,
        plan: &Plan,
    ) -> Result<Option<Self>> {
        let ends = key.ends::<WEIGHTED>(plan.dst_bits());
        let kind = plan.weights.unwrap_or(WeightType::Int);
        let weight = weight_of(kind, key.0[0]);
        let (Some(open), Some(merge)) =
            (run.as_mut().filter(|run| run.ends == ends), plan.tidy.merge)
        else {
            return Ok(run.replace(Self { ends, copies: 1, weight }));
        };
        open.copies += 1;
        match merge {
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
    fn emit(self, plan: &Plan, batch: &mut Batch, tally: &mut [u64; 3]) {
        let (src, dst) = self.ends;
        if plan.tidy.drop_loops && src == dst {
            tally[0] += self.copies;
            tally[1] += 1;
        } else {
            tally[2] += self.copies - 1;
            let counts = plan.tidy.merge == Some(Merge::Count);
            batch.push(src, dst, if counts { self.copies } else { self.weight });
        }
    }

    /// Overwrites `batch` with this one edge.
    pub fn into_batch(self, plan: &Plan, batch: &mut Batch, dropped: &Dropped) {
        let mut tally = [0; 3];
        batch.reshape(0, plan.wide, plan.output_weights());
        self.emit(plan, batch, &mut tally);
        dropped.add(tally);
    }
}

/// Overwrites `batch` with the edges of sorted `keys`.
#[inline(always)]
pub fn unpack<const N: usize, const WEIGHTED: bool>(
    keys: &[Key<N>],
    plan: &Plan,
    batch: &mut Batch,
    dropped: &Dropped,
) -> Result<()> {
    let mut tally = [0; 3];
    if WEIGHTED || plan.output_weights().is_some() {
        batch.reshape(0, plan.wide, plan.output_weights());
        let mut run = None;
        for &key in keys {
            if let Some(ended) = Run::feed::<N, WEIGHTED>(&mut run, key, plan)? {
                ended.emit(plan, batch, &mut tally);
            }
        }
        run.into_iter().for_each(|last| last.emit(plan, batch, &mut tally));
    } else {
        batch.reshape(keys.len(), plan.wide, None);
        let kept =
            with_columns!(&mut batch.ends, ends => unpack_unweighted(keys, plan, ends, &mut tally));
        batch.truncate(kept);
    }
    dropped.add(tally);
    Ok(())
}

/// The main job's path. Returns how many edges it has put at the front of `ends`.
#[inline(always)]
fn unpack_unweighted<const N: usize, I: Id>(
    keys: &[Key<N>],
    plan: &Plan,
    ends: &mut Columns<I>,
    tally: &mut [u64; 3],
) -> usize {
    let (dst_bits, Tidy { merge, drop_loops }) = (plan.dst_bits(), plan.tidy);
    let (src, dst, mut kept) = (&mut *ends.src, &mut *ends.dst, 0);
    for (start, stride) in (0..).step_by(STRIDE).zip(keys.chunks(STRIDE)) {
        let (mut loops, mut repeats) = ([0; STRIDE], [0; STRIDE]);
        let places = src[start..].iter_mut().zip(&mut dst[start..]).zip(&mut loops);
        for (((src, dst), is_loop), key) in places.zip(stride) {
            let (u, v) = key.ends::<false>(dst_bits);
            (*src, *dst, *is_loop) = (I::of(u), I::of(v), u8::from(u == v));
        }
        // The first key of all repeats none.
        let first = usize::from(start == 0);
        let pairs = stride[first..].iter().zip(&keys[start + first - 1..]);
        for (repeats, (key, previous)) in repeats[first..].iter_mut().zip(pairs) {
            *repeats = u8::from(key == previous);
        }
        let loops = if drop_loops { mask_of(loops) } else { 0 };
        let repeats = if merge.is_some() { mask_of(repeats) } else { 0 };
        tally[0] += u64::from(loops.count_ones());
        tally[1] += u64::from((loops & !repeats).count_ones());
        let chosen = !(loops | repeats) & u64::MAX >> (STRIDE - stride.len());
        if kept < start || chosen != u64::MAX {
            compress(Level::Avx512, src, start, kept, chosen);
            compress(Level::Avx512, dst, start, kept, chosen);
        }
        kept += chosen.count_ones() as usize;
    }
    tally[2] = (keys.len() - kept) as u64 - tally[0];
    kept
}
