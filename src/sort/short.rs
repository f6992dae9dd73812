//! Sorts a bucket of one-word keys by moving only their lowest 32 bits, which halves the cache
//! they need and doubles the keys in a vector.

use super::buckets::Bucket;
use super::radix;
use crate::error::Result;
use crate::sys::quicksort;
use crate::sys::simd::InstructionSet;

/// Keys are cut into pieces down to this size, if then 32 bits tell those of a piece apart.
const LEAST_PIECE: usize = 1 << 11;
/// Where keys are cut anyway, pieces of this size spare the quicksort some rounds.
const GOOD_PIECE: usize = 1 << 9;

#[derive(Default)]
pub struct Short {
    keys: Vec<u32>,
    /// The keys as they are stored, and then room to sort in.
    spare: Vec<u32>,
    /// The high bits that a run of `keys` shares, and where it ends.
    runs: Vec<(u64, usize)>,
}

/// Lengthens a reused buffer without doubling its memory.
fn make_room(buffer: &mut Vec<u32>, len: usize) -> &mut [u32] {
    buffer.reserve_exact(len.saturating_sub(buffer.len()));
    buffer.resize(len.max(buffer.len()), 0);
    &mut buffer[..len]
}

/// Fills `pieces` in the order of the bits from `low` up, and `ends` with where each piece ends.
#[inline(always)]
fn cut(keys: impl Iterator<Item = u64> + Clone, pieces: &mut [u32], ends: &mut [u32], low: u32) {
    if let [end] = ends {
        *end = pieces.len() as u32;
        return pieces.iter_mut().zip(keys).for_each(|(piece, key)| *piece = key as u32);
    }
    let digit = |key: u64| (key >> low) as usize;
    for key in keys.clone() {
        ends[digit(key)] += 1;
    }
    radix::distribute(keys, pieces, ends, digit, |key| key as u32);
}

impl Short {
    pub fn suits<const N: usize>(bucket: &Bucket<N>) -> bool {
        N == 1 && (bucket.bits() <= 32 || bucket.len() >> (bucket.bits() - 32) >= LEAST_PIECE)
    }

    /// `buffer` receives a block that is on disk.
    #[inline(always)]
    pub fn sort<const N: usize>(&mut self, bucket: &Bucket<N>, buffer: &mut Vec<u8>) -> Result<()> {
        let (len, bits, width) = (bucket.len(), bucket.bits(), bucket.width());
        let excess = bits.saturating_sub(32);
        let cut_bits = match quicksort::is_available() {
            true if excess == 0 => 0,
            true => excess.max((len / GOOD_PIECE).ilog2().min(10)),
            false => excess.max(radix::cut_bits(len, bits)),
        };
        let (low, mut ends) = (bits - cut_bits, vec![0; 1 << cut_bits]);
        let keys = make_room(&mut self.keys, len);
        if width == 4 && cut_bits == 0 {
            bucket.copy_stored(buffer, bytemuck::cast_slice_mut(keys))?;
            ends[0] = len as u32;
        } else {
            // Each key is loaded with the bytes that follow it.
            let bytes: &mut [u8] =
                bytemuck::cast_slice_mut(make_room(&mut self.spare, len * width / 4 + 3));
            bucket.copy_stored(buffer, bytes)?;
            let kept = (1u64 << bits) - 1;
            if width == 5 {
                // The width at the most common scales. As a constant it needs no bounds checks.
                let load = |&[a, b, c, d, top]: &[u8; 5]| {
                    u64::from(u32::from_le_bytes([a, b, c, d])) | u64::from(top) << 32
                };
                cut(
                    bytes.as_chunks().0[..len].iter().map(|key| load(key) & kept),
                    keys,
                    &mut ends,
                    low,
                );
            } else {
                let load = |i: usize| {
                    bytemuck::pod_read_unaligned::<u64>(&bytes[i * width..i * width + 8])
                };
                cut((0..len).map(|i| load(i) & kept), keys, &mut ends, low);
            }
        }
        let mut start = 0;
        for end in ends.iter().map(|&end| end as usize) {
            let (piece, spare) = (&mut keys[start..end], make_room(&mut self.spare, end - start));
            if !quicksort::try_sort(InstructionSet::Avx512, piece, spare) {
                radix::sort_short(piece, spare, low);
            }
            start = end;
        }
        let runs = (0u64..).zip(ends.chunks(ends.len() >> excess));
        self.runs.clear();
        self.runs.extend(runs.map(|(high, ends)| {
            (bucket.prefix().0[0] | high << 32, ends[ends.len() - 1] as usize)
        }));
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.runs.last().map_or(0, |run| run.1)
    }

    /// The sorted keys, as runs of low bits, each with the bits to add to them.
    pub fn runs(&self) -> impl Iterator<Item = (u64, &[u32])> {
        let mut start = 0;
        self.runs
            .iter()
            .map(move |&(high, end)| (high, &self.keys[std::mem::replace(&mut start, end)..end]))
    }
}
