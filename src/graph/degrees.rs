//! Counts degrees within the budget, however large or sparse the ids are.

use super::Graph;
use super::rehearsal::{Bounded, Rehearsal, Size};
use super::spool::Replay;
use crate::budget::{Budget, Purpose, Reservation};
use crate::description::{Count, Description, Shape};
use crate::edges::{Batch, Id, WeightType, batch_ranges, tasks, with_columns};
use crate::error::Result;
use crate::sort::{Merge, Tidy};
use crate::sys::memory::{self, Atomics, Pages};
use memmap2::MmapMut;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const COUNT_COPIES: Tidy = Tidy { merge: Some(Merge::Count), drop_loops: false };

/// Which ends of an edge count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Source,
    Target,
    /// Both, but a loop only once.
    Either,
}

/// The vertices that have an edge, ascending, each with its degree.
pub struct Degrees(Replay);

/// A list of ids in the form of a graph, so that the sorter and the spool can take it: each end
/// that counts is the edge (id, 0). Once its copies are counted, its weight is the degree.
fn list_of_ends(graph: &Description, end: End) -> Description {
    let per_edge = if end == End::Either { 2.0 } else { 1.0 };
    Description::new(Shape::Rectangle { rows: graph.vertices(), columns: 1 }, true)
        .with_count(graph.count().about_times(per_edge))
}

/// Room for a counter per vertex, where that fits and is cheaper than a sort.
fn reserve_counters(vertices: u64, edges: u64, budget: &Budget) -> Option<Reservation> {
    (vertices / 8 <= edges)
        .then(|| budget.try_reserve(Purpose::PerVertex, vertices.checked_mul(8)?))?
}

/// Turns edges into what [`list_of_ends`] describes.
fn list_ends(batch: &mut Batch, end: End) {
    batch.convert(batch.is_wide(), None);
    batch.properties = Default::default();
    with_columns!(&mut batch.ends, edges => {
        match end {
            End::Source => {}
            End::Target => std::mem::swap(&mut edges.src, &mut edges.dst),
            End::Either => {
                let mut kept = 0;
                for i in 0..edges.src.len() {
                    let (src, dst) = (edges.src[i], edges.dst[i]);
                    edges.dst[kept] = dst;
                    kept += usize::from(src != dst);
                }
                edges.src.append(&edges.dst[..kept]);
            }
        }
        edges.dst.resize(edges.src.len());
        edges.dst.fill(0);
    });
}

/// A counter for each vertex. If there is room, each thread counts in bytes of its own and adds to
/// the shared counter only when one overflows. The bytes stay in cache, and threads do not contend
/// for a hub's counter.
struct Counters {
    shared: Atomics<AtomicU64>,
    low_bytes: Vec<MmapMut>,
    _memory: Option<Reservation>,
}

impl Counters {
    fn of(graph: Graph, end: End) -> Result<Self> {
        let (vertices, edges) = (graph.description.vertices(), graph.description.edges());
        let bytes = Some(vertices * graph.context.threads_in_use() as u64);
        let bytes = bytes.filter(|&bytes| bytes / 8 <= edges.unwrap_or(0));
        let memory =
            bytes.and_then(|bytes| graph.context.budget().try_reserve(Purpose::PerVertex, bytes));
        let shared = Atomics::<AtomicU64>::zeroed(vertices as usize)?;
        let low_bytes = graph.fold("counting degrees", |own: &mut Option<MmapMut>, batch| {
            if own.is_none() && memory.is_some() {
                *own = Some(memory::arena(vertices as usize, Pages::Huge)?);
            }
            match own.as_deref_mut() {
                Some(own) => Self::each_end(batch, end, |id| {
                    own[id] = own[id].wrapping_add(1);
                    if own[id] == 0 {
                        shared[id].fetch_add(256, Relaxed);
                    }
                }),
                None => Self::each_end(batch, end, |id| _ = shared[id].fetch_add(1, Relaxed)),
            }
            Ok(())
        })?;
        Ok(Self { shared, low_bytes: low_bytes.into_iter().flatten().collect(), _memory: memory })
    }

    #[inline(always)]
    fn each_end(batch: &Batch, end: End, mut count: impl FnMut(usize)) {
        with_columns!(&batch.ends, ends => match end {
            End::Source => ends.src.iter().for_each(|id| count(id.get() as usize)),
            End::Target => ends.dst.iter().for_each(|id| count(id.get() as usize)),
            End::Either => for (u, v) in ends.src.iter().zip(ends.dst.iter()) {
                count(u.get() as usize);
                if u != v {
                    count(v.get() as usize);
                }
            }
        });
    }

    fn total(&self, id: usize) -> u64 {
        self.shared[id].load(Relaxed)
            + self.low_bytes.iter().map(|own| u64::from(own[id])).sum::<u64>()
    }
}

impl Degrees {
    /// Plays [`Degrees::count`] through, for a graph of which `used` vertices have an edge.
    pub fn rehearse(graph: &Description, end: End, edges: f64, used: f64, run: &mut Rehearsal) {
        let list = list_of_ends(&graph.counted(edges as u64), end);
        let counters = reserve_counters(graph.vertices(), edges as u64, &run.budget());
        if counters.is_none() {
            let ends = list.count().rough().unwrap_or(0) as f64;
            // A loop has one end.
            let ends = run.pick(Bounded { least: edges, likely: ends, most: ends });
            run.sort(&list, COUNT_COPIES, Size::directed(ends));
        }
        run.hold(used * (list.edge_bytes() + 8) as f64);
    }

    pub fn count(edges: &Replay, end: End) -> Result<Self> {
        let graph = edges.graph();
        let (vertices, context) = (graph.description.vertices(), graph.context.clone());
        let column = list_of_ends(&edges.description, end);
        let counters =
            reserve_counters(vertices, edges.description.edges().unwrap_or(0), &context.budget());
        if counters.is_none() {
            let ends = graph.map(column, move |batch| {
                list_ends(batch, end);
                Ok(())
            });
            return ends.sorted(COUNT_COPIES).spooled().map(Self);
        }
        let degrees = Counters::of(graph, end)?;
        let wide = column.is_wide();
        let list = tasks(batch_ranges(vertices), move |ids, batch| {
            batch.reshape(0, wide, Some(WeightType::Int));
            let all = ids.map(|id| (id, degrees.total(id as usize)));
            all.filter(|&(_, degree)| degree > 0)
                .for_each(|(id, degree)| batch.push(id, 0, degree));
            Ok(())
        });
        let listed = column.with_weights(Some(WeightType::Int)).with_count(Count::About(vertices));
        Graph::new(listed, &context, list).spooled().map(Self)
    }

    /// How many of all `vertices` have each degree, 0 included.
    pub fn histogram(&self, vertices: u64) -> Result<BTreeMap<u64, u64>> {
        const COMMON: usize = 1 << 10;
        let count = |(common, rare): &mut (Vec<u64>, BTreeMap<u64, u64>), batch: &Batch| {
            common.resize(COMMON, 0);
            for &degree in &batch.weights {
                *common
                    .get_mut(degree as usize)
                    .unwrap_or_else(|| rare.entry(degree).or_default()) += 1;
            }
            Ok(())
        };
        let mut histogram = BTreeMap::from([(0, vertices - self.len())]);
        for (common, rare) in self.0.graph().fold("listing vertices", count)? {
            for (degree, found) in (0..).zip(common).chain(rare) {
                *histogram.entry(degree).or_default() += found;
            }
        }
        histogram.retain(|_, found| *found > 0);
        Ok(histogram)
    }

    /// How many vertices have an edge.
    pub fn len(&self) -> u64 {
        self.0.description.edges().unwrap_or(0)
    }

    /// Calls `visit` with each id and degree.
    pub fn for_each(&self, mut visit: impl FnMut(u64, u64) -> Result<()> + Send) -> Result<()> {
        self.0.graph().drain("listing vertices", |batch| {
            (0..batch.len()).try_for_each(|i| visit(batch.pair(i).0, batch.weights[i]))
        })
    }
}
