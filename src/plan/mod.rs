//! A pipeline as a value: a source, stages and an end. Running it, `--explain` and
//! `--skip-existing` all read this one value.

mod explain;
mod handover;
mod outline;
mod pipeline;
mod run;
mod split;
pub(crate) mod syntax;

pub use pipeline::Pipeline;

use crate::convert::{InputArgs, OutputArgs};
use crate::fit::FitArgs;
use crate::generate::Generator;
use crate::inspect::{DiffArgs, InfoArgs, StatsArgs, VerifyArgs};
use crate::io::remote::is_url;
use crate::io::target::Target;
use crate::stages::Stages;
use split::SplitEnd;

pub enum Source {
    Generate(Generator),
    Read(InputArgs),
}

pub enum End {
    Write(OutputArgs),
    Split(SplitEnd),
    Stats(StatsArgs),
    Fit(FitArgs),
    Info(InfoArgs),
    Verify(VerifyArgs),
    Diff(DiffArgs),
}

pub struct Plan {
    pub source: Source,
    pub stages: Stages,
    pub end: End,
}

impl Plan {
    /// Whether an input is anything but a file or a folder.
    pub fn reads_a_stream(&self) -> bool {
        matches!(&self.source, Source::Read(args)
            if args.files.is_empty() || !args.files.iter().all(|path| is_url(path) || path.is_file() || path.is_dir()))
    }

    /// Whether the edges go to standard output, under any name.
    pub fn writes_a_stream(&self) -> bool {
        matches!(&self.end, End::Write(flags)
            if flags.output.as_deref().is_none_or(|path| Target::of(path).is_ok_and(|target| target == Target::Stdout)))
    }
}

impl Default for Plan {
    /// From standard input to standard output.
    fn default() -> Self {
        let (source, end) = (Source::Read(InputArgs::default()), End::Write(OutputArgs::default()));
        Self { source, stages: Stages::default(), end }
    }
}
