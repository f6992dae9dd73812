//! Puts a columnar table before the chooser as it would look in a CSV file: its names, and its first
//! values as text.

use super::Source;
use super::pandas::{FrameIndex, is_unnamed};
use super::values::{can_name_vertices, texts_of};
use crate::error::{Error, Result, fail};
use crate::format::{Chosen, Reading, columns_flag};
use crate::table::choice::names::{Names, plain};
use crate::table::choice::values::{distinct, shared};
use crate::table::choice::{Cells, Header};
use crate::text::excerpt;
use arrow_schema::Schema;
use std::cell::OnceCell;

/// Decodes a column only when the chooser looks at it.
struct Sample<'a, S> {
    source: &'a S,
    columns: Vec<OnceCell<Vec<String>>>,
}

struct Row<'a, S> {
    sample: &'a Sample<'a, S>,
    /// The file's column for each of the chooser's.
    order: &'a [usize],
    row: usize,
}

impl<S: Source> Cells for Row<'_, S> {
    fn cell(&self, column: usize) -> &str {
        let Some(&column) = self.order.get(column) else { return "" };
        let values = self.sample.columns[column].get_or_init(|| {
            // A column that does not decode is an error only if it is then read.
            let arrays = self.sample.source.sample(column).unwrap_or_default();
            let texts = arrays.iter().flat_map(|array| texts_of(array));
            texts
                .flat_map(|texts| {
                    Vec::from_iter(texts.iter().map(|text| text.unwrap_or("").to_string()))
                })
                .collect()
        });
        values.cell(self.row)
    }
}

/// Whether a column is named as the key of its rows.
fn is_row_key(name: &str) -> bool {
    ["id", "index"].iter().any(|end| plain(name).ends_with(end))
}

/// What a frame's index is to the edges.
#[derive(PartialEq)]
enum Index {
    /// It has the source, both ends, or only numbers the rows. It is read as the first columns.
    Leading,
    Unrelated,
    /// It is not read, and may have the sources.
    Doubtful,
}

fn role_of(index: &[usize], schema: &Schema, header: &[String], rows: &[impl Cells]) -> Index {
    let &[only] = index else { return Index::Leading };
    let weight = Names::new(header).weight(false);
    let mut others = (0..header.len()).filter(|&column| column != only && Some(column) != weight);
    let (Some(first), Some(_)) = (others.next(), others.next()) else { return Index::Leading };
    let is_repeated = || distinct(rows, only).len() < rows.len();
    if is_unnamed(&header[only]) {
        Index::Leading
    } else if schema.field(only).data_type() != schema.field(first).data_type() {
        Index::Unrelated
    } else if is_repeated() && shared(rows, only, first) > 0 {
        Index::Leading
    } else if !is_repeated() && is_row_key(&header[only]) {
        Index::Unrelated
    } else {
        Index::Doubtful
    }
}

/// Chooses the columns of a table that has no description, and reports the doubts.
pub fn choose(source: &mut impl Source, input: &str, reading: &Reading) -> Result<Header> {
    let (count, flags) = (source.start_sample().map_err(|e| e.at(input))?, &reading.flags);
    let (source, schema) = (&*source, source.schema());
    let stored_names = names_of_columns(schema);
    let sample = Sample { source, columns: vec![OnceCell::new(); stored_names.len()] };
    let rows_in = |order| Vec::from_iter((0..count).map(|row| Row { sample: &sample, order, row }));

    let stored_order = Vec::from_iter(0..stored_names.len());
    let FrameIndex { columns: index, range } =
        if flags.columns.is_none() { FrameIndex::of(schema) } else { FrameIndex::default() };
    let role = role_of(&index, schema, &stored_names, &rows_in(&stored_order));
    let mut order = stored_order.clone();
    if role == Index::Leading {
        order.sort_by_key(|column| index.iter().position(|i| i == column).unwrap_or(usize::MAX));
    }
    let mut header: Vec<String> = order.iter().map(|&i| stored_names[i].clone()).collect();
    let starts_with_row_labels = index.len() == 1 && is_unnamed(&header[0]);
    if starts_with_row_labels && header.len() > 2 {
        header[0].clear();
    }

    let rows = rows_in(&order);
    let unstored = range.filter(|range| !is_row_key(&range.name)).map(|range| {
        let name = excerpt(range.name.as_bytes());
        format!("pandas has stored the frame's index {name} as a range and not as a column; save the frame after reset_index() if it has the sources")
    });
    let (mut choice, notices) =
        Header::choose(&header, &rows, flags).map_err(|error| match &unstored {
            Some(cause) => Error::new(cause).at(input),
            None => error.at(input),
        })?;
    let can_be_end = |column: &usize| can_name_vertices(schema.field(order[*column]).data_type());
    if let Some(column) =
        [choice.chosen.src, choice.chosen.dst].into_iter().find(|end| !can_be_end(end))
        && flags.columns.is_none()
        && let [src, dst, ..] = Vec::from_iter((0..header.len()).filter(can_be_end))[..]
    {
        let (name, kind) =
            (excerpt(header[column].as_bytes()), schema.field(order[column]).data_type());
        let flag = columns_flag(&stored_names, &[order[src], order[dst]]);
        fail!(
            "{input}: column {name} has the type {kind}, which names no vertex; choose the ends, as with {flag}"
        );
    }
    notices.iter().for_each(|notice| reading.context.notice(format!("{input}: {notice}")));
    let mut doubts = choice.doubts(&header, &rows, flags);
    if doubts.is_empty() && !Names::new(&header).are_of_edges() {
        let unread = (role == Index::Doubtful).then(|| {
            let flag = columns_flag(&header, &[index[0], choice.chosen.src]);
            format!("the frame's index is not read; pass {flag} if it has the sources")
        });
        doubts.extend(
            unread.or(unstored).map(|doubt| choice.chosen.with_confirmation(&doubt, &header)),
        );
    }
    for doubt in doubts {
        reading.context.warn(format!("{input}: {doubt}"))?;
    }
    choice.chosen = Chosen::new(&Vec::from_iter(choice.chosen.all().iter().map(|&i| order[i])));
    choice.direction = choice.direction.map(|(column, directed)| (order[column], directed));
    Ok(choice)
}

pub fn names_of_columns(schema: &Schema) -> Vec<String> {
    schema.fields().iter().map(|field| field.name().clone()).collect()
}
