//! Writes CSR as `scipy.sparse.save_npz` does.

use super::DESCRIPTION;
use crate::arrays::adjacency::offsets;
use crate::arrays::encode::{ids, words};
use crate::edges::WeightType;
use crate::error::{Error, Result};
use crate::format::{Writing, Written};
use crate::formats::npy::header;
use crate::graph::Graph;
use crate::sort::Tidy;
use crate::units::counted;
use std::io::Write;
use zip::write::SimpleFileOptions;

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let failed = |error: std::io::Error| Error::io("write the .npz", error);
    // The recipe stays, since it makes this file. A reader drops it if sorting has moved the edges.
    let guarantees = graph.description().guarantees().in_any_rows().sorted(false);
    let mut description = graph.description().clone().keeping(guarantees);
    let context = graph.context.clone();
    let arcs = graph.arcs(Tidy::NONE, true).0.spooled()?;
    let count = arcs.description.edges().unwrap_or(0);
    // SciPy wants one type for both index arrays.
    let (index, width) =
        if count.max(description.vertices()) > i32::MAX as u64 { ("<i8", 8) } else { ("<i4", 4) };
    let mut zip = zip::ZipWriter::new_stream(&mut writing.main);
    let options = SimpleFileOptions::DEFAULT
        .compression_method(zip::CompressionMethod::Stored)
        .large_file(true);
    let start =
        |zip: &mut zip::ZipWriter<_>, name: &str, dtype: &str, shape: &[u64], bytes: &[u8]| {
            zip.start_file(format!("{name}.npy"), options).map_err(std::io::Error::from)?;
            zip.write_all(&[&header(dtype, shape), bytes].concat())
        };
    start(&mut zip, "format", "|S3", &[], b"csr").map_err(failed)?;
    start(&mut zip, "shape", "<i8", &[2], words(&[description.rows(), description.columns()]))
        .map_err(failed)?;
    start(&mut zip, "_is_array", "|b1", &[], &[1]).map_err(failed)?;

    start(&mut zip, "indptr", index, &[description.rows() + 1], &[]).map_err(failed)?;
    let mut buffered = std::io::BufWriter::new(&mut zip);
    offsets(&arcs, |offset| buffered.write_all(&offset.to_le_bytes()[..width]).map_err(failed))?;
    buffered.into_inner().map_err(|e| failed(e.into_error()))?;

    start(&mut zip, "indices", index, &[count], &[]).map_err(failed)?;
    let (mut spare, mut loops, mut repeats, mut last) = (Vec::new(), 0, 0, None);
    let is_directed = description.is_directed();
    arcs.graph().drain("writing", |batch| {
        for (src, dst) in (0..batch.len()).map(|i| batch.pair(i)) {
            loops += u64::from(src == dst);
            repeats += u64::from(
                last.replace((src, dst)) == Some((src, dst)) && (is_directed || src <= dst),
            );
        }
        zip.write_all(ids(batch, 1, width, &mut spare)).map_err(failed)
    })?;

    if repeats > 0 {
        context.notice(format!(
            "the matrix has a repeated entry for {}, and SciPy adds such entries up; put `dedup` first to keep one of each, or `dedup --merge sum` to add their weights",
            counted(repeats, "duplicate edge")
        ));
    }

    let data = description
        .weight_type()
        .map_or("<i4", |kind| if kind == WeightType::Int { "<i8" } else { "<f8" });
    start(&mut zip, "data", data, &[count], &[]).map_err(failed)?;
    let mut ones = Vec::new();
    arcs.graph().drain("writing", |batch| {
        ones.resize(batch.len() - batch.weights.len(), 1i32);
        zip.write_all(bytemuck::cast_slice(&ones))
            .and_then(|()| zip.write_all(words(&batch.weights)))
            .map_err(failed)
    })?;

    description =
        description.counted(if description.is_directed() { count } else { (count + loops) / 2 });
    let json = description.to_json();
    start(&mut zip, DESCRIPTION, &format!("|S{}", json.len()), &[], json.as_bytes())
        .map_err(failed)?;
    zip.finish().map_err(|e| failed(e.into()))?;
    Ok(Written::Arcs(count))
}
