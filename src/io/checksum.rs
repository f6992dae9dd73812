//! The CRC-32 of bytes that threads hash in pieces, in any order.

use crate::parallel::lock;
use crc32fast::Hasher;
use std::collections::BTreeMap;
use std::sync::Mutex;

/// Runs of hashed bytes by their start, each with its end.
#[derive(Default)]
pub struct Checksum(Mutex<BTreeMap<u64, (u64, Hasher)>>);

impl Checksum {
    pub fn add(&self, bytes: &[u8], mut start: u64) {
        if bytes.is_empty() {
            return;
        }
        let (mut hasher, mut end) = (Hasher::new(), start + bytes.len() as u64);
        hasher.update(bytes);
        let mut runs = lock(&self.0);
        if let Some((later_end, later)) = runs.remove(&end) {
            hasher.combine(&later);
            end = later_end;
        }
        let before = runs.range_mut(..start).next_back().filter(|(_, run)| run.0 == start);
        if let Some((&earlier_start, (_, earlier))) = before {
            earlier.combine(&hasher);
            (start, hasher) = (earlier_start, earlier.clone());
        }
        runs.insert(start, (end, hasher));
    }

    /// Once no gap is left.
    pub fn into_hasher(self) -> Hasher {
        let mut runs = lock(&self.0);
        assert!(runs.len() <= 1, "a writer leaves no gap in what it sums");
        runs.pop_first().map_or_else(Hasher::new, |(_, run)| run.1)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn pieces_in_any_order_give_the_sum_of_the_whole() {
        let bytes: Vec<u8> = (0..=255).cycle().take(1001).collect();
        for step in [1, 2, 5, 76] {
            let checksum = super::Checksum::default();
            for start in (0..77).map(|i| i * step % 77 * 13) {
                checksum.add(&bytes[start..][..13], start as u64);
            }
            assert_eq!(checksum.into_hasher().finalize(), crc32fast::hash(&bytes));
        }
    }
}
