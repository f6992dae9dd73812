//! Galois's `.gr`: version, bytes of data per arc, n, the arc count, each row's end, the targets,
//! then the data. Version 1 has 32-bit targets, version 2 64-bit ones.

use crate::arrays::adjacency::write_lists;
use crate::arrays::encode::{ids, whole_weight, words};
use crate::arrays::{Array, CsrArrays, Element, header_words, open_mapped, require_end};
use crate::description::Description;
use crate::edges::Batch;
use crate::error::{Result, damaged, fail, refuse};
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Head, Reading, StoredWeight};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::file_bytes::FileBytes;
use crate::io::section::Section;
use crate::sort::Tidy;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const HEADER: u64 = 32;

pub const FORMAT: Format = Format {
    name: "galois",
    suffixes: &[],
    summary: "Galois `.gr`; write it with `--to galois`",
    kind: Kind::Binary,
    fits,
    open: |input, reading| open_mapped(input, reading, read),
    reader: Reader { takes_weight_type: true, ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: &[Holds::VertexCount, Holds::Repeats, Holds::Weights],
        adjacency: |_| true,
        needs: Needs { held: |x| x.arcs * x.per_weight(4.0), seeks: true, ..Needs::NOTHING },
        size: |x| HEADER as f64 + 8.0 * x.vertices + x.arcs * (4.0 + x.per_weight(4.0)),
    }),
};

fn fits(head: &Head) -> Fit {
    let [Some(version @ 1..=2), Some(data @ (0 | 4 | 8)), Some(vertices), Some(arcs)] =
        [0, 8, 16, 24].map(|at| head.word(at))
    else {
        return Fit::No;
    };
    let least = u128::from(HEADER)
        + 8 * u128::from(vertices)
        + u128::from(arcs) * u128::from(4 * version + data);
    if head.size.is_some_and(|size| (least..=least + 8).contains(&size.into())) {
        Fit::Surely
    } else {
        Fit::Maybe
    }
}

fn read(file: &Arc<FileBytes>, name: &str, reading: &Reading) -> Result<Graph> {
    let [version @ 1..=2, data @ (0 | 4 | 8), vertices, arcs] = header_words(file, 0)? else {
        damaged!("its version is not 1 or 2, or its arcs have data of other than 0, 4 or 8 bytes");
    };
    let ends = Array::new(file, HEADER, vertices, Element::Unsigned(8))?;
    let targets = Array::new(file, ends.end(), arcs, Element::Unsigned(4 * version as usize))?;
    // Galois's own readers and writers disagree on the padding after an odd number of targets.
    let unpadded = targets.end() + arcs * data == file.len() as u64 && (version == 2 || data == 0);
    let start = targets.end() + if unpadded { 0 } else { arcs % 2 * 4 * version };
    require_end(file, start + arcs * data)?;
    let element = match (reading.flags.weight_type, data) {
        (None | Some(StoredWeight::Uint32), 4) | (None, 0) => Element::Unsigned(4),
        (Some(StoredWeight::Int32), 4) => Element::Signed(4),
        (Some(StoredWeight::Float32), 4) => Element::Float(4),
        (None | Some(StoredWeight::Int64 | StoredWeight::Uint64), 8) => Element::Signed(8),
        (Some(StoredWeight::Float64), 8) => Element::Float(8),
        _ => refuse!("its arcs have {data} bytes of data, which --weight-type does not match"),
    };
    let weights = (data > 0).then(|| Array::new(file, start, arcs, element)).transpose()?;
    let csr = CsrArrays { ends, origin: 0, unit: 1, targets, weights };
    let graph = csr.into_graph(Description::square(vertices, true), name, &reading.context);
    let (name, context, has_warned) =
        (name.to_string(), reading.context.clone(), AtomicBool::new(false));
    let stated = reading.flags.weight_type;
    Ok(graph.observed(move |batch| {
        if stated == Some(StoredWeight::Uint64) && batch.weights.iter().any(|&bits| bits >> 63 == 1) {
            fail!("{name}: a weight is 2^63 or more, which no weight can be; check --weight-type");
        }
        // The bits of a float of ordinary size, or of a negative number, are a huge integer.
        let is_huge = |&&bits: &&u64| if data == 4 { bits >= 1 << 29 } else { (bits as i64).unsigned_abs() >= 1 << 61 };
        match batch.weights.iter().find(is_huge).filter(|_| stated.is_none()) {
            Some(&bits) if !has_warned.swap(true, Relaxed) => {
                let others = match data {
                    4 => format!("float32 to read it as {}, int32 for {}, or uint32", f32::from_bits(bits as u32), bits as i32),
                    _ => format!("float64 to read it as {}, or int64", f64::from_bits(bits)),
                };
                context.warn(format!("{name}: a weight is read as {}, and the file does not state its type; pass --weight-type {others} if that is right", bits as i64))
            }
            _ => Ok(()),
        }
    }))
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (vertices, weighted, sink) = (
        graph.description().vertices(),
        graph.description().weight_type().is_some(),
        &writing.main,
    );
    let version = 1 + u64::from(graph.description().is_wide());
    let (ends, targets) = (Section::at(sink, HEADER), Section::at(sink, HEADER + 8 * vertices));
    let (data, width) = (Section::new(sink, None, &graph.context), 4 * version);
    let encode = |batch: &Batch, bytes: &mut Vec<u8>| {
        for edge in batch.edges().take(if weighted { batch.len() } else { 0 }) {
            bytes.extend_from_slice(
                &(whole_weight(edge, &(0..=u32::MAX.into()), "galois")? as u32).to_le_bytes(),
            );
        }
        Ok(())
    };
    // The file has where each row ends, which is where the next one starts.
    let put_ends = |offsets: &[u64], row: u64| match row {
        0 => ends.put_at(words(offsets.get(1..).unwrap_or(&[])), 0),
        _ => ends.put_at(words(offsets), (row - 1) * 8),
    };
    let store = |batch: &Batch, bytes: &mut Vec<u8>, before: u64| {
        data.put_at(bytes, before * 4)?;
        targets.put_at(ids(batch, 1, width as usize, bytes), before * width)
    };
    let arcs = write_lists(graph.arcs(Tidy::NONE, true).0, 0..vertices, put_ends, encode, store)?;
    targets.put_at(&[0; 8][..(arcs % 2 * width) as usize], arcs * width)?;
    ends.finish()?;
    data.finish_at(targets.finish()?.end)?;
    sink.put_at(words(&[version, 4 * u64::from(weighted), vertices, arcs]), 0)?;
    Ok(Written::Arcs(arcs))
}
