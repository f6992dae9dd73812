//! Planted communities: an edge picks one for each end, and R-MAT places it within the two.

use super::random::{RandomSource, Stream};
use crate::description::Ranges;
use crate::edges::{Columns, Id};
use crate::sys::simd::vectorised;
use std::ops::Range;

/// The communities of the sources and of the targets.
pub type Block = [(u32, u32); 2];

#[derive(Clone, Copy, Debug)]
pub struct Planted {
    pub ranges: Ranges,
    pub homophily: f64,
}

impl Planted {
    pub fn vertices(self) -> u64 {
        self.ranges.start(self.ranges.count)
    }

    pub fn ids(self, (first, end): (u32, u32)) -> Range<u64> {
        self.ranges.start(first)..self.ranges.start(end)
    }

    /// The share of the edges that lie in `block`.
    pub fn mass(self, [sources, targets]: Block) -> f64 {
        let inner = f64::from(sources.1.min(targets.1).saturating_sub(sources.0.max(targets.0)));
        let all = f64::from((sources.1 - sources.0) * (targets.1 - targets.0));
        let count = f64::from(self.ranges.count);
        (inner * self.homophily + (all - inner) * (1.0 - self.homophily) / (count - 1.0)) / count
    }

    /// Moves edges that were drawn within one community to their own. Each takes 52 random bits:
    /// times the count, their whole part is the source's community and the rest decides the target's.
    pub fn spread<I: Id>(self, stream: Stream, edges: &mut Columns<I>) {
        const STRIDE: usize = 256;
        const FRACTION: u64 = (1 << 52) - 1;
        let (Self { ranges: Ranges { count, size, longer }, homophily }, mut lanes) =
            (self, RandomSource::new(stream).lanes);
        let (others, last) = (f64::from(count - 1) / (1.0 - homophily), f64::from(count - 1));
        vectorised(
            #[inline(always)]
            || {
                let (mut words, mut sources, mut steps) =
                    ([[0; 8]; STRIDE / 8], [0; STRIDE], [0; STRIDE]);
                for (src, dst) in edges.src.chunks_mut(STRIDE).zip(edges.dst.chunks_mut(STRIDE)) {
                    lanes.fill_vectors(&mut words);
                    for (i, word) in words.as_flattened().iter().enumerate() {
                        let product = (word >> 12) * u64::from(count);
                        let fraction = f64::from_bits(1f64.to_bits() | product & FRACTION);
                        // It rounds to 0 below the homophily, and evenly to each other step above.
                        let step = (fraction - (1.0 + homophily)) * others + 0.5f64.next_up();
                        let step = if step < last { step } else { last };
                        // Adding 2^52 rounds to a whole number, and leaves it in the low bits.
                        let step = if step > 0.0 { step } else { 0.0 } + (FRACTION + 1) as f64;
                        (sources[i], steps[i]) = ((product >> 52) as u32, step.to_bits() as u32);
                    }
                    let start = |community: u32| {
                        I::of(u64::from(community) * size)
                            + I::of(community.min(longer as u32).into())
                    };
                    for ((u, v), (&source, step)) in
                        src.iter_mut().zip(dst).zip(sources.iter().zip(&steps))
                    {
                        let target = (source + step).min((source + step).wrapping_sub(count));
                        (*u, *v) = (*u + start(source), *v + start(target));
                    }
                }
            },
        );
    }
}
