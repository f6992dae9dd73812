//! The grammar of commands. Help, completions and man pages come from the same definitions.

use crate::convert::{InputArgs, OutputArgs};
use crate::fit::{FitArgs, LikeArgs};
use crate::formats::FORMATS;
use crate::generate::GenArgs;
use crate::inspect::{DiffArgs, InfoArgs, StatsArgs, VerifyArgs};
use crate::stages::STAGES;
use crate::units::{parse_size, size};
use clap::{Args, Command};

use std::path::PathBuf;

/// Flags about how a run works, not what it makes. In a quoted pipeline they apply to all of it.
#[derive(Clone, Default, PartialEq, Args)]
#[command(next_help_heading = "Resources")]
pub struct RunArgs {
    /// Worker threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub threads: Option<u16>,
    /// Spill to disk beyond this, such as 4G [default: 70% of free memory; 35% in a shell pipeline]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_budget)]
    pub memory: Option<u64>,
    /// Where to spill [default: beside the output, else the current folder]
    #[arg(long, global = true, value_name = "DIR")]
    pub tmp: Option<PathBuf>,
    /// Use no scratch space: sort a generated graph in passes, or refuse
    #[arg(long, global = true)]
    pub no_spill: bool,
    /// No progress and no summary; errors, warnings and notices of loss still show
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Make a warning an error
    #[arg(long, global = true)]
    pub strict: bool,
    /// Print the plan and its expected sizes, and do no work
    #[arg(long, global = true)]
    pub explain: bool,
}

impl RunArgs {
    /// Whether a flag says what this process may use, so that no other should do its work.
    pub fn sets_resources(&self) -> bool {
        self.threads.is_some() || self.memory.is_some() || self.tmp.is_some() || self.no_spill
    }

    /// Later flags win.
    pub fn overlay(&mut self, later: Self) {
        self.threads = later.threads.or(self.threads);
        self.memory = later.memory.or(self.memory);
        self.tmp = later.tmp.or(self.tmp.take());
        self.no_spill |= later.no_spill;
        self.strict |= later.strict;
        self.quiet |= later.quiet;
        self.explain |= later.explain;
    }
}

fn parse_budget(text: &str) -> Result<u64, String> {
    let least = crate::budget::LEAST_MEMORY;
    Some(parse_size(text)?)
        .filter(|&bytes| bytes >= least)
        .ok_or_else(|| format!("the least is {}; add a unit, as in 512M or 4G", size(least as f64)))
}

fn overview() -> String {
    let row = |format: &&crate::format::Format| {
        format!("  {:<13}{:<24}{}\n", format.name, format.suffix_list(), format.summary)
    };
    format!(
        "Formats (.zst or .gz after a suffix compresses it):\n{}\n\
         Examples:\n  \
         rmat-pipe gen | undirect | scramble | csr -o g.bin\n  \
         rmat-pipe 'gen -s 18 | undirect | scramble | dedup -o g.parquet'\n  \
         rmat-pipe convert g.parquet -o g.mtx\n\n\
         A quoted pipeline runs in one process. `rmat-pipe COMMAND --help` tells a command's flags and cost.",
        FORMATS.iter().map(row).collect::<String>()
    )
}

/// A command with its own flags, then the shared ones. Those bring a doc comment of their own,
/// which must not replace the command's.
fn command(
    name: &'static str,
    own: fn(Command) -> Command,
    shared: &[fn(Command) -> Command],
) -> Command {
    let own = own(Command::new(name));
    let (about, long_about) = (own.get_about().cloned(), own.get_long_about().cloned());
    shared
        .iter()
        .fold(own, |command, add| add(command))
        .about(about.unwrap_or_default())
        .long_about(long_about.unwrap_or_default())
}

/// Every command that can be part of a pipeline.
pub fn commands() -> Command {
    let (input, output) = (InputArgs::augment_args, OutputArgs::augment_args);
    RunArgs::augment_args(Command::new("rmat-pipe"))
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .long_about(None)
        .override_usage("rmat-pipe COMMAND [OPTIONS]\n       rmat-pipe 'COMMAND [OPTIONS] | COMMAND [OPTIONS] | ...'")
        .after_help(overview())
        .max_term_width(110)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommand(command("gen", GenArgs::augment_args, &[LikeArgs::augment_args, output]))
        .subcommands(STAGES.iter().map(|stage| command(stage.name, stage.add_flags, &[input, output])))
        .subcommand(command("info", InfoArgs::augment_args, &[input]))
        .subcommand(command("stats", StatsArgs::augment_args, &[input]))
.subcommand(command("fit", FitArgs::augment_args, &[input]))
        .subcommand(command("diff", DiffArgs::augment_args, &[input]))
        .subcommand(command("verify", VerifyArgs::augment_args, &[input]))
}
