//! Renumbers the vertices that have an edge. The list from old to new ids is built a range of
//! ids at a time, with one pass over the edges for each range that fits the budget.

use super::{Flow, OnParts, Stage};
use crate::budget::{Budget, Purpose};
use crate::description::{Description, Shape, Vertices};
use crate::edges::{Id, MOST_VERTICES, with_columns};
use crate::error::{Result, refuse};
use crate::generate::Expectation;
use crate::graph::Graph;
use crate::graph::degrees::{Degrees, End};
use crate::graph::rehearsal::Rehearsal;
use crate::io::outputs::Outputs;
use crate::units::flag_value;
use crate::vertex_map::VertexMap;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The order of the new ids.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Order {
    /// As the old ids
    #[default]
    Id,
    /// By falling degree, then by old id
    Degree,
}

/// Renumber to 0..n, without isolated vertices
///
/// Use it for huge sparse ids, and to turn names into numbers. --map keeps each vertex's old id or
/// name. The sides of a bipartite graph stay apart.
///
/// Memory: holds the edges and 24 bytes per vertex, within --memory.
#[derive(Default, clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 | rmat-pipe relabel --by degree --map ids.csv -o g.txt"
)]
pub struct Relabel {
    /// The order of the new ids
    #[arg(long, value_enum, default_value_t)]
    by: Order,
    #[arg(skip)]
    map: Option<PathBuf>,
}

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

impl Relabel {
    fn check(before: &Description) -> Result<()> {
        before.require_square("relabel")?;
        if before.part().is_some_and(|part| part.count() > 1) {
            refuse!(
                "each part would get its own numbering; relabel the folder of all parts instead"
            );
        }
        Ok(())
    }

    fn describe(&self, before: &Description, vertices: Vertices) -> Description {
        let known = before.guarantees();
        let kept = if self.by == Order::Id { known.in_any_rows() } else { known.unordered() };
        let origin = before.origin().then(&format!("relabel --by {}", flag_value(self.by)));
        before.with_vertices(vertices).keeping(kept).with_origin(origin)
    }

    fn renumber(&self, graph: Graph, mut map: Option<&mut VertexMap>) -> Result<Graph> {
        let context = graph.context.clone();
        let mut edges = graph.spooled()?;
        let before = edges.description.clone();
        let degrees = Degrees::count(&edges, End::Either)?;

        // Vertices of one class get consecutive ids, so no sort is needed.
        let left = before.shape().left().unwrap_or(u64::MAX);
        let class = |id: u64, degree: u64| {
            (id >= left, Reverse(if self.by == Order::Degree { degree } else { 0 }))
        };
        let mut next_ids = BTreeMap::new();
        degrees.for_each(|id, degree| {
            *next_ids.entry(class(id, degree)).or_insert(0u64) += 1;
            Ok(())
        })?;
        let on_left: u64 = next_ids.iter().filter(|(class, _)| !class.0).map(|(_, n)| n).sum();
        next_ids.values_mut().fold(0, |first, count| first + std::mem::replace(count, first));

        let numbered = before.vertex_set().without_names();
        let with_data = if numbered.has_data() { degrees.len() } else { 0 };
        let _old_ids = context.budget().require(
            Purpose::PerVertex,
            8 * with_data,
            "the vertices' weights or communities",
        )?;
        let mut old_ids = vec![0; with_data as usize];
        let room = per_pass(&context.budget()).min(degrees.len()) as usize;
        let mut pairs = Vec::with_capacity(room);
        degrees.for_each(|old, degree| {
            if pairs.len() == room {
                let pass = Renumbering::new(std::mem::take(&mut pairs));
                edges = pass.rewrite(edges.graph(), false).spooled()?;
                pairs.reserve_exact(room);
            }
            let next = next_ids.entry(class(old, degree)).or_default();
            let new = std::mem::replace(next, *next + 1);
            pairs.push((old, new));
            if let Some(slot) = old_ids.get_mut(new as usize) {
                *slot = old;
            }
            map.as_mut().map_or(Ok(()), |map| map.add(new, old))
        })?;
        if map.is_none() && before.names().is_some() {
            context.notice("relabel drops the vertex names; --map FILE keeps them");
        }

        let shape = before.shape().with_sides(on_left, degrees.len() - on_left);
        let vertices = numbered.renumbered(shape, || old_ids);
        let renumbered = Renumbering::new(pairs).rewrite(edges.into_graph(), true);
        Ok(renumbered.converted(self.describe(&before, vertices)))
    }
}

impl Stage for Relabel {
    fn run(&self, graph: Graph, outputs: &mut Outputs) -> Result<Graph> {
        Self::check(graph.description())?;
        let Some(path) = &self.map else { return self.renumber(graph, None) };
        let mut map = VertexMap::create(path, graph.description(), outputs)?;
        let graph = self.renumber(graph, Some(&mut map))?;
        map.finish(outputs).map(|()| graph)
    }

    fn rehearse(
        &self,
        before: &Description,
        expected: &mut Expectation,
        run: &mut Rehearsal,
    ) -> Result<Description> {
        Self::check(before)?;
        let (edges, used) =
            (expected.size(run).edges, run.pick(expected.used_vertices(before.vertices())));
        run.hold(edges * before.edge_bytes() as f64);
        let mut held = run.keep();
        Degrees::rehearse(before, End::Either, edges, used, run);
        let (_degrees, room) = (run.keep(), per_pass(&run.budget()) as f64);
        let list = run.reserve(used.min(room) * BYTES_PER_VERTEX as f64);
        let marked = before.with_vertices(Shape::Square(MOST_VERTICES));
        // Each pass but the last holds the edges anew. After two, nothing changes.
        for _ in 1..(used / room).ceil().min(3.0) as u32 {
            run.hold(edges * marked.edge_bytes() as f64);
            held = run.keep();
        }
        run.resume(held.into_iter().chain([list]));
        expected.compact();
        let used = used.round() as u64;
        let shape = before.shape().with_sides(used / 2, used - used / 2);
        let counted = expected.edges().map_or(before.clone(), |_| before.counted(edges as u64));
        Ok(self.describe(&counted, shape.into()))
    }

    fn flow(&self) -> Flow {
        Flow::Holds
    }

    fn on_parts(&self) -> OnParts {
        OnParts::Different
    }

    fn claim_map(&mut self, map: &mut Option<PathBuf>) {
        self.map = map.take();
    }

    fn output(&self) -> Option<&Path> {
        self.map.as_deref()
    }
}

impl Graph {
    /// Renumbers the vertices that have an edge to `0..n`, and drops the others and all names.
    /// `map` gets each new id beside the old id or name. This stage consumes its input at once.
    pub fn relabel(self, by: Order, map: Option<&Path>) -> Result<Graph> {
        let (stage, context) = (Relabel { by, map: map.map(PathBuf::from) }, self.context.clone());
        Outputs::publishing(&context, |outputs| stage.run(self, outputs))
    }
}
