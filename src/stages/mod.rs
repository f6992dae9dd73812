//! The stages. Each file has a method on [`Graph`], and the flags and help of its command.

mod bipartite;
mod convert;
mod csr;
mod dedup;
mod relabel;
mod scramble;
mod transpose;
mod undirect;
mod weights;

pub(crate) use convert::BothDirections;
pub use relabel::Order;

use crate::error::Result;
use crate::graph::Graph;
use clap::{ArgMatches, Command};
use std::path::PathBuf;

/// Every stage, in the order of `--help`.
pub(crate) const STAGES: &[Registration] = &[
    register::<undirect::Undirect>("undirect"),
    register::<scramble::Scramble>("scramble"),
    register::<dedup::Dedup>("dedup"),
    register::<bipartite::Bipartite>("bipartite"),
    register::<csr::Csr>("csr"),
    register::<weights::Weights>("weights"),
    register::<relabel::Relabel>("relabel"),
    register::<transpose::Transpose>("transpose"),
    register::<convert::Convert>("convert"),
];

/// How a stage uses memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    Streams,
    /// It notes a sort, which runs when the edges are consumed.
    Sorts,
    /// It consumes all edges as soon as it is applied, and removes isolated vertices.
    Compacts,
}

/// The parsed flags of a stage.
pub(crate) trait Stage: Send + Sync {
    fn apply(&self, graph: Graph) -> Result<Graph>;

    fn flow(&self) -> Flow {
        Flow::Streams
    }

    /// Lets a stage take `--map` for itself, in place of the writer.
    fn claim_map(&mut self, _map: &mut Option<PathBuf>) {}
}

pub(crate) struct Registration {
    pub name: &'static str,
    pub add_flags: fn(Command) -> Command,
    pub parse: fn(&ArgMatches) -> Result<Box<dyn Stage>, clap::Error>,
}

const fn register<S: Stage + clap::Args + 'static>(name: &'static str) -> Registration {
    Registration {
        name,
        add_flags: S::augment_args,
        parse: |flags| Ok(Box::new(S::from_arg_matches(flags)?)),
    }
}

/// A choice as it is typed.
pub(crate) fn flag_value(choice: impl clap::ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_string()).unwrap_or_default()
}
