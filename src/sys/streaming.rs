//! Stores that go around the cache, so that filling fresh memory does not read it first, and
//! loads ahead of time.

use memmap2::MmapMut;
use std::marker::PhantomData;

/// Slabs of memory that one thread is filling. A streaming store may not be read until that thread
/// has run a fence. So this owns the slabs, cannot leave the thread, and gives them out only after
/// the fence.
pub struct Streaming {
    slabs: Vec<MmapMut>,
    /// If not, the stores are ordinary ones.
    bypasses_cache: bool,
    _stays_on_its_thread: PhantomData<*const ()>,
}

impl Streaming {
    pub fn new(slabs: Vec<MmapMut>, bypasses_cache: bool) -> Self {
        Self { slabs, bypasses_cache, _stays_on_its_thread: PhantomData }
    }

    pub fn add_slab(&mut self, slab: MmapMut) {
        self.slabs.push(slab);
    }

    /// Copies `from` to `start` in a slab. It is fast for whole, aligned cache lines.
    #[inline(always)]
    pub fn copy(&mut self, from: &[u8], slab: usize, start: usize) {
        let to = &mut self.slabs[slab][start..][..from.len()];
        #[cfg(target_arch = "x86_64")]
        if self.bypasses_cache
            && let Ok(vectors) = bytemuck::try_cast_slice_mut::<_, std::arch::x86_64::__m128i>(to)
        {
            for (to, &from) in vectors.iter_mut().zip(from.as_chunks::<16>().0) {
                // SAFETY: `to` is a live, aligned vector. It can be read or freed only through
                // `settled`, which runs the fence on this thread.
                unsafe { std::arch::x86_64::_mm_stream_si128(to, bytemuck::cast(from)) };
            }
            return;
        }
        to.copy_from_slice(from);
    }

    /// The slabs, once all stores have reached them.
    pub fn settled(&mut self) -> &mut Vec<MmapMut> {
        if self.bypasses_cache {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: SSE is part of x86-64.
            unsafe {
                std::arch::x86_64::_mm_sfence();
            }
        }
        &mut self.slabs
    }
}

impl Drop for Streaming {
    fn drop(&mut self) {
        self.settled();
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
            let (slab, mut plain) = (memmap2::MmapMut::map_anon(160).unwrap(), [0; 160]);
            let mut streaming = super::Streaming::new(vec![slab], true);
            streaming.copy(&from, 0, offset);
            plain[offset..][..128].copy_from_slice(&from);
            assert_eq!(streaming.settled()[0][..], plain);
        }
    }
}
