//! Integer mixing. Seeds, weights and fingerprints depend on it, so it can never change.

/// The golden ratio in 64 bits: a step that keeps small inputs apart.
pub const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The SplitMix64 finaliser, a bijection in which every input bit reaches every output bit.
#[inline(always)]
pub fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// Folds one more word into a hash.
#[inline(always)]
pub fn absorb(hash: u64, word: u64) -> u64 {
    mix(hash.wrapping_add(GOLDEN) ^ word)
}

/// The hash of one edge. Sums of these identify a multiset of edges.
#[inline(always)]
pub fn edge(src: u64, dst: u64, weight: Option<u64>) -> u64 {
    let ends = absorb(absorb(0, src), dst);
    weight.map_or(ends, |weight| absorb(ends, weight))
}

/// The hash of some bytes: their number, and then each eight of them, the last padded with zeros.
pub fn bytes(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let hash =
        words.iter().fold(bytes.len() as u64, |hash, &word| absorb(hash, u64::from_le_bytes(word)));
    absorb(hash, rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)))
}
