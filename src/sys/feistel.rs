//! The scrambler's network for ids of up to 32 bits, with all four rounds in NEON registers.
//! Compilers vectorise the plain loops of `edges/permutation.rs` well enough for x86.

/// The multipliers of a round's hash.
pub const FACTORS: [u16; 2] = [0x9e3b, 0xd96d];

/// A network's four keys in the order of use. The first changes the high half, unless `low_first`.
#[cfg_attr(not(target_arch = "aarch64"), allow(dead_code))]
pub struct Network {
    pub keys: [u64; 4],
    pub low_first: bool,
    /// Of the high and the low half, each from 1 to 16.
    pub bits: [u32; 2],
}

impl Network {
    /// Permutes the first ids, and returns how many: none without NEON.
    #[cfg_attr(not(target_arch = "aarch64"), allow(unused_variables))]
    pub fn apply(&self, ids: &mut [u32]) -> usize {
        #[cfg(target_arch = "aarch64")]
        if super::simd::in_use() == super::simd::InstructionSet::Neon {
            // SAFETY: `simd::in_use` reports only what the CPU supports.
            return unsafe {
                if self.low_first { self.neon::<1>(ids) } else { self.neon::<0>(ids) }
            };
        }
        0
    }

    #[cfg(target_arch = "aarch64")]
    #[target_feature(enable = "neon")]
    fn neon<const FIRST: usize>(&self, ids: &mut [u32]) -> usize {
        use bytemuck::cast;
        use std::arch::aarch64::*;
        let keys =
            self.keys.map(|key| [key as u16, (key >> 16) as u16].map(|half| vdupq_n_u16(half)));
        let [spread, mix] = FACTORS.map(|factor| vdupq_n_u16(factor));
        let to_top_bits = self.bits.map(|bits| vdupq_n_s16(bits as i16 - 16));
        let (up, low_mask) =
            (vdupq_n_s32(self.bits[1] as i32), vdupq_n_u16(((1u32 << self.bits[1]) - 1) as u16));
        let eights = ids.as_chunks_mut::<8>().0;
        for eight in &mut *eights {
            let ids: [uint32x4_t; 2] = cast(*eight);
            let narrow = |[a, b]: [uint32x4_t; 2]| vuzp1q_u16(cast(a), cast(b));
            let mut halves = [
                narrow(ids.map(|ids| vshlq_u32(ids, vnegq_s32(up)))),
                vandq_u16(narrow(ids), low_mask),
            ];
            for (round, [first_key, second_key]) in keys.into_iter().enumerate() {
                let changed = (round + FIRST) % 2;
                let x = veorq_u16(halves[1 - changed], first_key);
                let (a, b) = (
                    cast(vmull_u16(vget_low_u16(x), vget_low_u16(spread))),
                    cast(vmull_high_u16(x, spread)),
                );
                let folded = veorq_u16(veorq_u16(vuzp1q_u16(a, b), vuzp2q_u16(a, b)), second_key);
                halves[changed] = veorq_u16(
                    halves[changed],
                    vshlq_u16(vmulq_u16(folded, mix), to_top_bits[changed]),
                );
            }
            let [high, low] = halves;
            *eight = cast([
                vaddw_u16(vshlq_u32(vmovl_u16(vget_low_u16(high)), up), vget_low_u16(low)),
                vaddw_high_u16(vshlq_u32(vmovl_high_u16(high), up), low),
            ]);
        }
        8 * eights.len()
    }
}
