//! Cores, by removing vertices of too low a degree until none is left. Only the lists of removed
//! vertices are read, each once.

use super::lists::Reader;
use super::{Bits, Lists};
use crate::error::Result;

/// A degree, a place in the queue, and whether the vertex is removed.
pub const BYTES_PER_VERTEX: f64 = 4.0 + 4.0 + Bits::BYTES_PER_ID;
/// What [`core_numbers`] adds for its list of the vertices that are left.
pub const NUMBERING_BYTES_PER_VERTEX: f64 = 4.0;

struct Peeling<'a> {
    reader: Reader<'a>,
    /// Among the vertices that are left. A removed vertex has the most that was too few for it.
    degrees: Vec<u32>,
    removed: Bits,
    /// Removed, and still counted in their neighbours' degrees.
    queue: Vec<u32>,
}

impl<'a> Peeling<'a> {
    fn new(lists: &'a Lists) -> Result<Self> {
        Ok(Self {
            reader: lists.reader(),
            degrees: (0..lists.vertices()).map(|vertex| lists.degree(vertex)).collect(),
            removed: Bits::new(lists.vertices().into())?,
            queue: Vec::with_capacity(lists.vertices() as usize),
        })
    }

    /// Removes each of `vertices` with fewer neighbours than its `least`, and all that follow.
    fn peel(
        &mut self,
        vertices: impl Iterator<Item = u32>,
        least: impl Fn(u32) -> u32,
    ) -> Result<()> {
        let Self { reader, degrees, removed, queue } = self;
        let mut review = |vertex: u32, lost: u32, queue: &mut Vec<u32>| {
            if !removed.has(vertex) {
                let degree = &mut degrees[vertex as usize];
                *degree -= lost;
                if *degree < least(vertex) {
                    *degree = least(vertex) - 1;
                    removed.insert(vertex);
                    queue.push(vertex);
                }
            }
        };
        for vertex in vertices {
            review(vertex, 0, queue);
            while let Some(gone) = queue.pop() {
                reader.of(gone)?.iter().for_each(|&neighbour| review(neighbour, 1, queue));
            }
        }
        Ok(())
    }
}

/// The largest set in which each vertex has at least its `least` neighbours.
pub fn core(lists: &Lists, least: impl Fn(u32) -> u32) -> Result<Bits> {
    let (mut peeling, all) = (Peeling::new(lists)?, 0..lists.vertices());
    peeling.peel(all.clone(), least)?;
    Bits::of(all.end.into(), all.filter(|&vertex| !peeling.removed.has(vertex)))
}

/// For each vertex, the largest K whose core it is in.
pub fn core_numbers(lists: &Lists) -> Result<Vec<u32>> {
    let (mut peeling, mut left) = (Peeling::new(lists)?, Vec::from_iter(0..lists.vertices()));
    // A vertex is in at most one round more than it has neighbours, so all rounds take linear time.
    let mut k = 0;
    while !left.is_empty() {
        k += 1;
        peeling.peel(left.iter().copied(), |_| k)?;
        left.retain(|&vertex| !peeling.removed.has(vertex));
    }
    Ok(peeling.degrees)
}
