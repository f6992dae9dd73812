//! Encodes BV's lists with WebGraph's default settings.

use super::bits::{BitCount, BitWriter, Coder};

/// A list may copy from one of this many before it.
pub const WINDOW: usize = 7;
/// The longest chain of lists that copy from each other. It bounds the time of a random access.
pub const LONGEST_CHAIN: u8 = 3;
pub const SHORTEST_INTERVAL: usize = 4;
pub const ZETA: u32 = 3;

/// The lists of consecutive vertices. None refers to a list outside, so blocks are independent.
#[derive(Default)]
pub struct Block {
    pub first_vertex: u64,
    /// Where each list ends in `targets`.
    pub ends: Vec<usize>,
    pub targets: Vec<u64>,
}

impl Block {
    fn list(&self, row: usize) -> &[u64] {
        &self.targets[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }
}

fn signed_distance(vertex: u64, id: u64) -> u64 {
    if id >= vertex { 2 * (id - vertex) } else { 2 * (vertex - id) - 1 }
}

/// A list in terms of an earlier one.
#[derive(Default)]
struct Difference {
    /// How many lists back that one is; 0 for none.
    back: usize,
    /// The lengths of its runs that are copied and skipped in turn. The last one is implied.
    runs: Vec<u64>,
    /// The ids that are not copied.
    rest: Vec<u64>,
}

impl Difference {
    fn find(&mut self, list: &[u64], earlier: &[u64], back: usize) {
        self.back = back;
        self.runs.clear();
        self.rest.clear();
        let (mut own, mut other, mut run_start, mut is_copying) = (0, 0, 0, true);
        while other < earlier.len() {
            while own < list.len() && list[own] < earlier[other] {
                self.rest.push(list[own]);
                own += 1;
            }
            let is_shared = list.get(own) == Some(&earlier[other]);
            if is_shared != is_copying {
                self.runs.push((other - run_start) as u64);
                (run_start, is_copying) = (other, is_shared);
            }
            if own == list.len() {
                break;
            }
            (own, other) = (own + usize::from(is_shared), other + 1);
        }
        self.rest.extend_from_slice(&list[own..]);
    }

    fn encode(&self, vertex: u64, out: &mut impl Coder) {
        out.unary(self.back as u32);
        if self.back > 0 {
            out.gamma(self.runs.len() as u64);
            // Only the first run can be empty.
            self.runs.iter().enumerate().for_each(|(i, len)| out.gamma(len - u64::from(i > 0)));
        }
        if self.rest.is_empty() {
            return;
        }
        let stretches = || self.rest.chunk_by(|a, b| a + 1 == *b);
        let is_interval = |stretch: &&[u64]| stretch.len() >= SHORTEST_INTERVAL;
        let gap = |last: Option<u64>, id: u64| match last {
            Some(last) => id - last - 1,
            None => signed_distance(vertex, id),
        };
        let (intervals, mut end, mut last) = (stretches().filter(is_interval).count(), None, None);
        out.gamma(intervals as u64);
        for interval in stretches().filter(is_interval).take(intervals) {
            out.gamma(gap(end, interval[0]));
            out.gamma((interval.len() - SHORTEST_INTERVAL) as u64);
            end = Some(interval[0] + interval.len() as u64);
        }
        for &id in stretches().filter(|stretch| !is_interval(stretch)).flatten() {
            out.zeta(gap(last.replace(id), id), ZETA);
        }
    }

    fn bits(&self, vertex: u64) -> u64 {
        let mut count = BitCount(0);
        self.encode(vertex, &mut count);
        count.0
    }
}

/// A block as it is stored.
#[derive(Default)]
pub struct Compressed {
    pub lists: BitWriter,
    /// The bits of each list, for `.offsets`.
    pub lengths: BitWriter,
}

impl Compressed {
    /// Each list copies from the earlier one that makes it shortest.
    pub fn add(&mut self, block: &Block) {
        let [mut best, mut tried]: [Difference; 2] = Default::default();
        let mut chains = vec![0; block.ends.len()];
        for (row, vertex) in (0..block.ends.len()).zip(block.first_vertex..) {
            let (list, start) = (block.list(row), self.lists.len());
            self.lists.gamma(list.len() as u64);
            if !list.is_empty() {
                best.find(list, &[], 0);
                let mut fewest_bits = None;
                for back in (1..=WINDOW.min(row)).filter(|back| chains[row - back] < LONGEST_CHAIN)
                {
                    tried.find(list, block.list(row - back), back);
                    if tried.rest.len() == list.len() {
                        continue;
                    }
                    let bits = tried.bits(vertex);
                    if bits < *fewest_bits.get_or_insert_with(|| best.bits(vertex)) {
                        fewest_bits = Some(bits);
                        std::mem::swap(&mut best, &mut tried);
                    }
                }
                chains[row] = if best.back > 0 { chains[row - best.back] + 1 } else { 0 };
                best.encode(vertex, &mut self.lists);
            }
            self.lengths.gamma(self.lists.len() - start);
        }
    }
}
