//! The sampler's inner loops: random words from eight xoshiro256++ lanes, looked up in alias
//! tables. They are written once per instruction set because compilers emit no vector lookups.
//!
//! A word and a table entry both hold a coin in their high bits and a slot in their low bits, so
//! the smaller of the two names the outcome. Equal coins are a tie, which 64 more bits settle.
//! The vector loops call nothing, which would move their state out of registers.

pub mod large;
pub mod small;

#[cfg(target_arch = "x86_64")]
use super::simd::InstructionSet;

/// Word `i` of the state of all eight lanes is `self.0[i]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Lanes(pub [[u64; 8]; 4]);

impl Lanes {
    /// One word from each lane. Draws are cut from the low end of each.
    #[inline(always)]
    fn step(&mut self) -> [u64; 8] {
        let [a, b, c, d] = &mut self.0;
        std::array::from_fn(|i| next(&mut a[i], &mut b[i], &mut c[i], &mut d[i]))
    }

    /// Many steps, with the vectors in use.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), allow(clippy::match_single_binding))]
    pub fn fill_vectors(&mut self, steps: &mut [[u64; 8]]) {
        match super::simd::in_use() {
            // SAFETY: `simd::in_use` reports only what the CPU supports.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => unsafe { x86::fill_avx512(self, steps) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => unsafe { x86::fill_avx2(self, steps) },
            _ => self.fill(steps),
        }
    }

    /// Many steps, two lanes at a time, whose state fits any CPU's registers.
    fn fill(&mut self, steps: &mut [[u64; 8]]) {
        for first in (0..8).step_by(2) {
            let mut states = [first, first + 1].map(|lane| self.0.map(|word| word[lane]));
            for words in &mut *steps {
                for (word, [a, b, c, d]) in words[first..].iter_mut().zip(&mut states) {
                    *word = next(a, b, c, d);
                }
            }
            for (i, word) in self.0.iter_mut().enumerate() {
                (word[first], word[first + 1]) = (states[0][i], states[1][i]);
            }
        }
    }
}

#[inline(always)]
fn next(a: &mut u64, b: &mut u64, c: &mut u64, d: &mut u64) -> u64 {
    let (word, shifted) = (a.wrapping_add(*d).rotate_left(23).wrapping_add(*a), *b << 17);
    *c ^= *a;
    *d ^= *b;
    *b ^= *c;
    *a ^= *d;
    *c ^= shifted;
    *d = d.rotate_left(45);
    word
}

#[cfg(target_arch = "x86_64")]
pub mod x86 {
    use super::Lanes;
    use bytemuck::cast;
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx512f")]
    pub fn fill_avx512(lanes: &mut Lanes, steps: &mut [[u64; 8]]) {
        let mut state = cast(lanes.0);
        steps.iter_mut().for_each(|words| *words = cast(step_avx512(&mut state)));
        lanes.0 = cast(state);
    }

    #[target_feature(enable = "avx2")]
    pub fn fill_avx2(lanes: &mut Lanes, steps: &mut [[u64; 8]]) {
        let mut state = cast(lanes.0);
        steps
            .iter_mut()
            .for_each(|words| *words = cast([step_avx2(&mut state, 0), step_avx2(&mut state, 1)]));
        lanes.0 = cast(state);
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    pub fn step_avx512([a, b, c, d]: &mut [__m512i; 4]) -> __m512i {
        let words = _mm512_add_epi64(_mm512_rol_epi64::<23>(_mm512_add_epi64(*a, *d)), *a);
        let xor3 = |x, y, z| _mm512_ternarylogic_epi64::<0x96>(x, y, z);
        let turned = _mm512_rol_epi64::<45>(_mm512_xor_si512(*d, *b));
        (*a, *b, *c, *d) =
            (xor3(*a, *d, *b), xor3(*b, *c, *a), xor3(*c, *a, _mm512_slli_epi64::<17>(*b)), turned);
        words
    }

    /// Four of the eight lanes.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn step_avx2([a, b, c, d]: &mut [[__m256i; 2]; 4], half: usize) -> __m256i {
        let [a, b, c, d] = [&mut a[half], &mut b[half], &mut c[half], &mut d[half]];
        let sum = _mm256_add_epi64(*a, *d);
        let words = _mm256_add_epi64(
            _mm256_or_si256(_mm256_slli_epi64::<23>(sum), _mm256_srli_epi64::<41>(sum)),
            *a,
        );
        let shifted = _mm256_slli_epi64::<17>(*b);
        *c = _mm256_xor_si256(*c, *a);
        *d = _mm256_xor_si256(*d, *b);
        *b = _mm256_xor_si256(*b, *c);
        *a = _mm256_xor_si256(*a, *d);
        *c = _mm256_xor_si256(*c, shifted);
        *d = _mm256_or_si256(_mm256_slli_epi64::<45>(*d), _mm256_srli_epi64::<19>(*d));
        words
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use super::Lanes;
    use bytemuck::cast;
    use std::arch::aarch64::*;

    type Words = [uint64x2_t; 4];

    /// [`Lanes::fill`]. The SHA3 extension, which newer cores have, rotates in one instruction.
    #[target_feature(enable = "neon")]
    pub fn fill(lanes: &mut Lanes, steps: &mut [Words]) {
        match std::arch::is_aarch64_feature_detected!("sha3") {
            // SAFETY: the CPU was just asked for it.
            true => unsafe { with_sha3(lanes, steps) },
            false => without_sha3(lanes, steps),
        }
    }

    #[target_feature(enable = "neon")]
    fn without_sha3(lanes: &mut Lanes, steps: &mut [Words]) {
        let [mut a, mut b, mut c, mut d]: [Words; 4] = cast(lanes.0);
        for words in steps {
            for i in 0..4 {
                let sum = vaddq_u64(a[i], d[i]);
                words[i] = vsraq_n_u64::<41>(vaddq_u64(vshlq_n_u64::<23>(sum), a[i]), sum);
                let (ca, db) = (veorq_u64(c[i], a[i]), veorq_u64(d[i], b[i]));
                c[i] = veorq_u64(ca, vshlq_n_u64::<17>(b[i]));
                (a[i], b[i]) = (veorq_u64(a[i], db), veorq_u64(b[i], ca));
                d[i] = vsriq_n_u64::<19>(vshlq_n_u64::<45>(db), db);
            }
        }
        lanes.0 = cast([a, b, c, d]);
    }

    #[target_feature(enable = "neon,sha3")]
    fn with_sha3(lanes: &mut Lanes, steps: &mut [Words]) {
        let [mut a, mut b, mut c, mut d]: [Words; 4] = cast(lanes.0);
        for words in steps {
            for i in 0..4 {
                words[i] = vaddq_u64(vxarq_u64::<41>(vaddq_u64(a[i], d[i]), vdupq_n_u64(0)), a[i]);
                (a[i], b[i], c[i], d[i]) = (
                    veor3q_u64(a[i], d[i], b[i]),
                    veor3q_u64(b[i], c[i], a[i]),
                    veor3q_u64(c[i], a[i], vshlq_n_u64::<17>(b[i])),
                    vxarq_u64::<19>(d[i], b[i]),
                );
            }
        }
        lanes.0 = cast([a, b, c, d]);
    }
}

#[cfg(test)]
mod tests {
    use super::super::simd::{InstructionSet, VECTOR_SETS, testable};
    use super::*;
    use rand::{Rng, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    fn seeded() -> Lanes {
        let mut rng = Pcg64Mcg::new(7);
        Lanes([(); 4].map(|()| [(); 8].map(|()| rng.next_u64())))
    }

    #[test]
    fn every_lane_is_xoshiro256_plus_plus() {
        for lane in 0..8 {
            let mut lanes = seeded();
            let seed: [u8; 32] = bytemuck::cast(lanes.0.map(|word| word[lane]));
            let mut reference = rand_xoshiro::Xoshiro256PlusPlus::from_seed(seed);
            let mut steps = [[0; 8]; 999];
            lanes.fill(&mut steps[..333]);
            lanes.fill_vectors(&mut steps[333..666]);
            steps[666..].fill_with(|| lanes.step());
            assert!(steps.iter().all(|words| words[lane] == reference.next_u64()));
        }
    }

    #[test]
    fn every_set_gathers_and_ties_like_the_portable_loop() {
        let mut rng = Pcg64Mcg::new(1);
        let table: Vec<u32> = (0..1 << 22).map(|_| rng.next_u32()).collect();
        let run = |set| {
            let (mut lanes, mut out, mut ties) =
                (seeded(), vec![[0; large::STEP]; 4096], vec![0; 4096]);
            large::draw(set, &mut lanes, &table, &mut out, &mut ties);
            (lanes, out, ties)
        };
        let plain = run(InstructionSet::Portable);
        assert!(
            plain.2.iter().filter(|&&tied| tied != 0).count() > 20,
            "a 10-bit coin ties about 64 times"
        );
        for set in testable("large tables", VECTOR_SETS) {
            assert!(run(set) == plain, "{set:?}");
        }
    }

    #[test]
    fn every_set_draws_from_small_tables_like_a_plain_loop() {
        let mut rng = Pcg64Mcg::new(1);
        for bits in
            [&[(3, 3), (6, 0), (1, 2), (0, 5), (3, 3)][..], &[(1, 1), (3, 3), (3, 3)], &[(2, 2)]]
        {
            let mut random_table = |&bits| {
                let entries: [u16; 64] = std::array::from_fn(|_| rng.next_u32() as u16);
                (entries, std::array::from_fn(|_| rng.next_u64()), bits)
            };
            let plain: Vec<(_, [u64; 64], (u32, u32))> =
                bits.iter().map(&mut random_table).collect();
            let start = (
                seeded(),
                Pcg64Mcg::new(2),
                [vec![[0; small::STEP]; 4099], vec![[0; small::STEP]; 4099]],
            );
            let mut expected = start.clone();
            let (lanes, fine, [rows, columns]) = &mut expected;
            for (rows, columns) in rows.iter_mut().zip(columns) {
                for (entries, thresholds, (row_bits, column_bits)) in &plain {
                    for (i, word) in
                        bytemuck::cast::<_, [u16; 32]>(lanes.step()).into_iter().enumerate()
                    {
                        let slot = usize::from(word % 64);
                        let entry = entries[slot];
                        let stays = if word / 64 == entry / 64 {
                            fine.next_u64() < thresholds[slot]
                        } else {
                            word < entry
                        };
                        let outcome = if stays { word } else { entry };
                        rows[i] =
                            (rows[i] << row_bits) + (outcome >> column_bits) % (1 << row_bits);
                        columns[i] = (columns[i] << column_bits) + outcome % (1 << column_bits);
                    }
                }
            }
            assert!(expected.1 != start.1, "some coins tie");
            let tables: Vec<_> = plain
                .iter()
                .map(|table| small::RegisterTable::new(table.0, table.1, table.2))
                .collect();
            for set in
                testable("small tables", VECTOR_SETS).into_iter().chain([InstructionSet::Portable])
            {
                let mut drawn = start.clone();
                let (lanes, fine, [rows, columns]) = &mut drawn;
                small::draw(set, (lanes, fine), &tables, rows, columns);
                assert!(drawn == expected, "{set:?}, {bits:?}");
            }
        }
    }
}
