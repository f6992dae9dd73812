//! The sampler's inner loops: random words from eight xoshiro256++ lanes, looked up in alias
//! tables. They are written once per instruction set because compilers emit no vector lookups.
//!
//! A word and a table entry both hold a coin in their high bits and a slot in their low bits, so
//! the smaller of the two names the outcome. Equal coins are a tie, which 64 more bits settle.
//! The vector loops call nothing, which would move their state out of registers.

pub mod large;
pub mod small;

/// Word `i` of the state of all eight lanes is `self.0[i]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Lanes(pub [[u64; 8]; 4]);

impl Lanes {
    /// One word from each lane. Draws are cut from the low end of each.
    #[inline(always)]
    fn step(&mut self) -> [u64; 8] {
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
        words
    }
}

#[cfg(target_arch = "x86_64")]
pub mod x86 {
    use std::arch::x86_64::*;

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

#[cfg(test)]
mod tests {
    use super::super::simd::{InstructionSet, testable};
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
            for _ in 0..1000 {
                assert_eq!(lanes.step()[lane], reference.next_u64());
            }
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
        for set in testable("large tables", &[InstructionSet::Avx2, InstructionSet::Avx512]) {
            assert!(run(set) == plain, "{set:?}");
        }
    }

    #[test]
    fn every_set_draws_from_small_tables_like_the_portable_loop() {
        let mut rng = Pcg64Mcg::new(1);
        let tables = [(3, 3), (6, 0), (1, 2), (0, 5), (3, 3)].map(|bits| {
            let entries = std::array::from_fn(|_| rng.next_u32() as u16);
            small::RegisterTable::new(entries, std::array::from_fn(|_| rng.next_u64()), bits)
        });
        let run = |set| {
            let (mut lanes, mut fine, mut out) = (
                seeded(),
                Pcg64Mcg::new(2),
                [vec![[0; small::STEP]; 4096], vec![[0; small::STEP]; 4096]],
            );
            let [rows, columns] = &mut out;
            small::draw(set, (&mut lanes, &mut fine), &tables, rows, columns);
            (lanes, fine, out)
        };
        let plain = run(InstructionSet::Portable);
        assert!(plain.1 != Pcg64Mcg::new(2), "some coins tie");
        for set in testable("small tables", &[InstructionSet::Avx2, InstructionSet::Avx512]) {
            assert!(run(set) == plain, "{set:?}");
        }
    }
}
