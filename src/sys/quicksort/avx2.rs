//! Eight keys at a time. Shuffles are dear here, so the network orders the keys down the columns of
//! its vectors, where most steps need none, and transposes them at the end.

use super::{Job, divide};
use crate::sys::compress::chosen_first;
use bytemuck::cast;
use std::arch::x86_64::*;

const LANES: usize = 8;

/// Moves lane `i` to `i ^ FLIP`.
#[inline]
#[target_feature(enable = "avx2")]
fn flipped<const FLIP: u32>(vector: __m256i) -> __m256i {
    let places: [u32; LANES] = std::array::from_fn(|i| i as u32 ^ FLIP);
    _mm256_permutevar8x32_epi32(vector, cast(places))
}

/// `upper` in each lane `i` that is above lane `i ^ FLIP`, and `lower` in the others.
#[inline]
#[target_feature(enable = "avx2")]
fn blend<const FLIP: u32>(lower: __m256i, upper: __m256i) -> __m256i {
    match FLIP.ilog2() {
        0 => _mm256_blend_epi32::<0xaa>(lower, upper),
        1 => _mm256_blend_epi32::<0xcc>(lower, upper),
        _ => _mm256_blend_epi32::<0xf0>(lower, upper),
    }
}

/// Orders each lane `i` and lane `i ^ FLIP`.
#[inline]
#[target_feature(enable = "avx2")]
fn exchange<const FLIP: u32>(vector: __m256i) -> __m256i {
    let other = flipped::<FLIP>(vector);
    blend::<FLIP>(_mm256_min_epu32(vector, other), _mm256_max_epu32(vector, other))
}

/// Orders each vector `i` and vector `i ^ FLIP`.
#[inline]
#[target_feature(enable = "avx2")]
fn exchange_vectors<const N: usize, const FLIP: usize>(vectors: &mut [__m256i; N]) {
    for i in 0..N {
        if i < i ^ FLIP && i ^ FLIP < N {
            let (a, b) = (vectors[i], vectors[i ^ FLIP]);
            (vectors[i], vectors[i ^ FLIP]) = (_mm256_min_epu32(a, b), _mm256_max_epu32(a, b));
        }
    }
}

/// Sorts each run of `RUN` vectors down its columns, which are bitonic.
#[inline]
#[target_feature(enable = "avx2")]
fn clean<const N: usize, const RUN: usize>(vectors: &mut [__m256i; N]) {
    if RUN > 8 {
        exchange_vectors::<N, 8>(vectors);
    }
    if RUN > 4 {
        exchange_vectors::<N, 4>(vectors);
    }
    if RUN > 2 {
        exchange_vectors::<N, 2>(vectors);
    }
    exchange_vectors::<N, 1>(vectors);
}

/// Merges each two sorted runs of `(FLIP + 1) / 2` columns.
#[inline]
#[target_feature(enable = "avx2")]
fn merge<const N: usize, const FLIP: u32>(vectors: &mut [__m256i; N]) {
    for i in 0..N / 2 {
        let (a, b) = (vectors[i], flipped::<FLIP>(vectors[N - 1 - i]));
        let (smaller, larger) = (_mm256_min_epu32(a, b), _mm256_max_epu32(a, b));
        let mut pair =
            [blend::<FLIP>(smaller, larger), flipped::<FLIP>(blend::<FLIP>(larger, smaller))];
        for vector in &mut pair {
            if FLIP > 3 {
                *vector = exchange::<2>(*vector);
            }
            if FLIP > 1 {
                *vector = exchange::<1>(*vector);
            }
        }
        [vectors[i], vectors[N - 1 - i]] = pair;
    }
    clean::<N, N>(vectors);
}

/// The columns of four vectors: one in each half of a vector.
#[inline]
#[target_feature(enable = "avx2")]
fn columns([a, b, c, d]: [__m256i; 4]) -> [[[u32; 4]; 2]; 4] {
    let (low, high) = (|a, b| _mm256_unpacklo_epi32(a, b), |a, b| _mm256_unpackhi_epi32(a, b));
    let ([e, f], [g, h]) = ([low(a, c), low(b, d)], [high(a, c), high(b, d)]);
    cast([low(e, f), high(e, f), low(g, h), high(g, h)])
}

/// Sorts from one to `N` vectors of `keys` into `other`, or if they `stay`, in place.
#[target_feature(enable = "avx2")]
fn network<const N: usize>(keys: &mut [u32], other: &mut [u32], stay: bool) {
    // Masked stores are slow on AMD's CPUs, so the last vectors overlap instead.
    let (len, mut vectors) = (keys.len(), [_mm256_setzero_si256(); N]);
    let start = |i: usize| (i * LANES).min(len - LANES);
    for (i, vector) in vectors.iter_mut().enumerate() {
        let overlap = _mm256_set1_epi32((i * LANES - start(i)) as i32);
        let repeated = _mm256_cmpgt_epi32(overlap, _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
        let loaded = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&keys[start(i)..][..LANES]));
        *vector = _mm256_or_si256(loaded, repeated);
    }
    exchange_vectors::<N, 1>(&mut vectors);
    exchange_vectors::<N, 3>(&mut vectors);
    clean::<N, 2>(&mut vectors);
    if N > 4 {
        exchange_vectors::<N, 7>(&mut vectors);
        clean::<N, 4>(&mut vectors);
    }
    if N > 8 {
        exchange_vectors::<N, 15>(&mut vectors);
        clean::<N, 8>(&mut vectors);
    }
    merge::<N, 1>(&mut vectors);
    merge::<N, 3>(&mut vectors);
    merge::<N, 7>(&mut vectors);
    let mut ordered = [[0; N]; LANES];
    for (i, &four) in vectors.as_chunks().0.iter().enumerate() {
        for (lane, halves) in columns(four).into_iter().enumerate() {
            ordered[lane][4 * i..][..4].copy_from_slice(&halves[0]);
            ordered[lane + 4][4 * i..][..4].copy_from_slice(&halves[1]);
        }
    }
    let sorted = if stay { keys } else { &mut other[..len] };
    for start in (0..N).map(start) {
        sorted[start..][..LANES].copy_from_slice(&ordered.as_flattened()[start..][..LANES]);
    }
}

#[target_feature(enable = "avx2,popcnt")]
fn partition(keys: &[u32], parted: &mut [u32], pivot: u32) -> usize {
    let (parted, (rest, vectors)) = (&mut parted[..keys.len()], keys.as_rchunks::<LANES>());
    let (mut low, mut high) = (0, keys.len());
    for &key in rest {
        (parted[low], parted[high - 1]) = (key, key);
        low += usize::from(key < pivot);
        high -= usize::from(key >= pivot);
    }
    let signed = |vector| _mm256_xor_si256(vector, _mm256_set1_epi32(i32::MIN));
    let pivots = signed(_mm256_set1_epi32(pivot as i32));
    for &vector in vectors {
        let is_low = _mm256_cmpgt_epi32(pivots, signed(cast(vector)));
        let is_low = _mm256_movemask_ps(cast(is_low)) as u8;
        let ordered = chosen_first(cast(vector), is_low);
        // SAFETY: the keys that are left, these eight among them, have the places from `low` to
        // `high`. As they are whole vectors, the two stores are the same or do not overlap.
        unsafe {
            _mm256_storeu_si256(parted.as_mut_ptr().add(low).cast(), ordered);
            _mm256_storeu_si256(parted.as_mut_ptr().add(high - LANES).cast(), ordered);
        }
        let lows = is_low.count_ones() as usize;
        (low, high) = (low + lows, high + lows - LANES);
    }
    low
}

#[target_feature(enable = "avx2,popcnt")]
pub fn sort((keys, other, stay, depth): Job) {
    match keys.len() {
        ..LANES => {
            keys.sort_unstable();
            return other.copy_from_slice(keys);
        }
        LANES..=32 => return network::<4>(keys, other, stay),
        33..=64 => return network::<8>(keys, other, stay),
        65..=128 => return network::<16>(keys, other, stay),
        _ => {}
    }
    let sample: [u32; LANES] = std::array::from_fn(|i| keys[i * (keys.len() / LANES)]);
    let fours = exchange::<1>(exchange::<3>(exchange::<1>(cast(sample))));
    let sample: [u32; LANES] = cast(exchange::<1>(exchange::<2>(exchange::<7>(fours))));
    divide(
        (keys, other, stay, depth),
        sample[3].midpoint(sample[4]),
        |keys, parted, pivot| partition(keys, parted, pivot),
        |job| sort(job),
    );
}
