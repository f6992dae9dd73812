//! Chooses vector instructions at run time, so a plain build is fast on every CPU.

use std::sync::LazyLock;

/// The environment variable that caps the instruction set.
pub const CAP_VARIABLE: &str = "RMAT_PIPE_SIMD";

/// Instruction sets, ordered by the width of their vectors. A CPU has only its architecture's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum InstructionSet {
    Portable,
    Neon,
    Avx2,
    Avx512,
}

/// The sets that have kernels on this architecture.
#[cfg(test)]
pub const VECTOR_SETS: &[InstructionSet] = match cfg!(target_arch = "x86_64") {
    true => &[InstructionSet::Avx2, InstructionSet::Avx512],
    false => &[InstructionSet::Neon],
};

/// The best set that this CPU runs.
pub fn supported() -> InstructionSet {
    #[cfg(target_arch = "aarch64")]
    if std::arch::is_aarch64_feature_detected!("neon") {
        return InstructionSet::Neon;
    }
    #[cfg(target_arch = "x86_64")]
    {
        use std::is_x86_feature_detected as has;
        if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("popcnt") {
            let wide = has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
            return if wide { InstructionSet::Avx512 } else { InstructionSet::Avx2 };
        }
    }
    InstructionSet::Portable
}

/// The cap that the environment sets, or its text if that names no set.
pub fn cap() -> Result<InstructionSet, String> {
    match std::env::var(CAP_VARIABLE).unwrap_or_default().as_str() {
        "" | "avx512" => Ok(InstructionSet::Avx512),
        "avx2" => Ok(InstructionSet::Avx2),
        "neon" => Ok(InstructionSet::Neon),
        "off" => Ok(InstructionSet::Portable),
        other => Err(other.to_string()),
    }
}

/// The set in use. It is never above [`supported`].
pub fn in_use() -> InstructionSet {
    static IN_USE: LazyLock<InstructionSet> =
        LazyLock::new(|| supported().min(cap().unwrap_or(InstructionSet::Avx512)));
    *IN_USE
}

/// Runs `kernel` compiled for the set in use. The closure, and all that it calls, must be
/// `#[inline(always)]`: only inlined code gets the wider instructions.
#[inline(always)]
pub fn vectorised<T>(kernel: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2,popcnt")]
        fn avx512<T>(kernel: impl FnOnce() -> T) -> T {
            kernel()
        }
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn avx2<T>(kernel: impl FnOnce() -> T) -> T {
            kernel()
        }
        match in_use() {
            // SAFETY: `in_use` reports only what the CPU supports.
            InstructionSet::Avx512 => return unsafe { avx512(kernel) },
            // SAFETY: as above.
            InstructionSet::Avx2 => return unsafe { avx2(kernel) },
            InstructionSet::Portable | InstructionSet::Neon => {}
        }
    }
    kernel()
}

/// Bit `i` says that `bytes[i]` is not an ASCII digit.
#[inline(always)]
pub fn non_digits(bytes: &[u8; 64]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE2 is part of x86-64.
    unsafe {
        use std::arch::x86_64::*;
        let mut mask = 0;
        for (i, sixteen) in bytemuck::cast::<_, [__m128i; 4]>(*bytes).into_iter().enumerate() {
            // This maps the digits to the ten lowest signed bytes, so one comparison finds them.
            let shifted = _mm_add_epi8(sixteen, _mm_set1_epi8((0x80 - b'0') as i8));
            mask |= (_mm_movemask_epi8(_mm_cmpgt_epi8(shifted, _mm_set1_epi8(i8::MIN + 9))) as u64)
                << (16 * i);
        }
        mask
    }
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    // SAFETY: the target has NEON, and the load reads the 64 bytes.
    unsafe {
        use std::arch::aarch64::*;
        // Loaded apart by fours, each place's four answers can be shifted together.
        let uint8x16x4_t(a, b, c, d) = vld4q_u8(bytes.as_ptr());
        let is_mark = |bytes| vcgtq_u8(vsubq_u8(bytes, vdupq_n_u8(b'0')), vdupq_n_u8(9));
        let (low, high) =
            (vsriq_n_u8::<1>(is_mark(b), is_mark(a)), vsriq_n_u8::<1>(is_mark(d), is_mark(c)));
        let four = vsriq_n_u8::<2>(high, low);
        bytemuck::cast(vshrn_n_u16::<4>(vreinterpretq_u16_u8(vsriq_n_u8::<4>(four, four))))
    }
    #[cfg(not(any(
        target_arch = "x86_64",
        all(target_arch = "aarch64", target_feature = "neon")
    )))]
    non_digits_portable(bytes)
}

#[allow(dead_code, reason = "for other targets, and the test")]
fn non_digits_portable(bytes: &[u8; 64]) -> u64 {
    (0..).zip(bytes).fold(0, |mask, (i, byte)| mask | u64::from(!byte.is_ascii_digit()) << i)
}

/// Bit `i` says that `bytes[i]` is one of `wanted`.
#[inline(always)]
pub fn any_of<const N: usize>(bytes: &[u8; 64], wanted: [u8; N]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE2 is part of x86-64.
    unsafe {
        use std::arch::x86_64::*;
        let mut mask = 0;
        for (i, sixteen) in bytemuck::cast::<_, [__m128i; 4]>(*bytes).into_iter().enumerate() {
            let mut found = _mm_setzero_si128();
            for byte in wanted {
                found = _mm_or_si128(found, _mm_cmpeq_epi8(sixteen, _mm_set1_epi8(byte as i8)));
            }
            mask |= (_mm_movemask_epi8(found) as u64) << (16 * i);
        }
        mask
    }
    #[cfg(not(target_arch = "x86_64"))]
    any_of_portable(bytes, wanted)
}

/// The comparisons vectorise, and a multiplication gathers each eight answers into one byte.
#[allow(dead_code, reason = "for other targets, and the test")]
#[inline(always)]
fn any_of_portable<const N: usize>(bytes: &[u8; 64], wanted: [u8; N]) -> u64 {
    let found = bytes.map(|byte| wanted.iter().fold(0, |any, &own| any | u8::from(own == byte)));
    let gather =
        |eight| (u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
    u64::from_le_bytes(bytemuck::cast::<_, [[u8; 8]; 8]>(found).map(gather))
}

/// The sets of `wanted` that this CPU runs. The others are printed, bypassing the test harness's
/// capture, since their tests would pass without having run.
#[cfg(test)]
pub fn testable(kernel: &str, wanted: &[InstructionSet]) -> Vec<InstructionSet> {
    use std::io::Write;
    for skipped in wanted.iter().filter(|&&set| set > in_use()) {
        let _ = writeln!(
            std::io::stderr(),
            "SKIPPED: the {skipped:?} kernel of {kernel}, as this CPU or {CAP_VARIABLE} allows only {:?}",
            in_use()
        );
    }
    wanted.iter().copied().filter(|&set| set <= in_use()).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn masks_agree_with_the_portable_loops() {
        for (first, step) in (0..=255u8).flat_map(|first| [1, 3, 11, 77].map(|step| (first, step)))
        {
            let bytes = std::array::from_fn(|i| first.wrapping_add((i * step) as u8));
            assert_eq!(super::non_digits(&bytes), super::non_digits_portable(&bytes));
            let wanted = [first, b',', 0xff];
            assert_eq!(super::any_of(&bytes, wanted), super::any_of_portable(&bytes, wanted));
        }
    }
}
