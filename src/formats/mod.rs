//! The file formats. [`FORMATS`] drives detection, `--help`, the checks before a write and the
//! table in `docs/formats.md`. A format is one file with a `FORMAT`, and one line here.

mod adjlist;
pub(crate) mod arrow;
pub(crate) mod bin;
mod collection;
pub(crate) mod dataset;
mod dimacs;
mod dot;
pub(crate) mod edge_list;
mod galois;
mod gap;
mod gexf;
mod gml;
mod gnn;
pub(crate) mod graph500;
mod graphalytics;
mod graphar;
mod graphml;
mod icebug;
mod json;
mod konect;
mod ligra;
mod mat;
mod metis;
mod mtx;
mod neo4j;
mod npy;
mod npz;
mod pajek;
mod parhip;
mod parquet;
mod sif;
mod snap;
mod tables;
mod tntp;
mod webgraph;
mod xlsx;

use crate::error::{Result, refuse};
use crate::format::Format;

/// Where two formats match an input equally well, the first wins.
pub(crate) const FORMATS: &[&Format] = &[
    &bin::FORMAT,
    &arrow::FORMAT,
    &parquet::FORMAT,
    &dataset::FORMAT,
    &edge_list::EL,
    &snap::FORMAT,
    &edge_list::CSV,
    &edge_list::TSV,
    &edge_list::ADJLIST,
    &edge_list::MATRIX,
    &sif::FORMAT,
    &konect::FORMAT,
    &tntp::FORMAT,
    &graphalytics::FORMAT,
    &npy::FORMAT,
    &mat::FORMAT,
    // Any other zip archive is taken for an `.npz`.
    &xlsx::FORMAT,
    &npz::FORMAT,
    &metis::FORMAT,
    &parhip::FORMAT,
    &gap::FORMAT,
    &mtx::FORMAT,
    &dimacs::FORMAT,
    &galois::FORMAT,
    &ligra::FORMAT,
    &graph500::FORMAT,
    &graphml::FORMAT,
    // `digraph G{ graph [` is a start of GML too.
    &dot::FORMAT,
    &gml::FORMAT,
    &gexf::FORMAT,
    &pajek::FORMAT,
    &json::NODE_LINK,
    &json::CYTOSCAPE,
    &json::LINES,
    &webgraph::FORMAT,
    &collection::tu::FORMAT,
    &collection::ogb::FORMAT,
    &neo4j::FORMAT,
    &gnn::FORMAT,
    &graphar::FORMAT,
    &icebug::FORMAT,
];

/// What is written to a pipe, unless `--to` says otherwise.
pub(crate) const FOR_PIPES: &Format = &arrow::FORMAT;
/// What text is read as when neither its content nor its suffix tells.
pub(crate) const FOR_UNKNOWN_TEXT: &Format = &edge_list::EL;

pub fn named(name: &str) -> Result<&'static Format> {
    let name = name.trim_start_matches('.').to_ascii_lowercase();
    if let Some(format) =
        FORMATS.iter().copied().find(|f| f.name == name).or_else(|| with_suffix(&name))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Holds;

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
            has(&[Holds::NameList, Holds::NamedEnds]),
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
