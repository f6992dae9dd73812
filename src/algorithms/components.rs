//! Connected components: weak ones by a union-find that all threads share, in one pass over the
//! edges, and strong ones by Tarjan's search.

use super::{Bits, Lists};
use crate::edges::{Id, with_columns};
use crate::error::Result;
use crate::graph::Graph;
use crate::sys::memory::Atomics;
use std::cmp::Reverse;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// How far below each vertex's id its parent's is; 0 for a root. A parent only ever moves to an
/// ancestor, so each tree's root is its lowest id.
struct Forest(Atomics<AtomicU32>);

impl Forest {
    #[inline(always)]
    fn parent(&self, id: u32) -> u32 {
        id - self.0[id as usize].load(Relaxed)
    }

    fn root(&self, mut id: u32) -> u32 {
        loop {
            let parent = self.parent(id);
            let above = self.parent(parent);
            if above == parent {
                return parent;
            }
            self.0[id as usize].store(id - above, Relaxed);
            id = above;
        }
    }

    #[inline(always)]
    fn join(&self, mut u: u32, mut v: u32) {
        loop {
            (u, v) = (self.root(u), self.root(v));
            let link = &self.0[u.max(v) as usize];
            if u == v || link.compare_exchange(0, u.abs_diff(v), Relaxed, Relaxed).is_ok() {
                return;
            }
        }
    }

    /// Works in place. In ascending order, a parent is done before its children.
    fn into_components(self) -> Result<Components> {
        let has_parent = Bits::new(self.0.len() as u64)?;
        let mut found = Components { slots: self.0, has_parent };
        for id in 0..found.vertices() {
            let distance = found.slot(id);
            if distance > 0 {
                let root = found.root_of(id - distance);
                found.slots[id as usize].store(root, Relaxed);
                found.slots[root as usize].store(found.slot(root) + 1, Relaxed);
                found.has_parent.insert(id);
            }
        }
        Ok(found)
    }
}

/// Each component is known by its root, which is its lowest id.
pub struct Components {
    /// For a root, how many other vertices its component has. For any other vertex, its root.
    slots: Atomics<AtomicU32>,
    has_parent: Bits,
}

/// A vertex on the path of the depth-first search.
struct Visit {
    vertex: u32,
    /// Its place in the order of discovery, from 1.
    number: u32,
    neighbours_done: u32,
}

impl Components {
    pub const WEAK_BYTES_PER_VERTEX: f64 = 4.0 + Bits::BYTES_PER_ID;
    /// Those, the lowest number in reach, the list of open vertices, and the path.
    pub const STRONG_BYTES_PER_VERTEX: f64 = Self::WEAK_BYTES_PER_VERTEX + 4.0 + 4.0 + 12.0;
    /// What [`Components::numbers_by_size`] adds.
    pub const NUMBERING_BYTES_PER_VERTEX: f64 = 8.0;

    /// For a graph on one set of vertices, whatever its direction.
    pub fn weak(graph: Graph) -> Result<Self> {
        let vertices = graph.description().vertices();
        let forest = Forest(Atomics::zeroed(vertices as usize)?);
        // The vertices known to be in the first edge's component, which is most often the giant
        // one. Nearly all edges join two of them, and need no look at the forest.
        let (giant, anchor) = (Bits::new(vertices)?, OnceLock::new());
        graph.fold("connecting", |(): &mut (), batch| {
            let (forest, giant) = (&forest, &giant);
            with_columns!(&batch.ends, ends => for (u, v) in ends.src.iter().zip(ends.dst.iter()) {
                let (u, v) = (u.get() as u32, v.get() as u32);
                if !(giant.has(u) & giant.has(v)) {
                    forest.join(u, v);
                    if forest.root(u) == forest.root(*anchor.get_or_init(|| u)) {
                        giant.add(u);
                        giant.add(v);
                    }
                }
            });
            Ok(())
        })?;
        drop(giant);
        forest.into_components()
    }

    pub fn strong(targets: &Lists) -> Result<Self> {
        const UNSEEN: u32 = 0;
        const CLOSED: u32 = u32::MAX;
        let (vertices, mut reader) = (targets.vertices() as usize, targets.reader());
        let forest = Forest(Atomics::zeroed(vertices)?);
        // For an open vertex, the lowest number of an open vertex that it is known to reach.
        let mut lowest = vec![UNSEEN; vertices];
        let (mut open, mut path) = (Vec::with_capacity(vertices), Vec::with_capacity(vertices));
        let mut number = 0;
        for start in 0..targets.vertices() {
            let mut unseen = (lowest[start as usize] == UNSEEN).then_some(start);
            loop {
                if let Some(vertex) = unseen.take() {
                    number += 1;
                    lowest[vertex as usize] = number;
                    open.push(vertex);
                    path.push(Visit { vertex, number, neighbours_done: 0 });
                }
                let Some(visit) = path.last_mut() else { break };
                let (vertex, own) = (visit.vertex, visit.vertex as usize);
                let neighbours = reader.some_of(vertex, visit.neighbours_done)?;
                for &next in neighbours {
                    // The search goes down, and looks at this neighbour again when it is back.
                    if lowest[next as usize] == UNSEEN {
                        unseen = Some(next);
                        break;
                    }
                    lowest[own] = lowest[own].min(lowest[next as usize]);
                    visit.neighbours_done += 1;
                }
                if !neighbours.is_empty() {
                    continue;
                }
                if lowest[own] == visit.number {
                    let first = open.iter().rposition(|&id| id == vertex).unwrap_or(0);
                    let root = open[first..].iter().copied().fold(vertex, u32::min);
                    for member in open.drain(first..) {
                        lowest[member as usize] = CLOSED;
                        forest.0[member as usize].store(member - root, Relaxed);
                    }
                }
                path.pop();
            }
        }
        forest.into_components()
    }

    fn vertices(&self) -> u32 {
        self.slots.len() as u32
    }

    fn slot(&self, id: u32) -> u32 {
        self.slots[id as usize].load(Relaxed)
    }

    fn root_of(&self, id: u32) -> u32 {
        if self.has_parent.has(id) { self.slot(id) } else { id }
    }

    fn roots(&self) -> impl Iterator<Item = u32> {
        (0..self.vertices()).filter(|&id| !self.has_parent.has(id))
    }

    /// Larger components come first; of equals, that with the lowest id.
    fn rank(&self, root: u32) -> impl Ord + use<> {
        (Reverse(self.slot(root)), root)
    }

    /// How many there are, and the vertices of the largest.
    pub fn count_and_largest(&self) -> (u64, u64) {
        let add = |(count, most): (u64, u64), root| (count + 1, most.max(self.slot(root).into()));
        let (count, most_others) = self.roots().fold((0, 0), add);
        (count, most_others + count.min(1))
    }

    pub fn largest(&self) -> Result<Bits> {
        let root = self.roots().min_by_key(|&root| self.rank(root));
        let members = (0..self.vertices()).filter(|&id| Some(self.root_of(id)) == root);
        Bits::of(self.vertices().into(), members)
    }

    /// Each vertex's component, numbered from 0 for the largest.
    pub fn numbers_by_size(self) -> Vec<u32> {
        let mut roots: Vec<u32> = self.roots().collect();
        roots.sort_unstable_by_key(|&root| self.rank(root));
        for (number, root) in (0..).zip(roots) {
            self.slots[root as usize].store(number, Relaxed);
        }
        (0..self.vertices()).map(|id| self.slot(self.root_of(id))).collect()
    }
}
