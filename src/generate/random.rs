//! Where randomness comes from. Every block and tile has a stream of its own, found by hashing its
//! place, so threads and parts need no communication and neighbouring seeds share nothing.

use crate::hash::{absorb, mix};
use crate::sys::draw::Lanes;
use rand::Rng;
use rand_pcg::Pcg64Mcg;

/// What a stream is for. The numbers are part of every recipe's meaning.
#[derive(Clone, Copy)]
pub enum StreamUse {
    Blocks = 1,
    Tiles = 2,
    Noise = 3,
    Communities = 4,
}

/// The 128-bit name of a stream.
#[derive(Clone, Copy)]
pub struct Stream(u64, u64);

impl Stream {
    pub fn new(seed: u64, purpose: StreamUse) -> Self {
        Self(seed, 0).child(purpose as u64)
    }

    pub fn child(self, index: u64) -> Self {
        let low = absorb(absorb(0, index), self.0);
        let high = absorb(low, self.1);
        Self(low ^ mix(high), high)
    }

    pub fn rng(self) -> Pcg64Mcg {
        Pcg64Mcg::new(u128::from(self.1) << 64 | u128::from(self.0))
    }
}

/// Uniform in the open interval (0, 1).
pub fn uniform(rng: &mut Pcg64Mcg) -> f64 {
    ((rng.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

/// The generators of one stream: vector lanes for draws, and the PCG that seeded them for ties.
pub struct RandomSource {
    pub lanes: Lanes,
    pub fine: Pcg64Mcg,
}

impl RandomSource {
    pub fn new(stream: Stream) -> Self {
        let mut fine = stream.rng();
        let mut state = [[0; 8]; 4];
        state.as_flattened_mut().iter_mut().for_each(|word| *word = fine.next_u64());
        Self { lanes: Lanes(state), fine }
    }
}
