//! Chooses vector instructions at run time, so a plain build is fast on every CPU.

use std::sync::LazyLock;

/// The environment variable that caps the level.
pub const CAP_VARIABLE: &str = "RMAT_PIPE_SIMD";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Portable,
    Avx2,
    Avx512,
}

/// The best level that this CPU runs.
pub fn supported() -> Level {
    #[cfg(target_arch = "x86_64")]
    {
        use std::is_x86_feature_detected as has;
        if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("popcnt") {
            let wide = has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
            return if wide { Level::Avx512 } else { Level::Avx2 };
        }
    }
    Level::Portable
}

/// The cap that the environment sets, or its text if that names no level.
pub fn cap() -> Result<Level, String> {
    match std::env::var(CAP_VARIABLE).unwrap_or_default().as_str() {
        "" | "avx512" => Ok(Level::Avx512),
        "avx2" => Ok(Level::Avx2),
        "off" => Ok(Level::Portable),
        other => Err(other.to_string()),
    }
}

/// The level in use. It is never above [`supported`].
pub fn level() -> Level {
    static LEVEL: LazyLock<Level> =
        LazyLock::new(|| supported().min(cap().unwrap_or(Level::Avx512)));
    *LEVEL
}

/// Runs `kernel` compiled for the level in use. The closure, and all that it calls, must be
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
        match level() {
            // SAFETY: `level` reports only what the CPU supports.
            Level::Avx512 => return unsafe { avx512(kernel) },
            // SAFETY: as above.
            Level::Avx2 => return unsafe { avx2(kernel) },
            Level::Portable => {}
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
            // Digits become the ten least signed bytes.
            let shifted = _mm_add_epi8(sixteen, _mm_set1_epi8((0x80 - b'0') as i8));
            mask |= (_mm_movemask_epi8(_mm_cmpgt_epi8(shifted, _mm_set1_epi8(i8::MIN + 9))) as u64)
                << (16 * i);
        }
        mask
    }
    #[cfg(not(target_arch = "x86_64"))]
    non_digits_portable(bytes)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
fn non_digits_portable(bytes: &[u8; 64]) -> u64 {
    (0..).zip(bytes).fold(0, |mask, (i, byte)| mask | u64::from(!byte.is_ascii_digit()) << i)
}

#[cfg(test)]
mod tests {
    #[test]
    fn non_digits_agrees_with_the_portable_loop() {
        for first in 0..=255u8 {
            let bytes = std::array::from_fn(|i| first.wrapping_add(i as u8));
            assert_eq!(super::non_digits(&bytes), super::non_digits_portable(&bytes));
        }
    }
}
