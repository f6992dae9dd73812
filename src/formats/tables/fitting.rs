//! Fits properties to a format that has fewer types than Arrow, and rules for names.

use super::pieces::cast;
use super::{unused_name, vertex_groups};
use crate::context::Context;
use crate::description::Vertices;
use crate::error::{Error, Result};
use crate::format::Writing;
use crate::formats::parquet::TableWriter;
use crate::io::archive::choice::listed;
use crate::parallel::lock;
use crate::properties::{Fields, Printer, Side, Table, failed, field};
use arrow_array::{Array, ArrayRef, Int64Array, LargeStringArray, StringArray};
use arrow_schema::{DataType, Field};
use std::collections::{BTreeSet, HashSet};
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// What a format allows.
pub struct Rules {
    /// Its nearest type, if it has one. Other columns become text.
    pub nearest: fn(&DataType) -> Option<DataType>,
    /// Other characters of a name become underscores.
    pub is_in_names: fn(char) -> bool,
    /// In lower case.
    pub reserved: &'static [&'static str],
}

/// The properties of one table, as a format has them.
pub struct Fitting {
    pub fields: Vec<Field>,
    /// For each, whether it is printed.
    is_printed: Vec<bool>,
    /// The names of those whose values have changed.
    changed: Mutex<BTreeSet<String>>,
}

impl Fitting {
    /// The table has the columns `beside` the properties.
    pub fn new(properties: &Fields, beside: &[&str], rules: &Rules, context: &Context) -> Self {
        // Graph databases take names that differ only in case for one.
        let mut taken = HashSet::<String>::from_iter(
            rules.reserved.iter().chain(beside).map(|name| name.to_string()),
        );
        let (mut fields, mut is_printed) = (Vec::new(), Vec::new());
        for own in properties {
            let plain = own.name().replace(|c| !(rules.is_in_names)(c), "_");
            let name =
                unused_name(&plain, |name| name.is_empty() || taken.contains(&name.to_lowercase()));
            if name != *own.name() {
                let [old, new] = [own.name(), &name].map(|name| listed([name]));
                context.notice(format!("the property `{old}` is written as `{new}`, since the format does not allow that name"));
            }
            taken.insert(name.to_lowercase());
            let kind = (rules.nearest)(own.data_type());
            is_printed.push(kind.is_none());
            fields.push(field(name, kind.unwrap_or(DataType::Utf8)));
        }
        Self { fields, is_printed, changed: Mutex::default() }
    }

    fn column(&self, position: usize, values: &ArrayRef) -> Result<ArrayRef> {
        let field = &self.fields[position];
        let values = match self.is_printed[position] {
            true => {
                let printer = Printer::new(values)?;
                &(Arc::new(LargeStringArray::from_iter(
                    (0..values.len()).map(|row| printer.text(row)),
                )) as ArrayRef)
            }
            false => values,
        };
        let stored = cast(values, field.data_type()).map_err(|cause| {
            let name = listed([field.name()]);
            Error::new(format!("the format has no type for a value of `{name}` ({cause}); read it with --keep {name}:text"))
        })?;
        if let (DataType::Timestamp(unit, _), DataType::Timestamp(stored_unit, _)) =
            (values.data_type(), field.data_type())
            && unit > stored_unit
        {
            let [exact, rounded] =
                [values, &stored].map(|own| cast(own, &DataType::Timestamp(*unit, None)));
            if exact.map_err(failed)?.to_data() != rounded.map_err(failed)?.to_data() {
                lock(&self.changed).insert(field.name().clone());
            }
        }
        Ok(stored)
    }

    pub fn columns(&self, properties: &Table) -> Result<Vec<ArrayRef>> {
        properties.columns().iter().enumerate().map(|(i, values)| self.column(i, values)).collect()
    }

    /// Adds to the notice of loss, once all rows have passed.
    pub fn report(&self, writing: &mut Writing) {
        let printed = self.fields.iter().zip(&self.is_printed).filter(|own| *own.1);
        let (printed, rounded) =
            (listed(printed.map(|own| own.0.name())), listed(&*lock(&self.changed)));
        if !printed.is_empty() {
            writing
                .lose(format!("the types of the properties {printed}, which are written as text"));
        }
        if !rounded.is_empty() {
            writing.lose(format!("the smallest fractions of a second in {rounded}"));
        }
    }
}

/// The vertices of one type: all, or a side of a rectangle. Their key `id` is the name, or else the id.
pub struct VertexType {
    pub name: &'static str,
    vertices: Vertices,
    /// Among the vertices of both sides.
    rows: Range<u64>,
    properties: Table,
    pub fitting: Fitting,
}

impl VertexType {
    pub const KEY: &str = "id";

    /// One type, or for a rectangle that of the sources and that of the targets.
    pub fn all(vertices: &Vertices, rules: &Rules, context: &Context) -> Vec<Self> {
        let (total, all) = (vertices.shape().total(), vertices.properties());
        let new = |name, rows, properties: Table| {
            let fitting = Fitting::new(properties.fields(), &[Self::KEY], rules, context);
            Self { name, vertices: vertices.clone(), rows, properties, fitting }
        };
        let of_side = |side: Side| {
            let rows = vertices.ids_of(side);
            new(
                side.name(),
                rows.clone(),
                all.of_side(side, rows.start as usize..rows.end as usize),
            )
        };
        match vertices.shape().is_rectangle() {
            true => Side::BOTH.map(of_side).into(),
            false => vec![new("vertex", 0..total, all.clone())],
        }
    }

    pub fn count(&self) -> u64 {
        self.rows.end - self.rows.start
    }

    /// The key, and the properties.
    pub fn fields(&self) -> Vec<Field> {
        let key = if self.vertices.names().is_some() { DataType::Utf8 } else { DataType::Int64 };
        [Field::new(Self::KEY, key, false)].into_iter().chain(self.fitting.fields.clone()).collect()
    }

    /// Writes the vertices with these `ids`. If `numbered`, the table has their ids before the key.
    pub fn write(
        &self,
        ids: Range<u64>,
        numbered: bool,
        table: &TableWriter,
        context: &Context,
    ) -> Result<()> {
        let first = self.rows.start;
        let columns_of = |rows: Range<u64>| {
            let ids = (rows.start - first) as usize..(rows.end - first) as usize;
            let numbers: ArrayRef =
                Arc::new(Int64Array::from_iter_values(ids.clone().map(|id| id as i64)));
            let key = match self.vertices.names() {
                Some(names) => {
                    Arc::new(StringArray::from_iter_values(&names[first as usize..][ids.clone()]))
                }
                None => numbers.clone(),
            };
            let properties = self.fitting.columns(&self.properties.slice(ids))?;
            Ok(numbered.then_some(numbers).into_iter().chain([key]).chain(properties).collect())
        };
        table.add_all(
            vertex_groups(&self.vertices, first + ids.start..first + ids.end),
            columns_of,
            context,
        )
    }
}
