//! ParHIP's binary: version, n and the arc count, offsets as byte positions, then targets. KaGen
//! reads the version as flags, and appends vertex and edge weights.

use crate::arrays::adjacency::{offsets, symmetric_arcs};
use crate::arrays::encode::{each_batch, each_edge, whole_weight, words};
use crate::arrays::weight_totals::WeightTotals;
use crate::arrays::{Array, CsrArrays, Element, header_words, open_mapped, require_end};
use crate::budget::Purpose;
use crate::description::{Description, Shape, VertexWeights, Vertices};
use crate::error::{Result, damaged};
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Head, Reading};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::file_bytes::FileBytes;
use std::sync::Arc;

const HEADER: u64 = 24;
const UNWEIGHTED: &str = "bgf";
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
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write,
        holds: &[Holds::Direction, Holds::VertexCount, Holds::Weights, Holds::VertexWeights],
        adjacency: |_| true,
        needs: Needs { unweighted_as: Some(UNWEIGHTED), ..Needs::ARCS },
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

fn read(file: &Arc<FileBytes>, name: &str, reading: &Reading) -> Result<Graph> {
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
    let mut vertex_set = Vertices::from(Shape::Square(vertices));
    if let Some(array) = vertex_weights {
        let budget = reading.context.budget();
        let _room = budget.require(Purpose::PerVertex, 8 * vertices, "the vertex weights")?;
        let values = array.values().map(|weight| weight as i64).collect();
        vertex_set = vertex_set.with_weights(VertexWeights { per_vertex: 1, values })?;
    }
    let scale = (offsets.end(), targets.element.size() as u64);
    let csr = CsrArrays::with_scaled_offsets(&offsets, scale, targets, edge_weights)?;
    Ok(csr.into_graph(Description::new(vertex_set, false), name, &reading.context))
}

fn write(mut graph: Graph, writing: &mut Writing) -> Result<Written> {
    let before = graph.description().clone();
    let per_vertex = before.vertex_weights().map_or(0, |weights| weights.per_vertex);
    let is_plain = writing.suffix() == UNWEIGHTED;
    if is_plain && (before.weight_type().is_some() || per_vertex > 0) {
        writing.lose("weights, which ParHIP refuses in a .bgf (.parhip holds them)");
        graph = graph.unweighted();
    } else if per_vertex > 1 {
        writing.lose("several weights per vertex");
    }
    let vertex_weights = before.vertex_weights().filter(|_| !is_plain && per_vertex == 1);
    let arcs = symmetric_arcs(graph, "parhip", writing)?;
    let (vertices, edges, weights) =
        (before.vertices(), arcs.description.edges(), arcs.description.weight_type());
    let version = if weights.is_none() { NO_EDGE_WEIGHTS } else { 0 }
        | if vertex_weights.is_none() { NO_VERTEX_WEIGHTS } else { 0 };
    let (count, sink) = (edges.unwrap_or(0), &mut writing.main);
    sink.put(words(&[version, vertices, count]))?;
    offsets(&arcs, |offset| sink.put(&(HEADER + 8 * (vertices + 1 + offset)).to_le_bytes()))?;
    each_edge(arcs.graph(), sink, |bytes, edge| {
        bytes.extend_from_slice(&edge.dst.to_le_bytes());
        Ok(())
    })?;
    if let Some(weights) = vertex_weights {
        sink.put(bytemuck::cast_slice(&weights.values))?;
    }
    let totals = WeightTotals::new(vertex_weights);
    if weights.is_some() {
        each_batch(arcs.graph(), sink, |bytes, batch| {
            let mut sum = 0i64;
            for edge in batch.edges() {
                let weight = whole_weight(edge, &(1..=i64::MAX), "parhip")?;
                sum = sum.saturating_add(weight);
                bytes.extend_from_slice(&weight.to_le_bytes());
            }
            totals.add_arcs(sum);
            Ok(())
        })?;
    }
    totals.warn_of_overflow("KaMinPar", "KAMINPAR_64BIT_WEIGHTS", &arcs.graph().context)?;
    Ok(Written::Edges(count / 2))
}
