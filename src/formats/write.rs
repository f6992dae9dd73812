//! From a graph to files: the choice of format, the checks before any work, and the notice of
//! what the format cannot hold.

use super::shared::names::with_numbers_for_names;
use super::{Extent, FORMATS, Format, Holds, Kind, Writer, arrow, vertex_map};
use crate::context::Context;
use crate::error::{Result, fail, refuse};
use crate::graph::{Description, Graph};
use crate::io::compress::{Codec, suffix};
use crate::io::sink::{Sealed, Sink, Target};
use crate::io::staged::folder_of;
use crate::sys::files::free_space;
use crate::units::{counted, grouped, size, suggestion};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Stands for the part's number in an output name.
const PART_MARK: &str = "{part}";
const NAMES: &str = "the vertex names (--map FILE keeps them)";

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Where to write; {part} becomes the part's number [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The output's format [default: by the suffix, else arrow]
    #[arg(long, value_name = "FORMAT", value_parser = Format::named)]
    pub to: Option<&'static Format>,
    /// List each undirected edge both ways
    #[arg(long)]
    pub both_directions: bool,
    /// Also write a table of all vertices (.parquet, .csv or .tsv), as graph databases need
    #[arg(long, value_name = "FILE")]
    pub vertex_file: Option<PathBuf>,
    /// Also write each id beside its name, or for `relabel` its old id (CSV; tabs for .tsv, .txt)
    #[arg(long, value_name = "FILE")]
    pub map: Option<PathBuf>,
    /// Do nothing if the output is whole and has the same recipe (.bin, .parquet, .arrows, .txt)
    #[arg(long, requires = "output")]
    pub skip_existing: bool,
}

/// How many records a writer stored.
#[derive(Clone, Copy)]
pub enum Written {
    Edges(u64),
    Arcs(u64),
}

/// The files of one write. They all get their names at the end, the main one last.
pub struct Outputs {
    pub main: Sink,
    context: Context,
    companions: Vec<Sealed>,
    losses: Vec<String>,
}

impl Outputs {
    /// The main file's suffix, before any `.zst` or `.gz`; empty for a stream.
    pub fn suffix(&self) -> String {
        self.main.path.as_deref().map(suffix).unwrap_or_default()
    }

    /// Writes a file that belongs with the main one.
    pub fn companion(
        &mut self,
        path: &Path,
        write: impl FnOnce(&mut Sink) -> Result<()>,
    ) -> Result<()> {
        let mut sink = Sink::create(path, &self.context)?;
        write(&mut sink).map_err(|error| sink.failure.take().unwrap_or(error))?;
        self.attach(sink)
    }

    /// Takes a companion that is written.
    pub fn attach(&mut self, sink: Sink) -> Result<()> {
        sink.seal().map(|sealed| self.companions.push(sealed))
    }

    /// Adds to the notice; `what` completes "the format does not hold ...".
    pub fn lose(&mut self, what: impl Into<String>) {
        self.losses.push(what.into());
    }

    /// For a format that can hold these names, though not any.
    pub fn keeps_names(&mut self) {
        self.losses.retain(|loss| loss != NAMES);
    }
}

/// An output that is known to be writable.
pub struct Destination {
    pub path: PathBuf,
    pub target: Target,
    pub format: &'static Format,
    pub writer: &'static Writer,
    pub flags: OutputArgs,
}

impl OutputArgs {
    /// The flags with `{part}` filled in. The folder of such a name is created if `create`, since
    /// no task of a cluster job comes first.
    pub fn for_part(&self, description: Option<&Description>, create: bool) -> Result<Self> {
        let mut flags = self.clone();
        for path in
            [&mut flags.output, &mut flags.vertex_file, &mut flags.map].into_iter().flatten()
        {
            let Some(name) = path.to_str().filter(|name| name.contains(PART_MARK)) else {
                continue;
            };
            let Some(part) = description.and_then(|d| d.part) else {
                refuse!("{name} names a part, but the graph is whole; give `gen` a --part");
            };
            let width = (part.count - 1).to_string().len();
            *path = name.replace(PART_MARK, &format!("{:0width$}", part.index)).into();
            if create {
                // If this fails, so does the check of the folder, with the remedy.
                let _ = std::fs::create_dir(folder_of(path));
            }
        }
        Ok(flags)
    }

    pub fn names_a_part(&self) -> bool {
        let paths = [&self.output, &self.vertex_file, &self.map];
        paths.into_iter().flatten().any(|path| path.to_string_lossy().contains(PART_MARK))
    }

    /// `is_file` is false for a device or a pipe, which needs no suffix.
    pub fn format(&self, is_file: bool) -> Result<&'static Format> {
        let path = self.output.clone().unwrap_or_default();
        let suffix = suffix(&Codec::split_suffix(&path).0);
        match self.to.or_else(|| Format::with_suffix(&suffix)) {
            Some(format) => Ok(format),
            None if !is_file => Ok(&arrow::FORMAT),
            None => {
                let known =
                    FORMATS.iter().filter(|f| f.writer.is_some()).flat_map(|f| f.suffixes).copied();
                let (close, all) =
                    (suggestion(&suffix, known.clone()), known.collect::<Vec<_>>().join(" ."));
                refuse!(
                    "the suffix of {} names no format{close}; use one of .{all}, or pass --to",
                    path.display()
                )
            }
        }
    }

    pub fn destination(&self) -> Result<Destination> {
        let path = self.output.clone().unwrap_or_else(|| "-".into());
        let target = Target::of(&path)?;
        let format = self.format(matches!(target, Target::File(_)))?;
        let Some(writer) = &format.writer else {
            refuse!("{} is read but not written; choose another format", format.name)
        };
        let mut targets = vec![target.clone()];
        for extra in [&self.vertex_file, &self.map].into_iter().flatten() {
            let target = Target::of(extra)?;
            if targets.contains(&target) {
                refuse!("two outputs go to {}; give each its own name", extra.display());
            }
            targets.push(target);
        }
        self.vertex_file.as_deref().map(vertex_map::check_vertex_file).transpose()?;
        Ok(Destination { path, target, format, writer, flags: self.clone() })
    }
}

/// What a write made.
pub struct Report {
    pub vertices: u64,
    pub written: Written,
    pub bytes: u64,
}

impl Destination {
    fn holds(&self, what: Holds) -> bool {
        self.writer.holds.contains(&what)
    }

    pub fn is_compressed(&self) -> bool {
        Codec::split_suffix(&self.path).1.is_some()
    }

    /// Makes the output's folder the place to spill, unless `--tmp` chose one.
    pub fn spill_beside(&self, context: &Context) {
        if let Target::File(path) = &self.target {
            context.default_tmp(folder_of(path));
        }
    }

    /// The graph as the flags want it stored.
    pub fn adapt(&self, graph: Graph) -> Result<Graph> {
        let adjacency = (self.writer.adjacency)(&graph.description);
        if adjacency && !self.holds(Holds::Rectangle) {
            graph.require_square(self.format.name)?;
        }
        Ok(if self.flags.both_directions && !adjacency { graph.both_directions() } else { graph })
    }

    /// Refuses an output whose least possible size does not fit.
    fn require_space(&self, description: &Description, context: &Context) -> Result<()> {
        let keeps_all = self.holds(Holds::Repeats) || description.unique && description.loop_free;
        let edges = description.edges.filter(|_| keeps_all).unwrap_or(0) as f64;
        let arcs = if description.directed { edges } else { 2.0 * edges };
        let vertices = description.vertices as f64;
        let least = |edges, arcs| {
            (self.writer.size)(&Extent {
                description,
                vertices,
                edges,
                arcs,
                id_text: 2.0,
                weight_text: 0.0,
            })
        };
        let (folder, bounded) = match &self.target {
            // Parquet's size is an estimate; the others' are exact or a lower bound.
            Target::File(path) => (
                folder_of(path).to_path_buf(),
                !self.is_compressed() && self.format.name != "parquet",
            ),
            _ => (context.tmp_folder(), false),
        };
        let Some(free) = free_space(&folder).map(|free| free as f64) else { return Ok(()) };
        let (name, room) =
            (self.format.name, format!("{} has {} free", folder.display(), size(free)));
        if least(0.0, 0.0) > free.max(1e9) {
            fail!(
                "{name} has an entry for each of {} vertices, which takes {}, and {room}; if most ids are unused, put `relabel` first",
                grouped(description.vertices),
                size(least(0.0, 0.0))
            );
        } else if bounded && least(edges, arcs) > free {
            fail!(
                "{} needs at least {}, and {room}; free some space, or write parts (--part) or .parquet",
                self.path.display(),
                size(least(edges, arcs))
            );
        }
        Ok(())
    }

    fn list_losses(&self, description: &Description, outputs: &mut Outputs) {
        let keeps_names = self.holds(Holds::NameTable)
            || self.holds(Holds::NamedEnds)
            || self.flags.map.is_some();
        let losses = [
            (
                !description.directed && !self.holds(Holds::Direction),
                "that the graph is undirected",
            ),
            (description.weights.is_some() && !self.holds(Holds::Weights), "the edge weights"),
            (
                description.vertex_weights.is_some() && !self.holds(Holds::VertexWeights),
                "the vertex weights",
            ),
            (description.names.is_some() && !keeps_names, NAMES),
            (
                description.shape.is_some() && !self.holds(Holds::Rectangle),
                "that rows and columns are numbered apart (`bipartite` joins them)",
            ),
            (description.left.is_some() && !self.holds(Holds::Sides), "where the left side ends"),
        ];
        losses.into_iter().filter(|loss| loss.0).for_each(|loss| outputs.lose(loss.1));
    }

    pub fn write(&self, graph: Graph) -> Result<Report> {
        let context = graph.context.clone();
        self.spill_beside(&context);
        let mut graph = self.adapt(graph)?;
        let description = graph.description.clone();
        self.require_space(&description, &context)?;
        let main = Sink::create(&self.path, &context)?;
        let mut outputs =
            Outputs { main, context: context.clone(), companions: Vec::new(), losses: Vec::new() };
        self.list_losses(&description, &mut outputs);
        let ends_are_names = self.holds(Holds::NamedEnds);
        if let Some(path) = &self.flags.map {
            outputs.companion(path, |sink| vertex_map::write_names(&description, sink))?;
        }
        if let Some(path) = &self.flags.vertex_file {
            outputs.companion(path, |sink| {
                vertex_map::write_vertex_file(&graph, ends_are_names, sink)
            })?;
        }
        let mut reached = None;
        if !self.holds(Holds::VertexCount)
            || ends_are_names && description.names.is_some() && self.format.kind != Kind::Columnar
        {
            let watch = Reached::new(&description, ends_are_names);
            (graph, reached) = (watch.clone().watch(graph), Some(watch));
        }
        if ends_are_names {
            graph = with_numbers_for_names(graph);
        }

        let written = (self.writer.write)(graph, &mut outputs)
            .map_err(|e| outputs.main.failure.take().unwrap_or(e))?;
        let unreached = reached.map_or(0, |reached| description.vertices - reached.count());
        if unreached > 0 && self.flags.vertex_file.is_none() {
            outputs.lose(format!(
                "the vertex count, {} ({} without edges will not be read back)",
                description.vertices,
                counted(unreached, "vertex")
            ));
        }
        let Outputs { main, companions, losses, .. } = outputs;
        let main = main.seal()?;
        companions.into_iter().try_for_each(|companion| companion.publish().map(drop))?;
        let bytes = main.publish()?;
        if !losses.is_empty() {
            context.notice(format!(
                "the {} output does not hold {}",
                self.format.name,
                losses.join(", nor ")
            ));
        }
        Ok(Report { vertices: description.vertices, written, bytes })
    }
}

/// The vertices that a reader would find in the edges alone: up to the largest id, or by name.
enum Reached {
    Below(AtomicU64),
    Marked(Vec<AtomicBool>),
}

impl Reached {
    fn new(description: &Description, by_name: bool) -> Arc<Self> {
        Arc::new(match description.names().filter(|_| by_name) {
            Some(names) => Self::Marked(names.iter().map(|_| AtomicBool::new(false)).collect()),
            None => Self::Below(AtomicU64::new(0)),
        })
    }

    fn watch(self: Arc<Self>, graph: Graph) -> Graph {
        graph.map(move |batch| {
            match &*self {
                Self::Below(end) => {
                    let (src, dst) = batch.largest_ids();
                    end.fetch_max(src.max(dst) + u64::from(!batch.is_empty()), Relaxed);
                }
                Self::Marked(seen) => batch
                    .edges()
                    .flat_map(|e| [e.src, e.dst])
                    .for_each(|id| seen[id as usize].store(true, Relaxed)),
            }
            Ok(())
        })
    }

    fn count(&self) -> u64 {
        match self {
            Self::Below(end) => end.load(Relaxed),
            Self::Marked(seen) => seen.iter().filter(|seen| seen.load(Relaxed)).count() as u64,
        }
    }
}

impl Graph {
    /// Writes the graph in the format of the path's suffix. The file appears only when it is whole.
    pub fn write(self, path: impl AsRef<Path>) -> Result<()> {
        let flags =
            OutputArgs { output: Some(path.as_ref().to_path_buf()), ..OutputArgs::default() };
        flags.for_part(Some(&self.description), true)?.destination()?.write(self).map(drop)
    }
}
