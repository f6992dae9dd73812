//! What `fit` counts of a real graph, made simple.

use crate::description::{Description, Shape};
use crate::edges::{Id, with_columns};
use crate::error::{Result, fail};
use crate::generate::Expectation;
use crate::generate::moments::{Kind, Moments};
use crate::graph::Graph;
use crate::graph::degrees::{Degrees, End};
use crate::graph::rehearsal::{Rehearsal, Size};
use crate::inspect::clustering;
use crate::sort::Tidy;
use crate::units::counted;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const LEAST_EDGES: u64 = 100;
const LEAST_VERTICES: u64 = 32;

/// How many vertices have each degree from 1 up.
pub type Histogram = BTreeMap<u64, u64>;

#[derive(Clone, Debug)]
pub struct Observed {
    pub kind: Kind,
    /// For two sides in one numbering: whether the edges have a direction.
    pub bipartite: Option<bool>,
    /// The ids of the sources and of the targets, used or not.
    pub ids: [u64; 2],
    pub edges: u64,
    pub used: u64,
    /// Of the sources and of the targets; one if undirected.
    pub degrees: Vec<Histogram>,
    pub clustering: Option<f64>,
}

/// A bipartite graph as its matrix of left by right. `turned` is set if an edge led to the left.
fn as_rectangle(graph: Graph, left: u64, turned: Arc<AtomicBool>) -> Graph {
    let before = graph.description();
    let shape = Shape::Rectangle { rows: left, columns: before.vertices() - left };
    let after = Description::new(shape, true).with_count(before.count());
    let wide = after.is_wide();
    graph.map(after, move |batch| {
        with_columns!(&mut batch.ends, ends => for (u, v) in ends.src.iter_mut().zip(ends.dst.iter_mut()) {
            if u > v {
                turned.store(true, Relaxed);
            }
            (*u, *v) = ((*u).min(*v), Id::of(v.get().max(u.get()) - left));
        });
        batch.convert(wide, None);
        Ok(())
    })
}

impl Observed {
    /// Plays [`Observed::of`] through.
    pub fn rehearse(graph: &Description, expected: &Expectation, run: &mut Rehearsal) {
        let (edges, used) =
            (expected.size(run).edges, run.pick(expected.used_vertices(graph.shape().total())));
        let graph = graph.with_weights(None).keeping(graph.guarantees());
        run.sort(&graph, Tidy::SIMPLE, Size::directed(edges));
        run.hold(edges * graph.edge_bytes() as f64);
        let _edges = run.keep();
        Degrees::rehearse(&graph, End::Either, edges, used, run);
    }

    pub fn of(mut graph: Graph) -> Result<Self> {
        let (before, context, turned) =
            (graph.description().clone(), graph.context.clone(), Arc::default());
        if before.weight_type().is_some() {
            graph = graph.unweighted();
        }
        if let Some(left) = before.shape().left() {
            graph = as_rectangle(graph, left, Arc::clone(&turned));
        }
        let simple = graph.sorted(Tidy::SIMPLE).spooled()?;
        if turned.load(Relaxed) {
            context.notice("some edges lead from the right side to the left, and are fitted as if they led the other way");
        }
        let (graph, edges) = (&simple.description, simple.description.edges().unwrap_or(0));
        let (kind, ends) = match (graph.shape().is_rectangle(), graph.is_directed()) {
            (true, _) => (Kind::TwoSided, &[End::Source, End::Target][..]),
            (false, true) => (Kind::Directed, &[End::Source, End::Target][..]),
            (false, false) => (Kind::Undirected, &[End::Either][..]),
        };
        let histogram =
            |&end| Degrees::count(&simple, end).and_then(|list| list.histogram(list.len()));
        let degrees: Vec<Histogram> = ends.iter().map(histogram).collect::<Result<_>>()?;
        let used = match kind {
            Kind::Directed => Degrees::count(&simple, End::Either)?.len(),
            Kind::Undirected | Kind::TwoSided => degrees.iter().flat_map(Histogram::values).sum(),
        };
        if edges < LEAST_EDGES || used < LEAST_VERTICES {
            fail!(
                "the graph has {} between {}, without loops and duplicates, which is too little to fit; it takes {LEAST_EDGES} edges between {LEAST_VERTICES} vertices",
                counted(edges, "edge"),
                counted(used, "vertex")
            );
        }
        Ok(Self {
            clustering: clustering::coefficient(&simple, edges, &degrees[0])?,
            bipartite: before.shape().left().map(|_| before.is_directed()),
            ids: [graph.rows(), graph.columns()],
            kind,
            edges,
            used,
            degrees,
        })
    }

    pub fn moments(&self) -> (Vec<Moments>, f64) {
        let add = |sum: Moments, (&degree, &vertices): (&u64, &u64)| {
            let (d, n) = (degree as f64, vertices as f64);
            Moments {
                used: sum.used + n,
                arcs: sum.arcs + n * d,
                wedges: sum.wedges + n * d * (d - 1.0) / 2.0,
                triples: sum.triples + n * d * (d - 1.0) * (d - 2.0) / 6.0,
            }
        };
        (
            self.degrees.iter().map(|side| side.iter().fold(Moments::default(), add)).collect(),
            self.used as f64,
        )
    }
}
