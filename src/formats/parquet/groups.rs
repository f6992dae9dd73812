//! Cuts edges into row groups of a fixed size. Threads copy batches in, and whoever completes a
//! group encodes it and appends it.

use crate::edges::{Batch, WeightType};
use crate::error::{Error, Result};
use crate::io::checksum::Checksum;
use crate::io::sink::Appender;
use crate::parallel::{ReorderBuffer, lock};
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

pub const ROW_GROUP: usize = 1 << 19;
pub const MAGIC: &[u8] = b"PAR1";

pub fn failed(error: ParquetError) -> Error {
    Error::new(format!("cannot encode Parquet: {error}"))
}

/// A row group whose offsets count from its own start.
pub type Encoded = (Vec<u8>, RowGroupMetaData);

fn moved(group: RowGroupMetaData, by: i64) -> Result<RowGroupMetaData, ParquetError> {
    let mut group = group.into_builder();
    let columns = group.take_columns().into_iter().map(|column| {
        let (data, dictionary) = (column.data_page_offset(), column.dictionary_page_offset());
        column
            .into_builder()
            .set_data_page_offset(data + by)
            .set_dictionary_page_offset(dictionary.map(|offset| offset + by))
            .build()
    });
    let columns = columns.collect::<Result<_, _>>()?;
    group.set_column_metadata(columns).set_file_offset(by).build()
}

/// What the file has before its footer.
#[derive(Default)]
pub struct Body {
    pub groups: Vec<RowGroupMetaData>,
    pub len: u64,
}

/// With the number of edges that it has so far.
type OpenGroup = Arc<Mutex<(Batch, usize)>>;

pub struct Groups<'a, Encode> {
    wide: bool,
    weights: Option<WeightType>,
    encode: Encode,
    open: Mutex<BTreeMap<u64, OpenGroup>>,
    spare: Mutex<Vec<Batch>>,
    order: ReorderBuffer<Encoded>,
    appender: Appender<'a>,
    body: Mutex<Body>,
    checksum: Checksum,
}

impl<'a, Encode: Fn(&Batch, usize) -> Result<Encoded, ParquetError>> Groups<'a, Encode> {
    /// At most `room` groups are in memory.
    pub fn new(
        (wide, weights): (bool, Option<WeightType>),
        room: usize,
        encode: Encode,
        appender: Appender<'a>,
    ) -> Result<Self> {
        let checksum = Checksum::default();
        checksum.add(MAGIC, 0);
        appender.append(MAGIC)?;
        Ok(Self {
            wide,
            weights,
            encode,
            open: Mutex::default(),
            spare: Mutex::default(),
            order: ReorderBuffer::new(room),
            appender,
            body: Mutex::new(Body { groups: Vec::new(), len: MAGIC.len() as u64 }),
            checksum,
        })
    }

    fn close(&self, index: u64, rows: Batch) -> Result<()> {
        let encoded = (self.encode)(&rows, index as usize).map_err(failed)?;
        lock(&self.spare).push(rows);
        let placed = self.order.hand_in(index, encoded, |(bytes, group)| {
            let body = &mut *lock(&self.body);
            let start = body.len;
            body.groups.push(moved(group, start as i64).map_err(failed)?);
            body.len += bytes.len() as u64;
            Ok((self.appender.claim(&bytes)?, start, bytes))
        })?;
        placed.into_iter().try_for_each(|(claim, start, bytes)| {
            self.checksum.add(&bytes, start);
            self.appender.fill(&bytes, claim)
        })
    }

    /// Copies `rows` of a batch to the place `at` of a group. Returns the group if it is then full.
    fn copy(&self, index: u64, at: usize, batch: &Batch, rows: Range<usize>) -> Option<Batch> {
        let recycled = || Arc::new(Mutex::new((lock(&self.spare).pop().unwrap_or_default(), 0)));
        let group = lock(&self.open).entry(index).or_insert_with(recycled).clone();
        let (edges, filled) = &mut *lock(&group);
        if edges.len() < at + rows.len() {
            edges.reshape(edges.len(), self.wide, self.weights);
            edges.reserve(ROW_GROUP - edges.len());
            edges.reshape(at + rows.len(), self.wide, self.weights);
        }
        *filled += rows.len();
        edges.overwrite(at, batch, rows);
        (*filled == ROW_GROUP).then(|| {
            lock(&self.open).remove(&index);
            std::mem::take(edges)
        })
    }

    /// Takes a batch that has so many edges `before` it.
    pub fn add(&self, batch: &Batch, before: u64) -> Result<()> {
        self.order.guarded(|| {
            let mut start = 0;
            while start < batch.len() {
                let place = before + start as u64;
                let (index, at) = (place / ROW_GROUP as u64, place as usize % ROW_GROUP);
                let end = batch.len().min(start + ROW_GROUP - at);
                self.order.admit(index)?;
                if let Some(full) = self.copy(index, at, batch, start..end) {
                    self.close(index, full)?;
                }
                start = end;
            }
            Ok(())
        })
    }

    /// Appends the last, short group. Also returns the checksum of the body.
    pub fn finish(self) -> Result<(Body, crc32fast::Hasher)> {
        if let Some((index, group)) = lock(&self.open).pop_first() {
            let (mut edges, filled) = std::mem::take(&mut *lock(&group));
            edges.truncate(filled);
            self.close(index, edges)?;
        }
        let body = std::mem::take(&mut *lock(&self.body));
        Ok((body, self.checksum.into_hasher()))
    }
}
