//! The file formats. [`FORMATS`] drives detection, `--help`, the checks before a write and the
//! table in `docs/formats.md`. A format is one file with a `FORMAT`, and one line here.

mod arrow;
pub(crate) mod bin;
mod dimacs;
mod edge_list;
mod galois;
mod gap;
mod graph500;
mod graphalytics;
mod konect;
mod ligra;
mod metis;
mod mtx;
mod npy;
mod npz;
mod parhip;
mod parquet;
mod snap;

pub(crate) mod merge;
pub(crate) mod read;
pub(crate) mod shared;
mod table;
pub(crate) mod vertex_map;
pub(crate) mod write;

use crate::error::{Result, refuse};
use crate::graph::{Description, Graph};
use crate::io::input::Input;
use read::{Head, Opened, Reading};
use write::{Outputs, Written};

/// Where two formats match an input equally well, the first wins.
pub(crate) const FORMATS: &[&Format] = &[
    &bin::FORMAT,
    &arrow::FORMAT,
    &parquet::FORMAT,
    &edge_list::EL,
    &snap::FORMAT,
    &edge_list::CSV,
    &edge_list::TSV,
    &konect::FORMAT,
    &graphalytics::FORMAT,
    &npy::FORMAT,
    &npz::FORMAT,
    &metis::FORMAT,
    &parhip::FORMAT,
    &gap::FORMAT,
    &mtx::FORMAT,
    &dimacs::FORMAT,
    &galois::FORMAT,
    &ligra::FORMAT,
    &graph500::FORMAT,
];

/// Something that a graph can have and a format may be unable to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holds {
    Direction,
    VertexCount,
    /// Self-loops and duplicate edges.
    Repeats,
    Weights,
    VertexWeights,
    /// A table of names beside the ids.
    NameTable,
    /// Names in place of the ids.
    NamedEnds,
    Rectangle,
    Sides,
}

impl Holds {
    /// What a format with our description holds.
    const ALL: &[Self] = &[
        Self::Direction,
        Self::VertexCount,
        Self::Repeats,
        Self::Weights,
        Self::VertexWeights,
        Self::NameTable,
        Self::Rectangle,
        Self::Sides,
    ];
}

/// How well an input's first bytes fit a format.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fit {
    No,
    /// Counts only if the suffix says nothing.
    Maybe,
    Surely,
}

impl Fit {
    fn surely_if(matches: bool) -> Self {
        if matches { Self::Surely } else { Self::No }
    }
}

/// What a format is like. It decides which input flags apply, and how its size is bounded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Arrays with ids from 0.
    Binary,
    /// Text with a fixed grammar.
    Text,
    /// Text with columns to choose from.
    TextTable,
    /// Binary with columns to choose from.
    Columnar,
}

/// The counts that a file's size follows from.
pub(crate) struct Extent<'a> {
    pub description: &'a Description,
    pub vertices: f64,
    pub edges: f64,
    /// With undirected edges counted both ways.
    pub arcs: f64,
    /// The characters of an id, with the separator after it.
    pub id_text: f64,
    /// The same for a weight; 0 without weights.
    pub weight_text: f64,
}

impl Extent<'_> {
    /// `bytes` if there are weights, else 0.
    fn per_weight(&self, bytes: f64) -> f64 {
        if self.description.weights.is_some() { bytes } else { 0.0 }
    }

    fn edge_lines(&self) -> f64 {
        self.edges * (2.0 * self.id_text + self.weight_text)
    }
}

pub(crate) struct Writer {
    pub write: fn(Graph, &mut Outputs) -> Result<Written>,
    pub holds: &'static [Holds],
    /// Whether it stores neighbour lists, and so has to sort.
    pub adjacency: fn(&Description) -> bool,
    /// Whether it holds the edges in a spool, to count them or to pass over them again.
    pub spools: fn(&Description) -> bool,
    /// The expected bytes, before any `.zst` or `.gz`.
    pub size: fn(&Extent) -> f64,
}

pub(crate) struct Format {
    pub name: &'static str,
    pub suffixes: &'static [&'static str],
    pub summary: &'static str,
    pub kind: Kind,
    pub fits: fn(&Head) -> Fit,
    /// Reads the header only.
    pub open: fn(Input, &Reading) -> Result<Opened>,
    pub writer: Option<Writer>,
}

impl Format {
    pub fn named(name: &str) -> Result<&'static Format> {
        let name = name.trim_start_matches('.').to_ascii_lowercase();
        if let Some(format) =
            FORMATS.iter().copied().find(|f| f.name == name).or_else(|| Self::with_suffix(&name))
        {
            return Ok(format);
        }
        let names = FORMATS.iter().map(|format| format.name);
        let close = crate::units::suggestion(&name, names.clone());
        refuse!(
            "there is no format `{name}`{close}; the formats are {}",
            names.collect::<Vec<_>>().join(", ")
        )
    }

    pub fn with_suffix(suffix: &str) -> Option<&'static Format> {
        FORMATS.iter().copied().find(|format| format.suffixes.contains(&suffix))
    }

    pub fn is_text(&self) -> bool {
        matches!(self.kind, Kind::Text | Kind::TextTable)
    }

    /// `.el .wel`
    pub fn suffix_list(&self) -> String {
        self.suffixes.iter().map(|suffix| format!(".{suffix}")).collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(format: &Format) -> String {
        let has = |what: &[Holds]| match &format.writer {
            Some(writer) if what.iter().any(|what| writer.holds.contains(what)) => "yes",
            Some(_) => "no",
            None => "-",
        };
        let columns = [
            has(&[Holds::Direction]),
            has(&[Holds::VertexCount]),
            has(&[Holds::Repeats]),
            has(&[Holds::Weights]),
            has(&[Holds::VertexWeights]),
            has(&[Holds::NameTable, Holds::NamedEnds]),
        ];
        format!(
            "| `{}` | {} | {} | {} |\n",
            format.name,
            format.suffix_list(),
            format.summary,
            columns.join(" | ")
        )
    }

    #[test]
    fn the_manual_has_the_table_of_formats() {
        let table: String = FORMATS.iter().map(|format| row(format)).collect();
        assert!(
            include_str!("../../docs/formats.md").contains(&table),
            "docs/formats.md needs:\n{table}"
        );
    }
}
