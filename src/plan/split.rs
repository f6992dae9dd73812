//! The end of a plan that writes each set of `split` to a file of its own.

use super::{Plan, Source};
use crate::context::Context;
use crate::convert::{Destination, OutputArgs};
use crate::error::{Result, refuse};
use crate::io::outputs::Outputs;
use crate::io::staged::folder_of;
use crate::stages::{Division, Set, Split};
use std::path::Path;

/// Stands for the set's name in an output name.
const MARK: &str = "{split}";

fn names_a_set(path: &Path) -> bool {
    path.to_str().is_some_and(|name| name.contains(MARK))
}

/// In a folder that is read as one graph, the next run would take the sets for more edges.
fn require_outside_the_input(output: &Path, source: &Source) -> Result<()> {
    let (Source::Read(args), Ok(place)) = (source, folder_of(output).canonicalize()) else {
        return Ok(());
    };
    if args.files.iter().any(|input| input.canonicalize().is_ok_and(|real| place.starts_with(real)))
    {
        refuse!(
            "{} lies in the input's folder, where it would be read as a part of the graph; write the sets to another folder",
            output.display()
        );
    }
    Ok(())
}

pub struct SplitEnd {
    pub split: Split,
    pub output: OutputArgs,
}

impl SplitEnd {
    /// The flags for one set. All sets have the same vertices, so only the first writes a file
    /// about them whose name has no `{split}`.
    fn output_of(&self, set: Set) -> OutputArgs {
        let mut flags = self.output.clone();
        flags.names_are_mapped |= flags.map.is_some();
        for slot in [&mut flags.output, &mut flags.vertex_file, &mut flags.map] {
            *slot = match slot.take() {
                Some(path) if names_a_set(&path) => {
                    Some(path.to_string_lossy().replace(MARK, &set.name()).into())
                }
                path => path.filter(|_| set == Set::Train),
            };
        }
        flags
    }

    pub fn check_name(&self) -> Result<()> {
        if !self.output.output.as_deref().is_some_and(names_a_set) {
            refuse!(
                "`split` writes a file for each set; pass a name such as -o 'g-{MARK}.parquet', or choose one set with --only"
            );
        }
        Ok(())
    }

    /// Refuses outputs that cannot all be written.
    pub fn destinations(&self, plan: &Plan, context: &Context) -> Result<Vec<(Set, Destination)>> {
        self.check_name()?;
        let of_set = |set| Ok((set, self.output_of(set).for_part(None)?.destination()?));
        let all: Vec<_> = self.split.sets().map(of_set).collect::<Result<_>>()?;
        if let Some((_, to)) = all.iter().find(|(_, to)| to.is_folder()) {
            refuse!(
                "{} is a folder, and `split` writes only files; write each set in a run of its own, with --only",
                to.format.name
            );
        }
        let paths = || all.iter().flat_map(|(_, to)| to.companions().chain([&*to.path]));
        paths().try_for_each(|path| require_outside_the_input(path, &plan.source))?;
        plan.check_outputs(paths(), context).map(|()| all)
    }

    pub fn run(&self, plan: &Plan, quiet: bool, context: &Context) -> Result<()> {
        let destinations = self.destinations(plan, context)?;
        destinations[0].1.spill_beside(context);
        let notices = Outputs::publishing(context, |outputs| {
            let division = Division::new(&self.split, plan.graph(context, outputs)?)?;
            division.warn_of_an_empty_set()?;
            let mut notices = Vec::new();
            for (set, to) in &destinations {
                let graph = to.adapt(division.graph(*set))?;
                to.write_companions(&graph, outputs)?;
                let report = to.write_edges(graph, to.create_main(outputs)?, outputs)?;
                notices.extend(report.notice.filter(|notice| !notices.contains(notice)));
            }
            let is_skipped = self.output.skip_existing && outputs.discard_if_unchanged();
            if !quiet {
                notices.push(division.summary()?);
                notices.extend(is_skipped.then(|| "all files are there already; skipped".into()));
            }
            Ok(notices)
        })?;
        notices.iter().for_each(|notice| context.notice(notice));
        Ok(())
    }
}
