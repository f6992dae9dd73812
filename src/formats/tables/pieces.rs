//! Reads a table that lies in many files, in pieces that workers decode.

use crate::context::Context;
use crate::description::Description;
use crate::edges::{Batch, WeightType};
use crate::error::{Error, Result, damaged, fail};
use crate::formats::parquet::{Selection, TableReader};
use crate::parallel;
use crate::properties::Table;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int32Type, Int64Type};
use arrow_array::{Array, ArrayRef};
use arrow_buffer::ScalarBuffer;
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::DataType;
use bytemuck::cast_slice;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// The files of a table, which are opened as their turn comes. Those of one chunk have different
/// columns of the same rows.
pub type Chunks = Box<dyn Iterator<Item = Result<Vec<TableReader>>> + Send>;

/// The wanted columns of one chunk.
struct Chunk {
    files: Vec<Selection>,
    /// Where each wanted column is among all that `files` give.
    order: Vec<usize>,
    rows: u64,
    piece_rows: u64,
}

impl Chunk {
    fn new(files: &[TableReader], wanted: &[String], context: &Context) -> Result<Self> {
        let mut places = HashMap::new();
        for (file, table) in files.iter().enumerate() {
            for (column, field) in table.schema.fields().iter().enumerate() {
                places.entry(field.name()).or_insert((file, column));
            }
        }
        let place_of =
            |name: &String| places.get(name).copied().ok_or_else(|| files[0].lacks(name));
        let wanted: Vec<(usize, usize)> = wanted.iter().map(place_of).collect::<Result<_>>()?;
        let mut read = wanted.clone();
        read.sort_unstable();
        read.dedup();
        let order = wanted.iter().map(|place| read.partition_point(|own| own < place)).collect();
        let (mut selections, mut piece_rows) = (Vec::new(), u64::MAX);
        for places in read.chunk_by(|a, b| a.0 == b.0) {
            let selection =
                files[places[0].0].select(&Vec::from_iter(places.iter().map(|place| place.1)))?;
            piece_rows = piece_rows.min(selection.piece_rows(context)?);
            selections.push(selection);
        }
        Ok(Self { files: selections, order, rows: files[0].rows(), piece_rows })
    }

    /// In pieces that lie in one row group of each file.
    fn pieces(self, before: u64) -> impl Iterator<Item = Piece> {
        let (chunk, mut start) = (Arc::new(self), 0);
        std::iter::from_fn(move || {
            let first = Some(start).filter(|&start| start < chunk.rows)?;
            let ends = chunk.files.iter().map(|file| file.end_of_group(first));
            start = ends.fold(first.saturating_add(chunk.piece_rows), u64::min);
            Some(Piece {
                chunk: chunk.clone(),
                rows: first..start,
                before: before.saturating_add(first),
            })
        })
    }
}

pub struct Piece {
    chunk: Arc<Chunk>,
    rows: Range<u64>,
    /// The rows of the whole table before it.
    pub before: u64,
}

impl Piece {
    pub fn len(&self) -> u64 {
        self.rows.end - self.rows.start
    }

    /// Runs `work` on the wanted columns, and gives its failure the file's name.
    pub fn read<T>(&self, work: impl FnOnce(Vec<ArrayRef>) -> Result<T>) -> Result<T> {
        let (Chunk { files, order, .. }, mut read) = (&*self.chunk, Vec::new());
        for file in files {
            read.extend(file.read(self.rows.clone())?);
        }
        work(order.iter().map(|&i| read[i].clone()).collect()).map_err(|e| e.at(&files[0].name))
    }
}

/// At least one column is `wanted`.
pub fn pieces(
    chunks: Chunks,
    wanted: Vec<String>,
    context: &Context,
) -> impl Iterator<Item = Result<Piece>> + Send + use<> {
    let (context, mut rows) = (context.clone(), 0u64);
    chunks.flat_map(move |files| -> Box<dyn Iterator<Item = Result<Piece>> + Send> {
        match files.and_then(|files| Chunk::new(&files, &wanted, &context)) {
            Ok(chunk) => {
                let before = rows;
                rows = rows.saturating_add(chunk.rows);
                Box::new(chunk.pieces(before).map(Ok))
            }
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    })
}

/// Decodes the `wanted` columns in parallel, and shows them to `visit` in order.
pub fn for_each_piece(
    chunks: Chunks,
    wanted: Vec<String>,
    context: &Context,
    mut visit: impl FnMut(Vec<ArrayRef>) -> Result<()> + Send,
) -> Result<()> {
    parallel::ordered(
        context.workers(),
        pieces(chunks, wanted, context),
        |(name, columns): &mut (String, Vec<ArrayRef>), piece: Piece| {
            name.clone_from(&piece.chunk.files[0].name);
            piece.read(Ok).map(|read| *columns = read)
        },
        |(name, columns)| visit(std::mem::take(columns)).map_err(|e| e.at(name)),
    )
}

/// Fails on a value that does not fit.
pub fn cast(column: &dyn Array, to: &DataType) -> Result<ArrayRef, arrow_schema::ArrowError> {
    cast_with_options(column, to, &CastOptions { safe: false, ..Default::default() })
}

/// `what` is a plural, such as "ends".
pub fn integers(column: &dyn Array, what: &str) -> Result<ScalarBuffer<i64>> {
    if !column.data_type().is_integer() || column.null_count() > 0 {
        damaged!("its {what} are not all integers");
    }
    let wide = cast(column, &DataType::Int64).map_err(Error::damaged)?;
    Ok(wide.as_primitive::<Int64Type>().values().clone())
}

/// Overwrites `batch` with edges of `graph`. `columns` are their sources, their targets, any
/// weights, and their properties.
pub fn fill(batch: &mut Batch, mut columns: Vec<ArrayRef>, graph: &Description) -> Result<()> {
    let properties = columns.split_off(2 + usize::from(graph.weight_type().is_some()));
    let is_narrow = |ids: &ArrayRef| *ids.data_type() == DataType::Int32 && ids.null_count() == 0;
    // A negative id becomes one that is too large.
    let is_wide = graph.is_wide_signed() || !columns[..2].iter().all(is_narrow);
    batch.reshape(columns[0].len(), is_wide, graph.weight_type());
    let [src, dst, weights] = batch.bytes_mut();
    for (ends, ids) in [src, dst].into_iter().zip(&columns) {
        match is_wide {
            true => ends.copy_from_slice(cast_slice(&integers(ids, "ends")?)),
            false => ends.copy_from_slice(cast_slice(ids.as_primitive::<Int32Type>().values())),
        }
    }
    if let Some(kind) = graph.weight_type() {
        if columns[2].null_count() > 0 {
            fail!(
                "a weight is missing (null); pass --keep weight to read the column as a property"
            );
        }
        match kind {
            WeightType::Int => {
                weights.copy_from_slice(cast_slice(&integers(&columns[2], "weights")?))
            }
            _ => {
                let floats = cast(&columns[2], &DataType::Float64).map_err(Error::damaged)?;
                weights.copy_from_slice(cast_slice(floats.as_primitive::<Float64Type>().values()))
            }
        }
    }
    let (src, dst) = batch.largest_ids();
    if src >= graph.rows() || dst >= graph.columns() {
        damaged!("an edge has an end that is none of the vertices");
    }
    Table::casting(graph.edge_properties().clone(), properties)
        .map(|table| batch.properties = table)
}
