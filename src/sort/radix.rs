//! Sorts one bucket in cache, least significant digit first.

use super::key::Key;

/// Below this, clearing the counters costs more than comparing.
const FEW: usize = 512;
/// Above this, a pass that cuts the keys into pieces of [`PIECE`] pays for itself in cache misses.
const MANY: usize = 1 << 18;
const PIECE: usize = 1 << 15;
const MOST_DIGIT_BITS: u32 = 13;
const COUNTERS: usize = 1 << MOST_DIGIT_BITS;
const PASSES: usize = 3;

/// Moves `keys` to `sorted` in the order of a digit, of which `counts` has the counts. They become
/// where each digit's keys end.
#[inline(always)]
fn distribute<const N: usize>(
    keys: &[Key<N>],
    sorted: &mut [Key<N>],
    counts: &mut [u32],
    digit: impl Fn(Key<N>) -> usize,
) {
    let mut next = 0;
    for place in &mut *counts {
        (*place, next) = (next, next + *place);
    }
    for &key in keys {
        let place = &mut counts[digit(key)];
        sorted[*place as usize] = key;
        *place += 1;
    }
}

/// Sorts `keys` into `sorted`. Three passes order the top 39 of the `bits` that differ; keys that
/// agree in all of them are rare, and are compared.
#[inline(always)]
fn sort_into<'a, const N: usize>(
    mut keys: &'a mut [Key<N>],
    mut sorted: &'a mut [Key<N>],
    bits: u32,
) {
    if keys.len() < FEW || bits < PASSES as u32 {
        sorted.copy_from_slice(keys);
        return sorted.sort_unstable();
    }
    let digit_bits = bits.div_ceil(PASSES as u32).min(MOST_DIGIT_BITS);
    let low = bits.saturating_sub(digit_bits * PASSES as u32);
    let mask = ((1 << digit_bits) - 1) & (COUNTERS - 1);
    let digit =
        |key: Key<N>, pass: usize| key.bits_from(low + pass as u32 * digit_bits) as usize & mask;

    let mut counters = [[0u32; COUNTERS]; PASSES];
    for &key in keys.iter() {
        for (pass, counts) in counters.iter_mut().enumerate() {
            counts[digit(key, pass)] += 1;
        }
    }
    for (pass, counts) in counters.iter_mut().enumerate() {
        distribute(keys, sorted, &mut counts[..=mask], |key| digit(key, pass));
        (keys, sorted) = (sorted, keys);
    }
    if low > 0 {
        let unsorted = Key::low_mask(low);
        let runs = keys.chunk_by_mut(|a, b| a.agrees_above(*b, unsorted));
        runs.filter(|run| run.len() > 1).for_each(<[_]>::sort_unstable);
    }
}

/// Sorts `keys`, which differ only in their lowest `bits`.
#[inline(always)]
pub fn sort<const N: usize>(keys: &mut Vec<Key<N>>, spare: &mut Vec<Key<N>>, bits: u32) {
    Key::resize(spare, keys.len());
    let cut_bits = if keys.len() > MANY { (keys.len() / PIECE).ilog2().min(bits) } else { 0 };
    let mut ends = vec![0; 1 << cut_bits];
    if cut_bits > 0 {
        let digit = |key: Key<N>| key.bits_from(bits - cut_bits) as usize & ((1 << cut_bits) - 1);
        keys.iter().for_each(|&key| ends[digit(key)] += 1);
        distribute(keys, spare, &mut ends, digit);
    } else {
        ends[0] = keys.len() as u32;
        std::mem::swap(keys, spare);
    }
    let mut start = 0;
    for end in ends.into_iter().map(|end| end as usize) {
        sort_into(&mut spare[start..end], &mut keys[start..end], bits - cut_bits);
        start = end;
    }
}
