//! What a format's reader is given, and what it returns.

use super::{Chosen, ColumnChoice, Slice, SliceOffer};
use crate::context::Context;
use crate::description::{Description, Origin};
use crate::edges::MOST_VERTICES;
use crate::error::Result;
use crate::graph::Graph;
use crate::io::file_bytes::FileBytes;
use crate::io::input::Input;
use crate::io::ranged::Ranged;
use crate::properties::{Keep, Table};
use crate::text::lines::{Lines, is_content};
use crate::text::number::Decimal;
use crate::text::syntax::Marks;
use crate::text::{Text, encoding};
use encoding_rs::Encoding;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Clone, Debug, Default, clap::Args)]
pub struct ReadFlags {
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
    /// Pass over the first N lines
    #[arg(long, value_name = "N", value_parser = crate::units::parse_count)]
    pub skip: Option<u64>,
    /// What divides fields: space (any run of blanks), tab, comma, or the text itself
    #[arg(long, value_name = "TEXT", value_parser = Marks::parse_separator, allow_hyphen_values = true)]
    pub separator: Option<Marks>,
    /// The characters that start a comment line, or none [default: #%]
    #[arg(long, value_name = "CHARS", value_parser = Marks::parse_comments)]
    pub comment: Option<Marks>,
    /// The encoding of text, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding::parse_label)]
    pub encoding: Option<&'static Encoding>,
    /// Sources and targets are different kinds of thing, each numbered and named by itself
    #[arg(long, conflicts_with = "vertices")]
    pub sides: bool,
    /// Sources and targets are the same vertices, though their columns suggest two kinds of thing
    #[arg(long, conflicts_with = "sides")]
    pub no_sides: bool,
    /// What to read of an archive or a folder: a file, a subfolder, or a pattern such as 'part-*'
    #[arg(long, value_name = "NAME")]
    pub member: Option<String>,
    /// The type of the weights, in a file that gives only their width (galois)
    #[arg(long, value_enum, value_name = "TYPE")]
    pub weight_type: Option<StoredWeight>,
    /// The columns or attributes that become properties; TYPE is bool, int, float, date, timestamp or text
    #[arg(long, value_name = "all|NAME[:TYPE],...", value_parser = Keep::parse)]
    pub keep: Option<Keep>,
    /// The column or attribute that names a vertex [default: a usual name, else the first column]
    #[arg(long, value_name = "NAME")]
    pub vertex_id: Option<String>,
    /// For a row that lacks an end, or has one that the vertex table lacks [default: error]
    #[arg(long, value_enum, value_name = "WHAT")]
    pub missing: Option<Missing>,
}

impl ReadFlags {
    /// For reading a whole table, with the types that `keep` states.
    pub fn for_table(keep: Option<&Keep>, id: Option<&str>) -> Self {
        let keep = Some(keep.map_or_else(Keep::all, Keep::widened_to_all));
        Self { keep, vertex_id: id.map(String::from), ..Self::default() }
    }
}

/// What becomes of a row that lacks an end, or has one that the vertex table lacks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Missing {
    /// Stop
    #[default]
    Error,
    /// Leave the row out, and say how many there were
    Skip,
    /// Add the vertex that it has, and the edge if it has both
    Vertex,
}

/// The type of the weights in a file that states only their width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "comments would be shown in the help, and say no more than the names"
)]
pub enum StoredWeight {
    Int32,
    Uint32,
    Float32,
    Int64,
    Uint64,
    Float64,
}

/// What a reader is told.
#[derive(Clone)]
pub struct Reading {
    pub flags: ReadFlags,
    pub context: Context,
    /// Whether `--from` chose the format.
    pub format_is_stated: bool,
    /// For a part without a header: the header line of its set.
    pub lent_header: Option<Arc<[u8]>>,
    /// For `--part`, if the input is one file.
    pub slice_offer: Option<Arc<SliceOffer>>,
    /// The bytes of inputs that had to be copied to be read at random.
    copied: Arc<AtomicU64>,
}

impl Reading {
    pub fn new(flags: &ReadFlags, context: &Context) -> Self {
        Self {
            flags: flags.clone(),
            context: context.clone(),
            format_is_stated: false,
            lent_header: None,
            slice_offer: None,
            copied: Arc::default(),
        }
    }

    /// The slice of the records that is all to be read, if any. `states_vertices` is whether the
    /// file tells them apart from its edges. A reader that calls this has to heed the answer.
    pub fn take_slice(&self, states_vertices: bool) -> Option<Slice> {
        self.slice_offer.as_ref()?.take(states_vertices || self.flags.vertices.is_some())
    }

    /// Ids have to stay below this where the file states no count.
    pub fn id_limit(&self) -> u64 {
        self.flags.vertices.unwrap_or(MOST_VERTICES).min(MOST_VERTICES)
    }

    /// The input as text, from the first line that is not to be skipped.
    pub fn text(&self, input: Input) -> Result<Text> {
        let mut text = Text::new(input, self.flags.encoding)?;
        while text.line() < self.flags.skip.unwrap_or(0) && text.next_line()?.is_some() {}
        self.lent_header.iter().for_each(|header| text.lend_header(header));
        Ok(text)
    }

    /// The whole input, for random access.
    pub fn bytes_of(&self, input: Input) -> Result<Arc<FileBytes>> {
        let is_copied = input.size.is_none() || input.object().is_some();
        let bytes = input.into_file_bytes(&self.context)?;
        self.copied.fetch_add(if is_copied { bytes.len() as u64 } else { 0 }, Relaxed);
        Ok(bytes)
    }

    /// For a reader that needs only some ranges, so that an object in a store is not copied whole.
    pub fn ranges_of(&self, input: Input) -> Result<Ranged> {
        match input.object() {
            Some(object) => Ok(Ranged::of_object(object.clone(), &self.context)),
            None => self.bytes_of(input).map(Ranged::Mapped),
        }
    }

    pub fn copied(&self) -> u64 {
        self.copied.load(Relaxed)
    }
}

/// What the flags make of the ends in a file that has our description.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EndsRead {
    AsStored,
    /// The same, with source and target exchanged.
    Swapped,
    /// The same edges with other ids. Of the description, the direction and the sides still hold.
    Renumbered,
    /// Other columns, of which the description says nothing.
    Unrelated,
}

impl EndsRead {
    /// `stored` has the columns of the source and the target.
    pub fn new(chosen: Chosen, stored: Option<(usize, usize)>, renumbers: bool) -> Self {
        let ends = Some((chosen.src, chosen.dst));
        match (ends == stored, ends.map(|(src, dst)| (dst, src)) == stored) {
            (false, false) => Self::Unrelated,
            _ if renumbers => Self::Renumbered,
            (true, _) => Self::AsStored,
            (false, true) => Self::Swapped,
        }
    }
}

/// What detection sees of an input.
pub struct Head<'a> {
    pub bytes: &'a [u8],
    pub size: Option<u64>,
    text: Cow<'a, [u8]>,
}

impl Head<'_> {
    /// Its text starts after `skip` lines.
    pub fn of(input: &Input, skip: u64) -> Head<'_> {
        let mut text = encoding::decode_head(&input.head);
        if skip > 0 {
            let mut lines = Lines::new(&text, None);
            lines.nth(skip as usize - 1);
            text = lines.rest().to_vec().into();
        }
        Head { bytes: &input.head, size: input.size, text }
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn is_binary(&self) -> bool {
        self.text.contains(&0)
    }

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

/// A whole file as columns, such as a table of vertices.
pub struct WholeTable {
    /// All columns. Their types are those that `--keep` states, else their own or inferred ones.
    pub table: Table,
    /// The column of `--vertex-id`, or of a usual name, else the first. A text has it as written.
    pub id_column: usize,
    /// Where a row is in the file, such as "line 7".
    pub place_of: Box<dyn Fn(usize) -> String + Send + Sync>,
}

type Load = Box<dyn FnOnce() -> Result<Graph>>;

/// An input whose header is read and whose edges are not.
pub struct Opened {
    /// `None` where only the edges can tell.
    pub header: Option<Description>,
    /// As the file states it, whatever the flags make of the graph.
    pub origin: Origin,
    /// The bytes that loading holds, as far as the header tells. `None` if the edges stream, and
    /// the header is all of the description.
    pub held: Option<f64>,
    pub sections: BTreeMap<String, SectionInfo>,
    pub has_checksums: bool,
    /// Whether the file states its vertices, though not in a header.
    pub declares_vertices: bool,
    /// For text without a signature, the flags that would read it as it was understood.
    pub understood_as: Option<String>,
    load: Load,
}

impl Opened {
    /// For a reader that holds all edges before it passes any on.
    pub fn new(
        header: Option<Description>,
        load: impl FnOnce() -> Result<Graph> + 'static,
    ) -> Self {
        let bytes = |d: &Description| d.count().rough().unwrap_or(0) as f64 * d.edge_bytes() as f64;
        Self {
            origin: header.as_ref().map(Description::origin).cloned().unwrap_or_default(),
            held: Some(header.as_ref().map_or(0.0, bytes)),
            header,
            sections: BTreeMap::new(),
            has_checksums: false,
            declares_vertices: false,
            understood_as: None,
            load: Box::new(load),
        }
    }

    pub fn streaming(header: Description, load: impl FnOnce() -> Result<Graph> + 'static) -> Self {
        Self { held: None, ..Self::new(Some(header), load) }
    }

    /// For a reader whose edges are as lazy as the graph.
    pub fn ready(graph: Graph) -> Self {
        Self::streaming(graph.description().clone(), || Ok(graph))
    }

    /// For a reader that holds more, or less, than its edges.
    pub fn holding(self, bytes: f64) -> Self {
        Self { held: Some(bytes), ..self }
    }

    /// For a file that has our description, and was opened with its ends as they are stored.
    pub fn read_as(self, ends: EndsRead, stored: Option<&Description>) -> Self {
        let origin = stored.map(Description::origin).cloned().unwrap_or_default();
        if ends != EndsRead::Swapped || stored.is_some_and(|stored| !stored.is_directed()) {
            return Self { origin, ..self };
        }
        let transposed = |d: Description| d.transposed().with_origin(d.origin().then("transpose"));
        let load = self.load;
        Self {
            header: self.header.map(transposed),
            origin,
            load: Box::new(|| load().map(Graph::transpose)),
            ..self
        }
    }

    /// For a reader that changes the graph of another, which has no header.
    pub fn then(self, change: impl FnOnce(Graph) -> Graph + 'static) -> Self {
        let load = self.load;
        Self { load: Box::new(|| load().map(change)), ..self }
    }

    pub fn load(self) -> Result<Graph> {
        (self.load)()
    }
}
