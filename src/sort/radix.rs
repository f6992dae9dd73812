//! Sorts one bucket in cache, least significant digit first.

use super::key::Key;

/// Below this, clearing the counters costs more than comparing.
const FEW: usize = 512;
/// Above this, a pass that cuts the keys into pieces of [`PIECE`] pays for itself in cache misses.
const MANY: usize = 1 << 18;
const PIECE: usize = 1 << 15;
const PASSES: usize = 3;

/// A whole key, or its lowest 32 bits.
trait Item: Copy + Ord {
    fn bits_from(self, low: u32) -> u64;
    fn agrees_from(self, other: Self, low: u32) -> bool;
}

impl<const N: usize> Item for Key<N> {
    #[inline(always)]
    fn bits_from(self, low: u32) -> u64 {
        Key::bits_from(self, low)
    }

    #[inline(always)]
    fn agrees_from(self, other: Self, low: u32) -> bool {
        self.agrees_above(other, Key::low_mask(low))
    }
}

impl Item for u32 {
    #[inline(always)]
    fn bits_from(self, low: u32) -> u64 {
        (self >> low).into()
    }

    fn agrees_from(self, other: Self, low: u32) -> bool {
        self >> low == other >> low
    }
}

/// Moves `keys` to `sorted` in the order of a digit, of which `counts` has the counts. They become
/// where each digit's keys end.
#[inline(always)]
pub fn distribute<K: Copy, T>(
    keys: impl Iterator<Item = K>,
    sorted: &mut [T],
    counts: &mut [u32],
    digit: impl Fn(K) -> usize,
    stored: impl Fn(K) -> T,
) {
    let mut next = 0;
    for place in &mut *counts {
        (*place, next) = (next, next + *place);
    }
    for key in keys {
        let place = &mut counts[digit(key)];
        sorted[*place as usize] = stored(key);
        *place += 1;
    }
}

/// Sorts `keys` into `sorted`. Three passes order the top of the `bits` that differ; keys that
/// agree in all three digits are rare, and are compared.
#[inline(always)]
fn sort_into<'a, T: Item, const COUNTERS: usize>(
    mut keys: &'a mut [T],
    mut sorted: &'a mut [T],
    bits: u32,
) {
    if keys.len() < FEW || bits < PASSES as u32 {
        sorted.copy_from_slice(keys);
        return sorted.sort_unstable();
    }
    let digit_bits = bits.div_ceil(PASSES as u32).min(COUNTERS.ilog2());
    let low = bits.saturating_sub(digit_bits * PASSES as u32);
    let mask = ((1 << digit_bits) - 1) & (COUNTERS - 1);
    let digit = |key: T, pass: usize| key.bits_from(low + pass as u32 * digit_bits) as usize & mask;

    let mut counters = [[0u32; COUNTERS]; PASSES];
    for &key in keys.iter() {
        for (pass, counts) in counters.iter_mut().enumerate() {
            counts[digit(key, pass)] += 1;
        }
    }
    for (pass, counts) in counters.iter_mut().enumerate() {
        distribute(
            keys.iter().copied(),
            sorted,
            &mut counts[..=mask],
            |key| digit(key, pass),
            |key| key,
        );
        (keys, sorted) = (sorted, keys);
    }
    if low > 0 {
        let runs = keys.chunk_by_mut(|a, b| a.agrees_from(*b, low));
        runs.filter(|run| run.len() > 1).for_each(<[_]>::sort_unstable);
    }
}

/// By how many of their `bits` so many keys are cut before they are sorted.
pub fn cut_bits(keys: usize, bits: u32) -> u32 {
    if keys > MANY { (keys / PIECE).ilog2().min(bits) } else { 0 }
}

/// Sorts `keys`, which differ only in their lowest `bits`. `spare` is as long.
#[inline(always)]
pub fn sort_short(keys: &mut [u32], spare: &mut [u32], bits: u32) {
    sort_into::<_, { 1 << 11 }>(keys, spare, bits);
    keys.copy_from_slice(spare);
}

/// Sorts `keys`, which differ only in their lowest `bits`.
#[inline(always)]
pub fn sort<const N: usize>(keys: &mut Vec<Key<N>>, pieces: &mut Vec<Key<N>>, bits: u32) {
    let cut_bits = cut_bits(keys.len(), bits);
    let (low, mut ends) = (bits - cut_bits, vec![0; 1 << cut_bits]);
    Key::resize(pieces, keys.len());
    if cut_bits > 0 {
        let digit = |key: Key<N>| key.bits_from(low) as usize & ((1 << cut_bits) - 1);
        keys.iter().for_each(|&key| ends[digit(key)] += 1);
        distribute(keys.iter().copied(), pieces, &mut ends, digit, |key| key);
    } else {
        std::mem::swap(keys, pieces);
        ends[0] = keys.len() as u32;
    }
    let mut start = 0;
    for end in ends.into_iter().map(|end| end as usize) {
        sort_into::<_, { 1 << 13 }>(&mut pieces[start..end], &mut keys[start..end], low);
        start = end;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::Rng;

    #[test]
    fn every_path_sorts_as_comparisons_do() {
        let (mut rng, mut spare) = (rand_pcg::Pcg64Mcg::new(1), Vec::new());
        for len in [0, 1, FEW, 2 * PIECE, MANY + 1] {
            for bits in [0, 2, 20, 32, 33, 45, 63] {
                let (shared, mask) = (rng.next_u64() << bits, (1 << bits) - 1);
                // Three draws make most bits 0, so that keys repeat and share digits.
                let mut skewed = || rng.next_u64() & rng.next_u64() & rng.next_u64();
                let mut keys: Vec<_> = (0..len).map(|_| Key([shared | skewed() & mask])).collect();
                let mut expected: Vec<u64> = keys.iter().map(|key| key.0[0]).collect();
                expected.sort_unstable();
                if bits <= 32 {
                    let mut short: Vec<u32> = keys.iter().map(|key| key.0[0] as u32).collect();
                    sort_short(&mut short, &mut vec![0; len], bits);
                    assert!(short.into_iter().eq(expected.iter().map(|&key| key as u32)));
                }
                sort(&mut keys, &mut spare, bits);
                assert!(keys.iter().map(|key| key.0[0]).eq(expected), "{len} keys of {bits} bits");
            }
        }
    }
}
