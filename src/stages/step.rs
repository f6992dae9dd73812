//! What a stage is. Before any edge moves, a stage says what the next description will be, how the
//! counts will change and what memory it needs. The run and `--explain` both use those answers.

use crate::description::Description;
use crate::edges::Batch;
use crate::error::Result;
use crate::generate::Expectation;
use crate::graph::Graph;
use crate::graph::rehearsal::Rehearsal;
use crate::io::outputs::Outputs;
use crate::sort::{MergeRule, Tidy};
use std::path::{Path, PathBuf};

/// How a step uses memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    Streams,
    Sorts {
        merges: bool,
    },
    /// It takes all edges before it passes any on.
    Holds,
}

/// Whether running a stage on each part of a graph gives the parts of its result on the whole.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnParts {
    Same,
    /// Only if all copies of an edge are in one part.
    SameIfCopiesMeet,
    Different,
}

/// The parsed flags of a stage. One that streams or sorts gets this from [`LazyStage`].
pub(crate) trait Stage: Send + Sync {
    fn run(&self, graph: Graph, outputs: &mut Outputs) -> Result<Graph>;

    /// Plays [`Stage::run`] through for `--explain`: returns the next description, updates the
    /// expected counts, and reserves the memory.
    fn rehearse(
        &self,
        before: &Description,
        expected: &mut Expectation,
        run: &mut Rehearsal,
    ) -> Result<Description>;

    fn flow(&self) -> Flow;

    fn on_parts(&self) -> OnParts;

    /// Whether every edge that it passes on joins the same two ids as before.
    fn keeps_ids(&self) -> bool {
        false
    }

    /// Lets a stage take `--map` for itself, in place of the writer.
    fn claim_map(&mut self, _map: &mut Option<PathBuf>) {}

    /// Whether a flag names a file to read, which a recipe must not do.
    fn reads_a_file(&self) -> bool {
        false
    }

    /// The file that it writes.
    fn output(&self) -> Option<&Path> {
        None
    }
}

/// A stage that moves no edge until they are asked for. What it does to an edge may depend only on
/// that edge, its copies and the description, so that it gives the same on parts.
pub(crate) trait LazyStage: Send + Sync {
    /// See [`Stage::keeps_ids`].
    const KEEPS_IDS: bool = false;

    /// Refuses a graph that the stage makes no sense for.
    fn check(&self, _before: &Description) -> Result<()> {
        Ok(())
    }

    fn step(&self, before: &Description) -> Step;

    /// Updates what the model expects, if the stage changes counts or degrees.
    fn expect(&self, _before: &Description, _expected: &mut Expectation) {}

    /// What it removes, if it sorts.
    fn tidy(&self) -> Option<Tidy> {
        None
    }
}

type Change = Box<dyn Fn(&mut Batch) -> Result<()> + Send + Sync>;

pub(crate) enum Action {
    Nothing,
    OrderEnds,
    /// See [`Graph::map`].
    Map(Change),
    /// See [`Graph::map_ends`].
    MapEnds(Change),
    Sort(Tidy),
    /// See [`Graph::merged`].
    Merge(Tidy, MergeRule),
}

impl Action {
    pub fn map(change: impl Fn(&mut Batch) + Send + Sync + 'static) -> Self {
        Self::Map(Self::infallible(change))
    }

    pub fn map_ends(change: impl Fn(&mut Batch) + Send + Sync + 'static) -> Self {
        Self::MapEnds(Self::infallible(change))
    }

    fn infallible(change: impl Fn(&mut Batch) + Send + Sync + 'static) -> Change {
        Box::new(move |batch| {
            change(batch);
            Ok(())
        })
    }
}

/// A flag's value as one word of a recipe.
pub(crate) fn quoted(value: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.,:=+/".contains(c);
    if !value.is_empty() && value.chars().all(is_plain) {
        return value.to_string();
    }
    let mut word = String::from('"');
    for c in value.chars() {
        word.extend("\"\\$`".contains(c).then_some('\\'));
        word.push(c);
    }
    word + "\""
}

/// What a stage does to one graph.
pub(crate) struct Step {
    after: Description,
    action: Action,
}

impl Step {
    /// `words` spell the stage for the recipe, with every parameter.
    pub fn new(before: &Description, words: &str, after: Description, action: Action) -> Self {
        Self { after: after.with_origin(before.origin().then(words)), action }
    }

    /// It leaves the graph, and so its recipe, as they are.
    pub fn nothing(before: &Description) -> Self {
        Self { after: before.clone(), action: Action::Nothing }
    }
}

impl Graph {
    /// For a stage that takes any graph.
    pub(super) fn through(self, stage: &impl LazyStage) -> Graph {
        let Step { after, action } = stage.step(self.description());
        match action {
            Action::Nothing => self.described_as(after),
            Action::OrderEnds => self.with_ends_ordered(after),
            Action::Map(change) => self.map(after, change),
            Action::MapEnds(change) => self.map_ends(after, change),
            Action::Sort(tidy) => self.sorted(tidy).described_as(after),
            Action::Merge(tidy, rule) => self.merged(tidy, rule).described_as(after),
        }
    }

    pub(super) fn try_through(self, stage: &impl LazyStage) -> Result<Graph> {
        stage.check(self.description()).map(|()| self.through(stage))
    }
}

impl<S: LazyStage> Stage for S {
    fn run(&self, graph: Graph, _: &mut Outputs) -> Result<Graph> {
        graph.try_through(self)
    }

    fn rehearse(
        &self,
        before: &Description,
        expected: &mut Expectation,
        run: &mut Rehearsal,
    ) -> Result<Description> {
        self.check(before)?;
        let Step { after, action } = self.step(before);
        match action {
            Action::Nothing => {}
            Action::OrderEnds | Action::Map(_) | Action::MapEnds(_) => run.stream(),
            Action::Merge(tidy, rule) if rule.is_own() => {
                // It shares no sort with the steps around it.
                run.stream();
                run.sort(&before.changed(), tidy, expected.size(run));
                run.stream();
                expected.tidy(tidy);
            }
            Action::Sort(tidy) | Action::Merge(tidy, _) => {
                run.sort(before, tidy, expected.size(run));
                expected.tidy(tidy.needed_for(before).unwrap_or(Tidy::NONE));
            }
        }
        self.expect(before, expected);
        Ok(after)
    }

    fn flow(&self) -> Flow {
        self.tidy().map_or(Flow::Streams, |tidy| Flow::Sorts { merges: tidy.merge.is_some() })
    }

    fn on_parts(&self) -> OnParts {
        let merges = self.tidy().is_some_and(|tidy| tidy.merge.is_some());
        if merges { OnParts::SameIfCopiesMeet } else { OnParts::Same }
    }

    fn keeps_ids(&self) -> bool {
        S::KEEPS_IDS
    }
}
