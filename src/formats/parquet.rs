//! Parquet, fit for an archive. `formats/parquet.md` specifies what we add to it.

use super::read::{Opened, Reading};
use super::shared::arrays::checksum;
use super::shared::columnar::{self, DESCRIPTION_KEY, Layout, decode};
use super::write::{Outputs, Written};
use super::{Extent, Fit, Format, Holds, Kind, Writer};
use crate::error::{Error, Result, damaged};
use crate::graph::{Batch, Description, Graph, Recut, tasks};
use crate::io::input::Input;
use crate::io::sink::Sink;
use crate::parallel::Background;
use crate::sys::memory::MappedFile;
use arrow_array::{ArrayRef, Int32Array, Int64Array, LargeStringArray, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowWriterOptions, compute_leaves};
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::{KeyValue, SortingColumn};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use std::io::{self, Write};
use std::sync::Arc;

const CHECKSUM_KEY: &str = "rmat-pipe.crc32";
const WRITER: &str = "rmat-pipe";
const SCHEMA_NAME: &str = "rmat_pipe";
const ROW_GROUP: usize = 1 << 19;
const PAGE: usize = 1 << 17;
/// Readers limit the footer's size, so a larger table of names stays out of it.
const LONGEST_DESCRIPTION: usize = 16 << 20;

pub const FORMAT: Format = Format {
    name: "parquet",
    suffixes: &["parquet"],
    summary: "Parquet with zstd, a checksum and the recipe",
    kind: Kind::Columnar,
    fits: |head| Fit::surely_if(head.bytes.starts_with(b"PAR1")),
    open,
    writer: Some(Writer {
        write,
        holds: &[
            Holds::Direction,
            Holds::VertexCount,
            Holds::Repeats,
            Holds::Weights,
            Holds::VertexWeights,
            Holds::NamedEnds,
            Holds::Rectangle,
            Holds::Sides,
        ],
        adjacency: |_| false,
        spools: |_| false,
        size,
    }),
};

fn size(x: &Extent) -> f64 {
    let id_bits = x.vertices.max(2.0).log2();
    let edge_bits = if x.description.sorted { 0.8 * id_bits } else { 2.0 * (id_bits + 1.0) };
    x.edges * (edge_bits / 8.0 + x.weight_text / 3.0)
}

fn failed(error: ParquetError) -> Error {
    Error::new(format!("cannot encode Parquet: {error}"))
}

fn options(fields: &[Field], sorted: bool) -> Result<ArrowWriterOptions> {
    let mut properties = WriterProperties::builder()
        .set_created_by(WRITER.to_string())
        .set_compression(Compression::ZSTD(ZstdLevel::try_new(1).map_err(failed)?))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .set_write_batch_size(PAGE / 8)
        .set_data_page_row_count_limit(PAGE);
    for field in fields.iter().filter(|field| field.data_type().is_numeric()) {
        properties = properties.set_column_dictionary_enabled(field.name().as_str().into(), false);
        if field.data_type().is_integer() {
            properties = properties
                .set_column_encoding(field.name().as_str().into(), Encoding::DELTA_BINARY_PACKED);
        }
    }
    // Deltas of ids in no order are noise, which entropy coding would spend most of the time on.
    for ids in ["src", "dst"].into_iter().filter(|_| !sorted && fields[0].data_type().is_integer())
    {
        properties = properties.set_column_compression(
            ids.into(),
            Compression::ZSTD(ZstdLevel::try_new(-1).map_err(failed)?),
        );
    }
    let ascending =
        |column_idx| SortingColumn { column_idx, descending: false, nulls_first: false };
    let properties =
        properties.set_sorting_columns(sorted.then(|| vec![ascending(0), ascending(1)]));
    Ok(ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_skip_arrow_metadata(true)
        .with_schema_root(SCHEMA_NAME.to_string()))
}

/// Hashes what passes.
struct Summed<'a>(&'a mut Sink, crc32fast::Hasher);

impl Write for Summed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.update(bytes);
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write(graph: Graph, outputs: &mut Outputs) -> Result<Written> {
    let mut description = graph.description.clone();
    let names = description.names.clone();
    let ids = if names.is_some() { DataType::LargeUtf8 } else { columnar::id_type(&description) };
    let fields = columnar::fields(ids, description.weights);
    if description.to_json().len() > LONGEST_DESCRIPTION {
        outputs.lose(
            "vertex weights or the numbering of names beyond 16 MiB (--vertex-file keeps them)",
        );
        (description.names, description.vertex_weights) = (None, None);
    }
    let options = options(&fields, description.sorted && names.is_none())?;
    let schema = Arc::new(Schema::new(fields));
    let sink = Summed(&mut outputs.main, crc32fast::Hasher::new());
    let writer = ArrowWriter::try_new_with_options(sink, schema.clone(), options);
    let (mut file, factory) =
        writer.and_then(ArrowWriter::into_serialized_writer).map_err(failed)?;
    let mut append = |group: Option<Vec<ArrowColumnChunk>>| {
        let Some(columns) = group else { return Ok(false) };
        let mut group = file.next_row_group()?;
        columns.into_iter().try_for_each(|column| column.append_to_row_group(&mut group))?;
        group.close().map(|_| true)
    };

    // A row group in flight is held once as edges and once encoded.
    let in_flight = (graph.context.share(30) / (32 * ROW_GROUP as u64)).max(1) as usize;
    let mut encoders = Background::new(graph.context.workers().min(in_flight))?;
    let mut groups = 0..;
    let mut encode = |batch: &mut Batch| {
        let writers = factory.create_column_writers(groups.next().unwrap_or(0)).map_err(failed)?;
        let (mut batch, schema, names) = (std::mem::take(batch), schema.clone(), names.clone());
        let done = encoders.submit(move || {
            let arrays = columnar::into_arrays(&mut batch, names.as_deref().map(Vec::as_slice));
            let columns = writers.into_iter().zip(schema.fields()).zip(arrays).map(
                |((mut writer, field), array)| {
                    compute_leaves(field, &array)?
                        .iter()
                        .try_for_each(|leaf| writer.write(leaf))?;
                    writer.close()
                },
            );
            columns.collect::<Result<Vec<_>, _>>().map_err(failed)
        })?;
        append(done).map(drop).map_err(failed)
    };
    let (mut recut, mut edges) =
        (Recut::new(ROW_GROUP, description.is_wide_signed(), description.weights), 0);
    graph.drain("writing", |batch| {
        edges += batch.len() as u64;
        recut.push(batch, &mut encode)
    })?;
    recut.rest().map_or(Ok(()), |mut rest| encode(&mut rest))?;
    while append(encoders.oldest()?).map_err(failed)? {}

    file.flush().map_err(|e| failed(e.into()))?;
    let (json, mut hasher) = (description.stored(Some(edges)).to_json(), file.inner().1.clone());
    hasher.update(json.as_bytes());
    let sum = format!("{}:{:08x}", file.bytes_written(), hasher.finalize());
    file.append_key_value_metadata(KeyValue::new(DESCRIPTION_KEY.to_string(), json));
    file.append_key_value_metadata(KeyValue::new(CHECKSUM_KEY.to_string(), sum));
    file.close().map_err(failed)?;
    Ok(Written::Edges(edges))
}

/// The `id` table: the `numbers` if there are any, else the `names`, else all ids.
pub fn write_vertices(
    description: &Description,
    names: Option<&[String]>,
    numbers: Option<Vec<u64>>,
    sink: &mut Sink,
) -> Result<()> {
    let wide = numbers
        .as_ref()
        .map_or(description.is_wide_signed(), |ids| ids.iter().any(|&id| id >= 1 << 31));
    let columns = |rows: std::ops::Range<u64>| {
        let ids = rows.clone().map(|row| numbers.as_ref().map_or(row, |ids| ids[row as usize]));
        let id: ArrayRef = match names.filter(|_| numbers.is_none()) {
            Some(names) => {
                Arc::new(LargeStringArray::from_iter_values(ids.map(|id| &names[id as usize])))
            }
            None if wide => Arc::new(Int64Array::from_iter_values(ids.map(|id| id as i64))),
            None => Arc::new(Int32Array::from_iter_values(ids.map(|id| id as i32))),
        };
        let mut columns = vec![("id".to_string(), id, false)];
        if let Some(weights) = &description.vertex_weights {
            for i in 0..weights.per_vertex {
                let values =
                    rows.clone().map(|row| weights.values[row as usize * weights.per_vertex + i]);
                let name = if i == 0 { "weight".to_string() } else { format!("weight{}", i + 1) };
                columns.push((name, Arc::new(Int64Array::from_iter_values(values)), false));
            }
        }
        RecordBatch::try_from_iter_with_nullable(columns).map_err(|e| failed(e.into()))
    };
    let schema = columns(0..0)?.schema();
    let fields: Vec<Field> = schema.fields().iter().map(|field| (**field).clone()).collect();
    let mut writer = ArrowWriter::try_new_with_options(sink, schema, options(&fields, false)?)
        .map_err(failed)?;
    for rows in crate::graph::batch_ranges(description.vertices) {
        writer.write(&columns(rows?)?).map_err(failed)?;
    }
    writer.close().map(drop).map_err(failed)
}

struct Shared(Arc<MappedFile>);

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// A row group and some of its rows.
type Piece = (usize, std::ops::Range<usize>);

struct File {
    map: Arc<MappedFile>,
    metadata: ArrowReaderMetadata,
}

impl File {
    fn value(&self, key: &str) -> Option<&str> {
        let pairs = self.metadata.metadata().file_metadata().key_value_metadata()?;
        pairs.iter().find(|pair| pair.key == key)?.value.as_deref()
    }

    /// Another writer may have copied our metadata, checksum and all.
    fn is_ours(&self) -> bool {
        let footer = self.metadata.metadata().file_metadata();
        // Damage can end the footer early, but the schema comes first in it.
        footer.created_by().map_or(footer.schema().name() == SCHEMA_NAME, |writer| writer == WRITER)
    }

    fn check(&self, reading: &Reading) -> Result<()> {
        let stated = self.value(CHECKSUM_KEY).and_then(|sum| {
            let (len, crc) = sum.split_once(':')?;
            Some((
                len.parse().ok().filter(|&len| len <= self.map.len())?,
                u32::from_str_radix(crc, 16).ok()?,
            ))
        });
        let Some((len, stated)) = stated else { damaged!("its checksum is missing") };
        let mut hasher =
            crc32fast::Hasher::new_with_initial(checksum(&self.map, 0..len, &reading.context)?);
        hasher.update(self.value(DESCRIPTION_KEY).unwrap_or("").as_bytes());
        if hasher.finalize() != stated {
            damaged!("its checksum does not match");
        }
        Ok(())
    }

    /// Large row groups are read in pieces, to bound memory.
    fn pieces(&self) -> impl Iterator<Item = Result<Piece>> + Send + use<> {
        let groups: Vec<usize> = self
            .metadata
            .metadata()
            .row_groups()
            .iter()
            .map(|group| group.num_rows() as usize)
            .collect();
        groups.into_iter().enumerate().flat_map(|(group, rows)| {
            (0..rows)
                .step_by(PAGE)
                .map(move |start| Ok((group, start..rows.min(start.saturating_add(PAGE)))))
        })
    }

    /// The `columns` of a piece, in ascending order.
    fn read(&self, (group, rows): Piece, columns: &[usize]) -> Result<RecordBatch> {
        let read = decode(|| {
            let bytes = Bytes::from_owner(Shared(self.map.clone()));
            let reader =
                ParquetRecordBatchReaderBuilder::new_with_metadata(bytes, self.metadata.clone());
            let wanted = parquet::arrow::ProjectionMask::roots(
                reader.parquet_schema(),
                columns.iter().copied(),
            );
            let reader = reader
                .with_projection(wanted)
                .with_row_groups(vec![group])
                .with_batch_size(rows.len());
            let read = reader
                .with_offset(rows.start)
                .with_limit(rows.len())
                .build()?
                .next()
                .transpose()?;
            for column in self.metadata.metadata().row_group(group).columns() {
                let (start, len) = column.byte_range();
                self.map.release(start as usize..start.saturating_add(len) as usize);
            }
            Ok::<_, ParquetError>(read)
        })?;
        read.filter(|read| read.num_rows() == rows.len())
            .ok_or_else(|| Error::damaged("a row group has fewer rows than it states"))
    }
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let name = input.name.clone();
    let map = input.into_mapped(&reading.context)?;
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let metadata =
        decode(|| ArrowReaderMetadata::load(&Bytes::from_owner(Shared(map.clone())), options));
    let file = File { metadata: metadata.map_err(|e| e.at(&name))?, map };
    let layout = Layout::new(file.metadata.schema(), file.value(DESCRIPTION_KEY), &name, reading);
    let mut layout = layout.map_err(|e| e.at(&name))?;
    let columns = layout.chosen.project();
    let (header, is_ours, reading) = (layout.description.clone(), file.is_ours(), reading.clone());
    let mut opened = Opened::new(header, move || {
        if is_ours {
            file.check(&reading).map_err(|e| e.at(&name))?;
        }
        let pieces = file.pieces();
        let Some(description) = layout.streaming() else {
            return layout.collect(pieces, |piece| file.read(piece, &columns), &name, &reading);
        };
        let place = name.clone();
        let batches = tasks(pieces, move |piece, batch| {
            file.read(piece, &columns)
                .and_then(|rows| layout.fill(&rows, batch))
                .map_err(|e| e.at(&place))
        });
        Ok(Graph::new(description, &reading.context, batches).checked(&name))
    });
    opened.has_checksums = is_ours;
    Ok(opened)
}
