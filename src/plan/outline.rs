//! Follows a plan without moving an edge: what each step makes of the graph, and what it holds.

use super::{End, Plan, Source};
use crate::context::Context;
use crate::description::Description;
use crate::error::Result;
use crate::files::{Destination, Inputs, Survey, WriteOutline};
use crate::generate::{Expectation, Spec};
use crate::graph::rehearsal::{Bounded, Case, Rehearsal};
use crate::recipe::expectation_of;
use crate::stages::Flow;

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
}

pub struct Outline {
    /// After the source, and after each stage.
    pub points: Vec<Point>,
    pub write: Option<WriteOutline>,
    pub peak_memory: u64,
    pub spilled: f64,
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

    /// `None` if the input has no header. The writer's `buffers` are reserved first, as in a run.
    pub(super) fn outline(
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
        };
        let mut points = vec![point(&description, &expected)];
        for (_, stage) in self.stages.iter() {
            description = stage.rehearse(&description, &mut expected, &mut run)?;
            points.push(point(&description, &expected));
        }
        if let End::Stats(stats) = &self.end {
            stats.rehearse(&description, &expected, &mut run)?;
        }
        let write = to.map(|to| to.rehearse(&description, &mut expected, &mut run)).transpose()?;
        let peak_memory = context.fixed_memory() + run.budget().peak();
        Ok(Some(Outline { points, write, peak_memory, spilled: run.spilled() }))
    }
}
