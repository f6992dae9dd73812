//! The GAP benchmark suite's `.sg` and `.wsg`: a 17-byte header, 64-bit offsets, then 32-bit
//! neighbours, each followed by its weight in a `.wsg`. A directed graph's inverse follows.

use crate::arrays::adjacency::{report_dropped, write_lists};
use crate::arrays::encode::{ids, require_ids, whole_weight, words};
use crate::arrays::{Array, CsrArrays, Element, header_words, open_mapped, require_end};
use crate::description::Description;
use crate::edges::Batch;
use crate::error::{Result, damaged, refuse};
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Head, Reading};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::graph::spool::Spool;
use crate::io::file_bytes::FileBytes;
use crate::io::section::Section;
use crate::io::sink::Sink;
use crate::parallel::lock;
use crate::sort::Tidy;
use std::sync::{Arc, Mutex};

const HEADER: u64 = 17;
const UNWEIGHTED: &str = "sg";

pub const FORMAT: Format = Format {
    name: "gap",
    suffixes: &["sg", "wsg"],
    summary: "GAP benchmark suite",
    kind: Kind::Binary,
    fits,
    open: |input, reading| open_mapped(input, reading, read),
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write,
        holds: &[Holds::Direction, Holds::VertexCount, Holds::Weights],
        adjacency: |_| true,
        needs: Needs {
            held: |x| if x.description.is_directed() { x.arcs * x.edge_bytes() } else { 0.0 },
            seeks: true,
            transposes: true,
            unweighted_as: Some(UNWEIGHTED),
            ..Needs::NOTHING
        },
        size: |x| {
            let copies = if x.description.is_directed() { 2.0 } else { 1.0 };
            HEADER as f64 + copies * (8.0 * (x.vertices + 1.0) + x.arcs * (4.0 + x.per_weight(4.0)))
        },
    }),
};

fn file_size(directed: bool, vertices: u64, arcs: u64, entry: u64) -> u64 {
    let lists = 8 * (u128::from(vertices) + 1) + u128::from(arcs) * u128::from(entry);
    u64::try_from(u128::from(HEADER) + (lists << u32::from(directed))).unwrap_or(u64::MAX)
}

fn fits(head: &Head) -> Fit {
    match (head.bytes.first(), head.word(1), head.word(9), head.word(17)) {
        (Some(&directed @ 0..=1), Some(arcs), Some(vertices @ ..=0x8000_0000), Some(0)) => {
            let exact = [4, 8]
                .iter()
                .any(|&entry| head.size == Some(file_size(directed == 1, vertices, arcs, entry)));
            if exact { Fit::Surely } else { Fit::Maybe }
        }
        _ => Fit::No,
    }
}

fn read(file: &Arc<FileBytes>, name: &str, reading: &Reading) -> Result<Graph> {
    let [arcs, vertices] = header_words(file, 1)?;
    if file[0] > 1 || vertices > 1 << 31 {
        damaged!("it does not start as a GAP graph does");
    }
    let directed = file[0] == 1;
    // Only the size tells; the suffix keeps half of a `.wsg` from passing as a `.sg`.
    let is_wsg = name.to_ascii_lowercase().contains(".wsg");
    let weighted =
        is_wsg || arcs > 0 && file.len() as u64 == file_size(directed, vertices, arcs, 8);
    let entry = if weighted { 8 } else { 4 };
    require_end(file, file_size(directed, vertices, arcs, entry as u64))?;
    let offsets = Array::new(file, HEADER, vertices + 1, Element::Unsigned(8))?;
    let targets = Array::strided(file, offsets.end(), arcs, Element::Unsigned(4), entry)?;
    let weights = weighted
        .then(|| Array::strided(file, offsets.end() + 4, arcs, Element::Signed(4), entry))
        .transpose()?;
    let csr = CsrArrays::with_offsets(&offsets, targets, weights)?;
    Ok(csr.into_graph(Description::square(vertices, directed), name, &reading.context))
}

/// Writes offsets and neighbours from byte `start`, showing each batch to `also`. Returns the
/// number of arcs and where they end.
fn write_one_direction(
    arcs: Graph,
    sink: &Sink,
    start: u64,
    also: impl Fn(&Batch) -> Result<()> + Sync,
) -> Result<(u64, u64)> {
    let (vertices, weighted) =
        (arcs.description().vertices(), arcs.description().weight_type().is_some());
    let (offsets, entries) =
        (Section::at(sink, start), Section::at(sink, start + 8 * (vertices + 1)));
    let interleave = |batch: &Batch, bytes: &mut Vec<u8>| {
        for edge in batch.edges().take(if weighted { batch.len() } else { 0 }) {
            let weight = whole_weight(edge, &(i32::MIN.into()..=i32::MAX.into()), "gap")?;
            bytes.extend_from_slice(bytemuck::cast_slice(&[edge.dst as i32, weight as i32]));
        }
        Ok(())
    };
    let count = write_lists(
        arcs,
        0..vertices,
        |some, row| offsets.put_at(words(some), row * 8),
        interleave,
        |batch, bytes, before| {
            match weighted {
                true => entries.put_at(bytes, before * 8)?,
                false => entries.put_at(ids(batch, 1, 4, bytes), before * 4)?,
            }
            also(batch)
        },
    )?;
    offsets.finish()?;
    Ok((count, entries.finish()?.end))
}

fn write(mut graph: Graph, writing: &mut Writing) -> Result<Written> {
    require_ids(&graph, 31, "gap")?;
    match (writing.suffix().as_str(), graph.description().weight_type()) {
        ("wsg", None) => refuse!(".wsg needs weights; put `weights` first, or write .sg"),
        (UNWEIGHTED, Some(_)) => {
            writing.lose("the edge weights (.wsg does)");
            graph = graph.unweighted();
        }
        _ => {}
    }
    let (directed, vertices, context) =
        (graph.description().is_directed(), graph.description().vertices(), graph.context.clone());
    let (arcs, dropped) = graph.arcs(Tidy::SIMPLE, true);
    let description = arcs.description().clone();
    // The sort takes its memory first; the copy gets a share of the rest.
    let arcs = Graph::new(description.clone(), &context, arcs.into_tasks()?);
    // It is sorted again, so its order does not matter.
    let (mut copy, entries) = (Spool::new(&context), Mutex::new(Vec::new()));
    let (count, end) = write_one_direction(arcs, &writing.main, HEADER, |batch| {
        let entry = directed.then(|| copy.store.put(batch)).transpose()?;
        lock(&entries).extend(entry);
        Ok(())
    })?;
    if directed {
        lock(&entries).drain(..).for_each(|entry| copy.append(entry));
        let inverse = copy.finish(description).into_graph().transpose().arcs(Tidy::NONE, false).0;
        write_one_direction(inverse, &writing.main, end, |_| Ok(()))?;
    }
    writing.main.put_at(&[&[u8::from(directed)], words(&[count, vertices])].concat(), 0)?;
    report_dropped(&dropped, !directed, writing);
    Ok(Written::Edges(count >> u32::from(!directed)))
}
