//! Renumbers the vertices that have an edge, in any budget and however large the ids are. The list
//! from old to new ids is built a range of ids at a time, with one pass over the edges for each
//! range that fits the budget.

use crate::budget::{Budget, Purpose};
use crate::context::Context;
use crate::description::{Description, Shape};
use crate::edges::{Id, MOST_VERTICES, with_columns};
use crate::error::Result;
use crate::graph::Graph;
use crate::graph::degrees::{Degrees, End};
use crate::graph::rehearsal::Rehearsal;
use crate::graph::spool::Replay;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Marks an id that an earlier pass has renumbered. No real id has this bit.
const DONE: u64 = MOST_VERTICES;
const BYTES_PER_VERTEX: u64 = 24;

/// Old and new ids, ascending by the old, and where each run of equal top bits starts.
struct Renumbering {
    pairs: Vec<(u64, u64)>,
    first: u64,
    shift: u32,
    starts: Vec<u32>,
}

impl Renumbering {
    fn new(pairs: Vec<(u64, u64)>) -> Self {
        let (first, last) = (pairs.first().map_or(0, |p| p.0), pairs.last().map_or(0, |p| p.0));
        let shift = ((last - first) / pairs.len().max(1) as u64).max(1).ilog2();
        let mut starts = Vec::with_capacity(((last - first) >> shift) as usize + 2);
        for (i, pair) in pairs.iter().enumerate() {
            starts.resize(((pair.0 - first) >> shift) as usize + 1, i as u32);
        }
        starts.push(pairs.len() as u32);
        Self { pairs, first, shift, starts }
    }

    #[inline]
    fn get(&self, old: u64) -> Option<u64> {
        let run = (old.checked_sub(self.first)? >> self.shift) as usize;
        let end = *self.starts.get(run.checked_add(1)?)?;
        let near = &self.pairs[self.starts[run] as usize..end as usize];
        near.binary_search_by_key(&old, |pair| pair.0).ok().map(|i| near[i].1)
    }

    /// Renumbers the ids in the list. The `last` pass also clears the marks.
    fn rewrite(self, edges: Graph, last: bool) -> Graph {
        let held = edges.context.budget().reserve(self.pairs.len() as u64 * BYTES_PER_VERTEX);
        let marked = edges.description().with_vertices(Shape::Square(MOST_VERTICES));
        // The ends of an undirected edge are put in order after the last pass.
        edges.map(marked.with_direction(true), move |batch| {
            let _for_as_long_as_the_list = &held;
            batch.convert(batch.is_wide() || !last, batch.weight_type);
            with_columns!(&mut batch.ends, ends => for id in ends.src.iter_mut().chain(ends.dst.iter_mut()) {
                let marked = self.get(id.get()).map_or(id.get(), |new| new | DONE);
                *id = Id::of(if last { marked & !DONE } else { marked });
            });
            Ok(())
        })
    }
}

/// How many vertices one pass can renumber.
fn per_pass(budget: &Budget) -> u64 {
    (budget.room_for(Purpose::PerVertex) / BYTES_PER_VERTEX).min(u32::MAX.into())
}

/// Vertices of one class get consecutive ids, so no sort is needed: whether they are on the second
/// side, and their degree if that counts.
type Class = (bool, Reverse<u64>);

/// The vertices that stay.
struct Roll<'a> {
    degrees: Degrees,
    /// Ascending. They stay even without an edge.
    listed: &'a [u64],
    first_side: u64,
    by_degree: bool,
}

impl Roll<'_> {
    /// In the order of the old ids.
    fn for_each(&self, mut visit: impl FnMut(u64, Class) -> Result<()> + Send) -> Result<()> {
        let mut visit = |id: u64, degree: u64| {
            visit(id, (id >= self.first_side, Reverse(if self.by_degree { degree } else { 0 })))
        };
        let mut listed = self.listed.iter().copied().peekable();
        self.degrees.for_each(|id, degree| {
            while let Some(isolated) = listed.next_if(|&listed| listed < id) {
                visit(isolated, 0)?;
            }
            listed.next_if_eq(&id);
            visit(id, degree)
        })?;
        listed.try_for_each(|isolated| visit(isolated, 0))
    }
}

/// Held edges, and how many vertices each class has.
pub struct Census<'a> {
    edges: Replay,
    roll: Roll<'a>,
    classes: BTreeMap<Class, u64>,
}

impl<'a> Census<'a> {
    /// Plays [`Census::take`] and [`Census::renumber`] through, where `used` vertices stay.
    pub fn rehearse(graph: &Description, edges: f64, used: f64, run: &mut Rehearsal) {
        run.hold(edges * graph.edge_bytes() as f64);
        let mut held = run.keep();
        Degrees::rehearse(graph, End::Either, edges, used, run);
        let (_degrees, room) = (run.keep(), per_pass(&run.budget()) as f64);
        let list = run.reserve(used.min(room) * BYTES_PER_VERTEX as f64);
        let marked = graph.with_vertices(Shape::Square(MOST_VERTICES));
        // Each pass but the last holds the edges anew. After two, nothing changes.
        for _ in 1..(used / room).ceil().min(3.0) as u32 {
            run.hold(edges * marked.edge_bytes() as f64);
            held = run.keep();
        }
        run.resume(held.into_iter().chain([list]));
    }

    /// For a graph on one set of vertices, whose sides stay apart if it is bipartite.
    pub fn take(graph: Graph, by_degree: bool, listed: &'a [u64]) -> Result<Self> {
        let edges = graph.spooled()?;
        let degrees = Degrees::count(&edges.without_edge_properties(), End::Either)?;
        let first_side = edges.description.shape().left().unwrap_or(u64::MAX);
        let (roll, mut classes) =
            (Roll { degrees, listed, first_side, by_degree }, BTreeMap::new());
        roll.for_each(|_, class| {
            *classes.entry(class).or_insert(0) += 1;
            Ok(())
        })?;
        Ok(Self { edges, roll, classes })
    }

    pub fn edges(&self) -> u64 {
        self.edges.description.edges().unwrap_or(0)
    }

    /// How many vertices stay on each side. With one side, all are on the first.
    pub fn sides(&self) -> [u64; 2] {
        let on = |side| self.classes.iter().filter(|(class, _)| class.0 == side).map(|c| c.1).sum();
        [false, true].map(on)
    }

    /// Tells `record` each new id with the old one, in the order of the old ids.
    pub fn renumber(
        self,
        context: &Context,
        mut record: impl FnMut(u64, u64) -> Result<()> + Send,
    ) -> Result<Graph> {
        let [first, second] = self.sides();
        let Self { mut edges, roll, classes: mut next_ids } = self;
        let before = edges.description.clone();
        next_ids.values_mut().fold(0, |first, count| first + std::mem::replace(count, first));
        let room = per_pass(&context.budget()).min(first + second) as usize;
        let mut pairs = Vec::with_capacity(room);
        roll.for_each(|old, class| {
            if pairs.len() == room {
                let pass = Renumbering::new(std::mem::take(&mut pairs));
                edges = pass.rewrite(edges.graph(), false).spooled()?;
                pairs.reserve_exact(room);
            }
            let next = next_ids.entry(class).or_default();
            let new = std::mem::replace(next, *next + 1);
            pairs.push((old, new));
            record(new, old)
        })?;
        let known = before.guarantees();
        let kept = if roll.by_degree { known.unordered() } else { known.in_any_rows() };
        let after = before.with_vertices(before.shape().with_sides(first, second)).keeping(kept);
        Ok(Renumbering::new(pairs).rewrite(edges.into_graph(), true).converted(after))
    }
}
