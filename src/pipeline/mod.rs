//! One parser and one executor for every form of a pipeline. A launcher or a subcommand is a
//! pipeline of one stage.

pub(crate) mod explain;
pub(crate) mod outlook;
pub(crate) mod syntax;

use crate::context::Context;
use crate::error::{Error, Result, fail, refuse};
use crate::formats::read::{InputArgs, Reading};
use crate::formats::write::{Destination, OutputArgs, Report};
use crate::generate::{GenArgs, Generator};
use crate::graph::Graph;
use crate::inspect::{self, InfoArgs, StatsArgs, VerifyArgs};
use crate::io::sink::Target;
use crate::stages::{BothDirections, STAGES, Stage};
use clap::{ArgMatches, FromArgMatches};
use std::ffi::OsString;
use syntax::RunArgs;

pub(crate) enum Source {
    Generate(Generator),
    Read(InputArgs),
}

pub(crate) enum End {
    Write(OutputArgs),
    Stats(StatsArgs),
    Info(InfoArgs),
    Verify(VerifyArgs),
}

/// A pipeline in the words of the command line.
///
/// ```
/// use rmat_pipe::{Context, Pipeline};
///
/// let graph = Pipeline::parse("gen -s 8 -m 1000 | undirect")?.graph(&Context::new())?;
/// assert!(!graph.description().is_directed());
/// assert_eq!(graph.count()?, 1000);
/// # Ok::<(), rmat_pipe::Error>(())
/// ```
pub struct Pipeline {
    pub(crate) source: Source,
    pub(crate) stages: Vec<(&'static str, Box<dyn Stage>)>,
    pub(crate) end: End,
    pub(crate) run: RunArgs,
    /// Whether any flag names a file or folder.
    names_files: bool,
}

fn usage(error: clap::Error) -> Error {
    Error::usage(error.to_string().trim_start_matches("error: ").trim_end())
}

fn flags<A: FromArgMatches>(matches: &ArgMatches) -> Result<A> {
    A::from_arg_matches(matches).map_err(usage)
}

/// The first of a group's flags that was typed.
fn typed<A: clap::Args>(matches: &ArgMatches, except: &[&str]) -> Option<String> {
    let group = A::augment_args(clap::Command::new(""));
    let mut given = group.get_arguments().filter(|flag| {
        let id = flag.get_id().as_str();
        !except.contains(&id)
            && matches.value_source(id) == Some(clap::parser::ValueSource::CommandLine)
    });
    given
        .next()
        .map(|flag| flag.get_long().map_or("an input file".to_string(), |long| format!("--{long}")))
}

impl Pipeline {
    /// Parses and checks stages such as `gen -s 20 | undirect | csr -o g.bin`. The flags about
    /// resources are accepted and left to the [`Context`].
    pub fn parse(text: &str) -> Result<Self> {
        let mut commands = syntax::commands();
        let parse = |words: Vec<OsString>| {
            commands
                .try_get_matches_from_mut([OsString::from("rmat-pipe")].into_iter().chain(words))
        };
        Self::from_matches(
            &syntax::split(text)?
                .into_iter()
                .map(parse)
                .collect::<Result<Vec<_>, _>>()
                .map_err(usage)?,
        )
    }

    pub(crate) fn from_matches(commands: &[ArgMatches]) -> Result<Self> {
        let (source, end) = (Source::Read(InputArgs::default()), End::Write(OutputArgs::default()));
        let mut pipeline =
            Self { source, stages: Vec::new(), end, run: RunArgs::default(), names_files: false };
        for (i, (name, matches)) in commands.iter().filter_map(ArgMatches::subcommand).enumerate() {
            pipeline.add(name, matches, i == 0, i + 1 == commands.len())?;
        }
        Ok(pipeline)
    }

    fn add(
        &mut self,
        name: &str,
        matches: &ArgMatches,
        is_first: bool,
        is_last: bool,
    ) -> Result<()> {
        self.run.overlay(flags(matches)?);
        let registered = STAGES.iter().find(|stage| stage.name == name);
        match (name, is_first) {
            ("gen", true) => {
                let generator = flags::<GenArgs>(matches)?.generator()?;
                generator.resolve()?;
                self.source = Source::Generate(generator);
            }
            ("gen", false) => refuse!("`gen` reads no input; put it first"),
            ("info" | "verify", false) => refuse!(
                "`{name}` looks at a file, not at a quoted pipeline; write the file first, or end with `stats`"
            ),
            _ if registered.is_none() && !["info", "verify", "stats"].contains(&name) => {
                refuse!("`{name}` is no stage; run it alone")
            }
            (_, true) => self.source = Source::Read(flags(matches)?),
            (_, false) => {
                if let Some(flag) = typed::<InputArgs>(matches, &[]) {
                    refuse!(
                        "`{name}` reads from the stage before it, so it cannot take {flag}; move that to the first stage"
                    );
                }
            }
        }
        match name {
            "info" | "verify" | "stats" if !is_last => {
                refuse!("`{name}` passes no graph on; put it last")
            }
            "info" => self.end = End::Info(flags(matches)?),
            "verify" => self.end = End::Verify(flags(matches)?),
            "stats" => self.end = End::Stats(flags(matches)?),
            _ => {
                let mut output: OutputArgs = flags(matches)?;
                self.names_files |=
                    [&output.output, &output.map, &output.vertex_file, &self.run.tmp]
                        .iter()
                        .any(|path| path.is_some());
                if let Some(registered) = registered {
                    let mut stage = (registered.parse)(matches).map_err(usage)?;
                    stage.claim_map(&mut output.map);
                    self.stages.push((registered.name, stage));
                }
                if is_last {
                    self.end = End::Write(output);
                } else if let Some(flag) = typed::<OutputArgs>(matches, &["both_directions", "map"])
                    .or(output.map.map(|_| "--map".into()))
                {
                    refuse!(
                        "`{name}` hands its edges to the next stage, so it cannot take {flag}; move that to the last stage"
                    );
                } else if output.both_directions {
                    self.stages.push(("--both-directions", Box::new(BothDirections)));
                }
            }
        }
        Ok(())
    }

    /// A recipe comes from a file, so it is data: it may generate and transform, and no more.
    pub(crate) fn from_recipe(recipe: &str) -> Result<Self> {
        let shown = crate::text::excerpt(recipe.as_bytes());
        if !recipe.starts_with("gen ") {
            fail!(
                "its recipe, {shown}, starts from a file rather than from `gen`, so it cannot be run again"
            );
        }
        // A last stage that does nothing leaves no output flag unchecked.
        let pipeline = Self::parse(&format!("{recipe} | convert")).map_err(|error| {
            Error::new(format!(
                "its recipe, {shown}, is not one of generating and transforming stages: {error}"
            ))
        })?;
        if pipeline.names_files || pipeline.run != RunArgs::default() || recipe.contains('#') {
            fail!(
                "its recipe, {shown}, names a file or a resource, which no recipe may; it is not run"
            );
        }
        Ok(pipeline)
    }

    /// The graph after the last stage. Output flags such as `-o` play no part.
    pub fn graph(&self, context: &Context) -> Result<Graph> {
        let source = match &self.source {
            Source::Generate(generator) => generator.generate(context)?,
            Source::Read(flags) => {
                Reading { flags: flags.clone(), context: context.clone() }.graph()?
            }
        };
        self.stages.iter().try_fold(source, |graph, (_, stage)| stage.apply(graph))
    }

    /// Runs the pipeline and writes its output: to the file of `-o`, else to standard output.
    pub fn run(&self, context: &Context) -> Result<()> {
        self.execute(context).map(drop)
    }

    /// Returns what was written, unless the pipeline only inspects or has nothing to do.
    pub(crate) fn execute(&self, context: &Context) -> Result<Option<(Destination, Report)>> {
        let reading =
            |flags: &InputArgs| Reading { flags: flags.clone(), context: context.clone() };
        match (&self.end, &self.source) {
            _ if self.run.explain => inspect::print(&explain::explain(self, context)?, context),
            (End::Write(output), _) => return self.write(output, context),
            (End::Info(info), Source::Read(flags)) => info.run(&reading(flags)),
            (End::Verify(verify), Source::Read(flags)) => verify.run(&reading(flags)),
            (End::Stats(stats), _) => stats.run(|| self.graph(context), context),
            (_, Source::Generate(_)) => refuse!("`info` and `verify` look at files"),
        }
        .map(|()| None)
    }

    fn write(
        &self,
        output: &OutputArgs,
        context: &Context,
    ) -> Result<Option<(Destination, Report)>> {
        // A bad output is refused before any input is read.
        if output.names_a_part() {
            output.format(true)?;
        } else {
            output.destination()?.spill_beside(context);
        }
        let graph = self.graph(context)?;
        let destination = output.for_part(Some(&graph.description), true)?.destination()?;
        if destination.target.is_terminal()
            && (!destination.format.is_text() || destination.is_compressed())
        {
            return inspect::preview(graph).map(|()| None);
        }
        let graph = destination.adapt(graph)?;
        if output.skip_existing && is_done(&destination, &graph)? {
            if !self.run.quiet {
                context.notice(format!(
                    "{} is whole and has this recipe; skipped",
                    destination.path.display()
                ));
            }
            return Ok(None);
        }
        destination.write(graph).map(|report| Some((destination, report)))
    }
}

/// Whether the output is there already, whole and of the same recipe.
fn is_done(destination: &Destination, graph: &Graph) -> Result<bool> {
    let Some(recipe) = graph.description.recipe().filter(|recipe| recipe.starts_with("gen "))
    else {
        refuse!(
            "--skip-existing compares recipes, and this graph does not come from `gen`; leave it out"
        );
    };
    if !destination.writer.holds.contains(&crate::formats::Holds::Sides) {
        refuse!(
            "--skip-existing compares recipes, which {} does not store; write .parquet or .bin",
            destination.format.name
        );
    }
    let extras = [&destination.flags.vertex_file, &destination.flags.map];
    if !matches!(destination.target, Target::File(_))
        || extras.into_iter().flatten().any(|path| !path.exists())
    {
        return Ok(false);
    }
    let flags = InputArgs { from: Some(destination.format), ..InputArgs::default() };
    let reading = Reading { flags, context: graph.context.clone() };
    let same = reading
        .open(&destination.path)
        .ok()
        .filter(|file| file.opened.header.as_ref().and_then(|d| d.recipe()) == Some(recipe));
    Ok(same.is_some_and(|file| reading.load(file).and_then(Graph::count).is_ok()))
}
