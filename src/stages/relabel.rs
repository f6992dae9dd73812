use super::Stage;
use super::holding::{Effect, Found, Holding, HoldingStage, Job, Method};
use crate::algorithms::{Neighbours::EitherWay, bisection, search};
use crate::context::Context;
use crate::description::Description;
use crate::error::Result;
use crate::graph::Graph;
use crate::units::flag_value;
use std::path::Path;

/// The order of the new ids.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Order {
    /// As the old ids
    #[default]
    Id,
    /// By falling degree, then by old id
    Degree,
    /// Breadth first, each component from its lowest id
    Bfs,
    /// Reverse Cuthill-McKee, which keeps the edges near the diagonal
    Rcm,
    /// Recursive graph bisection, which makes the neighbour lists compress
    Bisection,
}

/// Renumber to 0..n, without isolated vertices
///
/// Use it for huge sparse ids, to turn names into numbers, and to order a graph for locality. --map
/// keeps each vertex's old id or name. Two sides stay apart. The orders for locality ignore
/// direction.
///
/// Memory: id and degree hold the edges and 24 bytes per vertex, and spill beyond --memory. The others
/// hold and sort the edges, and have to fit 21 (bfs), 33 (rcm) or 77 (bisection) bytes per vertex.
#[derive(Default, clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 | rmat-pipe relabel --by degree --map ids.csv -o g.txt"
)]
pub struct Relabel {
    /// The order of the new ids
    #[arg(long, value_enum, default_value_t)]
    by: Order,
}

impl Relabel {
    /// `relabel --by id`, for other steps to rehearse.
    pub fn by_id() -> impl Stage {
        Holding::new(Self::default())
    }

    fn method(&self) -> Option<Method> {
        Some(match self.by {
            Order::Id | Order::Degree => return None,
            Order::Bfs => Method::on_lists(EitherWay, search::BYTES_PER_VERTEX, |lists, _| {
                search::breadth_first(lists).map(Found::Order)
            }),
            Order::Rcm => Method::on_lists(EitherWay, search::RCM_BYTES_PER_VERTEX, |lists, _| {
                search::reverse_cuthill_mckee(lists).map(Found::Order)
            }),
            Order::Bisection => Method {
                bytes_per_vertex_and_thread: bisection::BYTES_PER_VERTEX_AND_THREAD,
                ..Method::on_lists(EitherWay, bisection::BYTES_PER_VERTEX, |lists, work| {
                    bisection::order(lists, work.threads, work.context).map(Found::Order)
                })
            },
        })
    }
}

impl HoldingStage for Relabel {
    const NAME: &str = "relabel";

    fn job(&self, _: &Description, _: &Context) -> Result<Job> {
        Ok(Job {
            stage: Self::NAME,
            words: Some(format!("relabel --by {}", flag_value(self.by))),
            effect: if self.by == Order::Id { Effect::Compacts } else { Effect::Orders },
            method: self.method(),
        })
    }
}

impl Graph {
    /// Renumbers the vertices that have an edge to `0..n`, and drops the others and all names.
    /// `map` gets each new id beside the old id or name. This stage consumes its input at once.
    pub fn relabel(self, by: Order, map: Option<&Path>) -> Result<Graph> {
        self.through_holding(Relabel { by }, map)
    }
}
