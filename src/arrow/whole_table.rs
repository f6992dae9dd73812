//! All columns of a file at once, for a table of vertices.

use super::choice::{names_of_columns, pandas_index};
use super::kept::KeptColumns;
use super::rows::Rows;
use super::values::holds_names;
use super::{Piece, Source};
use crate::budget::Purpose;
use crate::error::{Result, damaged, fail, refuse};
use crate::format::{Reading, WholeTable};
use crate::io::archive::choice::listed;
use crate::properties::{Kept, Table, TextType};
use crate::table::choice::names::Names;
use arrow_schema::Schema;

fn id_column(schema: &Schema, header: &[String], reading: &Reading) -> Result<usize> {
    if header.is_empty() {
        fail!("it has no columns; a table of vertices needs one that names them");
    }
    let Some(wanted) = &reading.flags.vertex_id else {
        let index = pandas_index(schema);
        let named_index =
            index.first().filter(|&&first| index.len() == 1 && !header[first].starts_with("__"));
        return Ok(named_index.copied().or(Names::new(header).vertex_id()).unwrap_or(0));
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
    let id_column = id_column(source.schema(), &header, reading)?;
    // Bytes, such as UUIDs, are spelled as they are in a table of edges.
    let id_is_text = holds_names(source.schema().field(id_column).data_type());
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
    let table = Table::concat(&kept.fields, &tables)?;
    Ok(WholeTable { table, id_column, place_of: Box::new(|row| format!("row {}", row + 1)) })
}
