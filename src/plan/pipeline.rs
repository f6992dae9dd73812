//! Parses a pipeline into its plan. A launcher or a subcommand is a pipeline of one stage.

use super::split::SplitEnd;
use super::syntax::{self, RunArgs};
use super::{End, Plan, Source};
use crate::context::Context;
use crate::convert::{Destination, InputArgs, OutputArgs, Report};
use crate::error::{Result, refuse};
use crate::fit::LikeArgs;
use crate::generate::GenArgs;
use crate::graph::Graph;
use crate::inspect;
use crate::io::outputs::Outputs;
use crate::io::remote::typed_word;
use crate::recipe::words::{split, usage};
use crate::stages::{BothDirections, STAGES, Split};
use clap::{ArgMatches, FromArgMatches};
use std::ffi::OsString;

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
    pub(crate) plan: Plan,
    pub(crate) run: RunArgs,
    /// Whether the first stage reads standard input, and has no input flag.
    pub(crate) reads_the_pipe: bool,
    /// With `gen --like`, the plan has no real source until the file is fitted.
    like: Option<(LikeArgs, u64)>,
    commands: Vec<ArgMatches>,
}

impl std::fmt::Debug for Pipeline {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let stages: Vec<&str> = self.plan.stages.iter().map(|(name, _)| name).collect();
        f.debug_struct("Pipeline").field("stages", &stages).finish_non_exhaustive()
    }
}

fn flags<A: FromArgMatches>(matches: &ArgMatches) -> Result<A> {
    A::from_arg_matches(matches).map_err(usage)
}

/// The first flag of the group `A` that is on the command line.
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
    /// Parses and checks stages such as `gen -s 20 | undirect | csr -o g.bin`. `--threads`,
    /// `--memory` and `--tmp` are accepted and left to the [`Context`].
    pub fn parse(text: &str) -> Result<Self> {
        let mut commands = syntax::commands();
        let parse = |words: Vec<OsString>| {
            commands.try_get_matches_from_mut(
                [OsString::from("rmat-pipe")].into_iter().chain(words.into_iter().map(typed_word)),
            )
        };
        Self::from_matches(
            &split(text)?.into_iter().map(parse).collect::<Result<Vec<_>, _>>().map_err(usage)?,
        )
    }

    pub(crate) fn from_matches(commands: &[ArgMatches]) -> Result<Self> {
        let mut pipeline = Self {
            plan: Plan::default(),
            run: RunArgs::default(),
            reads_the_pipe: false,
            like: None,
            commands: commands.to_vec(),
        };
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
                let (own, like) = (flags::<GenArgs>(matches)?, flags::<LikeArgs>(matches)?);
                self.like = like.like.is_some().then_some((like, own.seed()));
                let generator = own.generator()?;
                generator.resolve()?;
                self.plan.source = Source::Generate(generator);
            }
            ("gen", false) => refuse!("`gen` reads no input; put it first"),
            ("info" | "verify" | "diff", false) => refuse!(
                "`{name}` looks at a file, not at a quoted pipeline; write the file first, or end with `stats`"
            ),
            _ if registered.is_none()
                && !["info", "verify", "diff", "stats", "fit"].contains(&name) =>
            {
                refuse!("`{name}` is no stage; run it alone")
            }
            (_, true) => {
                self.reads_the_pipe = typed::<InputArgs>(matches, &[]).is_none();
                self.plan.source = Source::Read(flags(matches)?);
            }
            (_, false) => {
                if let Some(flag) = typed::<InputArgs>(matches, &[]) {
                    refuse!(
                        "`{name}` reads from the stage before it, so it cannot take {flag}; move that to the first stage"
                    );
                }
            }
        }
        match name {
            "info" | "verify" | "diff" | "stats" | "fit" if !is_last => {
                refuse!("`{name}` passes no graph on; put it last")
            }
            "info" => self.plan.end = End::Info(flags(matches)?),
            "verify" => self.plan.end = End::Verify(flags(matches)?),
            "diff" => self.plan.end = End::Diff(flags(matches)?),
            "stats" => self.plan.end = End::Stats(flags(matches)?),
            "fit" => self.plan.end = End::Fit(flags(matches)?),
            Split::NAME if !flags::<Split>(matches)?.is_a_stage() => {
                if !is_last {
                    refuse!(
                        "`split` writes several files; put it last, or pass one set on with --only"
                    );
                }
                self.plan.end =
                    End::Split(SplitEnd { split: flags(matches)?, output: flags(matches)? });
            }
            _ => {
                let mut output: OutputArgs = flags(matches)?;
                if let Some(registered) = registered {
                    let mut stage = (registered.parse)(matches).map_err(usage)?;
                    stage.claim_map(&mut output.map);
                    output.names_are_mapped = stage.output().is_some();
                    self.plan.stages.push(registered.name, stage);
                }
                if is_last {
                    self.plan.end = End::Write(output);
                } else if let Some(flag) = typed::<OutputArgs>(matches, &["both_directions", "map"])
                    .or(output.map.map(|_| "--map".into()))
                {
                    refuse!(
                        "`{name}` hands its edges to the next stage, so it cannot take {flag}; move that to the last stage"
                    );
                } else if output.both_directions {
                    self.plan.stages.push(BothDirections::NAME, Box::new(BothDirections));
                }
            }
        }
        Ok(())
    }

    /// The graph after the last stage. Output flags such as `-o` play no part.
    pub fn graph(&self, context: &Context) -> Result<Graph> {
        let context = &self.heeding_flags(context);
        let fitted = self.fitted(context)?;
        Outputs::publishing(context, |outputs| {
            fitted.as_ref().unwrap_or(self).plan.graph(context, outputs)
        })
    }

    /// For `gen --like`: the same pipeline, with the file's recipe in its place.
    fn fitted(&self, context: &Context) -> Result<Option<Self>> {
        let Some((like, seed)) = &self.like else { return Ok(None) };
        let mut fitted = Self { like: None, ..Self::from_matches(&self.commands)? };
        fitted.plan.start_from(like.recipe(*seed, &self.heeding_flags(context))?);
        Ok(Some(fitted))
    }

    /// The recipe that the next process of a shell pipeline could run in place of this one. There is
    /// none with `--like`, whose file that process may not see.
    pub(crate) fn recipe_to_hand_down(&self, context: &Context) -> Result<Option<String>> {
        if self.like.is_some() || self.run.sets_resources() || self.run.explain {
            return Ok(None);
        }
        self.plan.recipe_to_hand_down(context)
    }

    fn heeding_flags(&self, context: &Context) -> Context {
        let context = context.for_one_run().spill(context.may_spill() && !self.run.no_spill);
        if self.run.strict { context.strict(true) } else { context }
    }

    /// Runs the pipeline and writes its output: to the file of `-o`, else to standard output.
    pub fn run(&self, context: &Context) -> Result<()> {
        self.execute(context).map(drop)
    }

    /// Returns what was written, unless the pipeline only inspects or has nothing to do.
    pub(crate) fn execute(&self, context: &Context) -> Result<Option<(Destination, Report)>> {
        let context = &self.heeding_flags(context);
        if self.like.is_some() && !self.run.explain {
            self.plan.refuse_a_bad_output()?;
        }
        if let Some(fitted) = self.fitted(context)? {
            return fitted.execute(context);
        }
        if self.run.explain {
            return inspect::print(&self.plan.explain(context)?, context).map(|()| None);
        }
        self.plan.run(self.run.quiet, context)
    }
}
