//! A keyed permutation of the ids with no table: a four-round Feistel network on the ids' bits,
//! applied again to any id that lands past the vertex count (cycle walking).

use super::Id;
use crate::hash::absorb;
use crate::sys::feistel::{FACTORS, Network};
use crate::sys::simd::vectorised;
use std::ops::BitXor;

/// The ids that go through the network together.
const STRIDE: usize = 1024;

/// Half an id. Halves of up to 16 bits fit twice as many to a vector.
trait Half: Copy + BitXor<Output = Self> + Into<u64> {
    fn of(bits: u64) -> Self;
    /// A keyed hash of `bits` bits, from 1 up: the top of a product, which all input bits reach.
    fn hash(self, key: u64, bits: u32) -> Self;
}

impl Half for u16 {
    #[inline(always)]
    fn of(bits: u64) -> Self {
        bits as u16
    }

    #[inline(always)]
    fn hash(self, key: u64, bits: u32) -> Self {
        let x = self ^ key as u16;
        let folded =
            x.wrapping_mul(FACTORS[0]) ^ ((u32::from(x) * u32::from(FACTORS[0])) >> 16) as u16;
        (folded ^ (key >> 16) as u16).wrapping_mul(FACTORS[1]) >> ((16 - bits) & 15)
    }
}

impl Half for u32 {
    #[inline(always)]
    fn of(bits: u64) -> Self {
        bits as u32
    }

    #[inline(always)]
    fn hash(self, key: u64, bits: u32) -> Self {
        let x = (self ^ key as u32).wrapping_mul(0x9e37_79b1);
        (x ^ (x >> 15) ^ (key >> 32) as u32).wrapping_mul(0x85eb_ca6b) >> (32 - bits)
    }
}

/// One loop per round keeps each chain of multiplications short enough to overlap with the next.
#[inline(always)]
fn round<H: Half>(changed: &mut [H], other: &[H], key: u64, bits: u32) {
    for (changed, other) in changed.iter_mut().zip(other) {
        *changed = *changed ^ other.hash(key, bits);
    }
}

/// A permutation of `0..count`.
#[derive(Clone, Copy)]
pub struct Permutation {
    count: u64,
    bits: u32,
    keys: [u64; 4],
    inverse: bool,
}

impl Permutation {
    pub fn new(count: u64, key: u64, side: u64, inverse: bool) -> Self {
        let keys = [0, 1, 2, 3].map(|round| absorb(absorb(absorb(0, key), side), round));
        Self { count, bits: count.saturating_sub(1).max(3).ilog2() + 1, keys, inverse }
    }

    /// Each round changes one half by a hash of the other, so halves may differ in width. The
    /// halves get arrays of their own, so that the rounds fill whole vectors.
    #[inline(always)]
    fn network<I: Id, H: Half>(&self, ids: &mut [I]) {
        #[repr(align(64))]
        struct Halves<H>([[H; STRIDE]; 2]);
        let (low_bits, high_bits) = (self.bits / 2, self.bits - self.bits / 2);
        let (Halves([high, low]), low_mask) =
            (&mut Halves([[H::of(0); STRIDE]; 2]), I::of((1 << low_bits) - 1));
        let mut keys = self.keys;
        if self.inverse {
            keys.reverse();
        }
        let done = match (size_of::<I>(), size_of::<H>()) {
            (4, 2) => Network { keys, low_first: self.inverse, bits: [high_bits, low_bits] }
                .apply(bytemuck::cast_slice_mut(ids)),
            _ => 0,
        };
        for ids in ids[done..].chunks_mut(STRIDE) {
            let (high, low) = (&mut high[..ids.len()], &mut low[..ids.len()]);
            for i in 0..ids.len() {
                (high[i], low[i]) =
                    (H::of((ids[i] >> low_bits).get()), H::of((ids[i] & low_mask).get()));
            }
            let mut halves = [(&mut *high, high_bits), (&mut *low, low_bits)];
            if self.inverse {
                halves.reverse();
            }
            let [(first, first_bits), (second, second_bits)] = halves;
            for &[first_key, second_key] in keys.as_chunks().0 {
                round(first, second, first_key, first_bits);
                round(second, first, second_key, second_bits);
            }
            for i in 0..ids.len() {
                ids[i] = I::of(high[i].into()) << low_bits | I::of(low[i].into());
            }
        }
    }

    /// Permutes `0..2^bits`.
    fn step<I: Id>(&self, ids: &mut [I]) {
        vectorised(
            #[inline(always)]
            || {
                if self.bits <= 32 {
                    self.network::<I, u16>(ids)
                } else {
                    self.network::<I, u32>(ids)
                }
            },
        );
    }

    pub fn apply<I: Id>(&self, ids: &mut [I]) {
        self.step(ids);
        if self.count != 1 << self.bits {
            on_chosen(ids, |id| id >= self.count, |strays| self.apply(strays));
        }
    }
}

/// Runs `change` on the ids that satisfy `chosen`, packed together so that it can use vectors.
fn on_chosen<I: Id>(ids: &mut [I], chosen: impl Fn(u64) -> bool, change: impl FnOnce(&mut [I])) {
    let (mut places, mut found) = (vec![0; ids.len()], 0);
    for (place, id) in ids.iter().enumerate() {
        places[found] = place;
        found += usize::from(chosen(id.get()));
    }
    if found > 0 {
        let mut packed: Vec<I> = places[..found].iter().map(|&place| ids[place]).collect();
        change(&mut packed);
        places.into_iter().zip(packed).for_each(|(place, id)| ids[place] = id);
    }
}

/// The permutation of one column: of all ids, or of those below `first.count` and of the rest.
#[derive(Clone, Copy)]
pub struct Sides {
    first: Permutation,
    second: Option<Permutation>,
}

impl Sides {
    /// Of `total` ids, of which the `left` ones, if given, stay among themselves.
    pub fn new(total: u64, left: Option<u64>, key: u64, inverse: bool) -> Self {
        Self {
            first: Permutation::new(left.unwrap_or(total), key, 0, inverse),
            second: left.map(|left| Permutation::new(total - left, key, 1, inverse)),
        }
    }

    pub fn of_one(first: Permutation) -> Self {
        Self { first, second: None }
    }

    pub fn apply<I: Id>(&self, ids: &mut [I]) {
        let Some(second) = self.second else { return self.first.apply(ids) };
        let left = self.first.count;
        on_chosen(ids, |id| id < left, |ids| self.first.apply(ids));
        on_chosen(
            ids,
            |id| id >= left,
            |ids| {
                ids.iter_mut().for_each(|id| *id = *id - I::of(left));
                second.apply(ids);
                ids.iter_mut().for_each(|id| *id = *id + I::of(left));
            },
        );
    }
}
