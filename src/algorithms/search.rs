//! Breadth-first searches: the vertices near some, and two orders. The orders are part of a
//! recipe's meaning, down to how ties are broken.

use super::{Bits, Lists};
use crate::edges::{Id, with_columns};
use crate::error::Result;
use crate::graph::Graph;

/// The queue, and whether a vertex is in it.
pub const BYTES_PER_VERTEX: f64 = 4.0 + Bits::BYTES_PER_ID;
/// Those, the sorted starts, and the best order so far.
pub const RCM_BYTES_PER_VERTEX: f64 = BYTES_PER_VERTEX + 8.0 + 4.0;

/// Reverse Cuthill-McKee tries so many starts in a component.
const MOST_STARTS: usize = 4;

/// The vertices in the order in which searches found them.
struct Search<'a> {
    lists: &'a Lists,
    found: Vec<u32>,
    seen: Bits,
}

/// How far one search has come.
#[derive(Default)]
struct Extent {
    /// The steps to the farthest vertex.
    depth: u64,
    /// Where the vertices at that distance start among those found.
    last_level: usize,
    /// The largest distance in the order between a vertex and a neighbour.
    bandwidth: usize,
}

impl<'a> Search<'a> {
    fn new(lists: &'a Lists) -> Result<Self> {
        let found = Vec::with_capacity(lists.vertices() as usize);
        Ok(Self { lists, found, seen: Bits::new(lists.vertices().into())? })
    }

    /// Searches from the `starts` that are new, until `is_done`, which sees the extent and how many
    /// are found. `arrange` puts the new neighbours of each vertex in order.
    fn spread(
        &mut self,
        starts: &[u32],
        arrange: impl Fn(&mut [u32]),
        is_done: impl Fn(&Extent, usize) -> bool,
    ) -> Result<Extent> {
        let (Self { lists, found, seen }, mut extent) = (self, Extent::default());
        let mut reader = lists.reader();
        let mut level = found.len()..found.len();
        found.extend(starts.iter().filter(|&&start| seen.insert(start)));
        (level.end, extent.last_level) = (found.len(), level.start);
        while !level.is_empty() && !is_done(&extent, found.len()) {
            for place in level.clone() {
                let (neighbours, first_new) = (reader.of(found[place])?, found.len());
                found.extend(neighbours.iter().filter(|&&next| seen.insert(next)));
                if found.len() > first_new {
                    arrange(&mut found[first_new..]);
                    extent.bandwidth = extent.bandwidth.max(found.len() - 1 - place);
                }
            }
            level = level.end..found.len();
            if !level.is_empty() {
                (extent.depth, extent.last_level) = (extent.depth + 1, level.start);
            }
        }
        Ok(extent)
    }

    /// Adds the component of `start` in Cuthill and McKee's order. Each further try starts at the
    /// far end of the one before, while that makes the search deeper, and the narrowest stays.
    fn add_banded(&mut self, start: u32, best: &mut Vec<u32>) -> Result<()> {
        let (lists, first) = (self.lists, self.found.len());
        let rank = |&vertex: &u32| (lists.degree(vertex), vertex);
        let by_degree = |new: &mut [u32]| new.sort_unstable_by_key(rank);
        let mut last = self.spread(&[start], by_degree, |_, _| false)?;
        let (end, mut narrowest) = (self.found.len(), last.bandwidth);
        // A large component with so wide a band is no mesh, and no other start would help it.
        let is_hopeless = end - first > 4096 && narrowest > (end - first) / 8;
        if narrowest <= 1 || is_hopeless {
            return Ok(());
        }
        best.clear();
        best.extend_from_slice(&self.found[first..]);
        for _ in 1..MOST_STARTS {
            let far = self.found[last.last_level..].iter().copied().min_by_key(rank);
            self.found.drain(first..).for_each(|vertex| self.seen.remove(vertex));
            let next = self.spread(far.as_slice(), by_degree, |_, found| found == end)?;
            if next.bandwidth < narrowest {
                narrowest = next.bandwidth;
                best.copy_from_slice(&self.found[first..]);
            }
            if next.depth <= last.depth {
                break;
            }
            last = next;
        }
        self.found[first..].copy_from_slice(best);
        Ok(())
    }
}

/// The vertices with an edge: each component from its lowest id, and neighbours in ascending order.
pub fn breadth_first(lists: &Lists) -> Result<Vec<u32>> {
    let mut search = Search::new(lists)?;
    for start in lists.used_vertices() {
        if !search.seen.has(start) {
            search.spread(&[start], |_| {}, |_, _| false)?;
        }
    }
    Ok(search.found)
}

/// The vertices with an edge, in an order that keeps the edges near the diagonal.
pub fn reverse_cuthill_mckee(lists: &Lists) -> Result<Vec<u32>> {
    let (mut search, mut best) = (Search::new(lists)?, Vec::new());
    let mut starts = Vec::with_capacity(lists.vertices() as usize);
    starts.extend(lists.used_vertices().map(|v| u64::from(lists.degree(v)) << 32 | u64::from(v)));
    starts.sort_unstable();
    for start in starts.into_iter().map(|degree_and_id| degree_and_id as u32) {
        if !search.seen.has(start) {
            search.add_banded(start, &mut best)?;
        }
    }
    search.found.reverse();
    Ok(search.found)
}

/// The vertices within `hops` steps of `starts`.
pub fn within(lists: &Lists, starts: &[u32], hops: u64) -> Result<Bits> {
    let mut search = Search::new(lists)?;
    search.spread(starts, |_| {}, |extent, _| extent.depth == hops)?;
    Ok(search.seen)
}

/// Adds the neighbours of `members` to them in one pass over the edges, whatever their direction.
/// Says whether there were new ones.
pub fn add_neighbours(members: &mut Bits, graph: Graph) -> Result<bool> {
    let new = Bits::new(graph.description().vertices())?;
    graph.fold("searching", |(): &mut (), batch| {
        with_columns!(&batch.ends, ends => for (u, v) in ends.src.iter().zip(ends.dst.iter()) {
            match (members.has(u.get()), members.has(v.get())) {
                (true, false) => new.add(v.get()),
                (false, true) => new.add(u.get()),
                _ => {}
            }
        });
        Ok(())
    })?;
    members.add_all(&new);
    Ok(new.len() > 0)
}
