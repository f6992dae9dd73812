//! What `stats` counts, within the memory budget.

use super::clustering;
use super::components::{self, Numbering, numbering, on_one_set};
use super::fingerprint::Fingerprint;
use super::property_summary::Summary;
use super::tally::{self, Density};
use crate::description::{Description, Shape};
use crate::edges::MOST_VERTICES;
use crate::error::Result;
use crate::generate::Expectation;
use crate::graph::Graph;
use crate::graph::degrees::{Degrees, End};
use crate::graph::rehearsal::{Bounded, Rehearsal, Size};

use crate::sort::{Merge, Tidy};
use crate::stages::{Relabel, Stage};
use std::collections::BTreeMap;

pub struct Counts {
    pub description: Description,
    pub fingerprint: Fingerprint,
    pub self_loops: u64,
    pub distinct: u64,
    pub isolated: u64,
    /// How many vertices have each degree, 0 included: the out-degree if directed.
    pub degrees: BTreeMap<u64, u64>,
    pub max_in_degree: u64,
    /// The least, the greatest and the sum.
    pub weights: Option<[f64; 3]>,
    /// How many there are, and the vertices of the largest. `None` if memory does not allow.
    pub components: Option<(u64, u64)>,
    pub density: Density,
    pub clustering: Option<f64>,
    pub homophily: Option<f64>,
    pub edge_properties: Vec<Summary>,
    pub vertex_properties: Vec<Summary>,
}

const DISTINCT: Tidy = Tidy { merge: Some(Merge::Min), drop_loops: false };

impl Counts {
    /// Plays [`Counts::of`] through.
    pub fn rehearse(
        graph: &Description,
        expected: &Expectation,
        run: &mut Rehearsal,
    ) -> Result<()> {
        let (edges, vertices) = (expected.size(run).edges, graph.shape().total());
        let (graph, used) =
            (graph.counted(edges as u64), run.pick(expected.used_vertices(vertices)));
        run.hold(edges * graph.edge_bytes() as f64);
        let (_edges, graph) = (run.keep(), graph.without_edge_properties());
        run.sort(
            &graph.with_weights(None).keeping(graph.guarantees()),
            DISTINCT,
            Size::directed(edges),
        );
        run.stream();
        drop(run.keep());
        // Counting one end costs no more than counting either, which a rectangle has no use for.
        let (end, one_end) = if graph.shape().is_rectangle() {
            (End::Source, used.min(edges))
        } else {
            (End::Either, used)
        };
        let one_end = run.pick(Bounded { least: used / 2.0, likely: one_end, most: one_end });
        Degrees::rehearse(&graph, end, edges, one_end, run);
        drop(run.keep());
        // Only the real count of used vertices tells whether they are relabelled.
        let Bounded { least, most, .. } = expected.used_vertices(vertices);
        let [with_few, with_many] =
            [least, most].map(|used| numbering(vertices, used as u64, &run.budget()));
        let surely =
            f64::from(with_few == Numbering::Relabelled && with_many == Numbering::Relabelled);
        let perhaps = f64::from(with_few != Numbering::AsItIs && vertices <= MOST_VERTICES);
        if run.pick(Bounded { least: surely, likely: surely, most: perhaps }) > 0.0 {
            Relabel::by_id().rehearse(&on_one_set(&graph), &mut expected.clone(), run)?;
        }
        Ok(())
    }

    pub fn of(graph: Graph) -> Result<Self> {
        let edges = graph.spooled()?;
        let description = edges.description.clone();
        let (fingerprint, edge_properties) =
            (Fingerprint::of(edges.graph())?, Summary::of_edges(edges.graph())?);
        let mut edges = edges.without_edge_properties();
        edges.description = edges.description.without_vertex_properties();
        let (rows, columns, directed) =
            (description.rows(), description.columns(), description.is_directed());
        let ((density, on_diagonal), weights) = (tally::density(&edges)?, tally::weights(&edges)?);
        let self_loops = if description.shape().is_rectangle() { 0 } else { on_diagonal };

        let distinct = match description.guarantees().is_unique() {
            true => fingerprint.edges,
            false => edges.graph().unweighted().sorted(DISTINCT).count()?,
        };
        let by_degree = |end, vertices| Degrees::count(&edges, end)?.histogram(vertices);
        let used_of =
            |histogram: &BTreeMap<u64, u64>| -> u64 { histogram.range(1..).map(|(_, n)| n).sum() };
        let degrees = by_degree(if directed { End::Source } else { End::Either }, rows)?;
        let in_degrees = if directed { by_degree(End::Target, columns)? } else { degrees.clone() };
        let used = match description.shape() {
            Shape::Rectangle { .. } => used_of(&degrees) + used_of(&in_degrees),
            _ if directed => Degrees::count(&edges, End::Either)?.len(),
            _ => used_of(&degrees),
        };
        let max_in_degree = in_degrees.keys().next_back().copied().unwrap_or(0);
        let (isolated, components) =
            (description.shape().total() - used, components::count(&edges, used)?);
        Ok(Self {
            clustering: clustering::coefficient(&edges, distinct, &degrees)?,
            homophily: tally::homophily(&edges)?,
            edge_properties,
            vertex_properties: Summary::of_table(description.vertex_set().properties())?,
            description,
            fingerprint,
            self_loops,
            distinct,
            isolated,
            degrees,
            max_in_degree,
            weights,
            components,
            density,
        })
    }

    pub fn edges(&self) -> u64 {
        self.fingerprint.edges
    }

    pub fn arcs(&self) -> u64 {
        if self.description.is_directed() {
            self.edges()
        } else {
            2 * self.edges() - self.self_loops
        }
    }

    pub fn max_degree(&self) -> u64 {
        self.degrees.keys().next_back().copied().unwrap_or(0)
    }

    /// The smallest degree that at least `share` of the vertices do not exceed.
    pub fn quantile(&self, share: f64) -> u64 {
        let (wanted, mut seen) = (share * self.description.rows() as f64, 0);
        let reached = self.degrees.iter().find(|(_, vertices)| {
            seen += **vertices;
            seen as f64 >= wanted
        });
        reached.map_or(0, |(degree, _)| *degree)
    }
}
