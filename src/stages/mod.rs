//! The stages. Each file has a method on [`Graph`], and the flags and help of its command.

mod bipartite;
mod component;
mod convert;
mod core;
mod csr;
mod dedup;
mod filter;
mod holding;
mod on_parts;
mod properties;
mod relabel;
mod sample;
mod scramble;
mod split;
mod step;
mod subgraph;
mod transpose;
mod undirect;
mod weights;

pub use component::Connection;
pub(crate) use convert::BothDirections;
pub use dedup::DedupOptions;
pub use relabel::Order;
pub(crate) use relabel::Relabel;
pub use sample::SampleBy;
pub(crate) use split::{Division, Set, Split};
pub(crate) use step::{Flow, OnParts, Stage, quoted};

use crate::error::Result;
use crate::graph::Graph;
use crate::io::outputs::Outputs;
use clap::{ArgMatches, Command};
use holding::{Holding, HoldingStage};
use step::{Action, LazyStage, Step};

/// Every stage, in the order of `--help`.
pub(crate) const STAGES: &[Registration] = &[
    register::<undirect::Undirect>("undirect"),
    register::<scramble::Scramble>("scramble"),
    register::<dedup::Dedup>("dedup"),
    register::<bipartite::Bipartite>("bipartite"),
    register::<csr::BuildCsr>("csr"),
    register::<weights::SetWeights>("weights"),
    register_holding::<relabel::Relabel>(),
    register::<transpose::Transpose>("transpose"),
    register::<properties::ChangeProperties>("properties"),
    register::<filter::Filter>("filter"),
    register::<sample::Sample>("sample"),
    register_holding::<subgraph::Subgraph>(),
    register_holding::<component::Component>(),
    register_holding::<core::Core>(),
    register::<Split>(Split::NAME),
    register::<convert::Convert>("convert"),
];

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

const fn register_holding<S: HoldingStage + clap::Args + 'static>() -> Registration {
    Registration {
        name: S::NAME,
        add_flags: S::augment_args,
        parse: |flags| Ok(Box::new(Holding::new(S::from_arg_matches(flags)?))),
    }
}

/// The stages of one pipeline in order, each with its name.
#[derive(Default)]
pub(crate) struct Stages(Vec<(&'static str, Box<dyn Stage>)>);

impl Stages {
    pub fn push(&mut self, name: &'static str, stage: Box<dyn Stage>) {
        self.0.push((name, stage));
    }

    pub fn append(&mut self, later: Self) {
        self.0.extend(later.0);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &dyn Stage)> {
        self.0.iter().map(|(name, stage)| (*name, stage.as_ref()))
    }

    pub fn run(&self, source: Graph, outputs: &mut Outputs) -> Result<Graph> {
        self.iter().try_fold(source, |graph, (name, stage)| {
            on_parts::check(name, stage, graph.description())?;
            stage.run(graph, outputs)
        })
    }
}
