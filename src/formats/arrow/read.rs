//! Reads any Arrow stream or file.

use super::{FILE_MAGIC, schema};
use crate::arrow::messages::{self, END_MARKER, EncodedBatch, padding, parse_header, read_error};
use crate::arrow::vertex_block::{BlockReader, VERTICES_KEY, Vertices, span_of};
use crate::arrow::{self, DESCRIPTION_KEY, Described, Piece, Pieces, SAMPLE_ROWS, Source, decode};
use crate::context::Context;
use crate::description::Description;
use crate::edges::{BATCH, Batch, WeightType};
use crate::error::{Error, Result, damaged, fail};
use crate::format::{Opened, Reading, TableStart, WholeTable};
use crate::io::file_bytes::{FileBytes, Passing};
use crate::io::handover::SECOND_STREAM;
use crate::io::input::Input;
use crate::parallel::lock;
use arrow_array::ArrayRef;
use arrow_buffer::Buffer;
use arrow_ipc as ipc;
use arrow_schema::{Schema, SchemaRef};
use std::collections::{HashMap, VecDeque};
use std::io::Read;
use std::sync::{Arc, Mutex};

/// Reading ahead for a sample stops after so many bytes.
const SAMPLE_BYTES: usize = 16 << 20;

/// Whether ids are wide, and the type of the weights, of batches that lie as ours do.
type Native = (bool, Option<WeightType>);

enum Next {
    Native(Batch),
    /// With its number of rows.
    Encoded(EncodedBatch, usize),
}

struct Stream {
    reader: Box<dyn Read + Send>,
    schema: SchemaRef,
    dictionaries: Arc<HashMap<i64, ArrayRef>>,
    /// Batches that were read before their turn.
    ahead: VecDeque<(EncodedBatch, usize)>,
    is_ended: bool,
    /// Batches to read the next ones into.
    spare: Arc<Mutex<Vec<Batch>>>,
    context: Context,
}

impl Stream {
    fn new(reader: Box<dyn Read + Send>, schema: Schema, context: &Context) -> Self {
        Self {
            reader,
            schema: Arc::new(schema),
            dictionaries: Arc::default(),
            ahead: VecDeque::new(),
            is_ended: false,
            spare: Arc::default(),
            context: context.clone(),
        }
    }

    /// Also returns the schema's message.
    fn of_stream(mut reader: Box<dyn Read + Send>, context: &Context) -> Result<(Self, Vec<u8>)> {
        let header = messages::read_header(&mut reader)?.unwrap_or_default();
        let schema = schema::parse(&header, |header| {
            parse_header(header)?
                .header_as_schema()
                .ok_or_else(|| Error::damaged("it has no schema"))
        })?;
        Ok((Self::new(reader, schema, context), header))
    }

    /// Reads the messages that an Arrow file's index lists, since not every writer makes the file
    /// itself a valid stream.
    fn of_file(file: Arc<FileBytes>, context: &Context) -> Result<Self> {
        let footer = file.split_last_chunk::<10>().and_then(|(rest, tail)| {
            rest.get(rest.len().checked_sub(ipc::reader::read_footer_length(*tail).ok()?)?..)
        });
        let footer = footer.unwrap_or(&[]);
        let schema = schema::parse(footer, |footer| {
            decode(|| ipc::root_as_footer(footer))?
                .schema()
                .ok_or_else(|| Error::damaged("it has no schema"))
        })?;
        let footer = decode(|| ipc::root_as_footer(footer))?;
        let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten();
        let len_of = |block: &ipc::Block| {
            (block.metaDataLength() as u64).saturating_add(block.bodyLength() as u64)
        };
        let spans: Vec<(u64, u64)> =
            blocks.map(|block| (block.offset() as u64, len_of(block))).collect();
        if spans.iter().fold(0, |sum: u64, span| sum.saturating_add(span.1)) > file.len() as u64 {
            damaged!("its index lists more bytes than it has");
        }
        let mut messages =
            spans.into_iter().map(move |(start, len)| Passing::new(file.clone(), start).take(len));
        let messages = OneAfterAnother { current: messages.next(), rest: messages };
        Ok(Self::new(Box::new(messages.chain(&END_MARKER[..])), schema, context))
    }

    /// Reads a body straight into a batch, if it lies as ours do.
    fn read_native(
        &mut self,
        header: ipc::RecordBatch,
        body_len: i64,
        (wide, weights): Native,
    ) -> Result<Option<Batch>> {
        let (Some(nodes), Some(buffers)) = (header.nodes(), header.buffers()) else {
            return Ok(None);
        };
        let (rows, columns) = (header.length(), 2 + usize::from(weights.is_some()));
        let is_plain = header.compression().is_none()
            && nodes.len() == columns
            && nodes.iter().all(|node| (node.length(), node.null_count()) == (rows, 0));
        if !(is_plain && (0..=4 * BATCH as i64).contains(&rows)) {
            return Ok(None);
        }
        let mut batch = lock(&self.spare).pop().unwrap_or_default();
        batch.reshape(rows as usize, wide, weights);
        batch.properties = Default::default();
        let (mut values, mut end) = (buffers.iter().skip(1).step_by(2), 0);
        let in_place = batch.bytes()[..columns].iter().all(|column| {
            let start = end;
            end += column.len().next_multiple_of(8) as i64;
            values.next().is_some_and(|buffer| {
                (buffer.offset(), buffer.length()) == (start, column.len() as i64)
            })
        });
        if !in_place || end != body_len {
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

    /// The next record batch, past any dictionaries.
    fn read_next(&mut self, native: Option<Native>) -> Result<Option<Next>> {
        while !self.is_ended {
            let Some(header) = messages::read_header(&mut self.reader)? else {
                self.is_ended = true;
                if self.reader.read(&mut [0]).map_err(read_error)? > 0 {
                    fail!("{SECOND_STREAM}");
                }
                break;
            };
            let message = parse_header(&header)?;
            if let Some((batch, native)) = message.header_as_record_batch().zip(native)
                && let Some(batch) = self.read_native(batch, message.bodyLength(), native)?
            {
                return Ok(Some(Next::Native(batch)));
            }
            let body = messages::read_bytes(&mut self.reader, message.bodyLength() as u64)?;
            let body = Buffer::from_vec(body);
            let Some(dictionary) = message.header_as_dictionary_batch() else {
                let rows =
                    message.header_as_record_batch().map_or(0, |batch| batch.length().max(0));
                let batch = EncodedBatch { header, body, dictionaries: self.dictionaries.clone() };
                return Ok(Some(Next::Encoded(batch, rows as usize)));
            };
            let (known, version) = (Arc::make_mut(&mut self.dictionaries), &message.version());
            decode(|| {
                ipc::reader::read_dictionary(&body, dictionary, &self.schema, known, version)
            })?;
        }
        Ok(None)
    }

    /// Adds a batch to `ahead`, unless the stream has ended.
    fn read_ahead(&mut self) -> Result<bool> {
        let Some(Next::Encoded(batch, rows)) = self.read_next(None)? else { return Ok(false) };
        self.ahead.push_back((batch, rows));
        Ok(true)
    }
}

/// The message of the vertices' block that a batch carries, if it has one.
fn carried(batch: &EncodedBatch) -> Result<Option<&[u8]>> {
    let mut notes = parse_header(&batch.header)?.custom_metadata().into_iter().flatten();
    let value = notes.find(|note| note.key() == Some(VERTICES_KEY)).and_then(|note| note.value());
    value.map(|value| Ok(&batch.body[span_of(value, batch.body.len())?])).transpose()
}

impl Source for Stream {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn rows(&self) -> Option<u64> {
        None
    }

    fn vertices(&mut self, properties: bool) -> Result<Vertices> {
        let (mut block, mut has_begun) = (BlockReader::new(&self.context), false);
        while properties && self.read_ahead()? {
            let Some(mut message) = carried(&self.ahead[0].0)? else { break };
            has_begun = true;
            let has_more = block.read_message(&mut message)?;
            self.ahead.clear();
            if !has_more {
                return block.finish();
            }
        }
        if has_begun {
            damaged!("its vertices are incomplete");
        }
        Ok(Vertices::default())
    }

    fn start_sample(&mut self) -> Result<usize> {
        let size =
            |(batch, rows): &(EncodedBatch, usize)| (*rows, batch.header.len() + batch.body.len());
        let add = |sum: (usize, usize), more: (usize, usize)| {
            (sum.0.saturating_add(more.0), sum.1 + more.1)
        };
        let mut sum = self.ahead.iter().map(size).fold((0, 0), add);
        while sum.0 < SAMPLE_ROWS && sum.1 < SAMPLE_BYTES && self.read_ahead()? {
            sum = self.ahead.back().map(size).into_iter().fold(sum, add);
        }
        Ok(sum.0.min(SAMPLE_ROWS))
    }

    fn sample(&self, column: usize) -> Result<Vec<ArrayRef>> {
        schema::require_readable(self.schema.field(column))?;
        let first_values = |(batch, _): &(EncodedBatch, usize)| {
            let values = batch.decode(&self.schema, Some(&[column]))?.column(0).clone();
            Ok(values.slice(0, values.len().min(SAMPLE_ROWS)))
        };
        self.ahead.iter().map(first_values).collect()
    }

    fn pieces(mut self, columns: Vec<usize>, native: Option<&Description>) -> Result<Pieces> {
        columns.iter().try_for_each(|&i| schema::require_readable(self.schema.field(i)))?;
        // Choosing columns takes time that grows with their number squared.
        let columns: Option<Arc<[usize]>> =
            (columns.len() < self.schema.fields().len()).then(|| columns.into());
        let (native, mut rows) =
            (native.map(|own| (own.is_wide_signed(), own.weight_type())), 0u64);
        Ok(Box::new(std::iter::from_fn(move || {
            let next = match self.ahead.pop_front() {
                Some((batch, len)) => Ok(Next::Encoded(batch, len)),
                None => self.read_next(native).transpose()?,
            };
            Some(next.map(|next| match next {
                Next::Native(read) => {
                    let spare = self.spare.clone();
                    rows = rows.wrapping_add(read.len() as u64);
                    Piece::Edges(Box::new(move |batch| {
                        lock(&spare).push(std::mem::replace(batch, read))
                    }))
                }
                Next::Encoded(batch, len) => {
                    let (before, schema, columns) = (rows, self.schema.clone(), columns.clone());
                    rows = rows.wrapping_add(len as u64);
                    Piece::Rows(before, Box::new(move || batch.decode(&schema, columns.as_deref())))
                }
            }))
        })))
    }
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

/// Whether a schema's message is as we encode it. Other writers lay its parts out differently.
fn is_ours(schema: &Schema, header: &[u8]) -> bool {
    // The first piece is the prefix, with the header's length.
    let (mut rest, mut is_prefix) = (header, true);
    let compared = messages::put_schema(schema, &mut |bytes| {
        if !std::mem::take(&mut is_prefix) {
            rest = rest.strip_prefix(bytes).ok_or_else(|| Error::new("it differs"))?;
        }
        Ok(())
    });
    compared.is_ok() && rest.is_empty()
}

fn start(input: Input, reading: &Reading) -> Result<Stream> {
    let (name, context) = (input.name.clone(), &reading.context);
    let stream = match input.head.starts_with(FILE_MAGIC) {
        true => Stream::of_file(reading.bytes_of(input)?, context),
        false => Stream::of_stream(input.into_reader(), context).map(|(stream, _)| stream),
    };
    stream.map_err(|e| e.at(name))
}

pub fn peek(input: Input, reading: &Reading) -> Result<TableStart> {
    Ok(TableStart::of_schema(&start(input, reading)?.schema))
}

pub fn table(input: Input, reading: &Reading) -> Result<WholeTable> {
    let name = input.name.clone();
    arrow::read_table(start(input, reading)?, reading).map_err(|e| e.at(name))
}

/// A pipe cannot be read twice, so there another program is held to the description that it copies.
pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (name, context) = (input.name.clone(), &reading.context);
    let at_input = |error: Error| error.at(&name);
    if input.head.starts_with(FILE_MAGIC) {
        let file = reading.bytes_of(input)?;
        let again = || Stream::of_file(file.clone(), context).map_err(at_input);
        return arrow::open_rewritten(again, &name, reading);
    }
    let file = input.map_in_place().map(|file| Arc::new(FileBytes::Mapped(file)));
    let (mut stream, header) = Stream::of_stream(input.into_reader(), context).map_err(at_input)?;
    if let Some(file) = file
        && stream.schema.metadata().contains_key(DESCRIPTION_KEY)
        && !is_ours(&stream.schema, &header)
    {
        let again = || Stream::of_stream(Box::new(Passing::new(file.clone(), 0)), context);
        return arrow::open_rewritten(|| Ok(again().map_err(at_input)?.0), &name, reading);
    }
    drop(header);
    let described = Described::of(&mut stream, &name, reading)?;
    arrow::open(stream, described, &name, reading)
}
