//! Named columns of one length.

use super::text_types::parse_column;
use super::types::{MOST_PROPERTIES, failed, field, plain};
use crate::error::{Result, fail};
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch, UInt32Array, new_empty_array, new_null_array};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{DataType, Field, Fields, Schema};
use arrow_select::concat::concat;
use arrow_select::take::take;
use std::collections::HashSet;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// The key in a field's metadata that says which side it belongs to.
const SIDE_KEY: &str = "rmat-pipe.side";

/// One side of a two-sided graph: a rectangle's rows are on the left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub fn name(self) -> &'static str {
        if self == Self::Left { "left" } else { "right" }
    }

    /// The side that a vertex property belongs to, if not to all vertices. It is null on the other.
    pub fn of(field: &Field) -> Option<Self> {
        let name = field.metadata().get(SIDE_KEY)?;
        Self::BOTH.into_iter().find(|side| side.name() == name)
    }

    fn marking(side: Option<Self>, old: &Field) -> Field {
        let mark = side.map(|side| (SIDE_KEY.to_string(), side.name().to_string()));
        let mark: std::collections::HashMap<_, _> = mark.into_iter().collect();
        field(old.name(), old.data_type().clone()).with_metadata(mark)
    }
}

/// The properties of some edges, or of all vertices. Names are distinct, and no column has a
/// dictionary or views. A table without columns stands for any number of rows.
#[derive(Debug, Default)]
pub struct Table {
    /// `None` without columns, so that graphs without properties allocate nothing.
    fields: Option<Fields>,
    /// Arrays never change, so a panic cannot leave one half made.
    columns: AssertUnwindSafe<Vec<ArrayRef>>,
}

impl Clone for Table {
    fn clone(&self) -> Self {
        Self { fields: self.fields.clone(), columns: AssertUnwindSafe(self.columns.0.clone()) }
    }
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.fields == other.fields && self.columns.0 == other.columns.0
    }
}

/// Casts without turning a value that does not fit into a null.
fn cast(column: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    cast_with_options(column, to, &CastOptions { safe: false, ..Default::default() })
        .map_err(failed)
}

impl Table {
    /// The fields that hold foreign ones as properties. Refuses too many, two of one name, and a
    /// type that cannot be held.
    pub fn fields_for<'a>(foreign: impl IntoIterator<Item = &'a Field>) -> Result<Fields> {
        let (mut fields, mut names) = (Vec::new(), HashSet::new());
        for old in foreign {
            let name = old.name().escape_debug();
            if !names.insert(old.name()) {
                fail!("two columns are called `{name}`; rename one, or keep others (--keep)");
            } else if fields.len() == MOST_PROPERTIES {
                fail!(
                    "it has more than the limit of {MOST_PROPERTIES} properties; choose some with --keep"
                );
            }
            match plain(old.data_type(), 0) {
                Ok(kind) => fields.push(Side::marking(Side::of(old), &field(old.name(), kind))),
                Err(cause) => fail!("the column `{name}`: {cause}; keep others (--keep)"),
            }
        }
        Ok(fields.into())
    }

    /// Columns of one length and of any encoding, under these names.
    pub fn of(columns: impl IntoIterator<Item = (String, ArrayRef)>) -> Result<Self> {
        let (names, columns): (Vec<_>, Vec<ArrayRef>) = columns.into_iter().unzip();
        let foreign = names.into_iter().zip(&columns);
        let foreign: Vec<_> =
            foreign.map(|(name, column)| field(name, column.data_type().clone())).collect();
        Self::casting(Self::fields_for(&foreign)?, columns)
    }

    /// One column for each field, cast to its type. Text is parsed as [`parse_column`] does.
    pub fn casting(fields: Fields, columns: Vec<ArrayRef>) -> Result<Self> {
        let typed = fields.iter().zip(columns).map(|(field, column)| {
            let typed = match (column.data_type(), field.data_type()) {
                (from, to) if from == to => Ok(column),
                (DataType::Utf8, to) if !to.is_string() => parse_column(column.as_string(), to),
                (_, to) => cast(&column, to),
            };
            typed.map_err(|error| error.at(format!("the column `{}`", field.name().escape_debug())))
        });
        let columns: Vec<ArrayRef> = typed.collect::<Result<_>>()?;
        if columns.iter().any(|column| column.len() != columns[0].len()) {
            fail!("the columns of properties differ in length; give each one value per row");
        }
        Ok(Self::new(fields, columns))
    }

    /// The columns have to have the types of `fields`, which come from [`Table::fields_for`] or
    /// from another table.
    pub fn new(fields: Fields, columns: Vec<ArrayRef>) -> Self {
        debug_assert!(
            fields.iter().map(|f| f.data_type()).eq(columns.iter().map(|c| c.data_type()))
        );
        let fields = Some(fields).filter(|fields| !fields.is_empty());
        Self { fields, columns: AssertUnwindSafe(columns) }
    }

    /// So many rows of nulls.
    pub fn nulls(fields: &Fields, rows: usize) -> Self {
        let columns = fields.iter().map(|field| new_null_array(field.data_type(), rows));
        Self::new(fields.clone(), columns.collect())
    }

    pub fn fields(&self) -> &Fields {
        static NONE: std::sync::LazyLock<Fields> = std::sync::LazyLock::new(Fields::empty);
        self.fields.as_ref().unwrap_or_else(|| &NONE)
    }

    pub fn columns(&self) -> &[ArrayRef] {
        &self.columns
    }

    pub fn column(&self, name: &str) -> Option<&ArrayRef> {
        self.fields().find(name).map(|(position, _)| &self.columns[position])
    }

    /// Each column with its field.
    pub fn iter(&self) -> impl Iterator<Item = (&Field, &ArrayRef)> {
        self.fields().iter().map(|field| &**field).zip(self.columns())
    }

    /// Whether it has no columns.
    pub fn is_empty(&self) -> bool {
        self.fields.is_none()
    }

    /// 0 without columns.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.len())
    }

    /// The memory of its rows, without what a slice leaves out.
    pub fn bytes(&self) -> usize {
        let bytes = |column: &ArrayRef| {
            column.to_data().get_slice_memory_size().unwrap_or(column.get_array_memory_size())
        };
        self.columns.iter().map(bytes).sum()
    }

    fn with_columns(&self, columns: Vec<ArrayRef>) -> Self {
        Self { fields: self.fields.clone(), columns: AssertUnwindSafe(columns) }
    }

    pub fn slice(&self, rows: Range<usize>) -> Self {
        self.with_columns(self.columns.iter().map(|c| c.slice(rows.start, rows.len())).collect())
    }

    /// The rows at `positions`, an array of integers. A null there gives a row of nulls.
    pub fn take(&self, positions: &dyn Array) -> Result<Self> {
        let columns = self.columns.iter().map(|column| take(column, positions, None));
        Ok(self.with_columns(columns.collect::<Result<_, _>>().map_err(failed)?))
    }

    /// [`Table::take`] for distinct positions. No column grows then, so it cannot fail.
    pub fn select(&self, positions: Vec<u32>) -> Self {
        self.take(&UInt32Array::from(positions)).expect("a part of a column fits its type")
    }

    /// The rows of tables that all have these fields.
    pub fn concat(fields: &Fields, tables: &[Self]) -> Result<Self> {
        let columns = fields.iter().enumerate().map(|(i, field)| {
            let parts: Vec<&dyn Array> = tables.iter().map(|table| &*table.columns[i]).collect();
            if parts.is_empty() { Ok(new_empty_array(field.data_type())) } else { concat(&parts) }
        });
        Ok(Self::new(fields.clone(), columns.collect::<Result<_, _>>().map_err(failed)?))
    }

    /// With exactly these fields, found by name: a column that it lacks is `rows` nulls, and one
    /// of another type is cast.
    pub fn conformed_to(&self, fields: &Fields, rows: usize) -> Result<Self> {
        if self.fields() == fields {
            return Ok(self.clone());
        }
        let columns = fields.iter().enumerate().map(|(i, field)| {
            let in_place = self.fields().get(i).is_some_and(|own| own.name() == field.name());
            let own = if in_place { self.columns.get(i) } else { self.column(field.name()) };
            own.cloned().unwrap_or_else(|| new_null_array(field.data_type(), rows))
        });
        Self::casting(fields.clone(), columns.collect())
    }

    /// With one more column, or another in place of the one of that name.
    pub fn with_column(&self, name: &str, column: ArrayRef) -> Result<Self> {
        let mut fields: Vec<Field> = self.iter().map(|(field, _)| field.clone()).collect();
        let (mut columns, new) = (self.columns.0.clone(), field(name, column.data_type().clone()));
        let at = self.fields().find(name).map_or(fields.len()..fields.len(), |(i, _)| i..i + 1);
        fields.splice(at.clone(), [new]);
        columns.splice(at, [column]);
        Self::casting(Self::fields_for(&fields)?, columns)
    }

    /// The columns for which `keep` is true.
    pub fn filtered(&self, keep: impl Fn(&Field) -> bool) -> Self {
        let kept = self.iter().filter(|(field, _)| keep(field));
        let (fields, columns): (Vec<_>, _) = kept.map(|(f, c)| (f.clone(), c.clone())).unzip();
        Self::new(fields.into(), columns)
    }

    /// `None` without columns.
    pub fn to_record_batch(&self) -> Option<RecordBatch> {
        let schema = Arc::new(Schema::new(self.fields.clone()?));
        RecordBatch::try_new(schema, self.columns.0.clone()).ok()
    }
}

/// The vertices of a two-sided graph are one table, the left side first.
impl Table {
    /// Each side's table with its number of rows. Columns of one name and type become one. Where
    /// the types differ, the right one is called `right_NAME`.
    pub fn of_sides([(left, on_left), (right, on_right)]: [(Self, usize); 2]) -> Result<Self> {
        let is_shared = |field: &Field, other: &Self| {
            other.column(field.name()).is_some_and(|own| own.data_type() == field.data_type())
        };
        let mut fields: Vec<Field> = Vec::new();
        for (field, _) in left.iter() {
            fields.push(Side::marking((!is_shared(field, &right)).then_some(Side::Left), field));
        }
        let mut right_fields = Vec::new();
        for (field, _) in right.iter() {
            let mut own = field.clone();
            if !is_shared(field, &left) {
                if left.column(field.name()).is_some() {
                    own = own.with_name(format!("right_{}", field.name()));
                }
                fields.push(Side::marking(Some(Side::Right), &own));
            }
            right_fields.push(own);
        }
        let (fields, right) =
            (Self::fields_for(&fields)?, Self::new(right_fields.into(), right.columns.0));
        let sides = [left.conformed_to(&fields, on_left)?, right.conformed_to(&fields, on_right)?];
        Self::concat(&fields, &sides)
    }

    /// The `rows` of one side, with only that side's columns.
    pub fn of_side(&self, side: Side, rows: Range<usize>) -> Self {
        let own = self.filtered(|field| Side::of(field).is_none_or(|own| own == side));
        own.slice(rows).with_sides_as(|_| None)
    }

    /// With each column that belongs to one side given to another, or to all vertices.
    pub fn with_sides_as(&self, change: impl Fn(Side) -> Option<Side>) -> Self {
        let mark = |(field, _)| Side::marking(Side::of(field).and_then(&change), field);
        Self::new(self.iter().map(mark).collect(), self.columns.0.clone())
    }
}
