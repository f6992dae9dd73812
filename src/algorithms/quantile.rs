//! Exact quantiles of a key of the edges, in constant memory: each pass over the edges narrows the
//! range of keys in which a quantile lies.

use crate::edges::Batch;
use crate::error::Result;
use crate::graph::spool::Replay;

/// A pass tells this many bits of a key.
const BITS: u32 = 13;

/// Gives each edge of a batch its key.
pub type Keys<'a> = &'a (dyn Fn(&Batch) -> Result<Vec<u64>> + Sync);

/// The keys from `first` that differ from it only in their last `bits` bits.
#[derive(Clone, Copy)]
struct Window {
    first: u64,
    bits: u32,
    /// How many edges have a key before the window, and how many in it.
    before: u64,
    inside: u64,
}

impl Window {
    fn bits_of_a_bin(&self) -> u32 {
        self.bits.saturating_sub(BITS)
    }

    fn count(&self, keys: &[u64], bins: &mut Vec<u64>) {
        bins.resize(1 << self.bits.min(BITS), 0);
        for offset in keys.iter().filter_map(|key| key.checked_sub(self.first)) {
            if let Some(bin) = bins.get_mut((offset >> self.bits_of_a_bin()) as usize) {
                *bin += 1;
            }
        }
    }

    /// Shrinks to the bin of the edge that has `rank` edges before it.
    fn narrow(&mut self, rank: u64, bins: impl Iterator<Item = u64>) {
        for (bin, inside) in (0..).zip(bins) {
            if self.before + inside > rank {
                self.bits = self.bits_of_a_bin();
                (self.first, self.inside) = (self.first + (bin << self.bits), inside);
                return;
            }
            self.before += inside;
        }
        unreachable!("the window holds the edge of this rank");
    }
}

/// For each of `ranks`, a bound below which about that many edges have their key. Equal keys stay
/// on one side, that which comes nearer to the rank.
pub fn bounds(edges: &Replay, keys: Keys, ranks: [u64; 2]) -> Result<[u128; 2]> {
    let count = edges.description.edges().unwrap_or(0);
    let extremes = edges.graph().fold("finding quantiles", |seen: &mut Vec<u64>, batch| {
        let mut keys = keys(batch)?;
        keys.append(seen);
        seen.extend(keys.iter().min().into_iter().chain(keys.iter().max()));
        Ok(())
    })?;
    let extremes = extremes.concat();
    let Some((&least, &most)) = extremes.iter().min().zip(extremes.iter().max()) else {
        return Ok([0; 2]);
    };
    let bits = u64::BITS - (most - least).leading_zeros();
    let mut windows = [Window { first: least, bits, before: 0, inside: count }; 2];
    while windows[0].bits > 0 {
        let bins = edges.graph().fold("finding quantiles", |bins: &mut [Vec<u64>; 2], batch| {
            let keys = keys(batch)?;
            windows.iter().zip(bins).for_each(|(window, bins)| window.count(&keys, bins));
            Ok(())
        })?;
        for (i, window) in windows.iter_mut().enumerate() {
            let total = |bin| bins.iter().filter_map(|of_thread| of_thread[i].get(bin)).sum();
            window.narrow(ranks[i].min(count - 1), (0..1 << BITS).map(total));
        }
    }
    Ok(std::array::from_fn(|i| {
        let Window { first, before, inside, .. } = windows[i];
        u128::from(first) + u128::from(2 * (ranks[i] - before) > inside)
    }))
}
