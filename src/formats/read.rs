//! From paths to a graph: detection, the input flags, and several files as one.

use super::table::columns::ColumnChoice;
use super::{FORMATS, Fit, Format, Kind, edge_list, graph500, merge};
use crate::context::Context;
use crate::error::{Error, Result, fail, refuse};
use crate::graph::{Description, Graph, MOST_VERTICES};
use crate::io::compress::{Codec, suffix};
use crate::io::input::Input;
use crate::text::lines::{Lines, is_content};
use crate::text::number::Decimal;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// Files, or a folder of parts, read as one graph [default: standard input]
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The input's format, where neither content nor suffix tells it
    #[arg(long, value_name = "FORMAT", value_parser = Format::named)]
    pub from: Option<&'static Format>,
    /// The id of the first vertex [default: the format's own, else 0]
    #[arg(long, value_name = "0|1", value_parser = clap::value_parser!(u64).range(0..=1))]
    pub base: Option<u64>,
    /// The vertex count [default: the file's own, else the largest id + 1]
    #[arg(long, value_name = "N", value_parser = crate::units::parse_count)]
    pub vertices: Option<u64>,
    /// The columns to read, by name or by position from 1
    #[arg(long, value_name = "SRC,DST[,WEIGHT]", value_parser = ColumnChoice::parse)]
    pub columns: Option<ColumnChoice>,
    /// Read the ends as names, even where they look like numbers
    #[arg(long, conflicts_with_all = ["base", "vertices"])]
    pub names: bool,
    /// The decimal mark of weights, where the file leaves it open
    #[arg(long, value_enum, value_name = "MARK")]
    pub decimal: Option<Decimal>,
}

/// What a reader is told.
#[derive(Clone)]
pub struct Reading {
    pub flags: InputArgs,
    pub context: Context,
}

impl Reading {
    /// Ids have to stay below this where the file states no count.
    pub fn id_limit(&self) -> u64 {
        self.flags.vertices.unwrap_or(MOST_VERTICES).min(MOST_VERTICES)
    }
}

/// What detection sees of an input.
pub struct Head<'a> {
    pub bytes: &'a [u8],
    pub size: Option<u64>,
    text: Cow<'a, [u8]>,
}

impl Head<'_> {
    /// The lines that are not blank and do not start with one of `comments`, trimmed.
    pub fn lines<'a>(&'a self, comments: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        Lines::new(&self.text, None)
            .filter(|line| is_content(line, comments))
            .map(<[u8]>::trim_ascii)
    }

    /// The little-endian word at a byte offset.
    pub fn word(&self, at: usize) -> Option<u64> {
        Some(u64::from_le_bytes(*self.bytes.get(at..)?.first_chunk()?))
    }
}

/// An array of a file that NumPy can map.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct SectionInfo {
    pub offset: u64,
    pub dtype: String,
    pub count: u64,
    pub crc32: u32,
}

/// An input whose header is read and whose edges are not.
pub struct Opened {
    /// `None` where only the edges can tell.
    pub header: Option<Description>,
    pub sections: BTreeMap<String, SectionInfo>,
    pub has_checksums: bool,
    load: Box<dyn FnOnce() -> Result<Graph>>,
}

impl Opened {
    pub fn new(
        header: Option<Description>,
        load: impl FnOnce() -> Result<Graph> + 'static,
    ) -> Self {
        Self { header, sections: BTreeMap::new(), has_checksums: false, load: Box::new(load) }
    }

    /// For a reader whose edges are as lazy as the graph.
    pub fn ready(graph: Graph) -> Self {
        Self::new(Some(graph.description.clone()), || Ok(graph))
    }
}

pub struct OpenedFile {
    pub name: String,
    pub format: &'static Format,
    pub opened: Opened,
}

fn detect(input: &Input) -> Result<&'static Format> {
    let head =
        Head { bytes: &input.head, size: input.size, text: crate::text::decode_head(&input.head) };
    let fitting = |fit: Fit| FORMATS.iter().copied().find(|format| (format.fits)(&head) == fit);
    let by_suffix = Format::with_suffix(&input.suffix());
    let is_binary = head.text.contains(&0);
    // Anything is called `.txt`, and `.gr` and `.graph` are both text and binary.
    let trusted =
        by_suffix.filter(|format| input.suffix() != "txt" && !(is_binary && format.is_text()));
    match fitting(Fit::Surely).or(trusted).or_else(|| fitting(Fit::Maybe)) {
        Some(format) => Ok(format),
        None if is_binary => {
            fail!(
                "{}: it has NUL bytes, so it is no text, and it starts like no known binary format; state its format with --from",
                input.name
            )
        }
        None => Ok(by_suffix.unwrap_or(&edge_list::EL)),
    }
}

impl Reading {
    pub fn open(&self, path: &Path) -> Result<OpenedFile> {
        let flags = &self.flags;
        if path == Path::new("-") && std::io::stdin().is_terminal() {
            refuse!("there is no input; name a file, or pipe a graph in, as from `rmat-pipe gen`");
        }
        let expected =
            flags.from.or_else(|| Format::with_suffix(&suffix(&Codec::split_suffix(path).0)));
        let raw = expected.filter(|format| format.name == graph500::FORMAT.name);
        let input = Input::open(path, raw.is_some())?;
        let name = input.name.clone();
        if input.head.is_empty() && input.path.is_none() && flags.from.is_none() {
            fail!(
                "{name} is empty: the stage before this one failed or wrote nothing (for an empty edge list, pass --from el)"
            );
        }
        let format = flags.from.or(raw).map_or_else(|| detect(&input), Ok)?;
        let is_table = matches!(format.kind, Kind::TextTable | Kind::Columnar);
        let misplaced = [
            ("--base", flags.base == Some(1) && format.kind == Kind::Binary),
            ("--columns", flags.columns.is_some() && !is_table),
            ("--names", flags.names && !is_table),
        ];
        if let Some((flag, _)) = misplaced.iter().find(|flag| flag.1) {
            refuse!(
                "{name} is in the {} format, where {flag} has no meaning; leave it out",
                format.name
            );
        }
        Ok(OpenedFile { opened: (format.open)(input, self)?, name, format })
    }

    /// The inputs, with each folder replaced by its files.
    pub fn paths(&self) -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        for path in &self.flags.files {
            paths.extend(if path.is_dir() { files_in(path)? } else { vec![path.clone()] });
        }
        Ok(if paths.is_empty() { vec!["-".into()] } else { paths })
    }

    pub fn graph(&self) -> Result<Graph> {
        let load = |path: PathBuf| {
            self.open(&path).and_then(|file| Ok((file.name.clone(), self.load(file)?)))
        };
        let mut graphs = self.paths()?.into_iter().map(load).collect::<Result<Vec<_>>>()?;
        // A folder promises the whole graph; a file may be one part.
        if graphs.len() == 1 && !self.flags.files.iter().any(|path| path.is_dir()) {
            return Ok(graphs.remove(0).1);
        }
        merge::concatenate(graphs, &self.context)
    }

    pub fn load(&self, file: OpenedFile) -> Result<Graph> {
        let graph = (file.opened.load)()?;
        let (own, wanted) = (graph.description.vertices, self.id_limit());
        if self.flags.vertices.is_none() || wanted == own {
            return Ok(graph);
        }
        let mut description =
            Description { vertices: wanted, recipe: None, ..graph.description.clone() };
        if wanted < own || description.check().is_err() {
            refuse!("{} fixes its vertex count at {own}; leave --vertices out", file.name);
        }
        description.part = None;
        Ok(graph.converted(description))
    }
}

/// Hidden files, and markers such as Spark's `_SUCCESS`, are not data. Nor are companion files.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = std::fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        listed.map_err(|e| Error::io(format!("list {}", folder.display()), &e))?;
    paths.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        !name.starts_with(['.', '_'])
            && !["v", "properties", "weights"]
                .contains(&suffix(&Codec::split_suffix(path).0).as_str())
    });
    if paths.is_empty() {
        fail!("the folder {} holds no files; check the path", folder.display());
    }
    paths.sort();
    Ok(paths)
}

impl Graph {
    /// Reads a file, or a folder of parts, in any format. For the input flags, use a
    /// [`Pipeline`](crate::Pipeline) such as `convert FILE --columns a,b`.
    ///
    /// An input that does not state its vertex count is parsed at once and held, within the budget.
    pub fn read(path: impl AsRef<Path>, context: &Context) -> Result<Graph> {
        let flags = InputArgs { files: vec![path.as_ref().to_path_buf()], ..InputArgs::default() };
        Reading { flags, context: context.clone() }.graph()
    }

    /// The same edges at the id width and weight type of `description`.
    pub(super) fn converted(self, description: Description) -> Graph {
        let (wide, weights) = (description.is_wide(), description.weights);
        let mut graph = self.map(move |batch| {
            batch.convert(wide, weights);
            Ok(())
        });
        graph.description = description;
        graph
    }
}
