//! A stored recipe, read back as the generator and stages that it spells.
//!
//! A recipe comes from a file, so it is data. Its grammar has only the flags that change a graph,
//! and none that names a file or a resource.

pub mod words;

use crate::context::Context;
use crate::description::{Description, Part, Split};
use crate::error::{Error, Result, fail};
use crate::generate::{Expectation, GenArgs, Generator, Spec};
use crate::graph::Graph;
use crate::graph::rehearsal::{Case, Rehearsal};
use crate::io::outputs::Outputs;
use crate::stages::{BothDirections, Flow, OnParts, STAGES, Stages};
use crate::text::excerpt;
use clap::{Arg, ArgAction, Args, Command, FromArgMatches};

const BOTH_DIRECTIONS: &str = "both-directions";

pub struct Recipe {
    generator: Generator,
    source: Spec,
    stages: Stages,
}

/// What the parts of a recipe give when they are joined in order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Union {
    /// The edges of the recipe without `--part`, in the same order.
    SameSequence,
    /// Those edges in another order.
    SameEdges,
    /// Other edges, as when each part was rid of its own duplicates.
    Other,
}

fn grammar() -> Command {
    let both = Arg::new(BOTH_DIRECTIONS).long(BOTH_DIRECTIONS).action(ArgAction::SetTrue);
    let stages = STAGES.iter().map(|stage| (stage.add_flags)(Command::new(stage.name)).arg(&both));
    Command::new("recipe")
        .no_binary_name(true)
        .disable_help_flag(true)
        .disable_help_subcommand(true)
        .subcommand(GenArgs::augment_args(Command::new("gen")))
        .subcommands(stages)
}

impl Recipe {
    pub fn parse(text: &str) -> Result<Self> {
        let shown = excerpt(text.as_bytes());
        if !text.starts_with("gen ") {
            fail!(
                "its recipe, {shown}, starts from a file rather than from `gen`, so it cannot be run again"
            );
        }
        Self::from_words(text).map_err(|error| {
            let cause = error.to_string();
            Error::new(format!(
                "its recipe, {shown}, is not one of generating and transforming stages, so it is not run: {}",
                cause.lines().next().unwrap_or_default()
            ))
        })
    }

    fn from_words(text: &str) -> Result<Self> {
        if words::has_comment(text) {
            fail!("it has a comment");
        }
        let (mut grammar, mut source, mut stages) = (grammar(), None, Stages::default());
        for words in words::split(text)? {
            let matches = grammar.try_get_matches_from_mut(words).map_err(words::usage)?;
            let Some((name, flags)) = matches.subcommand() else { fail!("a stage is empty") };
            match STAGES.iter().find(|stage| stage.name == name) {
                Some(stage) => {
                    let parsed = (stage.parse)(flags).map_err(words::usage)?;
                    if parsed.reads_a_file() {
                        fail!("`{name}` names a file");
                    }
                    stages.push(stage.name, parsed);
                    if flags.get_flag(BOTH_DIRECTIONS) {
                        stages.push(BothDirections::NAME, Box::new(BothDirections));
                    }
                }
                None if source.is_none() => {
                    let flags = GenArgs::from_arg_matches(flags).map_err(words::usage)?;
                    source = Some(flags.generator()?);
                }
                None => fail!("it has `gen` twice"),
            }
        }
        let generator = source.ok_or_else(|| Error::new("it has no `gen`"))?;
        Ok(Self { source: generator.resolve()?, generator, stages })
    }

    /// Its generator, and its stages followed by `later` ones.
    pub fn followed_by(mut self, later: Stages) -> (Generator, Stages) {
        self.stages.append(later);
        (self.generator, self.stages)
    }

    pub fn seed(&self) -> u64 {
        self.source.seed
    }

    pub fn graph(self, context: &Context) -> Result<Graph> {
        let graph = self.source.graph(context)?;
        Outputs::publishing(context, |outputs| self.stages.run(graph, outputs))
    }

    /// The description before the first stage and after each, and what is expected at the end.
    fn follow(
        &self,
        mut expected: Expectation,
        context: &Context,
    ) -> Result<(Vec<Description>, Expectation)> {
        let mut run = Rehearsal::new(Case::Likely, context);
        let mut descriptions = vec![self.source.description.clone()];
        for (i, (_, stage)) in self.stages.iter().enumerate() {
            descriptions.push(stage.rehearse(&descriptions[i], &mut expected, &mut run)?);
        }
        Ok((descriptions, expected))
    }

    /// [`Recipe::follow`] without the model's expected counts, which are slow to compute.
    fn descriptions(&self, context: &Context) -> Result<Vec<Description>> {
        Ok(self.follow(Expectation::unmodelled(&self.source.description), context)?.0)
    }

    /// Whether a graph has the guarantees that this recipe gives it. If not, it was rearranged.
    pub fn agrees_with(&self, graph: &Description, context: &Context) -> bool {
        let made = self.descriptions(context).ok().and_then(|mut all| all.pop());
        made.is_some_and(|made| made.guarantees() == graph.guarantees())
    }

    /// What all parts give when joined, if this is the recipe of one of them.
    pub fn union_of_parts(&self, part: Part, context: &Context) -> Union {
        let Ok(descriptions) = self.descriptions(context) else { return Union::Other };
        let stages = || self.stages.iter().map(|(_, stage)| stage);
        let copies_meet = |before: &[Description]| match part.split() {
            Split::Pairs => true,
            Split::Rows => before.iter().all(Description::is_directed),
            Split::Edges | Split::Incident => false,
        };
        let same_edges = stages().enumerate().all(|(i, stage)| match stage.on_parts() {
            OnParts::Same => true,
            OnParts::SameIfCopiesMeet => copies_meet(&descriptions[..=i]),
            OnParts::Different => false,
        });
        let last = &descriptions[descriptions.len() - 1];
        let same_order = match part.split() {
            Split::Edges => stages().all(|stage| stage.flow() == Flow::Streams),
            // Sorted parts are in order if each has a range of the sources.
            _ if !last.guarantees().is_sorted() => false,
            Split::Rows => last.guarantees().row_range.is_some(),
            Split::Pairs => !last.is_directed() && stages().all(|stage| stage.keeps_ids()),
            Split::Incident => false,
        };
        match (same_edges && part.split() != Split::Incident, same_order) {
            _ if part.count() == 1 => Union::SameSequence,
            (true, true) => Union::SameSequence,
            (true, false) => Union::SameEdges,
            (false, _) => Union::Other,
        }
    }
}

/// What is expected of a stored graph. If its recipe starts from `gen`, that model tells more than
/// its counts do.
pub fn expectation_of(graph: &Description, context: &Context) -> Expectation {
    let modelled = |text: &str| {
        let recipe = Recipe::parse(text).ok()?;
        let (_, expected) =
            recipe.follow(Expectation::of_generator(&recipe.source), context).ok()?;
        Some(expected.knowing(graph))
    };
    let modelled = graph.origin().recipe_of_edges().and_then(modelled);
    modelled.unwrap_or_else(|| Expectation::unmodelled(graph))
}
