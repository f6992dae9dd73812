//! ParHIP's binary: version, n and the arc count, offsets as byte positions, then targets. KaGen
//! reads the version as flags, and appends vertex and edge weights.

use super::read::{Head, Reading};
use super::shared::adjacency::{offsets, symmetric_arcs};
use super::shared::arrays::{Array, Csr, Element, header_words, open_mapped, require_end};
use super::shared::encode::{each_edge, unweighted, whole_weight, words};
use super::write::{Outputs, Written};
use super::{Fit, Format, Holds, Kind, Writer};
use crate::error::{Result, damaged};
use crate::graph::{Description, Graph, VertexWeights};
use crate::sys::memory::MappedFile;
use std::sync::Arc;

const HEADER: u64 = 24;
const NO_EDGE_WEIGHTS: u64 = 1;
const NO_VERTEX_WEIGHTS: u64 = 2;
const NARROW_OFFSETS: u64 = 4;
const NARROW_TARGETS: u64 = 8;
const NARROW_VERTEX_WEIGHTS: u64 = 16;
const NARROW_EDGE_WEIGHTS: u64 = 32;

pub const FORMAT: Format = Format {
    name: "parhip",
    suffixes: &["bgf", "parhip"],
    summary: "ParHIP and KaMinPar; undirected only",
    kind: Kind::Binary,
    fits,
    open: |input, reading| open_mapped(input, reading, read),
    writer: Some(Writer {
        write,
        holds: &[Holds::Direction, Holds::VertexCount, Holds::Weights, Holds::VertexWeights],
        adjacency: |_| true,
        spools: |_| true,
        size: |x| HEADER as f64 + 8.0 * (x.vertices + 1.0) + x.arcs * (8.0 + x.per_weight(8.0)),
    }),
};

fn width(version: u64, narrow: u64) -> usize {
    if version & narrow == 0 { 8 } else { 4 }
}

fn fits(head: &Head) -> Fit {
    let (Some(version @ ..64), Some(vertices @ ..0x1_0000_0000_0000)) =
        (head.word(0), head.word(8))
    else {
        return Fit::No;
    };
    let offset = width(version, NARROW_OFFSETS);
    let first = (HEADER + offset as u64 * (vertices + 1)).to_le_bytes();
    match head.bytes.get(HEADER as usize..).is_some_and(|rest| rest.starts_with(&first[..offset])) {
        true if version == 3 || head.size.is_none() => Fit::Surely,
        true => Fit::Maybe,
        false => Fit::No,
    }
}

fn read(file: &Arc<MappedFile>, name: &str, reading: &Reading) -> Result<Graph> {
    let [version, vertices, arcs] = header_words(file, 0)?;
    if version >= 64 {
        damaged!("its version, {version}, is not ParHIP's");
    }
    let offsets = Array::new(
        file,
        HEADER,
        vertices.saturating_add(1),
        Element::Unsigned(width(version, NARROW_OFFSETS)),
    )?;
    let targets =
        Array::new(file, offsets.end(), arcs, Element::Unsigned(width(version, NARROW_TARGETS)))?;
    let mut end = targets.end();
    let mut weights = |absent: u64, narrow: u64, count: u64| {
        let array = (version & absent == 0)
            .then(|| Array::new(file, end, count, Element::Signed(width(version, narrow))));
        array.transpose().inspect(|array| end = array.as_ref().map_or(end, Array::end))
    };
    let vertex_weights = weights(NO_VERTEX_WEIGHTS, NARROW_VERTEX_WEIGHTS, vertices)?;
    let edge_weights = weights(NO_EDGE_WEIGHTS, NARROW_EDGE_WEIGHTS, arcs)?;
    require_end(file, end)?;
    if vertex_weights.is_some() && vertices > reading.context.share(25) / 8 {
        crate::error::fail!(
            "the vertex weights cannot spill, and are too many for the memory budget; raise --memory"
        );
    }
    let vertex_weights = vertex_weights.map(|array| {
        Arc::new(VertexWeights {
            per_vertex: 1,
            values: array.values().map(|w| w as i64).collect(),
        })
    });
    let scale = (offsets.end(), targets.element.size() as u64);
    let csr = Csr::with_scaled_offsets(&offsets, scale, targets, edge_weights)?;
    Ok(csr.into_graph(
        Description { vertex_weights, ..Description::new(vertices, false) },
        name,
        &reading.context,
    ))
}

fn write(mut graph: Graph, outputs: &mut Outputs) -> Result<Written> {
    let description = &mut graph.description;
    if outputs.suffix() == "bgf"
        && (description.weights.is_some() || description.vertex_weights.is_some())
    {
        outputs.lose("weights, which ParHIP refuses in a .bgf (.parhip holds them)");
        description.vertex_weights = None;
        graph = unweighted(graph);
    }
    if graph.description.vertex_weights.take_if(|weights| weights.per_vertex > 1).is_some() {
        outputs.lose("several weights per vertex");
    }
    let arcs = symmetric_arcs(graph, "parhip", outputs)?;
    let Description { vertices, edges, weights, ref vertex_weights, .. } = arcs.description;
    let version = if weights.is_none() { NO_EDGE_WEIGHTS } else { 0 }
        | if vertex_weights.is_none() { NO_VERTEX_WEIGHTS } else { 0 };
    let (count, sink) = (edges.unwrap_or(0), &mut outputs.main);
    sink.put(words(&[version, vertices, count]))?;
    offsets(&arcs, |offset| sink.put(&(HEADER + 8 * (vertices + 1 + offset)).to_le_bytes()))?;
    each_edge(arcs.graph(), sink, |bytes, edge| {
        bytes.extend_from_slice(&edge.dst.to_le_bytes());
        Ok(())
    })?;
    if let Some(weights) = vertex_weights {
        sink.put(bytemuck::cast_slice(&weights.values))?;
    }
    if weights.is_some() {
        each_edge(arcs.graph(), sink, |bytes, edge| {
            whole_weight(edge, &(1..=i64::MAX), "parhip")
                .map(|weight| bytes.extend_from_slice(&weight.to_le_bytes()))
        })?;
    }
    Ok(Written::Edges(count / 2))
}
