//! Runs a plan.

use super::{End, Plan, Source};
use crate::context::Context;
use crate::convert::{Destination, InputArgs, Inputs, OutputArgs, Report};
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::graph::Graph;
use crate::inspect;
use crate::io::outputs::Outputs;
use crate::io::staged::folder_of;
use crate::vertex_map::each_side;

enum Outcome {
    Wrote(Report),
    Skipped,
    Previewed,
}

impl Plan {
    pub(super) fn inputs(&self, args: &InputArgs, context: &Context) -> Inputs {
        let none = OutputArgs::default();
        let flags = if let End::Write(flags) = &self.end { flags } else { &none };
        let of_stages = self.stages.iter().filter_map(|(_, stage)| stage.output());
        let others = of_stages.chain(flags.companions()).flat_map(each_side).collect();
        let only_converts = self.stages.iter().all(|(name, _)| name == "convert");
        let inputs = Inputs::new(args, context).writing(flags.output.clone(), others);
        inputs.allowing_own_vertices(only_converts && flags.takes_own_vertices())
    }

    /// Also says whether the vertex count is only what the largest id implies.
    fn source_graph(&self, context: &Context) -> Result<(Graph, bool)> {
        match &self.source {
            Source::Generate(generator) => Ok((generator.generate(context)?, false)),
            Source::Read(args) => self.inputs(args, context).graph(),
        }
    }

    /// The graph after the last stage.
    pub fn graph(&self, context: &Context, outputs: &mut Outputs) -> Result<Graph> {
        self.stages.run(self.source_graph(context)?.0, outputs)
    }

    /// Refuses outputs that cannot all be written: those of the stages, and `at_the_end`.
    pub(super) fn check_outputs<'a>(
        &'a self,
        at_the_end: impl IntoIterator<Item = &'a std::path::Path>,
        context: &Context,
    ) -> Result<()> {
        let of_stages = self.stages.iter().filter_map(|(_, stage)| stage.output());
        let paths: Vec<_> = of_stages.chain(at_the_end).flat_map(each_side).collect();
        Outputs::check(paths.iter().map(|path| &**path), context)
    }

    pub(super) fn checked_destination(
        &self,
        flags: &OutputArgs,
        context: &Context,
    ) -> Result<Destination> {
        let destination = flags.destination()?;
        let main = (!destination.is_folder()).then_some(&*destination.path);
        let paths = destination.companions().chain(main);
        self.check_outputs(
            paths.filter(|path| !destination.flags.makes_folders || folder_of(path).is_dir()),
            context,
        )?;
        Ok(destination)
    }

    /// Returns what was written, unless the plan only inspects or has nothing to do.
    pub fn run(&self, quiet: bool, context: &Context) -> Result<Option<(Destination, Report)>> {
        self.refuse_a_spill(context)?;
        match (&self.end, &self.source) {
            (End::Write(output), _) => return self.write(output, quiet, context),
            (End::Split(split), _) => split.run(self, quiet, context),
            (End::Info(info), Source::Read(args)) => info.run(&Inputs::new(args, context)),
            (End::Verify(verify), Source::Read(args)) => verify.run(&Inputs::new(args, context)),
            (End::Diff(diff), Source::Read(args)) => diff.run(args, context),
            (End::Stats(stats), _) => {
                self.check_outputs(stats.output(), context)?;
                stats.run(|outputs| self.graph(context, outputs), context)
            }
            (End::Fit(fit), _) => {
                self.check_outputs(fit.output(), context)?;
                fit.run(|outputs| self.graph(context, outputs), context)
            }
            (_, Source::Generate(_)) => refuse!("`info`, `verify` and `diff` look at files"),
        }
        .map(|()| None)
    }

    fn write(
        &self,
        output: &OutputArgs,
        quiet: bool,
        context: &Context,
    ) -> Result<Option<(Destination, Report)>> {
        // A bad output is refused before any input is read.
        if output.names_a_part() {
            output.format(true)?;
        } else {
            self.checked_destination(output, context)?.spill_beside(context);
        }
        let (source, count_is_implied) = self.source_graph(context)?;
        let output = output.for_part(source.description().part())?;
        let destination = self.checked_destination(&output, context)?;
        destination.spill_beside(context);
        match Outputs::publishing(context, |outputs| {
            self.write_to(&destination, source, count_is_implied, outputs)
        })? {
            Outcome::Wrote(report) => {
                report.notice.as_ref().inspect(|notice| context.notice(notice));
                return Ok(Some((destination, report)));
            }
            Outcome::Skipped if !quiet => {
                let name = destination.path.display();
                context.notice(format!("{name} is whole and has this recipe; skipped"));
            }
            Outcome::Skipped | Outcome::Previewed => {}
        }
        Ok(None)
    }

    /// Whether the main output can be taken for done without making it.
    fn main_is_done(
        &self,
        to: &Destination,
        source: &Description,
        context: &Context,
    ) -> Result<bool> {
        to.is_vouched_for(&self.describe_output(source, to, context)?, context)
    }

    fn write_to(
        &self,
        to: &Destination,
        source: Graph,
        count_is_implied: bool,
        outputs: &mut Outputs,
    ) -> Result<Outcome> {
        let (context, may_skip) = (source.context.clone(), to.flags.skip_existing);
        let main_is_done = may_skip && self.main_is_done(to, source.description(), &context)?;
        let stage_writes = self.stages.iter().any(|(_, stage)| stage.output().is_some());
        if main_is_done && !stage_writes && to.companions().next().is_none() {
            return Ok(Outcome::Skipped);
        }
        let graph = self.stages.run(source, outputs)?;
        if to.target.is_terminal() && (!to.format.is_text() || to.is_compressed()) {
            return inspect::preview(graph).map(|()| Outcome::Previewed);
        }
        let graph = to.adapt(graph)?;
        if matches!(&self.source, Source::Read(args) if args.flags.vertices.is_none() && args.of_vertices.vertex_table.is_empty())
        {
            to.warn_of_sparse_ids(graph.description(), count_is_implied, &context)?;
        }
        // What has no checksum is made again and compared.
        to.write_companions(&graph, outputs)?;
        if main_is_done && outputs.discard_if_unchanged() {
            return Ok(Outcome::Skipped);
        }
        let report = to.write_edges(graph, to.create_main(outputs)?, outputs)?;
        Ok(if may_skip && outputs.discard_if_unchanged() {
            Outcome::Skipped
        } else {
            Outcome::Wrote(report)
        })
    }
}
