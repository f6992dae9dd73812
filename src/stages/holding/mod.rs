//! The step that `relabel`, `component`, `core` and `subgraph` share: hold the edges, compute
//! something about the vertices, and replay the edges under their new ids.
//!
//! A stage states its [`Job`] once. [`run`] carries the job out, and [`rehearse`] plays the same job
//! through for `--explain`.

mod census;
mod job;
mod record;
mod rehearse;
mod run;

pub(super) use job::{Effect, Found, Job, Method, Reads};

use super::{Flow, OnParts, Stage};
use crate::context::Context;
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::generate::Expectation;
use crate::graph::Graph;
use crate::graph::rehearsal::Rehearsal;
use crate::io::outputs::Outputs;
use std::path::{Path, PathBuf};

/// The flags of a stage that takes this step.
pub(super) trait HoldingStage: Send + Sync {
    const NAME: &str;

    /// Refuses a graph that the stage makes no sense for. `--explain` calls it with counts that
    /// are only bounds, and without the vertices' data.
    fn job(&self, before: &Description, context: &Context) -> Result<Job>;

    /// Vertices that the method is told of even if they have no edge: ascending, and counted over
    /// both sides.
    fn listed(&self, _before: &Description, _context: &Context) -> Result<Vec<u64>> {
        Ok(Vec::new())
    }

    /// If not, `--map` is left to the writer.
    fn renumbers(&self) -> bool {
        true
    }

    /// If not, the stage streams, and gives the same on parts as on the whole.
    fn depends_on_edges(&self) -> bool {
        true
    }

    fn reads_a_file(&self) -> bool {
        false
    }
}

/// Such a stage, with its `--map`.
pub(super) struct Holding<S> {
    stage: S,
    map: Option<PathBuf>,
}

impl<S: HoldingStage> Holding<S> {
    pub fn new(stage: S) -> Self {
        Self { stage, map: None }
    }

    fn job(&self, before: &Description, context: &Context) -> Result<Job> {
        let is_part = before.part().is_some_and(|part| part.count() > 1);
        if is_part && self.on_parts() == OnParts::Different {
            refuse!(
                "each part would get its own numbering; run `{}` on the folder of all parts instead",
                S::NAME
            );
        }
        let job = self.stage.job(before, context)?;
        job.check(before).map(|()| job)
    }
}

impl<S: HoldingStage> Stage for Holding<S> {
    fn run(&self, graph: Graph, outputs: &mut Outputs) -> Result<Graph> {
        let job = self.job(graph.description(), &graph.context)?;
        let listed = self.stage.listed(graph.description(), &graph.context)?;
        run::run(&job, &listed, graph, self.map.as_deref(), outputs)
    }

    fn rehearse(
        &self,
        before: &Description,
        expected: &mut Expectation,
        run: &mut Rehearsal,
    ) -> Result<Description> {
        Ok(rehearse::rehearse(&self.job(before, &run.context)?, before, expected, run))
    }

    fn flow(&self) -> Flow {
        if self.stage.depends_on_edges() { Flow::Holds } else { Flow::Streams }
    }

    fn on_parts(&self) -> OnParts {
        if self.stage.depends_on_edges() { OnParts::Different } else { OnParts::Same }
    }

    fn claim_map(&mut self, map: &mut Option<PathBuf>) {
        self.map = map.take_if(|_| self.stage.renumbers());
    }

    fn reads_a_file(&self) -> bool {
        self.stage.reads_a_file()
    }

    fn output(&self) -> Option<&Path> {
        self.map.as_deref()
    }
}

impl Graph {
    /// For the methods of the library, where the map appears as soon as the stage has run.
    pub(super) fn through_holding(
        self,
        stage: impl HoldingStage,
        map: Option<&Path>,
    ) -> Result<Graph> {
        let (stage, context) =
            (Holding { stage, map: map.map(crate::io::remote::typed) }, self.context.clone());
        Outputs::publishing(&context, |outputs| stage.run(self, outputs))
    }
}
