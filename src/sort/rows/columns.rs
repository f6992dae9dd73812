//! Edges as one table: source, target, place in the input, any weight, and then the properties.

use crate::edges::{Batch, Id, Ids, WeightType, with_columns};
use crate::properties::flat::Layout;
use crate::properties::{Fields, Table};
use crate::sort::SortSpec;
use crate::sort::key::{Key, rank_of};
use crate::sort::radix;
use crate::sort::spec::bits_for;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, UInt32Type, UInt64Type};
use arrow_array::{ArrayRef, Float64Array, Int64Array, UInt32Array, UInt64Array};
use arrow_schema::{DataType, Field};
use std::sync::Arc;

pub const SOURCE: usize = 0;
pub const TARGET: usize = 1;
const ARRIVAL: usize = 2;
pub const WEIGHT: usize = 3;

/// Where the properties start.
pub fn first_property(spec: &SortSpec) -> usize {
    WEIGHT + usize::from(spec.is_weighted())
}

pub fn layout(spec: &SortSpec, properties: &Fields) -> Layout {
    let id = if spec.wide { DataType::UInt64 } else { DataType::UInt32 };
    let weight =
        if spec.weights == Some(WeightType::Int) { DataType::Int64 } else { DataType::Float64 };
    let own = [id.clone(), id, DataType::UInt64, weight].into_iter().take(first_property(spec));
    let own = own.map(|kind| Arc::new(Field::new("", kind, false)));
    Layout::new(&own.chain(properties.iter().cloned()).collect())
}

/// The rows of the batch of this `number`.
pub fn rows_of(batch: &mut Batch, number: u64, spec: &SortSpec, fields: &Fields) -> Table {
    batch.convert(spec.wide, spec.weights);
    let ids = |ids: Ids| -> ArrayRef {
        match ids {
            Ids::U32(ids) => Arc::new(UInt32Array::from(ids.to_vec())),
            Ids::U64(ids) => Arc::new(UInt64Array::from(ids.to_vec())),
        }
    };
    let arrivals =
        UInt64Array::from_iter_values((0..batch.len() as u64).map(|row| number << 32 | row));
    let mut columns = vec![ids(batch.sources()), ids(batch.targets()), Arc::new(arrivals)];
    match spec.weights.filter(|_| spec.is_weighted()) {
        Some(WeightType::Int) => {
            columns.push(Arc::new(Int64Array::from(
                bytemuck::cast_slice(&batch.weights).to_vec() as Vec<i64>
            )));
        }
        Some(WeightType::Float) => {
            columns.push(Arc::new(Float64Array::from(
                bytemuck::cast_slice(&batch.weights).to_vec() as Vec<f64>,
            )));
        }
        None => {}
    }
    let properties = std::mem::take(&mut batch.properties);
    if batch.is_empty() {
        return Table::nulls(fields, 0);
    }
    columns.extend_from_slice(properties.columns());
    Table::new(fields.clone(), columns)
}

fn ids_of(column: &ArrayRef) -> Ids<'_> {
    match column.as_primitive_opt::<UInt32Type>() {
        Some(ids) => Ids::U32(ids.values()),
        None => Ids::U64(column.as_primitive::<UInt64Type>().values()),
    }
}

pub fn weight_bits(column: &ArrayRef) -> &[u64] {
    match column.as_primitive_opt::<Int64Type>() {
        Some(weights) => bytemuck::cast_slice(weights.values()),
        None => bytemuck::cast_slice(column.as_primitive::<Float64Type>().values()),
    }
}

/// Overwrites a batch with these ends, weights and properties.
pub fn fill(
    batch: &mut Batch,
    ends: [&ArrayRef; 2],
    weights: Option<&ArrayRef>,
    properties: Table,
    spec: &SortSpec,
) {
    batch.reshape(0, spec.wide, spec.output_weights());
    with_columns!(&mut batch.ends, own => for (own, column) in [&mut own.src, &mut own.dst].into_iter().zip(ends) {
        match ids_of(column) {
            Ids::U32(ids) => own.append(ids),
            Ids::U64(ids) => own.append(ids),
        }
    });
    batch.weights.extend_from_slice(weights.map_or(&[], weight_bits));
    batch.properties = properties;
}

/// Where a row goes. No two rows have the same.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowKey {
    ends: (u64, u64),
    /// 0 where duplicates are merged, which takes them in the order of the input.
    weight: u64,
    arrival: u64,
}

impl RowKey {
    /// The borders between which all copies of its edge lie, and nothing else.
    pub fn around_its_edge(self) -> [Self; 2] {
        let (src, dst) = self.ends;
        [(src, dst), (src, dst + 1)].map(|ends| Self { ends, ..Self::default() })
    }
}

/// The columns of a table that order its rows.
pub struct Keys<'a> {
    src: Ids<'a>,
    dst: Ids<'a>,
    arrivals: &'a [u64],
    weights: Option<(WeightType, &'a [u64])>,
    dst_bits: u32,
}

#[inline(always)]
fn id_at(ids: Ids, row: usize) -> u64 {
    match ids {
        Ids::U32(ids) => ids[row].get(),
        Ids::U64(ids) => ids[row],
    }
}

impl<'a> Keys<'a> {
    pub fn of(rows: &'a Table, spec: &SortSpec) -> Self {
        let (columns, kind) = (rows.columns(), spec.weights.filter(|_| spec.tidy.merge.is_none()));
        Self {
            src: ids_of(&columns[SOURCE]),
            dst: ids_of(&columns[TARGET]),
            arrivals: columns[ARRIVAL].as_primitive::<UInt64Type>().values(),
            weights: kind.map(|kind| (kind, weight_bits(&columns[WEIGHT]))),
            dst_bits: spec.dst_bits(),
        }
    }

    #[inline(always)]
    pub fn source(&self, row: usize) -> u64 {
        id_at(self.src, row)
    }

    #[inline(always)]
    pub fn ends(&self, row: usize) -> (u64, u64) {
        (self.source(row), id_at(self.dst, row))
    }

    #[inline(always)]
    pub fn key(&self, row: usize) -> RowKey {
        let weight = self.weights.map_or(0, |(kind, bits)| rank_of(kind, bits[row]));
        RowKey { ends: self.ends(row), weight, arrival: self.arrivals[row] }
    }

    /// The row numbers, by ascending key.
    pub fn order(&self) -> Vec<u32> {
        let len = self.arrivals.len();
        let by_key = |rows: &mut [u32]| rows.sort_unstable_by_key(|&row| self.key(row as usize));
        let (first, last) =
            self.src.iter().fold((u64::MAX, 0), |(a, b), id| (a.min(id), b.max(id)));
        let row_bits = bits_for(len as u64);
        let bits = bits_for(last.saturating_sub(first) + 1) + self.dst_bits + row_bits;
        if bits >= 64 {
            let mut rows: Vec<u32> = (0..len as u32).collect();
            by_key(&mut rows);
            return rows;
        }
        // The ends and the row number fit one word, and only copies of an edge need comparing.
        let pack = |row: usize| {
            let (src, dst) = self.ends(row);
            Key([((src - first) << self.dst_bits | dst) << row_bits | row as u64])
        };
        let mut keys: Vec<Key<1>> = (0..len).map(pack).collect();
        radix::sort(&mut keys, &mut Vec::new(), bits);
        let mut rows: Vec<u32> =
            keys.iter().map(|key| (key.0[0] % (1 << row_bits)) as u32).collect();
        let mut start = 0;
        for copies in keys.chunk_by(|a, b| a.0[0] >> row_bits == b.0[0] >> row_bits) {
            if copies.len() > 1 {
                by_key(&mut rows[start..][..copies.len()]);
            }
            start += copies.len();
        }
        rows
    }
}
