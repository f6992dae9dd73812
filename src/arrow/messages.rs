//! The messages of Arrow's IPC format. They are framed here rather than by Arrow's stream reader and
//! writer, to tell a cut stream from a finished one, and to move ids with no copy between.

use super::decode;
use crate::error::{Error, Result, damaged};
use crate::properties::flat::{Cutter, Joiner, Layout, flatten};
use crate::properties::{Table, failed};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::writer::{DictionaryTracker, IpcDataGenerator, IpcWriteOptions, write_message};
use arrow_ipc::{self as ipc, MessageHeader};
use arrow_schema::{Schema, SchemaRef};
use flatbuffers::{FlatBufferBuilder, UnionWIPOffset, WIPOffset};
use std::collections::HashMap;
use std::io::Read;

/// Each message starts with this and the length of its header.
pub const CONTINUATION: [u8; 4] = [0xff; 4];
pub const END_MARKER: [u8; 8] = [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0];

/// Takes the bytes of a message, piece by piece.
pub type Put<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

pub fn padding(len: usize) -> &'static [u8] {
    &[0; 8][..len.next_multiple_of(8) - len]
}

/// `note` is a key and its value, for the message's own metadata.
fn put_message(
    mut builder: FlatBufferBuilder,
    (header_type, header): (MessageHeader, WIPOffset<UnionWIPOffset>),
    note: Option<(&str, String)>,
    body: &[&[u8]],
    put: Put,
) -> Result<()> {
    let body_len: usize = body.iter().map(|bytes| bytes.len().next_multiple_of(8)).sum();
    let note = note.map(|(key, value)| HashMap::from([(key.to_string(), value)]).into());
    let fields = ipc::MessageArgs {
        version: ipc::MetadataVersion::V5,
        header_type,
        header: Some(header),
        bodyLength: body_len as i64,
        custom_metadata: note.map(|note| ipc::convert::metadata_to_fb(&mut builder, &note)),
    };
    let message = ipc::Message::create(&mut builder, &fields);
    builder.finish(message, None);
    let message = builder.finished_data();
    put(&[CONTINUATION, (message.len().next_multiple_of(8) as u32).to_le_bytes()].concat())?;
    [message]
        .iter()
        .chain(body)
        .try_for_each(|bytes| put(bytes).and_then(|()| put(padding(bytes.len()))))
}

pub fn put_schema(schema: &Schema, put: Put) -> Result<()> {
    let mut builder = FlatBufferBuilder::new();
    let header = ipc::convert::schema_to_fb_offset(&mut builder, schema).as_union_value();
    put_message(builder, (MessageHeader::Schema, header), None, &[], put)
}

/// A record batch of `length` rows, whose buffers lie in `body`.
pub fn put_buffers(
    length: usize,
    (nodes, buffers): (&[ipc::FieldNode], &[ipc::Buffer]),
    note: Option<(&str, String)>,
    body: &[&[u8]],
    put: Put,
) -> Result<()> {
    let (mut builder, length) = (FlatBufferBuilder::new(), length as i64);
    let nodes = Some(builder.create_vector(nodes));
    let buffers = Some(builder.create_vector(buffers));
    let fields = ipc::RecordBatchArgs { length, nodes, buffers, ..Default::default() };
    let header = ipc::RecordBatch::create(&mut builder, &fields).as_union_value();
    put_message(builder, (MessageHeader::RecordBatch, header), note, body, put)
}

/// The rows of `tables` in new arrays, whose bytes follow from the values alone. Arrow leaves open
/// what lies under a null, and that would otherwise show in a message.
pub fn joined(
    layout: &Layout,
    tables: impl IntoIterator<Item = Table>,
    rows: usize,
) -> Result<Table> {
    let (mut joiner, mut record) = (Joiner::new(layout, rows), Vec::new());
    for table in tables {
        record.clear();
        Cutter::new(layout, &flatten(&table)?).cut(table.rows(), &mut record)?;
        joiner.add(&record)?;
    }
    joiner.finish()
}

/// The message of a record batch without dictionaries.
pub fn batch_message(schema: &SchemaRef, columns: Vec<ArrayRef>) -> Result<Vec<u8>> {
    let encode = || {
        let batch = RecordBatch::try_new(schema.clone(), columns)?;
        let options = IpcWriteOptions::try_new(8, false, ipc::MetadataVersion::V5)?;
        let (mut dictionaries, mut bytes) = (DictionaryTracker::new(false), Vec::new());
        let (_, encoded) = IpcDataGenerator::default().encode(
            &batch,
            &mut dictionaries,
            &options,
            &mut Default::default(),
        )?;
        bytes.reserve_exact(encoded.ipc_message.len() + encoded.arrow_data.len() + 16);
        write_message(&mut bytes, encoded, &options).map(|_| bytes)
    };
    encode().map_err(failed)
}

pub fn read_error(error: std::io::Error) -> Error {
    match error.kind() {
        std::io::ErrorKind::UnexpectedEof => Error::new(
            "the stream stops before its end marker: the stage that wrote it died, or the file is cut short; run that stage again",
        ),
        _ => Error::io("read it", error),
    }
}

/// Allocates only as bytes arrive, so a false length costs nothing.
pub fn read_bytes(reader: &mut dyn Read, len: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len.min(2 << 20) as usize);
    match reader.take(len).read_to_end(&mut bytes).map_err(read_error)? {
        read if (read as u64) < len => Err(read_error(std::io::ErrorKind::UnexpectedEof.into())),
        _ => Ok(bytes),
    }
}

/// The next message's header, or `None` at the end marker.
pub fn read_header(reader: &mut dyn Read) -> Result<Option<Vec<u8>>> {
    let mut prefix = [[0; 4]; 2];
    reader.read_exact(prefix.as_flattened_mut()).map_err(read_error)?;
    match (prefix[0], u32::from_le_bytes(prefix[1])) {
        (CONTINUATION, 0) => Ok(None),
        (CONTINUATION, len) => read_bytes(reader, len.into()).map(Some),
        _ => damaged!("a message does not start as Arrow's do"),
    }
}

pub fn parse_header(header: &[u8]) -> Result<ipc::Message<'_>> {
    decode(|| ipc::root_as_message(header))
}

/// A record batch that is read and not yet decoded.
#[derive(Clone)]
pub struct EncodedBatch {
    pub header: Vec<u8>,
    pub body: Buffer,
    pub dictionaries: std::sync::Arc<HashMap<i64, ArrayRef>>,
}

impl EncodedBatch {
    /// Decodes only the `columns`, if they are given.
    pub fn decode(&self, schema: &SchemaRef, columns: Option<&[usize]>) -> Result<RecordBatch> {
        let message = parse_header(&self.header)?;
        let Some(batch) = message.header_as_record_batch() else {
            damaged!("a message is no record batch")
        };
        let (body, version) = (&self.body, &message.version());
        decode(|| {
            ipc::reader::read_record_batch(
                body,
                batch,
                schema.clone(),
                &self.dictionaries,
                columns,
                version,
            )
        })
    }
}
