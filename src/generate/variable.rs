//! The variable-length sampler: likely paths are longer, so a skewed model needs fewer draws.
//! Draws are appended to two bit strings; an edge is cut off when enough bits are there, and the
//! rest starts the next edge.

use super::alias::{AliasTable, COLUMN, DrawBuffer};
use super::model::Level;
use super::random::RandomSource;
use crate::edges::Id;
use crate::sys::simd::vectorised;
use std::collections::BinaryHeap;
use std::ops::{BitOr, Shl, Shr};

/// A path's two bit strings and its length share one word.
const LONGEST: u32 = 28;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Path(u64);

impl Path {
    fn new(src: u64, dst: u64, len: u32) -> Self {
        Self(src << (8 + LONGEST) | dst << 8 | u64::from(len))
    }

    #[inline(always)]
    fn parts(self) -> (u64, u64, u32) {
        (self.0 >> (8 + LONGEST), self.0 >> 8 & ((1 << LONGEST) - 1), self.0 as u32 & 0xff)
    }
}

pub struct Variable {
    table: AliasTable,
    paths: Vec<Path>,
    levels: u32,
    longest: u32,
    mean_len: f64,
}

impl Variable {
    /// Replaces the likeliest path by its children until the table is full. `level` is 2 by 2.
    pub fn new(level: &Level, levels: u32, most_bits: u32) -> Self {
        // Positive floats order as their bits do.
        let mut open = BinaryHeap::from([(1f64.to_bits(), Path::new(0, 0, 0))]);
        let mut closed = Vec::new();
        while open.len() + closed.len() + 3 <= 1 << most_bits {
            let Some((p, path)) = open.pop() else { break };
            let (src, dst, len) = path.parts();
            if len == levels.min(LONGEST) {
                closed.push((p, path));
                continue;
            }
            for (cell, q) in (0..).zip(&level.cells).filter(|(_, q)| **q > 0.0) {
                let child = Path::new((2 * src) | (cell / 2), (2 * dst) | (cell % 2), len + 1);
                open.push(((f64::from_bits(p) * q).to_bits(), child));
            }
        }
        closed.extend(open);
        closed.sort_unstable_by(|a, b| b.cmp(a));
        let (probabilities, paths): (Vec<f64>, Vec<Path>) =
            closed.into_iter().map(|(p, path)| (f64::from_bits(p), path)).unzip();
        let lens = paths.iter().map(|path| path.parts().2);
        Self {
            table: AliasTable::new(&probabilities, 32),
            longest: lens.clone().max().unwrap_or(1),
            mean_len: lens.zip(&probabilities).map(|(len, p)| f64::from(len) * p).sum(),
            paths,
            levels,
        }
    }

    pub fn fill<I: Id>(
        &self,
        depth: usize,
        prefix: (u64, u64),
        random: (&mut RandomSource, &mut DrawBuffer),
        (src, dst): (&mut [I], &mut [I]),
    ) {
        let wanted = self.levels - depth as u32;
        // A draw must not finish two edges. Levels are independent, so surplus ones can be cut off.
        let taken = wanted.max(self.longest);
        vectorised(
            #[inline(always)]
            || {
                if taken + self.longest <= 64 {
                    self.cut::<I, u64>(taken, random, src, dst, |bits| bits);
                } else {
                    self.cut::<I, u128>(taken, random, src, dst, |bits| bits as u64);
                }
                let mask = I::of((1 << wanted) - 1);
                for (ids, prefix) in [(src, prefix.0), (dst, prefix.1)] {
                    ids.iter_mut().for_each(|id| *id = *id & mask | I::of(prefix << wanted));
                }
            },
        );
    }

    /// Fills the low `taken` bits of each id. `B` holds the bits that are waiting.
    #[inline(always)]
    fn cut<I: Id, B>(
        &self,
        taken: u32,
        (random, column): (&mut RandomSource, &mut DrawBuffer),
        src: &mut [I],
        dst: &mut [I],
        low_word: impl Fn(B) -> u64,
    ) where
        B: Copy + From<u64> + Shl<u32, Output = B> + Shr<u32, Output = B> + BitOr<Output = B>,
    {
        let (mut src_bits, mut dst_bits, mut waiting, mut done) = (B::from(0), B::from(0), 0u32, 0);
        let dst = &mut dst[..src.len()];
        let draws_per_edge = f64::from(taken) / self.mean_len;
        while done < src.len() {
            let draws = (((src.len() - done) as f64 * draws_per_edge) as usize + 1).min(COLUMN);
            // The lookups of a group come before its stores, which they might otherwise wait for.
            for outcomes in self.table.draw(draws, random, column).as_chunks::<8>().0 {
                let mut paths = [Path(0); 8];
                (0..8).for_each(|i| paths[i] = self.paths[outcomes[i] as usize]);
                for (more_src, more_dst, len) in paths.into_iter().map(Path::parts) {
                    src_bits = src_bits << len | B::from(more_src);
                    dst_bits = dst_bits << len | B::from(more_dst);
                    waiting += len;
                    // An unfinished edge is stored too, and overwritten by the next draw.
                    let finished = waiting >= taken;
                    waiting = waiting.min(waiting.wrapping_sub(taken));
                    let (Some(src), Some(dst)) = (src.get_mut(done), dst.get_mut(done)) else {
                        return;
                    };
                    (*src, *dst) = (
                        I::of(low_word(src_bits >> waiting)),
                        I::of(low_word(dst_bits >> waiting)),
                    );
                    done += usize::from(finished);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_implies_the_exact_probabilities() {
        for cells in [[0.57, 0.19, 0.19, 0.05], [0.9, 0.025, 0.025, 0.05], [0.6, 0.4, 0.0, 0.0]] {
            let level = Level { rows: 2, columns: 2, cells: cells.to_vec() };
            let sampler = Variable::new(&level, 30, 13);
            let implied = sampler.table.implied(32);
            assert!(implied[sampler.paths.len()..].iter().all(|&p| p == 0.0));
            for (path, implied) in sampler.paths.iter().zip(implied) {
                let (src, dst, len) = path.parts();
                let exact: f64 = (0..len)
                    .map(|i| cells[(2 * (src >> i & 1) + (dst >> i & 1)) as usize])
                    .product();
                assert!(exact > 0.0 && (implied - exact).abs() <= 2f64.powi(-48));
            }
        }
    }
}
