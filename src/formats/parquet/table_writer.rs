//! Writes a Parquet file that is one of many in a folder, from row groups of Arrow columns.

use super::layout::{ColumnData, Layout};
use super::write::footer_of;
use super::{MAGIC, failed};
use crate::context::Context;
use crate::error::Result;
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;
use crate::parallel::{self, ReorderBuffer, lock};
use arrow_array::ArrayRef;
use arrow_schema::{DataType, Field, Schema};
use crc32fast::Hasher;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema};
use parquet::file::metadata::RowGroupMetaData;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// A finished file.
#[derive(Clone, Copy)]
pub struct FileSum {
    pub rows: u64,
    pub bytes: u64,
    /// Of all its bytes.
    pub crc32: u32,
}

type Encoded = (Vec<u8>, RowGroupMetaData);

struct Body {
    sink: Sink,
    /// Each with the bytes before it.
    groups: Vec<(u64, RowGroupMetaData)>,
    len: u64,
    hasher: Hasher,
}

impl Body {
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.update(bytes);
        self.len += bytes.len() as u64;
        self.sink.put(bytes)
    }

    fn append(&mut self, (bytes, group): Encoded) -> Result<()> {
        self.groups.push((self.len, group));
        self.put(&bytes)
    }
}

pub struct TableWriter {
    layout: Layout,
    order: ReorderBuffer<Encoded>,
    body: Mutex<Body>,
}

impl TableWriter {
    /// An integer field that cannot be null is one of ids or offsets, which are never negative.
    pub fn new(sink: Sink, fields: Vec<Field>) -> Result<Self> {
        let layout = Layout::new(Schema::new(fields), false, sink.packing)?;
        let mut body = Body { sink, groups: Vec::new(), len: 0, hasher: Hasher::new() };
        body.put(MAGIC)?;
        Ok(Self { layout, order: ReorderBuffer::new(1), body: Mutex::new(body) })
    }

    fn encode(&self, index: usize, columns: &[ArrayRef]) -> Result<Encoded> {
        let capacity = columns.iter().map(|column| 4 * column.len()).sum();
        let data_of = |column: usize| {
            let (field, values) = (self.layout.schema.field(column), &columns[column]);
            let (data, len) = (values.to_data(), values.len());
            match field.data_type() {
                DataType::Int32 if !field.is_nullable() => {
                    self.layout.ids(column, &data.buffer::<u32>(0)[..len], 1)
                }
                DataType::Int64 | DataType::UInt64 if !field.is_nullable() => {
                    self.layout.ids(column, &data.buffer::<u64>(0)[..len], 1)
                }
                _ => Ok(ColumnData::whole(values.clone())),
            }
        };
        self.layout.encode(index, columns[0].len(), capacity, data_of).map_err(failed)
    }

    /// Encodes a row group, which is not empty, and appends it once those before it are there.
    /// Threads may call it at the same time; the caller bounds how far they get ahead.
    pub fn add(&self, index: usize, columns: &[ArrayRef]) -> Result<()> {
        let append = |encoded| lock(&self.body).append(encoded);
        self.order.hand_in(index as u64, self.encode(index, columns)?, append).map(drop)
    }

    /// Writes all of the file's row groups, one for each of the `ranges`, in parallel.
    pub fn add_all(
        &self,
        ranges: impl Iterator<Item = Range<u64>> + Send,
        columns_of: impl Fn(Range<u64>) -> Result<Vec<ArrayRef>> + Sync,
        context: &Context,
    ) -> Result<()> {
        parallel::ordered(
            context.workers(),
            ranges.enumerate().map(Ok),
            |encoded: &mut Option<Encoded>, (index, rows)| {
                self.encode(index, &columns_of(rows)?).map(|group| *encoded = Some(group))
            },
            |encoded| encoded.take().map_or(Ok(()), |group| lock(&self.body).append(group)),
        )
    }

    /// `keys` go into the footer.
    pub fn finish(self, keys: &[(&str, &str)], outputs: &mut Outputs) -> Result<FileSum> {
        let mut body = self.body.into_inner().unwrap_or_else(PoisonError::into_inner);
        let rows = body.groups.iter().map(|(_, group)| group.num_rows() as u64).sum();
        let mut keys = Vec::from_iter(keys.iter().map(|&(key, value)| (key, value.to_string())));
        keys.push((ARROW_SCHEMA_META_KEY, encode_arrow_schema(&self.layout.schema)));
        let footer = footer_of(&self.layout, rows, keys, std::mem::take(&mut body.groups))?;
        body.put(&footer)?;
        outputs.finish(body.sink)?;
        Ok(FileSum { rows, bytes: body.len, crc32: body.hasher.finalize() })
    }
}
