//! Sorts one bucket in cache, least significant digit first.

use super::key::Key;

/// Below this, clearing the counters costs more than comparing.
const FEW: usize = 512;
const MOST_DIGIT_BITS: u32 = 13;
const COUNTERS: usize = 1 << MOST_DIGIT_BITS;
const PASSES: usize = 3;

/// Sorts `keys`, which differ only in their lowest `bits`. Three passes order the top 39 of
/// those; keys that agree in all of them are rare, and are compared.
#[inline(always)]
pub fn sort<const N: usize>(keys: &mut Vec<Key<N>>, spare: &mut Vec<Key<N>>, bits: u32) {
    if keys.len() < FEW || bits < PASSES as u32 {
        return keys.sort_unstable();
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
    Key::resize(spare, keys.len());
    for (pass, places) in counters.iter_mut().enumerate() {
        let mut next = 0;
        for place in &mut places[..=mask] {
            (*place, next) = (next, next + *place);
        }
        let sorted = &mut spare[..];
        for &key in keys.iter() {
            let place = &mut places[digit(key, pass)];
            sorted[*place as usize] = key;
            *place += 1;
        }
        std::mem::swap(keys, spare);
    }
    if low > 0 {
        let unsorted = Key::low_mask(low);
        keys.chunk_by_mut(|a, b| a.agrees_above(*b, unsorted)).for_each(<[_]>::sort_unstable);
    }
}
