//! Opens a `.bin`, checking that its arrays are where its directory says and fill the file.

use super::properties::PropertyArrays;
use super::{ALIGN, MAGIC, arrays, version_of};
use crate::arrays::encode::words;
use crate::arrays::{Array, CsrArrays, checksum, header_words, require_end};
use crate::arrow::decode;
use crate::context::Context;
use crate::description::Count;
use crate::description::{Description, Stated};
use crate::edges::{BATCH, Batch, tasks, with_columns};
use crate::error::{Error, Result, damaged, fail};
use crate::format::{Opened, Reading, SectionInfo};
use crate::format::{Slice, some_edges_of};
use crate::graph::Graph;
use crate::io::file_bytes::FileBytes;
use crate::io::input::Input;
use crate::properties::{Fields, Owner, Table};
use arrow_cast::base64::{BASE64_STANDARD, Engine};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

const LATEST_VERSION: u64 = 2;
/// A batch has about this many bytes of properties at most.
const BATCH_BYTES: u64 = 1 << 20;

#[derive(serde::Deserialize)]
struct Directory<'a> {
    sections: BTreeMap<String, SectionInfo>,
    #[serde(borrow)]
    description: &'a serde_json::value::RawValue,
    edge_schema: Option<String>,
    vertex_schema: Option<String>,
}

fn fields_of(schema: Option<String>) -> Result<Fields> {
    let Some(text) = schema else { return Ok(Fields::empty()) };
    let bytes = BASE64_STANDARD.decode(text).map_err(Error::damaged)?;
    let schema = decode(|| arrow_ipc::convert::try_schema_from_flatbuffer_bytes(&bytes))?;
    Table::fields_for(schema.fields().iter().map(|field| &**field))
}

/// Checks the header, and returns the version and where the directory starts.
fn read_header(file: &Arc<FileBytes>) -> Result<(u64, u64)> {
    if !file.starts_with(MAGIC) {
        fail!(
            "it does not start as a .bin of rmat-pipe does; if it is another format, state it with --from"
        );
    }
    let header: [u64; 8] = header_words(file, 0)?;
    let [_, version, start, len, directory_crc, _, _, header_crc] = header;
    if header_crc != u64::from(crc32fast::hash(words(&header[..7]))) {
        damaged!("the checksum of its header does not match");
    } else if !(1..=LATEST_VERSION).contains(&version) {
        fail!(
            "it is a .bin of version {version}, and this build reads up to {LATEST_VERSION}; upgrade rmat-pipe"
        );
    }
    require_end(file, start.saturating_add(len))?;
    if directory_crc != u64::from(crc32fast::hash(&file[start as usize..])) {
        damaged!("the checksum of its directory does not match");
    }
    Ok((version, start))
}

/// A `.bin` whose header and directory are checked.
pub struct BinFile {
    file: Arc<FileBytes>,
    pub description: Description,
    sections: BTreeMap<String, SectionInfo>,
    /// The name and the bytes of each section, in the file's order.
    places: Vec<(String, Range<usize>)>,
    /// In the order of [`arrays`].
    pub arrays: Vec<Array>,
    pub properties: PropertyArrays,
}

impl BinFile {
    pub fn new(file: Arc<FileBytes>) -> Result<Self> {
        let (version, directory_start) = read_header(&file)?;
        let Directory { sections, description, edge_schema, vertex_schema } =
            serde_json::from_slice(&file[directory_start as usize..]).map_err(Error::damaged)?;
        let stated = Stated::from_json(description.get().as_bytes())?;
        let (mut places, mut end) = (Vec::new(), ALIGN);
        let mut next = |name: &str, dtype: &str, width: usize| {
            let section = sections.get(name).filter(|own| own.dtype == dtype && own.offset == end);
            let stop =
                section.and_then(|own| own.count.checked_mul(width as u64)?.checked_add(end));
            let Some(stop) = stop.filter(|&stop| stop <= directory_start) else {
                damaged!("its `{}` array is missing or misplaced", name.escape_debug())
            };
            let bytes = end as usize..stop as usize;
            end = stop.next_multiple_of(ALIGN);
            if file
                .get(bytes.end..end as usize)
                .is_none_or(|padding| padding.iter().any(|&byte| byte != 0))
            {
                damaged!("the padding after `{}` is not zero", name.escape_debug());
            }
            places.push((name.to_string(), bytes.clone()));
            Ok(bytes)
        };
        let (graph, mut found) = (&stated.description, Vec::new());
        for (name, dtype, element) in arrays(graph) {
            let bytes = next(name, dtype, element.size())?;
            found.push(Array::new(
                &file,
                bytes.start as u64,
                (bytes.len() / element.size()) as u64,
                element,
            )?);
        }
        let (rows, stored, is_csr) =
            (graph.own_rows(), found[1].count, graph.guarantees().is_csr());
        let counts_agree = found[0].count
            == if is_csr { rows.end - rows.start + 1 } else { stored }
            && found.get(2).is_none_or(|weights| weights.count == stored)
            && graph.edges().is_some_and(|edges| is_csr && !graph.is_directed() || edges == stored);
        let (on_edges, on_vertices, vertices) =
            (fields_of(edge_schema)?, fields_of(vertex_schema)?, graph.shape().total());
        let properties =
            PropertyArrays::new(&file, (&on_edges, Owner::Edges, stored), &sections, &mut next)?;
        let of_vertices = PropertyArrays::new(
            &file,
            (&on_vertices, Owner::Vertices, vertices),
            &sections,
            &mut next,
        )?;
        if end != directory_start || !counts_agree {
            damaged!("the lengths of its arrays disagree");
        }
        let description = stated.with_properties(on_edges, of_vertices.read(0..vertices)?)?;
        if version != version_of(&description) {
            damaged!("its version does not match its description");
        }
        Ok(Self { file, description, sections, places, arrays: found, properties })
    }

    pub fn check_sums(&self, context: &Context) -> Result<()> {
        for (name, bytes) in &self.places {
            if checksum(&self.file, bytes.clone(), context)? != self.sections[name].crc32 {
                damaged!("the checksum of `{}` does not match", name.escape_debug());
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

    fn into_graph(self, slice: Option<Slice>, name: &str, context: &Context) -> Result<Graph> {
        if slice.is_none_or(Slice::checks_sums) {
            self.check_sums(context)?;
        }
        let csr = self.description.guarantees().is_csr().then(|| self.csr()).transpose()?;
        let Self { description, arrays, properties, .. } = self;
        let (stored, wide, place) = (arrays[1].count, description.is_wide(), name.to_string());
        let row_bytes = (properties.bytes() as u64 / stored.max(1)).max(1);
        let step = (BATCH_BYTES / row_bytes).clamp(1, BATCH as u64);
        let wanted = slice.map_or(0..stored, |slice| slice.of(stored));
        let (end, count) = (wanted.end, Count::Exact(wanted.end - wanted.start));
        let ranges =
            wanted.step_by(step as usize).map(move |start| Ok(start..end.min(start + step)));
        let description =
            if slice.is_some() { some_edges_of(&description, count) } else { description };
        let add_properties = move |range, batch: &mut Batch| {
            properties.read(range).map(|table| batch.properties = table).map_err(|e| e.at(&place))
        };
        if let Some(csr) = csr {
            if slice.is_some() {
                return Ok(csr.into_slice(description, ranges, add_properties, name, context));
            }
            return Ok(csr.into_graph_with(description, ranges, add_properties, name, context));
        }
        let batches = tasks(ranges, move |range, batch| {
            arrays[1].fill_targets(arrays.get(2), &range, wide, batch);
            with_columns!(&mut batch.ends, ends => arrays[0].copy(range.start, &mut ends.src));
            add_properties(range, batch)
        });
        Ok(Graph::new(description, context, batches).checked(name))
    }
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (name, context) = (input.name.clone(), reading.context.clone());
    let file = BinFile::new(reading.bytes_of(input)?).map_err(|e| e.at(&name))?;
    let (header, sections) = (file.description.clone(), file.sections.clone());
    let slice = reading.take_slice(true);
    let mut opened = Opened::streaming(header, move || {
        file.into_graph(slice, &name, &context).map_err(|e| e.at(&name))
    });
    opened.sections = sections;
    opened.has_checksums = true;
    Ok(opened)
}
