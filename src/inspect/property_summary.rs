//! What `stats` says of each property.

use crate::error::Result;
use crate::graph::Graph;
use crate::properties::{Fields, Printer, Table, failed, type_name};
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef, UInt64Array};
use arrow_schema::{DataType, SortOptions};
use arrow_select::{concat::concat, take::take};
use serde_json::{Value, json};

pub struct Summary {
    pub name: String,
    pub kind: DataType,
    pub nulls: u64,
    /// The least and the greatest value; none if all are null or NaN, or the type has no order.
    extremes: Option<ArrayRef>,
}

fn extremes_of(column: &ArrayRef) -> Result<Option<ArrayRef>> {
    let kind = column.data_type();
    if kind.is_nested() || kind == &DataType::Null {
        return Ok(None);
    }
    let floats = kind
        .is_floating()
        .then(|| arrow_cast::cast(column, &DataType::Float64))
        .transpose()
        .map_err(failed)?;
    let floats = floats.as_ref().map(|floats| floats.as_primitive::<Float64Type>());
    let counts =
        |&row: &usize| column.is_valid(row) && floats.is_none_or(|own| !own.value(row).is_nan());
    let compare =
        arrow_cmp::make_comparator(column, column, SortOptions::default()).map_err(failed)?;
    let rows = || (0..column.len()).filter(counts);
    let found = rows().min_by(|&a, &b| compare(a, b)).zip(rows().max_by(|&a, &b| compare(a, b)));
    let taken = found.map(|(least, most)| {
        take(column, &UInt64Array::from(vec![least as u64, most as u64]), None)
    });
    taken.transpose().map_err(failed)
}

impl Summary {
    fn of_nothing(fields: &Fields) -> Vec<Self> {
        let empty = fields.iter().map(|f| Self {
            name: f.name().clone(),
            kind: f.data_type().clone(),
            nulls: 0,
            extremes: None,
        });
        empty.collect()
    }

    fn add(&mut self, nulls: u64, extremes: Option<ArrayRef>) -> Result<()> {
        self.nulls += nulls;
        self.extremes = match (self.extremes.take(), extremes) {
            (Some(own), Some(more)) => extremes_of(&concat(&[&own, &more]).map_err(failed)?)?,
            (own, more) => own.or(more),
        };
        Ok(())
    }

    fn add_rows(all: &mut [Self], rows: &Table) -> Result<()> {
        all.iter_mut().zip(rows.columns()).try_for_each(|(own, column)| {
            own.add(column.logical_null_count() as u64, extremes_of(column)?)
        })
    }

    pub fn of_table(table: &Table) -> Result<Vec<Self>> {
        let mut all = Self::of_nothing(table.fields());
        Self::add_rows(&mut all, table).map(|()| all)
    }

    pub fn of_edges(graph: Graph) -> Result<Vec<Self>> {
        let fields = graph.description().edge_properties().clone();
        let mut all = Self::of_nothing(&fields);
        if fields.is_empty() {
            return Ok(all);
        }
        let shares = graph.fold("counting", |own: &mut Option<Vec<Self>>, batch| {
            Self::add_rows(own.get_or_insert_with(|| Self::of_nothing(&fields)), &batch.properties)
        })?;
        for share in shares.into_iter().flatten() {
            all.iter_mut()
                .zip(share)
                .try_for_each(|(own, more)| own.add(more.nulls, more.extremes))?;
        }
        Ok(all)
    }

    /// The least and the greatest value as JSON.
    pub fn range(&self) -> [Value; 2] {
        let printer = self.extremes.as_ref().and_then(|extremes| Printer::new(extremes).ok());
        [0, 1].map(|row| {
            let mut text = Vec::new();
            printer.iter().for_each(|printer| printer.push_json(row, &mut text));
            serde_json::from_slice(&text).unwrap_or_default()
        })
    }

    pub fn as_json(&self) -> Value {
        let [min, max] = self.range();
        json!({"name": self.name, "type": type_name(&self.kind), "nulls": self.nulls, "min": min, "max": max})
    }
}
