//! A pipeline as a value: a source, stages and an end. Running it, `--explain` and
//! `--skip-existing` all read this one value.

mod explain;
mod outline;
mod relay;
mod run;

use crate::files::{InputArgs, OutputArgs};
use crate::fit::FitArgs;
use crate::generate::Generator;
use crate::inspect::{InfoArgs, StatsArgs, VerifyArgs};
use crate::stages::Stages;

pub enum Source {
    Generate(Generator),
    Read(InputArgs),
}

pub enum End {
    Write(OutputArgs),
    Stats(StatsArgs),
    Fit(FitArgs),
    Info(InfoArgs),
    Verify(VerifyArgs),
}

pub struct Plan {
    pub source: Source,
    pub stages: Stages,
    pub end: End,
}

impl Default for Plan {
    /// From standard input to standard output.
    fn default() -> Self {
        let (source, end) = (Source::Read(InputArgs::default()), End::Write(OutputArgs::default()));
        Self { source, stages: Stages::default(), end }
    }
}
