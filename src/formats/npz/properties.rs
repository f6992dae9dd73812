//! Further arrays of an `.npz` as properties: those with a row for each edge, or for each vertex.

use super::archive::Archive;
use crate::arrow::{KeptColumns, Rows, SAMPLE_ROWS};
use crate::budget::Purpose;
use crate::description::{Description, Shape};
use crate::edges::{BATCH, MOST_VERTICES};
use crate::error::{Result, fail};
use crate::formats::npy::Column;
use crate::properties::{Fields, Keep, Owner, Table, failed, field};
use arrow_array::RecordBatch;
use std::ops::Range;

/// The properties of a batch take about so many bytes at most.
const BATCH_BYTES: u64 = 1 << 20;
/// The arrays that follow a prefix in a sparse matrix.
const MATRIX_ARRAYS: [&str; 8] =
    ["indptr", "indices", "data", "shape", "format", "row", "col", "coords"];

/// Arrays of one length, as properties.
#[derive(Default)]
pub struct Properties {
    columns: Vec<Column>,
    kept: KeptColumns,
}

impl Properties {
    fn new(columns: Vec<Column>, keep: &Keep, owner: Owner, archive: &Archive) -> Result<Self> {
        let names = Vec::from_iter(columns.iter().map(|column| column.name.clone()));
        let kept = keep.choose(&names, |_| false, owner, &archive.reading.context)?;
        let fields = columns
            .iter()
            .map(|column| Ok(field(&column.name, column.values(0..0)?.data_type().clone())));
        let sample =
            |i: usize| Ok(vec![columns[i].values(0..columns[i].rows.min(SAMPLE_ROWS as u64))?]);
        let kept = KeptColumns::new(&fields.collect::<Result<_>>()?, &kept, sample)?;
        Ok(Self { columns, kept })
    }

    pub fn fields(&self) -> &Fields {
        &self.kept.fields
    }

    fn row_bytes(&self) -> u64 {
        self.columns.iter().map(Column::row_bytes).sum()
    }

    /// `0..count`, in ranges whose properties fit a batch.
    pub fn ranges(&self, count: u64) -> impl Iterator<Item = Result<Range<u64>>> + Send + use<> {
        let most = (BATCH_BYTES / self.row_bytes().max(1)).clamp(1, BATCH as u64);
        (0..count).step_by(most as usize).map(move |start| Ok(start..count.min(start + most)))
    }

    pub fn table(&self, rows: Range<u64>) -> Result<Table> {
        if self.columns.is_empty() {
            return Ok(Table::default());
        }
        let columns = self
            .columns
            .iter()
            .map(|column| Ok((&column.name, column.values(rows.clone())?, true)));
        let batch = RecordBatch::try_from_iter_with_nullable(columns.collect::<Result<Vec<_>>>()?);
        self.kept.table(Rows::all(&batch.map_err(failed)?, rows.start))
    }
}

/// The vertex count of an edge list is its largest id + 1, unless an array that is named as one of
/// vertices is longer.
fn stated_vertex_count(columns: &[Column]) -> Option<u64> {
    let is_of_vertices = |column: &&Column| {
        ["x", "y", "pos"].contains(&column.name.as_str())
            || ["node", "vertex", "feat", "label"]
                .iter()
                .any(|start| column.name.starts_with(start))
    };
    columns.iter().find(is_of_vertices).map(|column| column.rows.min(MOST_VERTICES))
}

/// Takes the arrays that `--keep` asks for. Returns the description with them, and those of its
/// `entries`: its edges as they are stored. With `may_grow`, the file has not stated a vertex count.
pub fn take(
    archive: &mut Archive,
    mut description: Description,
    entries: u64,
    may_grow: bool,
) -> Result<(Description, Properties)> {
    let Some(keep) = archive.reading.flags.keep.clone() else {
        return Ok((description, Properties::default()));
    };
    let names = Vec::from_iter(archive.unread.iter().cloned());
    keep.require_known(&names)?;
    let mut columns = Vec::new();
    for name in names.iter().filter(|name| keep.is_all() || keep.names(name)) {
        let prefix = MATRIX_ARRAYS.iter().find_map(|end| name.strip_suffix(end));
        let is_of_matrix = prefix.is_some_and(|prefix| archive.has(&format!("{prefix}indptr")));
        if !is_of_matrix && let Some(array) = archive.unpack(name)? {
            columns.extend(Column::new(name, array)?);
        }
    }
    let longer =
        stated_vertex_count(&columns).filter(|&count| may_grow && count > description.vertices());
    if let Some(count) = longer.filter(|&count| count != entries) {
        description = description.with_vertices(Shape::Square(count));
    }

    let vertices = description.shape().total();
    columns.retain(|column| [entries, vertices].contains(&column.rows));
    for column in &columns {
        archive.unread.shift_remove(&column.name);
    }
    if let Some(name) = archive.unread.iter().find(|name| keep.names(name)) {
        fail!(
            "the array `{}` does not have a number, a text or a row of them for each of the {entries} edges or {vertices} vertices; leave it out of --keep",
            name.escape_debug()
        );
    }
    // With as many edges as vertices, the name has to tell.
    let is_of_edges = |column: &Column| {
        column.rows == entries && (entries != vertices || column.name.contains("edge"))
    };
    let (of_edges, of_vertices) = columns.into_iter().partition(is_of_edges);
    let of_edges = Properties::new(of_edges, &keep, Owner::Edges, archive)?;
    let of_vertices = Properties::new(of_vertices, &keep, Owner::Vertices, archive)?;
    let bytes = of_vertices.row_bytes().saturating_mul(vertices);
    let _while_read = archive.reading.context.budget().require(
        Purpose::Names,
        bytes,
        "the properties of the vertices",
    )?;
    let description = description.with_vertex_properties(of_vertices.table(0..vertices)?)?;
    Ok((description.with_edge_properties(of_edges.fields().clone()), of_edges))
}
