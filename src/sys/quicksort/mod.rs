//! Sorts 32-bit keys with vectors: a quicksort that parts them between two buffers, and a bitonic
//! network in registers for short lists.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;

use super::simd::{self, InstructionSet};

pub fn is_available() -> bool {
    simd::in_use() >= InstructionSet::Avx2
}

/// Sorts `keys` and returns true, if there is a kernel up to `most`. `spare` is as long.
pub fn try_sort(most: InstructionSet, keys: &mut [u32], spare: &mut [u32]) -> bool {
    assert_eq!(keys.len(), spare.len());
    let set = most.min(simd::in_use());
    #[cfg(target_arch = "x86_64")]
    {
        let depth = 2 * keys.len().max(1).ilog2();
        match set {
            // SAFETY: `simd::in_use` reports only what the CPU supports.
            InstructionSet::Avx512 => unsafe { avx512::sort((keys, spare, true, depth)) },
            // SAFETY: as above.
            InstructionSet::Avx2 => unsafe { avx2::sort((keys, spare, true, depth)) },
            InstructionSet::Portable | InstructionSet::Neon => {}
        }
    }
    set >= InstructionSet::Avx2
}

/// Keys, a buffer as long, whether the sorted keys stay out of it, and how many rounds are left.
#[cfg(target_arch = "x86_64")]
type Job<'a> = (&'a mut [u32], &'a mut [u32], bool, u32);

/// One round. `partition` moves the keys below a pivot to the front of the other buffer and the
/// rest to its back, and returns where they meet.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn divide(
    (keys, other, stay, depth): Job,
    pivot: u32,
    partition: impl Fn(&[u32], &mut [u32], u32) -> usize,
    sort: impl Fn(Job),
) {
    let mut middle = partition(keys, other, pivot);
    if depth == 0 || middle == 0 && pivot == u32::MAX {
        keys.sort_unstable();
        return other.copy_from_slice(keys);
    } else if middle == 0 {
        // The pivot is the least key, and its copies are done.
        middle = partition(keys, other, pivot + 1);
        keys[..middle].fill(pivot);
    } else {
        sort((&mut other[..middle], &mut keys[..middle], !stay, depth - 1));
    }
    sort((&mut other[middle..], &mut keys[middle..], !stay, depth - 1));
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::Rng;

    #[test]
    fn sorts_as_comparisons_do() {
        let mut rng = rand_pcg::Pcg64Mcg::new(1);
        for most in simd::testable("quicksort", &[InstructionSet::Avx2, InstructionSet::Avx512]) {
            for len in (0..600).chain([5000, 70_001]) {
                for (mask, set) in
                    [(u32::MAX, 0), (0x8000_0003, 0), (1, u32::MAX - 1), (0, u32::MAX), (0, 0)]
                {
                    let mut keys: Vec<u32> =
                        (0..len).map(|_| rng.next_u32() & mask | set).collect();
                    let mut expected = keys.clone();
                    expected.sort_unstable();
                    assert!(try_sort(most, &mut keys, &mut vec![7; len]));
                    assert_eq!(keys, expected, "{len} keys with {most:?}");
                }
            }
        }
    }
}
