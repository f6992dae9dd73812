//! Parses rows of two short ids with AVX-512's byte permutes, eight numbers at a time.

use super::simd::{self, InstructionSet};

pub fn is_available() -> bool {
    #[cfg(target_arch = "x86_64")]
    if !(is_x86_feature_detected!("avx512vbmi") && is_x86_feature_detected!("avx512vbmi2")) {
        return false;
    }
    simd::in_use() == InstructionSet::Avx512
}

/// Fills the start of `src` and `dst` from rows of two numbers of up to eight digits without
/// leading zeros, of which the first is followed by `after[0]` and the second by `after[1]`. Returns
/// the bytes and the rows that it took, which may be fewer than there are.
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn pairs(text: &[u8], after: [u8; 2], src: &mut [u64], dst: &mut [u64]) -> (usize, usize) {
    #[cfg(target_arch = "x86_64")]
    if is_available() {
        // SAFETY: the CPU was just asked for the instructions.
        return unsafe { avx512(text, after, src, dst) };
    }
    (0, 0)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi,avx512vbmi2,bmi1,bmi2,popcnt")]
fn avx512(text: &[u8], after: [u8; 2], src: &mut [u64], dst: &mut [u64]) -> (usize, usize) {
    use bytemuck::cast;
    use std::arch::x86_64::*;
    let bytes = |byte: fn(u8) -> u8| -> __m512i {
        cast::<[u8; 64], _>(std::array::from_fn(|i| byte(i as u8)))
    };
    // Eight bytes for each number: four sources, then their targets.
    let (places, number) = (bytes(|i| i), bytes(|i| i / 8 % 4 * 2 + i / 32));
    let (back, zeros) = (bytes(|i| 8 - i % 8), _mm512_set1_epi8(b'0' as i8));
    let (expected, one) = (_mm_set1_epi16(i16::from_le_bytes(after)), _mm_set1_epi8(1));
    let (mut taken, mut rows) = (0, 0);
    while let (Some(&window), Some(src), Some(dst)) = (
        text[taken..].first_chunk::<64>(),
        src[rows..].first_chunk_mut::<4>(),
        dst[rows..].first_chunk_mut::<4>(),
    ) {
        let (window, digits) = (cast(window), _mm512_sub_epi8(cast(window), zeros));
        let marks = _mm512_cmpgt_epu8_mask(digits, _mm512_set1_epi8(9));
        // A branch, so that the next window need not wait for the count.
        let (found, used) = match _pdep_u64(1 << 7, marks) {
            0 => (3, _pdep_u64(1 << 5, marks)),
            eighth => (4, eighth),
        };
        let ends = _mm512_maskz_compress_epi8(marks, places);
        let starts = _mm_bslli_si128::<1>(_mm_add_epi8(_mm512_castsi512_si128(ends), one));
        let lengths = _mm_sub_epi8(_mm512_castsi512_si128(ends), starts);
        let byte_at = |at| _mm512_castsi512_si128(_mm512_permutexvar_epi8(at, window));
        let first = byte_at(_mm512_zextsi128_si512(starts));
        let odd = _mm_cmpneq_epi8_mask(byte_at(ends), expected)
            | _mm_cmpgt_epu8_mask(_mm_sub_epi8(lengths, one), _mm_set1_epi8(7))
            | _mm_mask_cmpeq_epi8_mask(
                _mm_cmpneq_epi8_mask(lengths, one),
                first,
                _mm512_castsi512_si128(zeros),
            );
        if used == 0 || odd.trailing_zeros() < 2 * found as u32 {
            break;
        }
        let from = _mm512_sub_epi8(_mm512_permutexvar_epi8(number, ends), back);
        let own = _mm512_cmpge_epi8_mask(
            from,
            _mm512_permutexvar_epi8(number, _mm512_zextsi128_si512(starts)),
        );
        let digits = _mm512_maskz_permutexvar_epi8(own, from, digits);
        let twos = _mm512_maddubs_epi16(digits, _mm512_set1_epi16(10 | 1 << 8));
        let fours = _mm512_madd_epi16(twos, _mm512_set1_epi32(100 | 1 << 16));
        let high = _mm512_mul_epu32(fours, _mm512_set1_epi64(10_000));
        [*src, *dst] = cast(_mm512_add_epi64(high, _mm512_srli_epi64::<32>(fours)));
        (taken, rows) = (taken + used.trailing_zeros() as usize + 1, rows + found);
    }
    (taken, rows)
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    #[test]
    fn takes_only_what_a_plain_parser_reads_the_same() {
        if super::simd::testable("digits", &[super::InstructionSet::Avx512]).is_empty()
            || !super::is_available()
        {
            return;
        }
        let (mut rng, mut all_taken) = (rand_pcg::Pcg64Mcg::new(1), 0);
        for case in 0..3000 {
            let mut id = || rng.next_u64() % 10u64.pow(1 + (rng.next_u32() % 8).max(case % 8));
            let mut text: Vec<u8> =
                (0..40).flat_map(|_| format!("{},{}\n", id(), id()).into_bytes()).collect();
            let at = rng.next_u32() as usize % text.len();
            text[at] = b"0,\n 7-\xff"[case as usize % 7];
            let (mut src, mut dst) = ([0; 64], [0; 64]);
            let (bytes, rows) = super::pairs(&text, *b",\n", &mut src, &mut dst);
            let written: String = (0..rows).map(|i| format!("{},{}\n", src[i], dst[i])).collect();
            assert_eq!(written.as_bytes(), &text[..bytes]);
            assert!(bytes + 64 + 18 > at, "it stops only near the odd byte");
            all_taken += rows;
        }
        assert!(all_taken > 40_000);
    }
}
