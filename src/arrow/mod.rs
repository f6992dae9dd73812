//! Tables of Arrow columns as graphs, for the pipe and for Parquet. A format provides a [`Source`]
//! of record batches, and [`open`] does the rest.

mod choice;
pub mod cuts;
mod described;
pub mod groups;
mod kept;
pub mod messages;
mod numbers;
mod pandas;
mod reader;
mod rewritten;
mod rows;
mod values;
pub mod vertex_block;
mod whole_table;

pub use described::{Described, SourceSide};
pub use kept::KeptColumns;
pub use numbers::{as_rows, typed_table};
pub use reader::open;
pub use rewritten::open_rewritten;
pub use rows::Rows;
pub use values::each_name;
pub use whole_table::read_table;

use crate::description::Description;
use crate::edges::{Batch, WeightType};
use crate::error::{Error, Result};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use std::cell::Cell;

/// A sample of a table has at most this many rows.
pub const SAMPLE_ROWS: usize = 1000;

/// The metadata key of the description.
pub const DESCRIPTION_KEY: &str = "rmat-pipe";

thread_local! {
    static DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread is about to become an error, and so needs no report.
pub fn is_decoding() -> bool {
    DECODING.get()
}

/// Runs a decoder of the Arrow or Parquet crates, which can panic on damaged data.
pub fn decode<T, E: std::fmt::Display>(decoder: impl FnOnce() -> Result<T, E>) -> Result<T> {
    DECODING.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decoder));
    DECODING.set(false);
    outcome.map_err(|_| Error::damaged("it does not decode"))?.map_err(Error::damaged)
}

/// `src` and `dst` of type `ids`, any `weight`, and the properties of the edges.
pub fn fields(ids: DataType, description: &Description) -> Vec<Field> {
    let weight = description
        .weight_type()
        .map(|kind| if kind == WeightType::Int { DataType::Int64 } else { DataType::Float64 });
    let types = [Some(ids.clone()), Some(ids), weight].into_iter().flatten();
    let own = ["src", "dst", "weight"].into_iter().zip(types);
    let properties = description.edge_properties().iter().map(|field| (**field).clone());
    own.map(|(name, kind)| Field::new(name, kind, false)).chain(properties).collect()
}

pub fn id_type(description: &Description) -> DataType {
    if description.is_wide_signed() { DataType::Int64 } else { DataType::Int32 }
}

/// Some consecutive rows, which a worker decodes.
pub enum Piece {
    /// With the number of rows before them.
    Rows(u64, Box<dyn FnOnce() -> Result<RecordBatch> + Send>),
    /// Rows that were read straight into a batch. The function swaps it for the worker's.
    Edges(Box<dyn FnOnce(&mut Batch) + Send>),
}

pub type Pieces = Box<dyn Iterator<Item = Result<Piece>> + Send>;

/// A file or stream of Arrow columns.
pub trait Source: 'static {
    /// With the file's metadata.
    fn schema(&self) -> &Schema;

    /// The number of rows, if it is known before they are read.
    fn rows(&self) -> Option<u64>;

    /// The block of vertices of one of our files, or nothing if it has none. `properties` is whether
    /// the description lists any of vertices.
    fn vertices(&mut self, properties: bool) -> Result<vertex_block::Vertices>;

    /// Gets ready for [`Source::sample`], and returns how many rows that will give.
    fn start_sample(&mut self) -> Result<usize>;

    /// The first values of a column.
    fn sample(&self, column: usize) -> Result<Vec<ArrayRef>>;

    /// All rows of the `columns`, which are in ascending order. With `native`, those are all
    /// columns, and have the types of that description's batches.
    fn pieces(self, columns: Vec<usize>, native: Option<&Description>) -> Result<Pieces>;
}
