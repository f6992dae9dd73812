//! The pipe: an Arrow IPC stream. `formats/pipe.md` specifies it.
//!
//! Messages are framed here rather than by Arrow's stream reader and writer, to tell a cut stream
//! from a finished one, and to move columns between the pipe and a batch with no copy between.

use crate::arrow::{self, ColumnReader, DESCRIPTION_KEY, decode};
use crate::edges::{BATCH, Batch, Recut, tasks};
use crate::error::{Error, Result, damaged, fail};
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, TableStart, Writer};
use crate::format::{Opened, Reading};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::file_bytes::{FileBytes, Passing};
use crate::io::handover::SECOND_STREAM;
use crate::io::input::Input;
use crate::io::sink::Sink;
use crate::parallel::lock;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::{self as ipc, MessageHeader};
use arrow_schema::{Schema, SchemaRef};
use flatbuffers::{FlatBufferBuilder, UnionWIPOffset, WIPOffset};
use std::collections::HashMap;
use std::io::Read;
use std::sync::{Arc, Mutex};

const CONTINUATION: [u8; 4] = [0xff; 4];
/// An Arrow file is this, a stream, and an index.
const FILE_MAGIC: &[u8] = b"ARROW1\0\0";

pub const FORMAT: Format = Format {
    name: "arrow",
    suffixes: &["arrows"],
    summary: "Arrow IPC stream: the pipe",
    kind: Kind::Columnar,
    fits: |head| {
        Fit::surely_if(head.bytes.starts_with(&CONTINUATION) || head.bytes.starts_with(FILE_MAGIC))
    },
    open,
    reader: Reader { peek: Some(peek), ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: Holds::ALL,
        adjacency: |_| false,
        needs: Needs::NOTHING,
        size: |x| {
            x.edges * (if x.description.is_wide_signed() { 16.0 } else { 8.0 } + x.per_weight(8.0))
        },
    }),
};

fn padding(len: usize) -> &'static [u8] {
    &[0; 8][..len.next_multiple_of(8) - len]
}

fn put_message(
    sink: &mut Sink,
    mut builder: FlatBufferBuilder,
    (header_type, header): (MessageHeader, WIPOffset<UnionWIPOffset>),
    body: &[&[u8]],
) -> Result<()> {
    let body_len: usize = body.iter().map(|column| column.len().next_multiple_of(8)).sum();
    let fields = ipc::MessageArgs {
        version: ipc::MetadataVersion::V5,
        header_type,
        header: Some(header),
        bodyLength: body_len as i64,
        custom_metadata: None,
    };
    let message = ipc::Message::create(&mut builder, &fields);
    builder.finish(message, None);
    let message = builder.finished_data();
    sink.put(&[CONTINUATION, (message.len().next_multiple_of(8) as u32).to_le_bytes()].concat())?;
    [message]
        .iter()
        .chain(body)
        .try_for_each(|bytes| sink.put(bytes).and_then(|()| sink.put(padding(bytes.len()))))
}

fn put_batch(sink: &mut Sink, batch: &Batch) -> Result<()> {
    let columns = &batch.bytes()[..2 + usize::from(batch.weight_type.is_some())];
    let (mut buffers, mut start) = (Vec::new(), 0);
    for column in columns {
        // No nulls, so no validity bitmap.
        buffers.extend([ipc::Buffer::new(start, 0), ipc::Buffer::new(start, column.len() as i64)]);
        start += column.len().next_multiple_of(8) as i64;
    }
    let (mut builder, length) = (FlatBufferBuilder::new(), batch.len() as i64);
    let nodes = Some(builder.create_vector(&vec![ipc::FieldNode::new(length, 0); columns.len()]));
    let buffers = Some(builder.create_vector(&buffers));
    let header = ipc::RecordBatch::create(
        &mut builder,
        &ipc::RecordBatchArgs { length, nodes, buffers, ..Default::default() },
    );
    put_message(sink, builder, (MessageHeader::RecordBatch, header.as_union_value()), columns)
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (description, sink) = (graph.description(), &mut writing.main);
    let json = description.to_json();
    if json.len() > 1 << 30 {
        fail!(
            "the names and vertex weights exceed the 1 GiB that the pipe holds; quote the pipeline, so that it runs in one process"
        );
    }
    let (wide, weights) = (description.is_wide_signed(), description.weight_type());
    let metadata = HashMap::from([(DESCRIPTION_KEY.to_string(), json)]);
    let schema =
        Schema::new_with_metadata(arrow::fields(arrow::id_type(description), weights), metadata);
    let mut builder = FlatBufferBuilder::new();
    let header = ipc::convert::schema_to_fb_offset(&mut builder, &schema).as_union_value();
    put_message(sink, builder, (MessageHeader::Schema, header), &[])?;
    // The next stage can then refuse a graph before any of it is made.
    sink.pass_on_gathered()?;

    let (mut recut, mut edges) = (Recut::new(BATCH, wide, weights), 0);
    let widen = |batch: &mut Batch, _: &mut ()| {
        batch.convert(wide, weights);
        Ok(())
    };
    graph.drive("streaming", widen, |batch, ()| {
        edges += batch.len() as u64;
        recut.push(batch, |full| put_batch(sink, full))
    })?;
    recut.rest()?.map_or(Ok(()), |rest| put_batch(sink, &rest))?;
    sink.put(&[CONTINUATION, [0; 4]].concat())?;
    Ok(Written::Edges(edges))
}

/// A record batch that is read and not yet decoded.
enum Piece {
    Native(Batch),
    Encoded { message: Vec<u8>, body: Buffer, dictionaries: Arc<HashMap<i64, ArrayRef>> },
}

impl Piece {
    fn rows(self, schema: &SchemaRef) -> Result<RecordBatch> {
        let Self::Encoded { message, body, dictionaries } = self else {
            damaged!("a batch does not match the schema")
        };
        let message = decode(|| ipc::root_as_message(&message))?;
        let Some(header) = message.header_as_record_batch() else {
            damaged!("a message is no record batch")
        };
        decode(|| {
            ipc::reader::read_record_batch(
                &body,
                header,
                schema.clone(),
                &dictionaries,
                None,
                &message.version(),
            )
        })
    }
}

struct Stream {
    reader: Box<dyn Read + Send>,

    dictionaries: Arc<HashMap<i64, ArrayRef>>,
    /// Batches to read the next ones into.
    spare: Arc<Mutex<Vec<Batch>>>,
}

fn read_error(error: std::io::Error) -> Error {
    match error.kind() {
        std::io::ErrorKind::UnexpectedEof => Error::new(
            "the stream stops before its end marker: the stage that wrote it died, or the file is cut short; run that stage again",
        ),
        _ => Error::io("read it", error),
    }
}

impl Stream {
    /// Allocates only as bytes arrive, so a false length costs nothing.
    fn bytes(&mut self, len: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len.min(1 << 20) as usize);
        let read = self.reader.by_ref().take(len).read_to_end(&mut bytes).map_err(read_error)?;
        if (read as u64) < len {
            Err(read_error(std::io::ErrorKind::UnexpectedEof.into()))
        } else {
            Ok(bytes)
        }
    }

    /// The next message's header, or `None` at the end marker.
    fn message(&mut self) -> Result<Option<Vec<u8>>> {
        let mut prefix = [[0; 4]; 2];
        self.reader.read_exact(prefix.as_flattened_mut()).map_err(read_error)?;
        match (prefix[0], u32::from_le_bytes(prefix[1])) {
            (CONTINUATION, 0) if self.reader.read(&mut [0]).map_err(read_error)? == 0 => Ok(None),
            (CONTINUATION, 0) => fail!("{SECOND_STREAM}"),
            (CONTINUATION, len) => self.bytes(len.into()).map(Some),
            _ => damaged!("a message does not start as Arrow's do"),
        }
    }

    /// Reads a body straight into a batch, if it lies as ours do.
    fn native(
        &mut self,
        header: ipc::RecordBatch,
        body_len: i64,
        columns: &ColumnReader,
    ) -> Result<Option<Batch>> {
        let (Some(description), Some(nodes), Some(buffers)) =
            (&columns.description, header.nodes(), header.buffers())
        else {
            return Ok(None);
        };
        let rows = header.length();
        let plain = header.compression().is_none()
            && nodes.iter().all(|node| (node.length(), node.null_count()) == (rows, 0));
        if !(columns.is_native && plain && (0..=4 * BATCH as i64).contains(&rows)) {
            return Ok(None);
        }
        let mut batch = lock(&self.spare).pop().unwrap_or_default();
        batch.reshape(rows as usize, description.is_wide_signed(), description.weight_type());
        let (mut values, mut end) = (buffers.iter().skip(1).step_by(2), 0);
        let in_place = batch.bytes()[..nodes.len().min(3)].iter().all(|column| {
            let start = end;
            end += column.len().next_multiple_of(8) as i64;
            values.next().is_some_and(|buffer| {
                (buffer.offset(), buffer.length()) == (start, column.len() as i64)
            })
        });
        if !in_place
            || end != body_len
            || nodes.len() != 2 + usize::from(description.weight_type().is_some())
        {
            return Ok(None);
        }
        for column in batch.bytes_mut() {
            self.reader.read_exact(column).map_err(read_error)?;
            self.reader
                .read_exact(&mut [0; 8][..padding(column.len()).len()])
                .map_err(read_error)?;
        }
        Ok(Some(batch))
    }

    fn next_piece(&mut self, schema: &Schema, columns: &ColumnReader) -> Result<Option<Piece>> {
        while let Some(bytes) = self.message()? {
            let message = decode(|| ipc::root_as_message(&bytes))?;
            if let Some(header) = message.header_as_record_batch()
                && let Some(batch) = self.native(header, message.bodyLength(), columns)?
            {
                return Ok(Some(Piece::Native(batch)));
            }
            let body = Buffer::from_vec(self.bytes(message.bodyLength() as u64)?);
            let Some(dictionary) = message.header_as_dictionary_batch() else {
                return Ok(Some(Piece::Encoded {
                    message: bytes,
                    body,
                    dictionaries: self.dictionaries.clone(),
                }));
            };
            let known = Arc::make_mut(&mut self.dictionaries);
            decode(|| {
                ipc::reader::read_dictionary(&body, dictionary, schema, known, &message.version())
            })?;
        }
        Ok(None)
    }
}

/// The messages that an Arrow file's index lists, as a stream, and its schema. Not every writer
/// makes the file itself a valid stream.
fn as_stream(file: Arc<FileBytes>) -> Result<(Box<dyn Read + Send>, Schema)> {
    let footer = file.split_last_chunk::<10>().and_then(|(rest, tail)| {
        rest.get(rest.len().checked_sub(ipc::reader::read_footer_length(*tail).ok()?)?..)
    });
    let footer = decode(|| ipc::root_as_footer(footer.unwrap_or(&[])))?;
    let schema = decode(|| footer.schema().ok_or("it has no schema"))?;
    let schema = decode(|| ipc::convert::try_fb_to_schema(schema))?;
    let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten();
    let spans: Vec<(u64, u64)> = blocks
        .map(|block| {
            (
                block.offset() as u64,
                (block.metaDataLength() as u64).saturating_add(block.bodyLength() as u64),
            )
        })
        .collect();
    if spans.iter().fold(0, |sum: u64, span| sum.saturating_add(span.1)) > file.len() as u64 {
        damaged!("its index lists more bytes than it has");
    }
    let mut messages =
        spans.into_iter().map(move |(start, len)| Passing::new(file.clone(), start).take(len));
    let end = std::io::Cursor::new([CONTINUATION, [0; 4]].concat());
    Ok((Box::new(OneAfterAnother { current: messages.next(), rest: messages }.chain(end)), schema))
}

struct OneAfterAnother<I: Iterator> {
    current: Option<I::Item>,
    rest: I,
}

impl<I: Iterator<Item: Read>> Read for OneAfterAnother<I> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        while let Some(current) = &mut self.current {
            match current.read(out)? {
                0 if !out.is_empty() => self.current = self.rest.next(),
                read => return Ok(read),
            }
        }
        Ok(0)
    }
}

/// The input's schema, and the stream of what follows it.
fn start(input: Input, reading: &Reading) -> Result<(SchemaRef, Stream)> {
    let name = input.name.clone();
    let (reader, listed_schema) = match input.head.starts_with(FILE_MAGIC) {
        true => as_stream(reading.bytes_of(input)?)
            .map(|(reader, schema)| (reader, Some(schema)))
            .map_err(|e| e.at(&name))?,
        false => (input.into_reader(), None),
    };
    let mut stream = Stream { reader, dictionaries: Arc::default(), spare: Arc::default() };
    let schema = listed_schema.map(Ok).unwrap_or_else(|| {
        let bytes = stream.message()?.unwrap_or_default();
        decode(|| ipc::convert::try_schema_from_flatbuffer_bytes(&bytes))
    });
    Ok((Arc::new(schema.map_err(|e| e.at(&name))?), stream))
}

fn peek(input: Input, reading: &Reading) -> Result<TableStart> {
    Ok(TableStart::of_schema(&start(input, reading)?.0))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let name = input.name.clone();
    let (schema, mut stream) = start(input, reading)?;
    let spare = stream.spare.clone();
    let description = schema.metadata().get(DESCRIPTION_KEY).map(String::as_str);
    let columns =
        ColumnReader::new(&schema, description, &name, reading).map_err(|e| e.at(&name))?;
    let (piece_schema, piece_columns) = (schema.clone(), columns.clone());
    let pieces =
        std::iter::from_fn(move || stream.next_piece(&piece_schema, &piece_columns).transpose());
    let reading = reading.clone();
    Ok(columns.open(move |columns, streaming| {
        let Some(description) = streaming else {
            return columns.collect(pieces, |piece| piece.rows(&schema), &name, &reading);
        };
        let (place, also_place) = (name.clone(), name.clone());
        let pieces = pieces.map(move |piece| piece.map_err(|e| e.at(&place)));
        let batches = tasks(pieces, move |piece, batch| match piece {
            Piece::Native(read) => {
                lock(&spare).push(std::mem::replace(batch, read));
                Ok(())
            }
            encoded => encoded
                .rows(&schema)
                .and_then(|rows| columns.fill(&rows, batch))
                .map_err(|e| e.at(&also_place)),
        });
        Ok(Graph::new(description, &reading.context, batches).checked(&name))
    }))
}
