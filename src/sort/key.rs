//! An arc as one wide integer: source, then target, then weight, from the most significant bits.

use crate::edges::WeightType;
use std::cmp::Ordering;

/// `N` words, least significant first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key<const N: usize>(pub [u64; N]);

impl<const N: usize> Ord for Key<N> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.iter().rev().cmp(other.0.iter().rev())
    }
}

impl<const N: usize> PartialOrd for Key<N> {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<const N: usize> Key<N> {
    pub const ZERO: Self = Self([0; N]);
    pub const BYTES: usize = 8 * N;

    /// Sizes a reused buffer that is about to be overwritten, without doubling its memory.
    #[inline(always)]
    pub fn resize(keys: &mut Vec<Self>, len: usize) {
        keys.reserve_exact(len.saturating_sub(keys.len()));
        keys.resize(len, Self::ZERO);
    }

    /// With `WEIGHTED`, the lowest word is `weight`.
    #[inline(always)]
    pub fn pack<const WEIGHTED: bool>(src: u64, dst: u64, weight: u64, dst_bits: u32) -> Self {
        let ends = [src << dst_bits | dst, src >> 1 >> (63 - dst_bits)];
        Self(std::array::from_fn(|i| match (WEIGHTED, i) {
            (true, 0) => weight,
            _ => ends[(i - usize::from(WEIGHTED)) % 2],
        }))
    }

    /// The source and the target.
    #[inline(always)]
    pub fn ends<const WEIGHTED: bool>(self, dst_bits: u32) -> (u64, u64) {
        let low = 64 * u32::from(WEIGHTED);
        (self.bits_from(low + dst_bits), self.bits_from(low) & ((1 << dst_bits) - 1))
    }

    /// 64 bits from bit `low` up, where `low` is below the key's width.
    #[inline(always)]
    pub fn bits_from(self, low: u32) -> u64 {
        if N == 1 {
            return self.0[0] >> low;
        }
        let word = |i: usize| u128::from(self.0.get(i).copied().unwrap_or(0));
        let first = low as usize / 64;
        ((word(first + 1) << 64 | word(first)) >> (low % 64)) as u64
    }

    /// The lowest `bits` bits set.
    pub fn low_mask(bits: u32) -> Self {
        Self(std::array::from_fn(|i| {
            u64::MAX.checked_shr(64 - bits.saturating_sub(64 * i as u32).min(64)).unwrap_or(0)
        }))
    }

    /// `value << low`.
    pub fn shifted(value: u64, low: u32) -> Self {
        let wide = u128::from(value) << (low % 64);
        Self(std::array::from_fn(|i| match i.checked_sub(low as usize / 64) {
            Some(0) => wide as u64,
            Some(1) => (wide >> 64) as u64,
            _ => 0,
        }))
    }

    /// Combines two keys word by word.
    #[inline(always)]
    pub fn zip(self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|i| combine(self.0[i], other.0[i])))
    }

    /// The position above the highest set bit.
    pub fn bit_length(self) -> u32 {
        let top = self.0.iter().rposition(|&word| word != 0);
        top.map_or(0, |i| 64 * (i as u32 + 1) - self.0[i].leading_zeros())
    }

    /// Whether all bits from `low` up are the same in both.
    #[inline(always)]
    pub fn agrees_above(self, other: Self, below: Self) -> bool {
        self.zip(other, |a, b| a ^ b).zip(below, |differing, low| differing & !low) == Self::ZERO
    }

    #[inline(always)]
    pub fn store(self, bytes: &mut [u8]) {
        bytes[..Self::BYTES].copy_from_slice(bytemuck::cast_slice(&self.0));
    }

    #[inline(always)]
    pub fn load(bytes: &[u8]) -> Self {
        let mut key = Self::ZERO;
        bytemuck::cast_slice_mut(&mut key.0).copy_from_slice(&bytes[..Self::BYTES]);
        key
    }
}

const SIGN: u64 = 1 << 63;

/// Maps a weight's bits to an unsigned number that sorts as the weight does.
#[inline(always)]
pub fn rank_of(kind: WeightType, bits: u64) -> u64 {
    if kind == WeightType::Float && bits & SIGN != 0 { !bits } else { bits ^ SIGN }
}

/// The inverse of [`rank_of`].
#[inline(always)]
pub fn weight_of(kind: WeightType, rank: u64) -> u64 {
    if kind == WeightType::Float && rank & SIGN == 0 { !rank } else { rank ^ SIGN }
}
