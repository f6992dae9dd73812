//! The flags of `fit` and of `gen --like`.

use super::check_times;
use super::observed::Observed;
use crate::context::Context;
use crate::convert::{InputArgs, Inputs};
use crate::description::Description;
use crate::error::Result;
use crate::generate::Expectation;
use crate::graph::Graph;
use crate::graph::rehearsal::Rehearsal;
use crate::inspect::plot::{Comparison, Picture};
use crate::inspect::print;
use crate::io::outputs::Outputs;
use crate::recipe::Recipe;
use std::path::{Path, PathBuf};

/// Find the R-MAT model that is nearest to a graph
///
/// It prints a recipe, the real and the expected counts, and what the model misses. Loops and
/// duplicates are left out. `gen --like` draws from the same model, at any size.
///
/// Memory: sorts and holds the edges within --memory.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 --noise .1 | undirect | rmat-pipe fit --plot fit.png"
)]
pub struct FitArgs {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Draw the real and the model's degree distribution to a .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl FitArgs {
    /// The file that it writes.
    pub fn output(&self) -> Option<&Path> {
        self.plot.as_deref()
    }

    pub fn rehearse(graph: &Description, expected: &Expectation, run: &mut Rehearsal) {
        Observed::rehearse(graph, expected, run);
    }

    pub fn run(
        &self,
        graph: impl FnOnce(&mut Outputs) -> Result<Graph>,
        context: &Context,
    ) -> Result<()> {
        let picture = self.output().map(Picture::named).transpose()?;
        let fit = Outputs::publishing(context, |outputs| {
            let fit = graph(outputs)?.fit()?;
            if let Some(picture) = picture {
                let panels = fit.tails().into_iter().map(|(name, tails)| Comparison {
                    name,
                    gap: tails.gap(),
                    degrees: tails.degrees,
                    shares: [tails.real, tails.expected],
                });
                picture.draw_fit(&fit.own_recipe(), &panels.collect::<Vec<_>>(), outputs)?;
            }
            Ok(fit)
        })?;
        print(&if self.json { format!("{:#}\n", fit.as_json()) } else { fit.to_string() }, context)
    }
}

/// They are no part of a recipe, which has the numbers and never the file.
#[derive(Clone, clap::Args)]
pub struct LikeArgs {
    /// Fit the model to this graph, and draw a simple one like it
    #[arg(long, value_name = "FILE", conflicts_with_all = [
        "scale", "vertices", "edge_factor", "edges", "a", "b", "c", "initiator", "noise", "table",
        "table_size", "simple", "communities", "part", "split",
    ])]
    pub like: Option<PathBuf>,
    /// So many times the distinct edges of --like, and about so many times its used vertices
    #[arg(long, value_name = "F", default_value_t = 1.0, requires = "like")]
    times: f64,
}

impl LikeArgs {
    /// Reads the file and fits it.
    pub fn recipe(&self, seed: u64, context: &Context) -> Result<Recipe> {
        check_times(self.times)?;
        let input =
            InputArgs { files: self.like.iter().cloned().collect(), ..InputArgs::default() };
        let fit = Inputs::new(&input, context).graph()?.0.fit()?;
        Recipe::parse(&fit.recipe(self.times, seed)?)
    }
}
