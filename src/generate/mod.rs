//! The generator: its parameters, and the graph that they give.
//!
//! The method is Hübschle-Schneider and Sanders, "Linear Work Generation of R-MAT Graphs".
//! `docs/model.md` describes the model and each variant.

mod alias;
mod args;
mod binomial;
mod communities;
mod draw;
mod expectation;
mod fixed;
mod forecast;
mod launcher;
mod model;
pub(crate) mod moments;
mod ownership;
mod random;
mod sampler;
mod simple;
mod spec;
mod tiles;
mod variable;

pub(crate) use args::GenArgs;
pub(crate) use expectation::Expectation;
pub(crate) use launcher::parse_part;
pub use sampler::Table;
pub use simple::Simple;
pub(crate) use spec::Spec;

use crate::context::Context;
use crate::description::Split;
use crate::error::Result;
use crate::graph::Graph;

#[derive(Clone, Debug)]
enum Size {
    Scales(u32, u32),
    Vertices(u64),
}

#[derive(Clone, Debug)]
enum Amount {
    PerVertex(f64),
    InAll(u64),
}

#[derive(Clone, Debug)]
enum Initiator {
    Quadrants([f64; 3]),
    Matrix(Vec<Vec<f64>>),
}

/// The parameters of an R-MAT graph. They are checked by [`Generator::generate`].
///
/// ```
/// use rmat_pipe::{Context, Generator};
///
/// let graph = Generator::new(12).edge_factor(8.0).seed(7).generate(&Context::new())?;
/// let mut from_upper_half = 0;
/// graph.for_each_batch(|batch| {
///     from_upper_half += batch.edges().filter(|edge| edge.src < 2048).count();
///     Ok(())
/// })?;
/// assert!((from_upper_half as f64 / 32768.0 - 0.76).abs() < 0.01);
/// # Ok::<(), rmat_pipe::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Generator {
    size: Size,
    amount: Amount,
    initiator: Initiator,
    noise: f64,
    table: Table,
    table_size: Option<u64>,
    simple: Option<Simple>,
    communities: Option<(u32, f64)>,
    seed: u64,
    part: Option<(u64, u64)>,
    split: Split,
}

impl Generator {
    /// 2^`scale` vertices, with Graph500's edge factor (16) and probabilities, and seed 1.
    pub fn new(scale: u32) -> Self {
        Self::rectangular(scale, scale)
    }

    /// A matrix of 2^`row_scale` sources by 2^`column_scale` targets.
    pub fn rectangular(row_scale: u32, column_scale: u32) -> Self {
        Self {
            size: Size::Scales(row_scale, column_scale),
            amount: Amount::PerVertex(16.0),
            initiator: Initiator::Quadrants([0.57, 0.19, 0.19]),
            noise: 0.0,
            table: Table::Auto,
            table_size: None,
            simple: None,
            communities: None,
            seed: 1,
            part: None,
            split: Split::Edges,
        }
    }

    /// Any number of vertices: edges are drawn at the next scale, and again if they fall outside.
    pub fn with_vertices(vertices: u64) -> Self {
        Self { size: Size::Vertices(vertices), ..Self::new(1) }
    }

    /// Draws per vertex (per row, if rectangular).
    pub fn edge_factor(self, factor: f64) -> Self {
        Self { amount: Amount::PerVertex(factor), ..self }
    }

    /// Draws in all.
    pub fn edges(self, edges: u64) -> Self {
        Self { amount: Amount::InAll(edges), ..self }
    }

    /// The probabilities of the top-left, top-right and bottom-left quadrants.
    pub fn probabilities(self, a: f64, b: f64, c: f64) -> Self {
        Self { initiator: Initiator::Quadrants([a, b, c]), ..self }
    }

    /// A k by k matrix in place of the quadrants. It is normalised; there are k^scale vertices.
    pub fn initiator(self, rows: Vec<Vec<f64>>) -> Self {
        Self { initiator: Initiator::Matrix(rows), ..self }
    }

    /// Smooths the degree distribution (NSKG). The customary value is 0.1.
    pub fn noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// The kind of alias table.
    pub fn table(self, table: Table) -> Self {
        Self { table, ..self }
    }

    /// The most entries that an alias table may have, up to 2^20.
    pub fn table_size(self, entries: u64) -> Self {
        Self { table_size: Some(entries), ..self }
    }

    /// Keeps drawing until the edge count is reached without loops or duplicates.
    pub fn simple(self, simple: Simple) -> Self {
        Self { simple: Some(simple), ..self }
    }

    /// Divides the ids into `count` equal ranges, from 2 to 4,096. An edge starts in any, and stays
    /// in it with probability `homophily`. [`Description::community_of`](crate::Description::community_of)
    /// tells a vertex's, after any stages.
    pub fn communities(self, count: u32, homophily: f64) -> Self {
        Self { communities: Some((count, homophily)), ..self }
    }

    /// Another seed gives an independent graph.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Makes only part `index` (from 0) of `count`.
    pub fn part(self, index: u64, count: u64) -> Self {
        Self { part: Some((index, count)), ..self }
    }

    /// How parts divide the graph.
    pub fn split(self, split: Split) -> Self {
        Self { split, ..self }
    }

    /// Checks the parameters and returns the graph, of which no edge is drawn yet.
    pub fn generate(&self, context: &Context) -> Result<Graph> {
        self.resolve()?.graph(context)
    }
}
