//! The output flags, and the place and format that they come to.

use super::vertex_file;
use crate::context::Context;
use crate::description::{Description, Part};
use crate::error::{Result, refuse};
use crate::format::{DataSetFlags, Format, Holds, Writer};
use crate::formats::{self, FORMATS};
use crate::io::compress::{Codec, suffix};
use crate::io::outputs::Outputs;
use crate::io::packing::Packing;
use crate::io::sink::Sink;
use crate::io::staged::{existing_folder_of, folder_of};
use crate::io::staged_folder;
use crate::io::target::Target;
use crate::units::suggestion;
use std::path::{Path, PathBuf};

/// Stands for the part's number in an output name.
const PART_MARK: &str = "{part}";

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Where to write; {part} becomes the part's number [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The output's format [default: by the suffix, else arrow]
    #[arg(long, value_name = "FORMAT", value_parser = formats::named)]
    pub to: Option<&'static Format>,
    /// List each undirected edge both ways
    #[arg(long)]
    pub both_directions: bool,
    /// Also write a table of all vertices (.parquet, .csv or .tsv), with their properties; {side} becomes left and right
    #[arg(long, value_name = "FILE")]
    pub vertex_file: Option<PathBuf>,
    /// Also write each id beside its name, or its old id if the stage renumbers (.parquet, .tsv, .txt, else CSV; takes {side})
    #[arg(long, value_name = "FILE")]
    pub map: Option<PathBuf>,
    /// Whether the last stage writes the `--map` in the writer's place.
    #[arg(skip)]
    pub names_are_mapped: bool,
    /// Whether missing folders are made along with the files.
    #[arg(skip)]
    pub makes_folders: bool,
    /// Leave the outputs alone if all are what this run would make (quick for .bin and .parquet)
    #[arg(long, requires = "output")]
    pub skip_existing: bool,
    /// Cut the edges into N files: for --to dataset [default: of about 256 MB], or with {shard} in -o
    #[arg(long, value_name = "N", value_parser = crate::units::parse_count)]
    pub shards: Option<u64>,
    #[command(flatten)]
    pub packing: Packing,
    #[command(flatten)]
    pub data_set: DataSetFlags,
}

impl OutputArgs {
    /// The flags with `{part}` filled in. The folders of such a name need not exist, since no task
    /// of a cluster job comes first. They are made when the files are whole.
    pub fn for_part(&self, part: Option<Part>) -> Result<Self> {
        let mut flags = self.clone();
        for path in
            [&mut flags.output, &mut flags.vertex_file, &mut flags.map].into_iter().flatten()
        {
            let Some(name) = path.to_str().filter(|name| name.contains(PART_MARK)) else {
                if self.names_a_part() && !folder_of(path).is_dir() {
                    Target::of(path)?;
                }
                continue;
            };
            let Some(part) = part else {
                refuse!("{name} names a part, but the graph is whole; pass --part");
            };
            let width = (part.count() - 1).to_string().len();
            *path = name.replace(PART_MARK, &format!("{:0width$}", part.index())).into();
            flags.makes_folders = true;
        }
        Ok(flags)
    }

    /// The files that flags ask for beside the main one.
    pub fn companions(&self) -> impl Iterator<Item = &Path> {
        [&self.vertex_file, &self.map].into_iter().flatten().map(PathBuf::as_path)
    }

    /// Whether the outputs of parts join rightly though each part has numbered its own vertices.
    pub fn takes_own_vertices(&self) -> bool {
        let writer = self.format(true).ok().and_then(|format| format.writer.as_ref());
        let keeps_names = |writer: &Writer| {
            (writer.keeps(Holds::NamedEnds) || Holds::ALL.iter().all(|&what| writer.keeps(what)))
                && writer.needs.names.is_none()
        };
        self.names_a_part() && self.companions().next().is_none() && writer.is_some_and(keeps_names)
    }

    pub fn names_a_part(&self) -> bool {
        let paths = [&self.output, &self.vertex_file, &self.map];
        paths.into_iter().flatten().any(|path| path.to_string_lossy().contains(PART_MARK))
    }

    /// `is_file` is false for a device or a pipe, which needs no suffix.
    pub fn format(&self, is_file: bool) -> Result<&'static Format> {
        let path = self.output.clone().unwrap_or_default();
        let suffix = suffix(&Codec::split_suffix(&path).0);
        match self.to.or_else(|| formats::with_suffix(&suffix)) {
            Some(format) => Ok(format),
            None if !is_file => Ok(formats::FOR_PIPES),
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

    /// Where nothing is known to be writable yet, as the folder of a part is made with the part.
    pub fn planned_destination(&self) -> Result<Destination> {
        let path = self.output.clone().unwrap_or_else(|| "-".into());
        let target = match folder_of(&path).is_dir() {
            true => self.target_of(&path)?,
            false => Target::File(path.clone()),
        };
        self.leading_to(path, target)
    }

    /// Refuses an output that cannot be written.
    pub fn destination(&self) -> Result<Destination> {
        let path = self.output.clone().unwrap_or_else(|| "-".into());
        self.target_of(&path).and_then(|target| self.leading_to(path, target))
    }

    /// A folder counts as a file, as it too is replaced when it is whole.
    fn target_of(&self, path: &Path) -> Result<Target> {
        match self.to.and_then(|format| format.writer.as_ref()).map(|writer| writer.needs.folder) {
            None | Some([]) if self.makes_folders || self.names_a_shard() => {
                Target::with_new_folders(path)
            }
            None | Some([]) => Target::of(path),
            Some(files) => staged_folder::place_of(path, files).map(Target::File),
        }
    }

    fn leading_to(&self, path: PathBuf, target: Target) -> Result<Destination> {
        let format = self.format(matches!(target, Target::File(_)))?;
        let Some(writer) = &format.writer else {
            refuse!("{} is read but not written; choose another format", format.name)
        };
        self.data_set.check()?;
        if self.data_set != DataSetFlags::default() && !writer.needs.takes_data_set_flags {
            refuse!(
                "--features, --signal, --masks and --labels have no meaning for {}; pass --to gnn, or leave them out",
                format.name
            );
        }
        if let Some(path) = &self.vertex_file {
            vertex_file::check_name(path)?;
            writer.needs.own_vertex_file.iter().try_for_each(|own| (own.check_name)(path))?;
        }
        let mut flags = self.clone();
        flags.makes_folders |= self.names_a_shard();
        let destination = Destination { path, target, format, writer, flags };
        destination.check_shards()?;
        destination.check_packing().map(|()| destination)
    }
}

pub struct Destination {
    pub path: PathBuf,
    pub target: Target,
    pub format: &'static Format,
    pub writer: &'static Writer,
    pub flags: OutputArgs,
}

impl Destination {
    pub(super) fn holds(&self, what: Holds) -> bool {
        self.writer.keeps(what)
    }

    pub fn is_compressed(&self) -> bool {
        !self.is_folder() && Codec::split_suffix(&self.path).1.is_some()
    }

    pub fn is_folder(&self) -> bool {
        !self.writer.needs.folder.is_empty()
    }

    /// Starts the file of the edges.
    pub fn create_main(&self, outputs: &mut Outputs) -> Result<Sink> {
        match (&self.target, self.writer.needs.folder) {
            (Target::File(place), [main, ..]) => {
                outputs.create_folder(place).and_then(|()| outputs.create_inside(main))
            }
            _ => self.create_shard(0, outputs),
        }
    }

    /// The files that flags ask for beside the main one.
    pub fn companions(&self) -> impl Iterator<Item = &Path> {
        self.flags.companions()
    }

    /// Makes the output's folder the place to spill, unless `--tmp` chose one.
    pub fn spill_beside(&self, context: &Context) {
        if let Target::File(path) = &self.target {
            context.default_tmp(existing_folder_of(path));
        }
    }

    /// Refuses a graph that the format has no way to store, and says whether `--both-directions`
    /// has work to do: neighbour lists have both in any case.
    pub fn mirrors(&self, graph: &Description) -> Result<bool> {
        let adjacency = (self.writer.adjacency)(graph);
        if adjacency && !self.holds(Holds::Rectangle) {
            graph.require_square(self.format.name)?;
        }
        Ok(self.flags.both_directions && !adjacency)
    }
}
