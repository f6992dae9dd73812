//! All columns of a file at once, for a table of vertices.

use super::choice::names_of_columns;
use super::kept::KeptColumns;
use super::pandas::{FrameIndex, RangeIndex, is_unnamed};
use super::rows::Rows;
use super::values::holds_names;
use super::{Piece, Source};
use crate::budget::Purpose;
use crate::error::{Result, damaged, fail, refuse};
use crate::format::{Reading, WholeTable};
use crate::io::archive::choice::listed;
use crate::properties::{Kept, Table, TextType};
use crate::table::choice::names::Names;
use arrow_array::Int64Array;
use std::sync::Arc;

/// `header` has the name of any range index last.
fn id_column(header: &[String], index: &FrameIndex, reading: &Reading) -> Result<usize> {
    let Some(wanted) = &reading.flags.vertex_id else {
        let of_frame = match index.columns[..] {
            [only] if !is_unnamed(&header[only]) => Some(only),
            _ => index.range.as_ref().map(|_| header.len() - 1),
        };
        return Ok(of_frame.or(Names::new(header).vertex_id()).unwrap_or(0));
    };
    match header.iter().position(|name| name == wanted) {
        Some(column) => Ok(column),
        None => {
            refuse!("--vertex-id {wanted} is none of its columns, which are {}", listed(header))
        }
    }
}

pub fn read_table(mut source: impl Source, reading: &Reading) -> Result<WholeTable> {
    let (header, context) = (names_of_columns(source.schema()), &reading.context);
    if header.is_empty() {
        fail!("it has no columns; a table of vertices needs one that names them");
    }
    let index = FrameIndex::of(source.schema());
    let range_name = index.range.iter().map(|range| range.name.clone());
    let id_column =
        id_column(&Vec::from_iter(header.iter().cloned().chain(range_name)), &index, reading)?;
    // Bytes, such as UUIDs, are spelled as they are in a table of edges.
    let id_is_text =
        source.schema().fields().get(id_column).is_some_and(|id| holds_names(id.data_type()));
    let kept = header.into_iter().enumerate().map(|(position, name)| {
        let stated = reading.flags.keep.as_ref().and_then(|keep| keep.stated_type(&name));
        let stated = stated.or((position == id_column && id_is_text).then_some(TextType::Text));
        Kept { position, name, stated }
    });
    let kept = KeptColumns::of(&mut source, &Vec::from_iter(kept))?;

    let (reservation, mut tables) = (context.budget().open(Purpose::Names), Vec::new());
    let read = |table: &mut Table, piece| {
        let Piece::Rows(before, decode) = piece else { damaged!("a batch has no columns") };
        kept.table(Rows::all(&decode()?, before)).map(|read| *table = read)
    };
    let pieces = source.pieces(kept.positions.clone(), None)?;
    crate::parallel::ordered(context.workers(), pieces, read, |table| {
        reservation.require(table.bytes() as u64, "the properties of the vertices")?;
        tables.push(std::mem::take(table));
        Ok(())
    })?;
    let mut table = Table::concat(&kept.fields, &tables)?;
    if let Some(RangeIndex { name, start, step }) = index.range {
        let values = (0..table.rows() as i64).map(|row| start.wrapping_add(row.wrapping_mul(step)));
        table = table.with_column(&name, Arc::new(Int64Array::from_iter_values(values)))?;
    }
    Ok(WholeTable { table, id_column, place_of: Box::new(|row| format!("row {}", row + 1)) })
}
