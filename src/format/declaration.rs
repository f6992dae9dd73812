//! What a format declares about itself. Detection, notices of loss, disk checks and `--explain`
//! follow from it.

use super::{
    DataSetFlags, Head, Listing, Opened, Reading, TableStart, VertexIds, WholeTable, Writing,
    Written,
};
use crate::context::Context;
use crate::description::Description;
use crate::error::Result;
use crate::graph::Graph;
use crate::io::input::Input;
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;
use std::path::Path;

/// Something that a graph can have and a format may be unable to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    Direction,
    VertexCount,
    /// Self-loops and duplicate edges.
    Repeats,
    Weights,
    VertexWeights,
    /// A list of names beside the ids.
    NameList,
    /// Names in place of the ids.
    NamedEnds,
    /// A name that is on both sides stays two vertices, though the ends are names.
    NamesPerSide,
    Rectangle,
    Sides,
    Communities,
    /// A writer that cannot hold one of their types says so itself.
    EdgeProperties,
    VertexProperties,
}

impl Holds {
    /// What our own formats hold.
    pub const EVERYTHING: &[Self] = &[
        Self::Direction,
        Self::VertexCount,
        Self::Repeats,
        Self::Weights,
        Self::VertexWeights,
        Self::NameList,
        Self::Rectangle,
        Self::Sides,
        Self::Communities,
        Self::EdgeProperties,
        Self::VertexProperties,
    ];

    /// What a format with our description holds.
    pub const ALL: &[Self] = &[
        Self::Direction,
        Self::VertexCount,
        Self::Repeats,
        Self::Weights,
        Self::VertexWeights,
        Self::NameList,
        Self::Rectangle,
        Self::Sides,
        Self::Communities,
    ];
}

/// How well an input's first bytes fit a format.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    No,
    /// Counts only if the suffix says nothing.
    Maybe,
    Surely,
}

impl Fit {
    pub fn surely_if(matches: bool) -> Self {
        if matches { Self::Surely } else { Self::No }
    }
}

/// What a format is like. It decides which input flags apply, and how its size is bounded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Arrays with ids from 0.
    Binary,
    /// Text with a fixed grammar.
    Text,
    /// Text with columns to choose from.
    TextRows,
    /// Text that declares vertices, and has edges with attributes.
    Declared,
    /// Binary with columns to choose from.
    Columnar,
}

/// The counts that a file's size follows from.
pub struct Extent<'a> {
    pub description: &'a Description,
    pub vertices: f64,
    pub edges: f64,
    /// With undirected edges counted both ways.
    pub arcs: f64,
    /// The characters of an id, with the separator after it.
    pub id_text: f64,
    /// The same for a weight; 0 without weights.
    pub weight_text: f64,
    /// Per vertex, in a data set.
    pub features: f64,
}

impl Extent<'_> {
    /// `bytes` if there are weights, else 0.
    pub fn per_weight(&self, bytes: f64) -> f64 {
        if self.description.weight_type().is_some() { bytes } else { 0.0 }
    }

    pub fn edge_bytes(&self) -> f64 {
        self.description.edge_bytes() as f64
    }

    /// `bytes` if the edges are not counted before they pass, else 0.
    pub fn if_uncounted(&self, bytes: f64) -> f64 {
        if self.description.edges().is_none() { bytes } else { 0.0 }
    }

    /// The same for the arcs, of which an undirected graph has a number that depends on its loops.
    pub fn if_arcs_uncounted(&self, bytes: f64) -> f64 {
        if self.description.is_directed() { self.if_uncounted(bytes) } else { bytes }
    }

    pub fn edge_lines(&self) -> f64 {
        self.edges * (2.0 * self.id_text + self.weight_text)
    }
}

/// What writing takes beyond the sort that `adjacency` and `holds` imply.
pub struct Needs {
    /// The bytes that wait, for a count or for a second pass.
    pub held: fn(&Extent) -> f64,
    /// Whether it places bytes out of order, so that all of a pipe's or a compressed file's wait.
    pub seeks: bool,
    /// Whether it then sorts a directed graph again, by target.
    pub transposes: bool,
    /// The bytes of its own buffers.
    pub buffers: fn(&Description, &Context) -> u64,
    /// The suffix of a variant that has no weights.
    pub unweighted_as: Option<&'static str>,
    /// Which names it can hold, if not all. They also have to be distinct.
    pub names: Option<fn(&str) -> bool>,
    /// If it is a folder: the files in it, the main one first, and what its readers add.
    pub folder: &'static [&'static str],
    /// Whether the file can be smaller than [`Writer::size`] says, as it compresses its content.
    pub compresses: bool,
    /// Whether it sorts the edges, though it stores no neighbour lists.
    pub sorts: bool,
    /// Whether its files are Parquet, so that `--pages` and `--level` apply.
    pub is_parquet: bool,
    /// Whether it is a folder that takes `--shards`.
    pub cuts_shards: bool,
    /// Whether the flags of a data set mean something to it.
    pub takes_data_set_flags: bool,
    /// Refuses a graph, or flags, that it cannot write. It runs before any file is made.
    pub check: fn(&Description, &DataSetFlags) -> Result<()>,
    /// Its own layout of `--vertex-file`, in place of the usual table.
    pub own_vertex_file: Option<OwnVertexFile>,
    /// How it stores the usual table, in a `--vertex-file` that has its suffix.
    pub write_vertices: Option<WriteVertices>,
}

pub type WriteVertices = fn(&Description, &VertexIds, &mut Sink) -> Result<()>;

pub struct OwnVertexFile {
    /// Refuses a name that the format's consumer would not take.
    pub check_name: fn(&Path) -> Result<()>,
    pub write: fn(&Description, &Path, &mut Outputs) -> Result<()>,
}

impl Needs {
    pub const NOTHING: Self = Self {
        held: |_| 0.0,
        seeks: false,
        transposes: false,
        buffers: |_, _| 0,
        unweighted_as: None,
        names: None,
        folder: &[],
        compresses: false,
        sorts: false,
        is_parquet: false,
        cuts_shards: false,
        takes_data_set_flags: false,
        check: |_, _| Ok(()),
        own_vertex_file: None,
        write_vertices: None,
    };
    /// All arcs are held, as for a file that has its offsets before them.
    pub const ARCS: Self = Self { held: |x| x.arcs * x.edge_bytes(), ..Self::NOTHING };
    /// The edges are held if only that tells their number.
    pub const COUNT: Self =
        Self { held: |x| x.if_uncounted(x.edges * x.edge_bytes()), ..Self::NOTHING };
}

/// What sets a format's reader apart. A format states what differs from [`Reader::PLAIN`].
pub struct Reader {
    /// Reads all of a file's columns, if it is a table.
    pub read_table: Option<fn(Input, &Reading) -> Result<WholeTable>>,
    /// Whether its first bytes can be anything, even the signature of a compression.
    pub starts_with_any_bytes: bool,
    pub suffix: SuffixTrust,
    /// The id that its files give the first vertex.
    pub first_id: u64,
    /// For a table: its first rows or its schema, to compare it with the other files of a set.
    pub peek: Option<fn(Input, &Reading) -> Result<TableStart>>,
    /// Whether the file gives only the width of its weights, so that `--weight-type` applies.
    pub takes_weight_type: bool,
    /// Whether it looks for the names of `--keep` itself, though it is no table or document.
    pub takes_keep: bool,
    /// For a binary format without a signature, which a file beside it identifies.
    pub companion: Option<Companion>,
    /// For a format that is a folder: the file of its edges, and then others that identify it.
    pub folder: &'static [&'static str],
    /// For a folder that is read as a whole: the file that `open` is given, if the folder is of this
    /// format. `--member` is left to `open`.
    pub find_main: Option<FindMain>,
}

pub type FindMain = fn(&Listing) -> Result<Option<usize>>;

/// What a format's suffix says of a file whose content has no signature.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SuffixTrust {
    /// It decides.
    Full,
    /// It decides only if the content resembles no format.
    LastResort,
    /// The format always has its signature, so a file without that is something else.
    None,
}

pub struct Companion {
    /// Of the main file.
    pub suffix: &'static str,
    pub is_beside: fn(&Input, &Context) -> Result<bool>,
    /// The cause and the remedy, for a binary file with that suffix and no companion.
    pub if_missing: &'static str,
}

impl Reader {
    pub const PLAIN: Self = Self {
        read_table: None,
        starts_with_any_bytes: false,
        suffix: SuffixTrust::Full,
        first_id: 0,
        peek: None,
        takes_weight_type: false,
        takes_keep: false,
        companion: None,
        find_main: None,
        folder: &[],
    };
}

pub struct Writer {
    pub write: fn(Graph, &mut Writing) -> Result<Written>,
    pub holds: &'static [Holds],
    /// Whether it stores neighbour lists, and so has to sort.
    pub adjacency: fn(&Description) -> bool,
    pub needs: Needs,
    /// The expected bytes, before any `.zst` or `.gz`.
    pub size: fn(&Extent) -> f64,
}

pub struct Format {
    pub name: &'static str,
    pub suffixes: &'static [&'static str],
    pub summary: &'static str,
    pub kind: Kind,
    pub fits: fn(&Head) -> Fit,
    /// Reads the header only.
    pub open: fn(Input, &Reading) -> Result<Opened>,
    pub reader: Reader,
    pub writer: Option<Writer>,
}

impl Writer {
    pub fn keeps(&self, what: Holds) -> bool {
        self.holds.contains(&what)
    }
}

impl std::fmt::Debug for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

impl Format {
    pub fn is_text(&self) -> bool {
        matches!(self.kind, Kind::Text | Kind::TextRows | Kind::Declared)
    }

    /// `.el .wel`
    pub fn suffix_list(&self) -> String {
        self.suffixes.iter().map(|suffix| format!(".{suffix}")).collect::<Vec<_>>().join(" ")
    }
}
