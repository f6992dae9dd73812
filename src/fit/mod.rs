//! Fits the model to a real graph, to draw others like it. `docs/fit.md` has the method.

mod command;
mod distribution;
mod observed;
mod report;
mod search;

pub(crate) use command::{FitArgs, LikeArgs};

use crate::context::Context;
use crate::error::{Result, fail, refuse};
use crate::generate::moments::{Kind, Quadrants};
use crate::graph::Graph;
use crate::recipe::Recipe;
use observed::Observed;

/// The R-MAT model that is nearest to a graph. Its `Display` is the report of the `fit` command.
///
/// ```
/// # use rmat_pipe::{Context, Generator};
/// let context = Context::new();
/// let fit = Generator::new(12).generate(&context)?.undirect()?.fit()?;
/// assert!((fit.probabilities()[0] - 0.57).abs() < 0.02);
/// let larger = fit.generate(4.0, 1, &context)?;
/// assert!(!larger.description().is_directed());
/// # Ok::<(), rmat_pipe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Fit {
    graph: Observed,
    model: Quadrants,
    draws: f64,
}

impl Graph {
    /// Fits the model to this graph without its loops and duplicates. It fails on a tiny graph, and
    /// warns of one that R-MAT cannot resemble.
    pub fn fit(self) -> Result<Fit> {
        let context = self.context.clone();
        let graph = Observed::of(self)?;
        let model = search::best_model(&graph, context.threads_in_use());
        let Some((model, draws)) = search::resized(model, &graph, graph.edges as f64, 1.0) else {
            fail!("no R-MAT model has as many distinct edges as this graph");
        };
        let fit = Fit { graph, model, draws };
        fit.warning().map(|warning| context.warn(warning)).transpose().map(|_| fit)
    }
}

fn check_times(times: f64) -> Result<()> {
    if !(times > 0.0 && times.is_finite()) {
        refuse!("--times is {times}; give a number above 0, such as 100 or 0.5");
    }
    Ok(())
}

impl Fit {
    /// a, b and c.
    pub fn probabilities(&self) -> [f64; 3] {
        [0, 1, 2].map(|i| self.model.cells[i])
    }

    /// The pipeline for a simple graph with `times` the distinct edges, and about `times` the used
    /// vertices.
    pub fn recipe(&self, times: f64, seed: u64) -> Result<String> {
        check_times(times)?;
        let edges = (self.graph.edges as f64 * times).round();
        let resized = (1.0..2f64.powi(58))
            .contains(&edges)
            .then(|| search::resized(self.model, &self.graph, edges, times));
        let Some((model, _)) = resized.flatten() else {
            refuse!(
                "--times {times} would mean {edges} edges, which this model cannot give; choose a factor nearer to 1"
            );
        };
        Ok(self.words(model, edges as u64, seed))
    }

    fn words(
        &self,
        Quadrants { kind, cells: [a, b, c, _], scales: [rows, columns] }: Quadrants,
        edges: u64,
        seed: u64,
    ) -> String {
        let scale = if rows == columns { rows.to_string() } else { format!("{rows}x{columns}") };
        let simple = if kind == Kind::Undirected { "undirected" } else { "directed" };
        let stages = self.graph.bipartite.map_or("", |directed| {
            if directed { " | bipartite" } else { " | bipartite | undirect" }
        });
        format!(
            "gen -s {scale} -m {edges} -a {a} -b {b} -c {c} --simple {simple} --seed {seed}{stages}"
        )
    }

    /// The graph of [`Fit::recipe`].
    pub fn generate(&self, times: f64, seed: u64, context: &Context) -> Result<Graph> {
        Recipe::parse(&self.recipe(times, seed)?)?.graph(context)
    }
}
