//! Our own file: aligned arrays to map and use in place. `formats/bin.md` specifies it.

use crate::arrays::adjacency::write_lists;
use crate::arrays::encode::{ids, words};
use crate::arrays::{Array, CsrArrays, Element, checksum, header_words};
use crate::context::Context;
use crate::description::Description;
use crate::edges::{Batch, WeightType, batch_ranges, tasks, with_columns};
use crate::error::{Error, Result, damaged, fail};
use crate::format::{Extent, Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Opened, Reading, SectionInfo};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::file_bytes::FileBytes;
use crate::io::input::Input;
use crate::io::section::Section;
use crate::io::sink::Sink;
use crate::sort::Tidy;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const MAGIC: &[u8; 8] = b"\x89RMAT\r\n\x1a";
const VERSION: u64 = 1;
/// The header's size, and what every array is aligned to.
const ALIGN: u64 = 64;

pub const FORMAT: Format = Format {
    name: "bin",
    suffixes: &["bin"],
    summary: "arrays to map in place: CSR after `csr`, else edges",
    kind: Kind::Binary,
    fits: |head| Fit::surely_if(head.bytes.starts_with(MAGIC)),
    open,
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write,
        holds: Holds::ALL,
        adjacency: |description| description.guarantees().is_csr(),
        needs: Needs { held, seeks: true, ..Needs::NOTHING },
        size,
    }),
};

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
    arrays + 600.0
}

/// The arrays that follow one of unknown length.
fn held(x: &Extent) -> f64 {
    match x.description.guarantees().is_csr() {
        true => x.if_arcs_uncounted(x.arcs * x.per_weight(8.0)),
        false => x.if_uncounted(x.edges * (id_width(x.description) as f64 + x.per_weight(8.0))),
    }
}

/// Each array's name and type, in the file's order.
fn arrays(description: &Description) -> Vec<(&'static str, &'static str)> {
    let id = if description.is_wide() { "<u8" } else { "<u4" };
    let ends = if description.guarantees().is_csr() {
        [("offsets", "<u8"), ("targets", id)]
    } else {
        [("src", id), ("dst", id)]
    };
    let weights = description
        .weight_type()
        .map(|kind| ("weights", if kind == WeightType::Int { "<i8" } else { "<f8" }));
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
    let put_targets = |batch: &Batch, spare: &mut Vec<u8>, before: u64| {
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
    for ((name, dtype), section) in arrays(&description).into_iter().zip([first, second, weights]) {
        let placed = section.finish_at(end)?;
        let count =
            (placed.end - placed.start) / Element::parse(dtype).map_or(1, Element::size) as u64;
        listed.insert(
            name,
            SectionInfo {
                offset: placed.start,
                dtype: dtype.to_string(),
                count,
                crc32: placed.crc32,
            },
        );
        end = placed.end.next_multiple_of(ALIGN);
    }
    let listed = serde_json::to_string(&listed).map_err(|e| Error::new(e.to_string()))?;
    let directory = format!(
        r#"{{"sections":{listed},"description":{}}}"#,
        description.counted(edges).to_json()
    );
    sink.put_at(directory.as_bytes(), end)?;
    let mut header = [
        u64::from_le_bytes(*MAGIC),
        VERSION,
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

/// A `.bin` whose header and directory are checked.
pub struct BinFile {
    file: Arc<FileBytes>,
    pub description: Description,
    sections: BTreeMap<String, SectionInfo>,
    /// In the order of [`arrays`].
    pub arrays: Vec<Array>,
}

impl BinFile {
    pub fn new(file: Arc<FileBytes>) -> Result<Self> {
        #[derive(serde::Deserialize)]
        struct Directory<'a> {
            sections: BTreeMap<String, SectionInfo>,
            #[serde(borrow)]
            description: &'a serde_json::value::RawValue,
        }
        if !file.starts_with(MAGIC) {
            fail!(
                "it does not start as a .bin of rmat-pipe does; if it is another format, state it with --from"
            );
        }
        let header: [u64; 8] = header_words(&file, 0)?;
        let [_, version, start, len, directory_crc, _, _, header_crc] = header;
        if header_crc != u64::from(crc32fast::hash(words(&header[..7]))) {
            damaged!("the checksum of its header does not match");
        } else if version != VERSION {
            fail!(
                "it is a .bin of version {version}, and this build reads version {VERSION}; upgrade rmat-pipe"
            );
        }
        crate::arrays::require_end(&file, start.saturating_add(len))?;
        let directory = &file[start as usize..];
        if directory_crc != u64::from(crc32fast::hash(directory)) {
            damaged!("the checksum of its directory does not match");
        }
        let Directory { sections, description } =
            serde_json::from_slice(directory).map_err(Error::damaged)?;
        let description = Description::from_json(description.get().as_bytes())?;

        let (mut arrays_found, mut end) = (Vec::new(), ALIGN);
        for (name, dtype) in arrays(&description) {
            let section = sections
                .get(name)
                .filter(|section| section.dtype == dtype && section.offset == end);
            let Some((section, element)) = section.zip(Element::parse(dtype)) else {
                damaged!("its `{name}` array is missing or misplaced")
            };
            let array = Array::new(&file, end, section.count, element)?;
            end = array.end().next_multiple_of(ALIGN);
            if file
                .get(array.end() as usize..end as usize)
                .is_none_or(|padding| padding.iter().any(|&byte| byte != 0))
            {
                damaged!("the padding after `{name}` is not zero");
            }
            arrays_found.push(array);
        }
        let (rows, stored) = (description.own_rows(), arrays_found[1].count);
        let first =
            if description.guarantees().is_csr() { rows.end - rows.start + 1 } else { stored };
        let once = description.is_directed() || !description.guarantees().is_csr();
        let counts_agree = arrays_found[0].count == first
            && arrays_found.get(2).is_none_or(|weights| weights.count == stored)
            && description.edges().is_some_and(|edges| !once || edges == stored);
        if end != start || !counts_agree {
            damaged!("the lengths of its arrays disagree");
        }
        Ok(Self { file, description, sections, arrays: arrays_found })
    }

    pub fn check_sums(&self, context: &Context) -> Result<()> {
        for ((name, _), array) in arrays(&self.description).into_iter().zip(&self.arrays) {
            let section = &self.sections[name];
            if checksum(&self.file, section.offset as usize..array.end() as usize, context)?
                != section.crc32
            {
                damaged!("the checksum of `{name}` does not match");
            }
        }
        Ok(())
    }

    pub fn csr(&self) -> Result<CsrArrays> {
        CsrArrays::with_offsets(
            &self.arrays[0],
            self.arrays[1].clone(),
            self.arrays.get(2).cloned(),
        )
    }

    fn into_graph(self, name: &str, context: &Context) -> Result<Graph> {
        self.check_sums(context)?;
        if self.description.guarantees().is_csr() {
            return Ok(self.csr()?.into_graph(self.description, name, context));
        }
        let (arrays, wide) = (self.arrays, self.description.is_wide());
        let batches = tasks(batch_ranges(arrays[0].count), move |range, batch| {
            arrays[1].fill_targets(arrays.get(2), &range, wide, batch);
            with_columns!(&mut batch.ends, ends => arrays[0].copy(range.start, &mut ends.src));
            Ok(())
        });
        Ok(Graph::new(self.description, context, batches).checked(name))
    }
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (name, context) = (input.name.clone(), reading.context.clone());
    let file = BinFile::new(reading.bytes_of(input)?).map_err(|e| e.at(&name))?;
    let (header, sections) = (file.description.clone(), file.sections.clone());
    let mut opened = Opened::streaming(header, move || {
        file.into_graph(&name, &context).map_err(|e| e.at(&name))
    });
    opened.sections = sections;
    opened.has_checksums = true;
    Ok(opened)
}
