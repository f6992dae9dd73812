//! The sampler's inner loop: random words from eight xoshiro256++ lanes, looked up in an alias
//! table. It is written once per instruction set because compilers do not emit gathers.
//!
//! A word and a table entry both hold a coin in their high bits and a slot in their low bits, so
//! the smaller of the two names the outcome. When the coins are equal the word's own slot is
//! stored and its position is listed in `ties`, for the caller to settle with more bits.

use super::simd::{self, Level};

/// Draws per step: each lane gives two 32-bit words, the low half first.
pub const STEP: usize = 16;

/// Word `i` of the state of all eight lanes is `self.0[i]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Lanes(pub [[u64; 8]; 4]);

impl Lanes {
    #[inline(always)]
    fn step(&mut self) -> [u32; STEP] {
        let [a, b, c, d] = &mut self.0;
        let mut words = [0u64; 8];
        for i in 0..8 {
            words[i] = a[i].wrapping_add(d[i]).rotate_left(23).wrapping_add(a[i]);
            let shifted = b[i] << 17;
            c[i] ^= a[i];
            d[i] ^= b[i];
            b[i] ^= c[i];
            a[i] ^= d[i];
            c[i] ^= shifted;
            d[i] = d[i].rotate_left(45);
        }
        bytemuck::cast(words)
    }

    /// Fills `out` with draws from `table`, whose length is a power of two.
    pub fn draw(&mut self, table: &[u32], out: &mut [[u32; STEP]], ties: &mut Vec<usize>) {
        self.draw_at(simd::level(), table, out, ties);
    }

    /// `level` must not be above [`simd::supported`].
    fn draw_at(
        &mut self,
        level: Level,
        table: &[u32],
        out: &mut [[u32; STEP]],
        ties: &mut Vec<usize>,
    ) {
        assert!(table.len().is_power_of_two() && table.len() <= 1 << 30);
        match level {
            // SAFETY: the CPU supports the level, and the table's length was just checked.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::draw_avx512(self, table, out, ties) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::draw_avx2(self, table, out, ties) },
            _ => self.draw_portable(table, out, ties),
        }
    }

    fn draw_portable(&mut self, table: &[u32], out: &mut [[u32; STEP]], ties: &mut Vec<usize>) {
        let slot_mask = table.len() as u32 - 1;
        out.iter_mut().for_each(|words| *words = self.step());
        for (position, word) in out.as_flattened_mut().iter_mut().enumerate() {
            let entry = table[(*word & slot_mask) as usize];
            if *word ^ entry <= slot_mask {
                ties.push(position);
            } else {
                *word = entry.min(*word);
            }
            *word &= slot_mask;
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Lanes, STEP};
    use bytemuck::cast;
    use std::arch::x86_64::*;

    #[cold]
    fn list_ties(first: usize, tied: u32, ties: &mut Vec<usize>) {
        ties.extend((0..STEP).filter(|lane| tied >> lane & 1 == 1).map(|lane| first + lane));
    }

    /// # Safety
    /// The CPU has AVX-512F, and `table.len()` is a power of two of at most 2^30.
    #[target_feature(enable = "avx512f")]
    pub unsafe fn draw_avx512(
        lanes: &mut Lanes,
        table: &[u32],
        out: &mut [[u32; STEP]],
        ties: &mut Vec<usize>,
    ) {
        let [mut a, mut b, mut c, mut d]: [__m512i; 4] = cast(lanes.0);
        let slot_mask = _mm512_set1_epi32(table.len() as i32 - 1);
        for (step, out) in out.iter_mut().enumerate() {
            let words = _mm512_add_epi64(_mm512_rol_epi64::<23>(_mm512_add_epi64(a, d)), a);
            let shifted = _mm512_slli_epi64::<17>(b);
            c = _mm512_xor_si512(c, a);
            d = _mm512_xor_si512(d, b);
            b = _mm512_xor_si512(b, c);
            a = _mm512_xor_si512(a, d);
            c = _mm512_xor_si512(c, shifted);
            d = _mm512_rol_epi64::<45>(d);

            let slots = _mm512_and_si512(words, slot_mask);
            // SAFETY: every slot is masked to below `table.len()`.
            let entries = unsafe { _mm512_i32gather_epi32::<4>(slots, table.as_ptr().cast()) };
            let tied = _mm512_cmple_epu32_mask(_mm512_xor_si512(words, entries), slot_mask);
            let mut picked = _mm512_min_epu32(words, entries);
            if tied != 0 {
                picked = _mm512_mask_mov_epi32(picked, tied, words);
                list_ties(step * STEP, tied.into(), ties);
            }
            *out = cast(_mm512_and_si512(picked, slot_mask));
        }
        lanes.0 = cast([a, b, c, d]);
    }

    /// # Safety
    /// The CPU has AVX2, and `table.len()` is a power of two of at most 2^30.
    #[target_feature(enable = "avx2")]
    pub unsafe fn draw_avx2(
        lanes: &mut Lanes,
        table: &[u32],
        out: &mut [[u32; STEP]],
        ties: &mut Vec<usize>,
    ) {
        let [mut a, mut b, mut c, mut d]: [[__m256i; 2]; 4] = cast(lanes.0);
        let slot_mask = _mm256_set1_epi32(table.len() as i32 - 1);
        for (step, out) in out.iter_mut().enumerate() {
            for (i, out) in out.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                let sum = _mm256_add_epi64(a[i], d[i]);
                let turned =
                    _mm256_or_si256(_mm256_slli_epi64::<23>(sum), _mm256_srli_epi64::<41>(sum));
                let words = _mm256_add_epi64(turned, a[i]);
                let shifted = _mm256_slli_epi64::<17>(b[i]);
                c[i] = _mm256_xor_si256(c[i], a[i]);
                d[i] = _mm256_xor_si256(d[i], b[i]);
                b[i] = _mm256_xor_si256(b[i], c[i]);
                a[i] = _mm256_xor_si256(a[i], d[i]);
                c[i] = _mm256_xor_si256(c[i], shifted);
                d[i] =
                    _mm256_or_si256(_mm256_slli_epi64::<45>(d[i]), _mm256_srli_epi64::<19>(d[i]));

                let slots = _mm256_and_si256(words, slot_mask);
                // SAFETY: every slot is masked to below `table.len()`.
                let entries = unsafe { _mm256_i32gather_epi32::<4>(table.as_ptr().cast(), slots) };
                let differing = _mm256_andnot_si256(slot_mask, _mm256_xor_si256(words, entries));
                let tied = _mm256_cmpeq_epi32(differing, _mm256_setzero_si256());
                let tied_bits = _mm256_movemask_ps(_mm256_castsi256_ps(tied)) as u32;
                let mut picked = _mm256_min_epu32(words, entries);
                if tied_bits != 0 {
                    picked = _mm256_blendv_epi8(picked, words, tied);
                    list_ties(step * STEP + 8 * i, tied_bits, ties);
                }
                *out = cast(_mm256_and_si256(picked, slot_mask));
            }
        }
        lanes.0 = cast([a, b, c, d]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    fn seeded() -> Lanes {
        let mut rng = rand_pcg::Pcg64Mcg::new(7);
        Lanes([(); 4].map(|()| [(); 8].map(|()| rng.next_u64())))
    }

    #[test]
    fn every_lane_is_xoshiro256_plus_plus() {
        for lane in 0..8 {
            let mut lanes = seeded();
            let seed: [u8; 32] = bytemuck::cast(lanes.0.map(|word| word[lane]));
            let mut reference = rand_xoshiro::Xoshiro256PlusPlus::from_seed(seed);
            for _ in 0..1000 {
                assert_eq!(bytemuck::cast::<_, [u64; 8]>(lanes.step())[lane], reference.next_u64());
            }
        }
    }

    #[test]
    fn every_level_draws_and_ties_like_the_portable_loop() {
        let mut rng = rand_pcg::Pcg64Mcg::new(1);
        let table: Vec<u32> = (0..1 << 22).map(|_| rng.next_u32()).collect();
        let run = |level| {
            let (mut lanes, mut out, mut ties) = (seeded(), vec![[0; STEP]; 4096], Vec::new());
            lanes.draw_at(level, &table, &mut out, &mut ties);
            (lanes, out, ties)
        };
        let plain = run(Level::Portable);
        assert!(plain.2.len() > 20, "a 10-bit coin ties about 64 times");
        for level in [Level::Avx2, Level::Avx512].into_iter().filter(|&l| l <= simd::supported()) {
            assert!(run(level) == plain, "{level:?}");
        }
    }
}
