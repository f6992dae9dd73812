//! Properties in the types and spellings of Neo4j's importer.

use crate::context::Context;
use crate::error::{Result, fail};
use crate::properties::{Fields, Printer, Table};
use crate::table::cells::lost_type;
use crate::text::fields::push_doubling_quotes;
use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_schema::DataType;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

type Push<'a> = Box<dyn Fn(usize, &mut Vec<u8>) -> Result<()> + 'a>;

fn scalar_type(kind: &DataType) -> Option<&'static str> {
    Some(match kind {
        DataType::Boolean => "boolean",
        _ if kind.is_integer() => "long",
        _ if kind.is_floating() => "double",
        DataType::Date32 => "date",
        DataType::Timestamp(_, None) => "localdatetime",
        DataType::Timestamp(_, Some(_)) => "datetime",
        DataType::Time32(_) | DataType::Time64(_) => "localtime",
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Null => "string",
        _ => return None,
    })
}

/// `None` for a type that Neo4j lacks, which is written as a string.
fn neo4j_type(kind: &DataType) -> Option<String> {
    match kind {
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            scalar_type(item.data_type()).map(|item| format!("{item}[]"))
        }
        _ => scalar_type(kind).map(String::from),
    }
}

/// Java spells infinity out.
pub fn spell_infinity(out: &mut Vec<u8>) {
    if out.ends_with(b"inf") {
        out.truncate(out.len() - 3);
        out.extend_from_slice(b"Infinity");
    }
}

fn scalars(column: &dyn Array) -> Result<Push<'_>> {
    let (printer, is_float) = (Printer::new(column)?, column.data_type().is_floating());
    Ok(Box::new(move |row, out| {
        printer.push(row, out);
        if is_float {
            spell_infinity(out);
        }
        Ok(())
    }))
}

fn lists<'a>(
    name: &'a str,
    items: &'a dyn Array,
    of_row: impl Fn(usize) -> Range<usize> + 'a,
) -> Result<Push<'a>> {
    let push_item = scalars(items)?;
    Ok(Box::new(move |row, out| {
        for item in of_row(row) {
            out.extend((item > of_row(row).start).then_some(b';'));
            let start = out.len();
            push_item(item, out)?;
            if items.is_null(item) || out[start..].contains(&b';') {
                let name = name.escape_debug();
                fail!(
                    "a list in `{name}` has a null or an item with a `;`, which neo4j cannot hold; put `properties --drop {name}` first"
                );
            }
        }
        Ok(())
    }))
}

fn values<'a>(name: &'a str, column: &'a dyn Array) -> Result<Push<'a>> {
    match *column.data_type() {
        _ if neo4j_type(column.data_type()).is_none() => scalars(column),
        DataType::List(_) => {
            let (all, ends) = (column.as_list::<i32>(), column.as_list::<i32>().offsets());
            lists(name, all.values(), |row| ends[row] as usize..ends[row + 1] as usize)
        }
        DataType::LargeList(_) => {
            let (all, ends) = (column.as_list::<i64>(), column.as_list::<i64>().offsets());
            lists(name, all.values(), |row| ends[row] as usize..ends[row + 1] as usize)
        }
        DataType::FixedSizeList(_, len) => {
            let len = len as usize;
            lists(name, column.as_fixed_size_list().values(), move |row| row * len..(row + 1) * len)
        }
        _ => scalars(column),
    }
}

/// Writes the properties of one file. A text property called `kind_name` is the type of each
/// relationship, or the labels of each node.
pub struct Cells {
    kind_name: &'static str,
    has_line_breaks: AtomicBool,
}

impl Cells {
    pub fn new(kind_name: &'static str) -> Self {
        Self { kind_name, has_line_breaks: AtomicBool::new(false) }
    }

    fn is_kind(&self, field: &arrow_schema::Field) -> bool {
        field.name() == self.kind_name && field.data_type() == &DataType::Utf8
    }

    fn push_quoted(&self, out: &mut Vec<u8>, text: &[u8]) {
        if memchr::memchr2(b'\n', b'\r', text).is_some() {
            self.has_line_breaks.store(true, Relaxed);
        }
        let is_plain = !text.is_empty()
            && text.trim_ascii() == text
            && !text.iter().any(|byte| b",\"\n\r".contains(byte));
        out.extend((!is_plain).then_some(b'"'));
        push_doubling_quotes(out, text);
        out.extend((!is_plain).then_some(b'"'));
    }

    /// A comma and `name:type` for each property, and what that does not hold.
    pub fn header(&self, fields: &Fields) -> (String, Vec<String>) {
        let (mut header, mut losses) = (Vec::new(), Vec::new());
        for field in fields.iter().filter(|field| !self.is_kind(field)) {
            // Brackets would start an id space or options.
            let mut name = field.name().replace(['(', ')', '{', '}'], "_");
            if name != *field.name() {
                while fields.find(&name).is_some() {
                    name.push('_');
                }
                losses.push(format!(
                    "the name `{}` (it is written as `{}`)",
                    field.name().escape_debug(),
                    name.escape_debug()
                ));
            }
            let kind = neo4j_type(field.data_type()).unwrap_or_else(|| {
                losses.push(lost_type(field.name(), field.data_type()));
                "string".into()
            });
            header.push(b',');
            self.push_quoted(&mut header, format!("{name}:{kind}").as_bytes());
        }
        (String::from_utf8_lossy(&header).into_owned(), losses)
    }

    /// Appends a comma and the kind of a row, or `usual` if it has none.
    pub fn push_kind(&self, out: &mut Vec<u8>, table: &Table, row: usize, usual: &str) {
        let kinds = table.column(self.kind_name).and_then(|column| column.as_string_opt::<i32>());
        let own = kinds.filter(|kinds| kinds.is_valid(row)).map(|kinds| kinds.value(row));
        out.push(b',');
        match own.filter(|own| !own.is_empty()) {
            Some(own) => self.push_quoted(out, own.as_bytes()),
            None => out.extend_from_slice(usual.as_bytes()),
        }
    }

    /// A function that appends a comma and a cell for each other property of a row.
    pub fn rows_of<'a>(
        &'a self,
        table: &'a Table,
    ) -> Result<impl FnMut(usize, &mut Vec<u8>) -> Result<()> + 'a> {
        let others = table.iter().filter(|(field, _)| !self.is_kind(field));
        let columns = others
            .map(|(field, column)| Ok((column.logical_nulls(), values(field.name(), column)?)));
        let (columns, mut text) = (columns.collect::<Result<Vec<_>>>()?, Vec::new());
        Ok(move |row: usize, out: &mut Vec<u8>| {
            for (nulls, push) in &columns {
                out.push(b',');
                if nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
                    text.clear();
                    push(row, &mut text)?;
                    self.push_quoted(out, &text);
                }
            }
            Ok(())
        })
    }

    /// Once all is written.
    pub fn report(&self, context: &Context) {
        if self.has_line_breaks.load(Relaxed) {
            context.notice(
                "some values have line breaks; give neo4j-admin the option --multiline-fields=true",
            );
        }
    }
}
