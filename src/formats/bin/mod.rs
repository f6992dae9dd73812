//! Our own file: aligned arrays to map and use in place. `formats/bin.md` specifies it.

mod properties;
mod read;

pub use read::BinFile;

use crate::arrays::Element;
use crate::arrays::adjacency::write_lists;
use crate::arrays::encode::{ids, words};
use crate::context::Context;
use crate::description::Description;
use crate::edges::{BATCH, Batch, WeightType};
use crate::error::{Error, Result};
use crate::format::{
    Extent, Fit, Format, Holds, Kind, Needs, Reader, SectionInfo, Writer, Writing, Written,
};
use crate::graph::Graph;
use crate::io::section::Section;
use crate::io::sink::Sink;
use crate::properties::{Fields, Owner, rough_row_bytes};
use crate::sort::Tidy;
use arrow_cast::base64::{BASE64_STANDARD, Engine};
use arrow_ipc::writer::{DictionaryTracker, IpcDataGenerator};
use arrow_schema::Schema;
use properties::PropertyWriter;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const MAGIC: &[u8; 8] = b"\x89RMAT\r\n\x1a";
/// The header's size, and what every array is aligned to.
const ALIGN: u64 = 64;

pub const FORMAT: Format = Format {
    name: "bin",
    suffixes: &["bin"],
    summary: "arrays to map in place: CSR after `csr`, else edges",
    kind: Kind::Binary,
    fits: |head| Fit::surely_if(head.bytes.starts_with(MAGIC)),
    open: read::open,
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write,
        holds: Holds::EVERYTHING,
        adjacency: |description| description.guarantees().is_csr(),
        needs: Needs { held, seeks: true, ..Needs::NOTHING },
        size,
    }),
};

fn version_of(description: &Description) -> u64 {
    1 + u64::from(description.has_properties())
}

/// Roughly, of all edges or arcs and all vertices.
fn property_bytes(x: &Extent) -> f64 {
    let stored = if x.description.guarantees().is_csr() { x.arcs } else { x.edges };
    stored * rough_row_bytes(x.description.edge_properties()) as f64
        + x.vertices * rough_row_bytes(x.description.vertex_set().properties().fields()) as f64
}

fn id_width(description: &Description) -> usize {
    if description.is_wide() { 8 } else { 4 }
}

fn size(x: &Extent) -> f64 {
    let (id, rows) = (id_width(x.description) as f64, x.description.own_rows());
    let rows = ((rows.end - rows.start) as f64).min(x.vertices);
    let arrays = match x.description.guarantees().is_csr() {
        true => 8.0 * (rows + 1.0) + x.arcs * (id + x.per_weight(8.0)),
        false => x.edges * (2.0 * id + x.per_weight(8.0)),
    };
    arrays + property_bytes(x) + 600.0
}

/// The arrays that follow one of unknown length.
fn held(x: &Extent) -> f64 {
    property_bytes(x)
        + match x.description.guarantees().is_csr() {
            true => x.if_arcs_uncounted(x.arcs * x.per_weight(8.0)),
            false => x.if_uncounted(x.edges * (id_width(x.description) as f64 + x.per_weight(8.0))),
        }
}

/// The name and type of each array that is no property, in the file's order.
fn arrays(description: &Description) -> Vec<(&'static str, &'static str, Element)> {
    let ids = |name| {
        (
            name,
            if description.is_wide() { "<u8" } else { "<u4" },
            Element::Unsigned(id_width(description)),
        )
    };
    let ends = match description.guarantees().is_csr() {
        true => [("offsets", "<u8", Element::Unsigned(8)), ids("targets")],
        false => [ids("src"), ids("dst")],
    };
    let weights = description.weight_type().map(|kind| match kind {
        WeightType::Int => ("weights", "<i8", Element::Signed(8)),
        WeightType::Float => ("weights", "<f8", Element::Float(8)),
    });
    ends.into_iter().chain(weights).collect()
}

/// Sections for arrays of these sizes. Those after an unknown size are held.
fn sections<'a>(sink: &'a Sink, sizes: [Option<u64>; 2], context: &Context) -> [Section<'a>; 3] {
    let after = |start: Option<u64>, size: Option<u64>| {
        start?.checked_add(size?)?.checked_next_multiple_of(ALIGN)
    };
    let second = after(Some(ALIGN), sizes[0]);
    [Some(ALIGN), second, after(second, sizes[1])]
        .map(|start| Section::new(sink, start, context).with_checksum())
}

/// The directory's key for these fields, with a comma before it; nothing if there are none.
fn schema_entry(key: &str, fields: &Fields) -> String {
    if fields.is_empty() {
        return String::new();
    }
    let message = IpcDataGenerator::default().schema_to_bytes_with_dictionary_tracker(
        &Schema::new(fields.clone()),
        &mut DictionaryTracker::new(false),
        &Default::default(),
    );
    format!(r#","{key}":"{}""#, BASE64_STANDARD.encode(message.ipc_message))
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (description, context, sink) =
        (graph.description().clone(), graph.context.clone(), &writing.main);
    let (width, rows) = (id_width(&description), description.own_rows());
    let column = description.edges().and_then(|edges| edges.checked_mul(width as u64));
    let sizes = match description.guarantees().is_csr() {
        true => [
            (rows.end - rows.start + 1).checked_mul(8),
            column.filter(|_| description.is_directed()),
        ],
        false => [column, column],
    };
    let [first, second, weights] = sections(sink, sizes, &context);
    let on_edges = PropertyWriter::new(description.edge_properties(), Owner::Edges, &context);
    let put_targets = |batch: &Batch, spare: &mut Vec<u8>, before: u64| {
        if !batch.is_empty() {
            on_edges.add(&batch.properties, before)?;
        }
        second.put_at(ids(batch, 1, width, spare), before * width as u64)?;
        weights.put_at(words(&batch.weights), before * 8)
    };
    let edges = if description.guarantees().is_csr() {
        let loops = AtomicU64::new(0);
        let count_loops = |batch: &Batch, _: &mut Vec<u8>| {
            loops.fetch_add(batch.loops(), Relaxed);
            Ok(())
        };
        let arcs = graph.arcs(Tidy::NONE, true).0;
        let put_offsets = |offsets: &[u64], row: u64| first.put_at(words(offsets), row * 8);
        let arcs = write_lists(arcs, rows, put_offsets, count_loops, put_targets)?;
        if description.is_directed() { arcs } else { (arcs + loops.into_inner()) / 2 }
    } else {
        graph.write_numbered(|batch, spare, before| {
            first.put_at(ids(batch, 0, width, spare), before * width as u64)?;
            put_targets(batch, spare, before)
        })?
    };

    let (mut listed, mut end) = (BTreeMap::new(), ALIGN);
    for ((name, dtype, element), section) in
        arrays(&description).into_iter().zip([first, second, weights])
    {
        let placed = section.finish_at(end)?;
        let count = (placed.end - placed.start) / element.size() as u64;
        listed.insert(
            name.to_string(),
            SectionInfo {
                offset: placed.start,
                dtype: dtype.to_string(),
                count,
                crc32: placed.crc32,
            },
        );
        end = placed.end.next_multiple_of(ALIGN);
    }
    end = on_edges.finish(sink, end, &mut listed)?;
    let vertices = description.vertex_set().properties();
    let on_vertices = PropertyWriter::new(vertices.fields(), Owner::Vertices, &context);
    for first in (0..vertices.rows()).step_by(BATCH) {
        on_vertices
            .add(&vertices.slice(first..vertices.rows().min(first + BATCH)), first as u64)?;
    }
    end = on_vertices.finish(sink, end, &mut listed)?;
    let schemas = schema_entry("edge_schema", description.edge_properties())
        + &schema_entry("vertex_schema", vertices.fields());
    let listed = serde_json::to_string(&listed).map_err(|e| Error::new(e.to_string()))?;
    let directory = format!(
        r#"{{"sections":{listed},"description":{}{schemas}}}"#,
        description.counted(edges).to_json()
    );
    sink.put_at(directory.as_bytes(), end)?;
    let mut header = [
        u64::from_le_bytes(*MAGIC),
        version_of(&description),
        end,
        directory.len() as u64,
        crc32fast::hash(directory.as_bytes()).into(),
        0,
        0,
        0,
    ];
    header[7] = crc32fast::hash(words(&header[..7])).into();
    sink.put_at(words(&header), 0)?;
    Ok(Written::Edges(edges))
}
