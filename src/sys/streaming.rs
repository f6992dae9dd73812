//! Stores that go around the cache, so that filling fresh memory does not read it first, and
//! loads ahead of time.

/// Streaming stores are not ordered with other accesses until they are settled. Dropping this
/// settles them; whoever reads the copied bytes sooner has to call [`Streaming::settle`] first.
#[derive(Default)]
pub struct Streaming(std::marker::PhantomData<*const ()>);

impl Streaming {
    /// It is fast for whole, aligned cache lines.
    #[inline(always)]
    pub fn copy(&self, from: &[u8], to: &mut [u8]) {
        #[cfg(target_arch = "x86_64")]
        if let Ok(vectors) = bytemuck::try_cast_slice_mut::<_, std::arch::x86_64::__m128i>(to) {
            for (to, &from) in vectors.iter_mut().zip(from.as_chunks::<16>().0) {
                // SAFETY: `to` is a live, aligned vector, and the store is settled before it is read.
                unsafe { std::arch::x86_64::_mm_stream_si128(to, bytemuck::cast(from)) };
            }
            return;
        }
        to.copy_from_slice(from);
    }

    pub fn settle(&self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: SSE is part of x86-64.
        unsafe {
            std::arch::x86_64::_mm_sfence();
        }
    }
}

impl Drop for Streaming {
    fn drop(&mut self) {
        self.settle();
    }
}

/// Asks for `bytes` to be brought into the cache.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn prefetch(bytes: &[u8]) {
    #[cfg(target_arch = "x86_64")]
    for line in bytes.chunks(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: SSE is part of x86-64, and a prefetch reads nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(line.as_ptr().cast()) };
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn copies_at_any_alignment() {
        let from: Vec<u8> = (1..=128).collect();
        for offset in 0..32 {
            let (mut streamed, mut plain) = ([0; 160], [0; 160]);
            super::Streaming::default().copy(&from, &mut streamed[offset..][..128]);
            plain[offset..][..128].copy_from_slice(&from);
            assert_eq!(streamed, plain);
        }
    }
}
