//! One output in several files, each with consecutive edges: `--shards`, and `{shard}` in a name.

use super::{Destination, OutputArgs};
use crate::description::{Description, Origin, Part, Split};
use crate::error::{Result, refuse};
use crate::format::{Holds, Writing, Written};
use crate::graph::Graph;
use crate::graph::shares::Shards;
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;
use std::path::{Path, PathBuf};

/// Stands for the shard's number in the output's name.
const SHARD_MARK: &str = "{shard}";
const MOST_SHARDS: u64 = 100_000;

fn has_mark(path: &Path) -> bool {
    path.to_string_lossy().contains(SHARD_MARK)
}

impl OutputArgs {
    pub(super) fn names_a_shard(&self) -> bool {
        self.shards.is_some() && self.output.as_deref().is_some_and(has_mark)
    }
}

impl Destination {
    pub(super) fn check_shards(&self) -> Result<()> {
        let (name, needs) = (self.format.name, &self.writer.needs);
        let Some(shards) = self.flags.shards else {
            if has_mark(&self.path) {
                refuse!(
                    "{} names a shard; say how many there are with --shards",
                    self.path.display()
                );
            }
            return Ok(());
        };
        let lists_every_vertex = (self.writer.adjacency)(&Description::default());
        if !(1..=MOST_SHARDS).contains(&shards) {
            refuse!("--shards is {shards}; give a number from 1 to {MOST_SHARDS}");
        } else if self.flags.companions().any(has_mark) {
            refuse!(
                "all shards have the same vertices; leave {SHARD_MARK} out of --vertex-file and --map"
            );
        } else if needs.cuts_shards {
            if has_mark(&self.path) {
                refuse!("{name} has its shards in one folder; leave {SHARD_MARK} out of the name");
            }
        } else if self.is_folder() || lists_every_vertex || !self.holds(Holds::Repeats) {
            refuse!(
                "{name} holds a whole graph, and cannot hold a share of its edges; leave --shards out, or write .parquet or --to dataset"
            );
        } else if !has_mark(&self.path) {
            refuse!(
                "--shards writes several files; put {SHARD_MARK} into the name, as in -o 'g-{SHARD_MARK}.parquet', or pass --to dataset"
            );
        }
        Ok(())
    }

    /// Starts the file of a shard, or the only one.
    pub(super) fn create_shard(&self, index: u64, outputs: &mut Outputs) -> Result<Sink> {
        let Some(shards) = self.flags.shards else { return outputs.create_main(&self.path) };
        let width = (shards - 1).to_string().len();
        let name = self.path.to_string_lossy().replace(SHARD_MARK, &format!("{index:0width$}"));
        outputs.create_main(&PathBuf::from(name))
    }

    /// Runs the format's writer, once for each shard. `writing.main` is the first file, and then the
    /// last. The others are finished here, and `bytes` gets their size.
    pub(super) fn write_shards(
        &self,
        graph: Graph,
        writing: &mut Writing,
        bytes: &mut u64,
    ) -> Result<Written> {
        let Some(count) = self.flags.shards.filter(|_| self.flags.names_a_shard()) else {
            return (self.writer.write)(graph, writing);
        };
        // A format that stores our description marks its files as parts, so a missing one is noticed.
        let (first, all) =
            graph.description().part().map_or((0, 1), |part| (part.index(), part.count()));
        let overlaps = graph.description().part().filter(|part| part.split() == Split::Incident);
        let split = overlaps.map_or(Split::Edges, Part::split);
        let part_of = |index| {
            Part::new(first.checked_mul(count)?.checked_add(index)?, all.checked_mul(count)?, split)
        };
        let (mut shards, mut index, mut total) =
            (Shards::counting(graph, count)?, 0, Written::Edges(0));
        while let Some(shard) = shards.next()? {
            if index > 0 {
                self.check_first_rows(writing, &shard.context)?;
                let next = self.create_shard(index, writing.companions)?;
                *bytes += writing.companions.finish(std::mem::replace(&mut writing.main, next))?;
            }
            let marked = shard.description().clone().with_origin(Origin::new(None, part_of(index)));
            let (Written::Edges(before) | Written::Arcs(before)) = total;
            total = match (self.writer.write)(shard.described_as(marked), writing)? {
                Written::Edges(edges) => Written::Edges(before + edges),
                Written::Arcs(arcs) => Written::Arcs(before + arcs),
            };
            index += 1;
        }
        let mut seen = std::collections::HashSet::new();
        writing.losses.retain(|loss| seen.insert(loss.clone()));
        Ok(total)
    }
}
