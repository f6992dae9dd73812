//! Follows a plan without moving an edge: what each step makes of the graph, and what it holds.

use super::{End, Plan, Source};
use crate::context::Context;
use crate::convert::{Destination, Inputs, Survey, WriteOutline};
use crate::description::Description;
use crate::description::Part;
use crate::error::{Error, Result, fail};
use crate::fit::FitArgs;
use crate::generate::{Expectation, Spec};
use crate::graph::rehearsal::{Bounded, Case, Rehearsal};
use crate::io::scratch::NO_SPILL_REMEDY;
use crate::recipe::expectation_of;
use crate::stages::{Flow, Stage};
use crate::units::size;

/// A source whose parameters are checked, or whose headers are read.
pub enum Start {
    Generated(Spec),
    Read(Survey),
}

impl Start {
    pub fn of(source: &Source, context: &Context) -> Result<Self> {
        match source {
            Source::Generate(generator) => generator.resolve().map(Self::Generated),
            Source::Read(args) => Inputs::new(args, context).survey().map(Self::Read),
        }
    }

    pub fn description(&self) -> Option<&Description> {
        match self {
            Self::Generated(spec) => Some(&spec.description),
            Self::Read(survey) => survey.description.as_ref(),
        }
    }

    pub fn part(&self) -> Option<Part> {
        match self {
            Self::Generated(spec) => spec.description.part(),
            Self::Read(survey) => survey.part,
        }
    }

    pub fn label(&self) -> (String, Flow) {
        match self {
            Self::Generated(spec) if spec.simple.is_some() => {
                ("gen".into(), Flow::Sorts { merges: true })
            }
            Self::Generated(_) => ("gen".into(), Flow::Streams),
            Self::Read(survey) => (
                format!("read {}", survey.format.name),
                if survey.holds_edges { Flow::Holds } else { Flow::Streams },
            ),
        }
    }
}

/// The graph at one point of the plan.
pub struct Point {
    pub description: Description,
    pub edges: Option<Bounded>,
    pub has_model: bool,
    /// Whether the counts are only upper bounds.
    pub is_cut: bool,
}

pub struct Outline {
    /// After the source, and after each stage.
    pub points: Vec<Point>,
    pub write: Option<WriteOutline>,
    pub peak_memory: u64,
    pub spilled: f64,
    pub passes: Option<u64>,
    /// Why the run would stop for want of memory.
    pub refusal: Option<Error>,
}

impl Plan {
    /// The description that the output will store, as far as it is known before the edges are.
    pub(super) fn describe_output(
        &self,
        source: &Description,
        to: &Destination,
        context: &Context,
    ) -> Result<Description> {
        let (mut expected, mut run) =
            (Expectation::unmodelled(source), Rehearsal::new(Case::Likely, context));
        let mut stages = self.stages.iter();
        let last = stages.try_fold(source.clone(), |before, (_, stage)| {
            stage.rehearse(&before, &mut expected, &mut run)
        })?;
        Ok(to.rehearse(&last, &mut expected, &mut run)?.description)
    }

    /// The lightest, the likely and the heaviest case.
    pub(super) fn outlines(
        &self,
        start: &Start,
        to: Option<&Destination>,
        context: &Context,
    ) -> Result<[Option<Outline>; 3]> {
        let outline = |case, buffers| self.outline(start, to, (case, buffers), context);
        let lightest = outline(Case::Lightest, 0)?;
        let stored = lightest.as_ref().and_then(|outline| outline.write.as_ref()).zip(to);
        let fresh = context.with_fresh_budget();
        let buffers = stored.map_or(0, |(write, to)| to.buffers(&write.description, &fresh));
        Ok([lightest, outline(Case::Likely, buffers)?, outline(Case::Heaviest, buffers)?])
    }

    /// Under `--no-spill`, refuses a plan that may need scratch space. That takes a look at the
    /// input's header, which a stream would lose; with a stream, the step that would spill fails.
    pub(super) fn refuse_a_spill(&self, context: &Context) -> Result<()> {
        if context.may_spill() || self.reads_a_stream() || matches!(self.end, End::Diff(_)) {
            return Ok(());
        }
        let quiet = context.with_fresh_budget().on_notice(|_| {});
        let start = Start::of(&self.source, &quiet)?;
        let to = self.planned_destination(&start, &quiet)?;
        let [.., heaviest] = self.outlines(&start, to.as_ref(), &quiet)?;
        if let Some(bytes) = heaviest.map(|outline| outline.spilled).filter(|&bytes| bytes > 0.0) {
            fail!(
                "up to {} would have to be spilled, and --no-spill forbids scratch space; {NO_SPILL_REMEDY}",
                size(bytes)
            );
        }
        Ok(())
    }

    /// `None` if the input has no header. The writer's `buffers` are reserved first, as in a run.
    fn outline(
        &self,
        start: &Start,
        to: Option<&Destination>,
        (case, buffers): (Case, u64),
        context: &Context,
    ) -> Result<Option<Outline>> {
        let Some(mut description) = start.description().cloned() else { return Ok(None) };
        let mut run = Rehearsal::new(case, context);
        // A stage that renumbers vertices has their old and their new data at once.
        let copies = run.pick(Bounded { least: 1.0, likely: 1.0, most: 3.0 });
        let _throughout =
            run.reserve(copies * description.vertex_set().bytes() as f64 + buffers as f64);
        let mut expected = match start {
            Start::Generated(spec) => {
                spec.rehearse(&mut run).map(|()| Expectation::of_generator(spec))?
            }
            Start::Read(survey) => {
                survey.rehearse(&mut run);
                expectation_of(&description, context)
            }
        };
        let point = |description: &Description, expected: &Expectation| Point {
            description: description.clone(),
            edges: expected.edges(),
            has_model: expected.has_model(),
            is_cut: expected.is_cut(),
        };
        let mut points = vec![point(&description, &expected)];
        for (_, stage) in self.stages.iter() {
            description = stage.rehearse(&description, &mut expected, &mut run)?;
            points.push(point(&description, &expected));
        }
        if let End::Stats(stats) = &self.end {
            stats.rehearse(&description, &expected, &mut run)?;
        } else if let End::Fit(_) = self.end {
            FitArgs::rehearse(&description, &expected, &mut run);
        } else if let End::Split(end) = &self.end {
            description = end.split.rehearse(&description, &mut expected, &mut run)?;
            points.push(point(&description, &expected));
        }
        let write = to.map(|to| to.rehearse(&description, &mut expected, &mut run)).transpose()?;
        let peak_memory = context.fixed_memory() + run.budget().peak();
        let (spilled, passes, refusal) = (run.spilled(), run.passes, run.refusal);
        Ok(Some(Outline { points, write, peak_memory, spilled, passes, refusal }))
    }
}
