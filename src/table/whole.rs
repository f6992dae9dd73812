//! Reads all columns of a text into memory, as a table of vertices is read.

use super::choice::names::{Names, plain};
use super::kept::KeptColumns;
use super::neo4j_header::declared;
use super::recognise::table_layout;
use super::rows::parse::{STRAY_BYTES, too_wide};
use crate::budget::Purpose;
use crate::error::{Result, refuse};
use crate::format::{Reading, WholeTable};
use crate::io::archive::choice::listed;
use crate::io::input::Input;
use crate::properties::{Keep, Owner, Table, TextColumns, field};
use crate::text::fields;
use crate::text::lines::Lines;
use crate::text::simple_rows::SimpleRows;
use crate::text::syntax::{Marks, Syntax};
use arrow_array::builder::{ArrayBuilder, StringBuilder};
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Fields};

/// The line of each row that does not follow the row before it on the next line.
#[derive(Default)]
struct RowLines(Vec<(usize, u64)>);

impl RowLines {
    fn add(&mut self, row: usize, line: u64) {
        if self.0.last().is_none_or(|&(known, at)| at + (row - known) as u64 != line) {
            self.0.push((row, line));
        }
    }

    fn line_of(&self, row: usize) -> u64 {
        let before = self.0[..self.0.partition_point(|&(known, _)| known <= row)].last();
        before.map_or(0, |&(known, line)| line + (row - known) as u64)
    }
}

#[derive(Default)]
struct Chunk {
    ids: StringBuilder,
    cells: TextColumns,
    row_lines: RowLines,
    lines: u64,
}

struct Parser {
    syntax: Syntax,
    width: usize,
    id_column: usize,
    kept: KeptColumns,
    /// Whether a line such as `#rust,7` is a row, and no comment.
    tags_are_rows: bool,
}

impl Parser {
    fn row<const IS_SIMPLE: bool>(
        &self,
        fields: &[fields::Field],
        line: u64,
        chunk: &mut Chunk,
    ) -> Result<(), String> {
        if fields.len() > self.width {
            return Err(too_wide(fields.len(), self.width));
        } else if fields.is_empty() {
            return Ok(());
        }
        let (row, id) = (chunk.ids.len(), fields.get(self.id_column).filter(|id| !id.is_absent()));
        chunk.row_lines.add(row, line);
        chunk.ids.append_option(id.map(|id| id.name()));
        self.kept
            .push::<IS_SIMPLE>(fields, row, &mut chunk.cells)
            .map_err(|error| error.to_string())
    }

    fn parse(&self, lines: &mut Lines, chunk: &mut Chunk) -> Result<(), String> {
        *chunk = Chunk { cells: self.kept.start(), ..Chunk::default() };
        let (mut fields, may_be_simple) =
            (Vec::new(), SimpleRows::suit(lines.rest(), &self.syntax));
        loop {
            if may_be_simple {
                lines.take_simple_rows(&self.syntax, &mut fields, |fields, line| {
                    self.row::<true>(fields, line, chunk).map(|()| None)
                })?;
            }
            let Some(line) = lines.next() else { break };
            if self.syntax.is_content(line)
                || self.tags_are_rows && self.syntax.starts_with_tag(line)
            {
                if std::str::from_utf8(line).is_err() {
                    lines.remark(STRAY_BYTES);
                }
                fields::split(line, &self.syntax, &mut fields)?;
                self.row::<false>(&fields, lines.last_taken().1, chunk)?;
            }
        }
        chunk.lines = lines.count_taken();
        Ok(())
    }
}

/// The column of `--vertex-id`, by name or by position, else that of a usual name, else the first.
fn id_column(header: &[String], names: &[String], reading: &Reading) -> Result<usize> {
    let Some(asked) = &reading.flags.vertex_id else {
        return Ok(Names::new(header).vertex_id().unwrap_or(0));
    };
    let by_name = |names: &[String]| names.iter().position(|name| name == asked);
    let by_position = || asked.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < names.len());
    let loosely = || Names::new(names).find(&[&plain(asked)]);
    match by_name(names).or_else(|| by_name(header)).or_else(by_position).or_else(loosely) {
        Some(column) => Ok(column),
        None => refuse!("--vertex-id {asked} is none of its columns, which are {}", listed(names)),
    }
}

/// Any table in text. Types that `--keep` states apply, and all columns are read.
pub fn read_table(input: Input, reading: &Reading) -> Result<WholeTable> {
    let (mut text, context) = (reading.text(input)?, &reading.context);
    let (layout, name) = (table_layout(&mut text, reading)?, text.name.clone());
    let (header, syntax) = (&layout.header, layout.syntax);
    let names: Vec<String> = declared(header).into_iter().map(|column| column.name).collect();
    let id_column = id_column(header, &names, reading).map_err(|error| error.at(&name))?;
    let keep =
        reading.flags.keep.as_ref().map_or(Keep::all(), |keep| keep.all_but(&names[id_column]));
    let is_id = |column: usize| column == id_column;
    let mut kept = KeptColumns::choose(&keep, header, is_id, (Owner::Vertices, &syntax), reading)
        .map_err(|error| error.at(&name))?;
    kept.habits = layout.habits;
    let tags_are_rows = reading.flags.comment.is_none();
    let parser = Parser { syntax, width: header.len(), id_column, kept, tags_are_rows };

    let (mut types, mut row_lines) = (parser.kept.start(), RowLines::default());
    let (mut pieces, mut rows, mut line) = (Vec::<(ArrayRef, Table)>::new(), 0, text.line());
    let reserved = context.budget().open(Purpose::PerVertex);
    text.separator = syntax.before_a_field().filter(|_| syntax.separator != Marks::BLANKS);
    let commit = |chunk: &mut Chunk| {
        let bytes = chunk.cells.bytes() + chunk.ids.values_slice().len() + 4 * chunk.ids.len();
        reserved.require(bytes as u64, "the rows of the table")?;
        types.join_types(&chunk.cells)?;
        chunk.row_lines.0.iter().for_each(|&(row, at)| row_lines.add(rows + row, line + at));
        let ids = ArrayBuilder::finish(&mut chunk.ids);
        (rows, line) = (rows + ids.len(), line + chunk.lines);
        pieces.push((ids.clone(), chunk.cells.take(ids.len())));
        Ok(())
    };
    text.parse(context, |lines, chunk| parser.parse(lines, chunk), commit)?;
    text.report(true, context)?;
    parser.kept.report(&types, &name, context)?;

    let mut fields: Vec<_> = types.fields().iter().map(|field| (**field).clone()).collect();
    let id_position = (0..id_column).filter(|&column| parser.kept.has(column)).count();
    fields.insert(id_position, field(&names[id_column], DataType::Utf8));
    let fields: Fields = Table::fields_for(&fields).map_err(|error| error.at(&name))?;
    let typed = pieces.into_iter().map(|(ids, cells)| {
        let mut columns = cells.columns().to_vec();
        columns.insert(id_position, ids);
        Table::casting(fields.clone(), columns)
    });
    let table = Table::concat(&fields, &typed.collect::<Result<Vec<_>>>()?)?;
    let place_of = Box::new(move |row| format!("line {}", row_lines.line_of(row)));
    Ok(WholeTable { table, id_column: id_position, place_of })
}
