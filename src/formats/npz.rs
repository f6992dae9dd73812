//! SciPy's sparse `.npz`: a zip of `.npy` arrays. CSR is written; CSR, CSC and COO are read. An
//! extra member, which SciPy ignores, has our description.

use super::npy::{Npy, header};
use crate::arrays::adjacency::offsets;
use crate::arrays::encode::{ids, words};
use crate::arrays::{Array, CsrArrays};
use crate::collect::collect_ranges;
use crate::description::Description;
use crate::edges::{MOST_VERTICES, WeightType};
use crate::error::{Error, Result, damaged, fail};
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Opened, Reading};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::file_bytes::Passing;
use crate::io::input::{Input, hold_copy};
use crate::sort::Tidy;
use std::io::Write;
use zip::write::SimpleFileOptions;

const DESCRIPTION: &str = "rmat_pipe";

pub const FORMAT: Format = Format {
    name: "npz",
    suffixes: &["npz"],
    summary: "SciPy sparse matrix",
    kind: Kind::Binary,
    fits: |head| Fit::surely_if(head.bytes.starts_with(b"PK\x03\x04")),
    open,
    reader: Reader { takes_keep: true, ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: Holds::ALL,
        adjacency: |_| true,
        needs: Needs::ARCS,
        size: |x| {
            let index = if x.arcs.max(x.vertices) > i32::MAX.into() { 8.0 } else { 4.0 };
            index * (x.vertices.min(x.description.rows() as f64) + x.arcs)
                + x.arcs * (4.0 + x.per_weight(4.0))
        },
    }),
};

struct Archive {
    zip: zip::ZipArchive<Passing>,
    reading: Reading,
}

impl Archive {
    /// Unpacks a member within the budget, which also checks its CRC.
    fn member(&mut self, name: &str) -> Result<Option<Npy>> {
        match self.zip.by_name(&format!("{name}.npy")) {
            Ok(member) => Npy::new(hold_copy(member, name, &self.reading.context)?).map(Some),
            Err(zip::result::ZipError::FileNotFound) => Ok(None),
            Err(error) => Err(Error::damaged(error)),
        }
    }

    fn required(&mut self, name: &str) -> Result<Npy> {
        self.member(name)?.ok_or_else(|| {
            Error::new(format!("it has no `{name}` array; write it with scipy.sparse.save_npz, or save the edges as `edge_index`"))
        })
    }

    /// As PyG and OGB save a graph.
    fn edge_index(&mut self, name: &str) -> Result<Graph> {
        let ends = self.required("edge_index")?.ends()?;
        let weights = self.member("edge_weight")?.map(|weights| weights.flat()).transpose()?;
        if weights.as_ref().is_some_and(|weights| weights.count != ends[0].count) {
            fail!("`edge_weight` does not have one number for each edge; save it without that");
        } else if self
            .member("num_nodes_list")?
            .map(|counts| counts.flat())
            .transpose()?
            .is_some_and(|counts| counts.count > 1)
        {
            fail!("it holds several graphs, each numbered from 0; save one of them");
        }
        let is_unread =
            |member: &String| !["edge_index.npy", "edge_weight.npy"].contains(&member.as_str());
        let names =
            self.zip.file_names_raw().map(|member| String::from_utf8_lossy(member).into_owned());
        let unread: Vec<String> = names.filter(is_unread).collect();
        if !unread.is_empty() {
            self.reading.context.notice(format!(
                "{name}: not read: {}",
                crate::io::archive::choice::listed(&unread)
            ));
        }
        collect_ranges(
            ends[0].count,
            |i| [ends[0].get(i), ends[1].get(i)],
            &ends,
            weights.as_ref(),
            &self.reading,
        )
    }

    fn description(&mut self) -> Result<Description> {
        let shape = self.required("shape")?.integers()?;
        let [rows, columns] = shape.values().take(3).collect::<Vec<_>>()[..] else {
            damaged!("its shape is not that of a matrix")
        };
        let own = self
            .member(DESCRIPTION)?
            .map(|json| Description::from_json(&json.file[json.start..]))
            .transpose()?;
        let description = own.unwrap_or_else(|| Description::matrix(rows, columns));
        if (description.rows(), description.columns()) != (rows, columns)
            || description.guarantees().row_range.is_some()
            || description.vertices() > MOST_VERTICES
        {
            damaged!("its shape and its description disagree");
        }
        Ok(description)
    }

    /// Whether our own description says that all values are 1.
    fn is_stated_unweighted(&self, description: &Description) -> bool {
        description.weight_type().is_none()
            && self.zip.index_for_name(&format!("{DESCRIPTION}.npy")).is_some()
    }

    fn weights(&mut self, description: &Description) -> Result<Option<Array>> {
        if self.is_stated_unweighted(description) {
            // Reading it through checks its CRC.
            let mut data = self.zip.by_name("data.npy").map_err(Error::damaged)?;
            return std::io::copy(&mut data, &mut std::io::sink())
                .map(|_| None)
                .map_err(Error::damaged);
        }
        let data = self.required("data")?.flat()?;
        let is_one = |bits: u64| data.element.weight_type().decode(bits).as_whole() == Some(1);
        let weighted = description.weight_type().is_some() || !data.values().all(is_one);
        Ok(weighted.then_some(data))
    }

    fn graph(mut self, description: Description, name: &str) -> Result<Graph> {
        let layout = self.required("format")?;
        let layout: Vec<u8> =
            layout.file[layout.start..].iter().copied().filter(|&byte| byte != 0).take(8).collect();
        let (weights, context) = (self.weights(&description)?, self.reading.context.clone());
        if layout == b"coo" {
            let ends = match self.member("coords")? {
                Some(coords) => coords.ends()?,
                None => [self.required("row")?.integers()?, self.required("col")?.integers()?],
            };
            if [&ends[1]].into_iter().chain(&weights).any(|array| array.count != ends[0].count) {
                damaged!("the lengths of its arrays disagree");
            }
            let graph = collect_ranges(
                ends[0].count,
                |i| [ends[0].get(i), ends[1].get(i)],
                &ends,
                weights.as_ref(),
                &self.reading,
            )?;
            let placed = graph.description().with_vertices(description.vertex_set().clone());
            return Ok(graph.described_as(placed).checked(name));
        } else if layout != b"csr" && layout != b"csc" {
            fail!("its layout is `{}`; save it as csr, csc or coo", layout.escape_ascii());
        }
        let by_column = layout == b"csc";
        let stored = if by_column { description.transposed().changed() } else { description };
        let indptr = self.required("indptr")?.integers()?;
        if indptr.count != stored.rows() + 1 {
            damaged!("its offsets do not match its shape");
        }
        let graph =
            CsrArrays::with_offsets(&indptr, self.required("indices")?.integers()?, weights)?
                .into_graph(stored, name, &context);
        Ok(if by_column { graph.transpose().without_origin() } else { graph })
    }
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let name = input.name.clone();
    let zip = zip::ZipArchive::new(Passing::new(reading.bytes_of(input)?, 0));
    let mut archive =
        Archive { zip: zip.map_err(|e| Error::damaged(e).at(&name))?, reading: reading.clone() };
    if archive.zip.index_for_name("format.npy").is_none()
        && archive.zip.index_for_name("edge_index.npy").is_some()
    {
        return Ok(Opened::new(None, move || archive.edge_index(&name).map_err(|e| e.at(name))));
    }
    let description = archive.description().map_err(|e| e.at(&name))?;
    let (members, passing) = (
        archive.zip.len(),
        archive
            .zip
            .index_for_name("data.npy")
            .filter(|_| archive.is_stated_unweighted(&description)),
    );
    let size_of = |i| archive.zip.by_index_raw(i).map_or(0.0, |member| member.size() as f64);
    let unpacked = (0..members).filter(|&i| Some(i) != passing).map(size_of).sum();
    Ok(Opened::new(Some(description.clone()), move || {
        archive.graph(description, &name).map_err(|e| e.at(name))
    })
    .holding(unpacked))
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let failed = |error: std::io::Error| Error::io("write the .npz", error);
    // The recipe stays, as it makes this file. A reader sees that the edges are in another order.
    let guarantees = graph.description().guarantees().in_any_rows().sorted(false);
    let mut description = graph.description().clone().keeping(guarantees);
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
    let (mut spare, mut loops) = (Vec::new(), 0);
    arcs.graph().drain("writing", |batch| {
        loops += batch.edges().filter(|edge| edge.src == edge.dst).count() as u64;
        zip.write_all(ids(batch, 1, width, &mut spare)).map_err(failed)
    })?;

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
