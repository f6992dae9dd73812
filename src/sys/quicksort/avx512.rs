//! Sixteen keys at a time, with masks for the ends of a list.

use super::{Job, divide};
use bytemuck::cast;
use std::arch::x86_64::*;

const LANES: usize = 16;
const SHORT: usize = 16 * LANES;

/// The lowest `count` bits, or all.
#[inline]
#[target_feature(enable = "bmi2")]
fn first_lanes(count: usize) -> u16 {
    _bzhi_u32(u32::MAX, count.min(LANES) as u32) as u16
}

/// The first keys, and then the largest key there is.
#[inline]
#[target_feature(enable = "avx512f,bmi2")]
fn load(keys: &[u32]) -> __m512i {
    let lanes = first_lanes(keys.len());
    // SAFETY: only lanes that lie within `keys` are read.
    unsafe { _mm512_mask_loadu_epi32(_mm512_set1_epi32(-1), lanes, keys.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx512f,bmi2")]
fn store(keys: &mut [u32], vector: __m512i) {
    // SAFETY: only lanes that lie within `keys` are written.
    unsafe { _mm512_mask_storeu_epi32(keys.as_mut_ptr().cast(), first_lanes(keys.len()), vector) }
}

/// Moves lane `i` to `i ^ FLIP`.
#[inline]
#[target_feature(enable = "avx512f")]
fn flipped<const FLIP: u32>(vector: __m512i) -> __m512i {
    let places: [u32; LANES] = std::array::from_fn(|i| i as u32 ^ FLIP);
    _mm512_permutexvar_epi32(cast(places), vector)
}

/// Orders each lane `i` and lane `i ^ FLIP`.
#[inline]
#[target_feature(enable = "avx512f")]
fn exchange<const FLIP: u32>(vector: __m512i) -> __m512i {
    let upper = [0xaaaa, 0xcccc, 0xf0f0, 0xff00][FLIP.ilog2() as usize];
    let other = flipped::<FLIP>(vector);
    _mm512_mask_max_epu32(_mm512_min_epu32(vector, other), upper, vector, other)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn sort_lanes(vector: __m512i) -> __m512i {
    let fours = exchange::<1>(exchange::<3>(exchange::<1>(vector)));
    let eights = exchange::<1>(exchange::<2>(exchange::<7>(fours)));
    exchange::<1>(exchange::<2>(exchange::<4>(exchange::<15>(eights))))
}

/// Orders each vector `i` and vector `i ^ FLIP`, of those that there are. Missing ones stand
/// for the largest keys, which would stay where they are.
#[inline]
#[target_feature(enable = "avx512f")]
fn exchange_vectors<const N: usize, const FLIP: usize, const MIRRORED: bool>(
    vectors: &mut [__m512i; N],
) {
    for i in 0..N {
        if i < i ^ FLIP && i ^ FLIP < N {
            let (a, b) = (vectors[i], vectors[i ^ FLIP]);
            let b = if MIRRORED { flipped::<15>(b) } else { b };
            let larger = _mm512_max_epu32(a, b);
            vectors[i] = _mm512_min_epu32(a, b);
            vectors[i ^ FLIP] = if MIRRORED { flipped::<15>(larger) } else { larger };
        }
    }
}

/// Merges each two sorted runs of `(FLIP + 1) / 2` vectors.
#[inline]
#[target_feature(enable = "avx512f")]
fn merge<const N: usize, const FLIP: usize>(vectors: &mut [__m512i; N]) {
    if N <= FLIP.div_ceil(2) {
        return;
    }
    exchange_vectors::<N, FLIP, true>(vectors);
    if FLIP > 7 {
        exchange_vectors::<N, 4, false>(vectors);
    }
    if FLIP > 3 {
        exchange_vectors::<N, 2, false>(vectors);
    }
    if FLIP > 1 {
        exchange_vectors::<N, 1, false>(vectors);
    }
    for vector in vectors {
        *vector = exchange::<1>(exchange::<2>(exchange::<4>(exchange::<8>(*vector))));
    }
}

/// Sorts up to `N` vectors of `keys` into `other`, or if they `stay`, in place.
#[target_feature(enable = "avx512f,bmi2")]
fn network<const N: usize>(keys: &mut [u32], other: &mut [u32], stay: bool) {
    let (len, mut vectors) = (keys.len(), [_mm512_setzero_si512(); N]);
    for (i, vector) in vectors.iter_mut().enumerate() {
        *vector = sort_lanes(load(&keys[len.min(i * LANES)..]));
    }
    merge::<N, 1>(&mut vectors);
    merge::<N, 3>(&mut vectors);
    merge::<N, 7>(&mut vectors);
    merge::<N, 15>(&mut vectors);
    let sorted = if stay { keys } else { &mut other[..len] };
    for (i, vector) in vectors.into_iter().enumerate() {
        store(&mut sorted[len.min(i * LANES)..], vector);
    }
}

#[target_feature(enable = "avx512f,bmi2,popcnt")]
fn partition(keys: &[u32], parted: &mut [u32], pivot: u32) -> usize {
    let (parted, pivots) = (&mut parted[..keys.len()], _mm512_set1_epi32(pivot as i32));
    let (mut low, mut high, (vectors, rest)) = (0, keys.len(), keys.as_chunks::<LANES>());
    for &vector in vectors {
        let vector: __m512i = cast(vector);
        let is_low = _mm512_cmplt_epu32_mask(vector, pivots);
        let lows = is_low.count_ones() as usize;
        high -= LANES - lows;
        // SAFETY: the keys that were left, these sixteen among them, had the places from `low`
        // to the old `high`. Both stores stay within those.
        unsafe {
            let [front, back] = [low, high].map(|at| parted.as_mut_ptr().add(at));
            _mm512_storeu_si512(front.cast(), _mm512_maskz_compress_epi32(is_low, vector));
            let highs = _mm512_maskz_compress_epi32(!is_low, vector);
            _mm512_mask_storeu_epi32(back.cast(), (0xffff_u32 >> lows) as u16, highs);
        }
        low += lows;
    }
    let vector = load(rest);
    let is_low = _mm512_cmplt_epu32_mask(vector, pivots);
    let middle = low + is_low.count_ones() as usize;
    store(&mut parted[low..middle], _mm512_maskz_compress_epi32(is_low, vector));
    store(&mut parted[middle..high], _mm512_maskz_compress_epi32(!is_low, vector));
    middle
}

#[target_feature(enable = "avx512f,bmi2,popcnt")]
pub fn sort((keys, other, stay, depth): Job) {
    match keys.len().div_ceil(LANES) {
        ..=2 => return network::<2>(keys, other, stay),
        3..=4 => return network::<4>(keys, other, stay),
        5..=6 => return network::<6>(keys, other, stay),
        7..=8 => return network::<8>(keys, other, stay),
        9..=10 => return network::<10>(keys, other, stay),
        11..=12 => return network::<12>(keys, other, stay),
        13..=14 => return network::<14>(keys, other, stay),
        _ if keys.len() <= SHORT => return network::<16>(keys, other, stay),
        _ => {}
    }
    let sample: [u32; LANES] = std::array::from_fn(|i| keys[i * (keys.len() / LANES)]);
    let pivot = cast::<_, [u32; LANES]>(sort_lanes(cast(sample)))[LANES / 2];
    divide(
        (keys, other, stay, depth),
        pivot,
        |keys, parted, pivot| partition(keys, parted, pivot),
        |job| sort(job),
    );
}
