//! Turns sorted rows into edges, merging duplicates with their properties and dropping loops.
//!
//! Each column of the result has a [`Fold`] over the copies of an edge, in the order of the input.
//! A folded row can stand for its copies in a later fold, so any number of them can be merged in
//! bounded memory.

use super::columns::{self, Keys, SOURCE, TARGET, WEIGHT};
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::edges::{Batch, WeightType};
use crate::error::{Error, Result};
use crate::properties::{Fields, Table, failed, field, type_name};
use crate::sort::tidy::Tally;
use crate::sort::{Dropped, Merge, SortSpec};
use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type};
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, Float64Array, Int64Array, PrimitiveArray, UInt32Array,
};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{DataType, SortOptions};
use arrow_select::{concat::concat, take::take};
use std::collections::hash_map::{Entry, HashMap};
use std::ops::Range;
use std::sync::Arc;

/// What becomes of a property of duplicate edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Combine {
    /// That of the first copy in the input
    First,
    /// That of the last copy
    Last,
    /// The smallest that is not null
    Min,
    /// The largest that is not null
    Max,
    /// The sum of those that are not null
    Sum,
    /// Their mean
    Mean,
}

impl Combine {
    /// The type of the result, or why there is none.
    pub(crate) fn result_type(self, kind: &DataType) -> Result<DataType, String> {
        use DataType::*;
        Ok(match (self, kind) {
            (Self::First | Self::Last, _) => kind.clone(),
            (Self::Min | Self::Max, _) if !kind.is_nested() => kind.clone(),
            (Self::Mean, _) if kind.is_numeric() || kind == &Boolean => Float64,
            (Self::Sum, Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale)) => {
                Decimal128(38, *scale)
            }
            (Self::Sum, _) if kind.is_integer() || kind == &Boolean => Int64,
            (Self::Sum, _) if kind.is_floating() => Float64,
            _ => return Err(format!("it has the type {}", type_name(kind))),
        })
    }
}

/// How properties are merged, by their positions. By default an edge keeps the row whose weight
/// it keeps, or else the first.
#[derive(Clone, Default)]
pub struct MergeRule {
    /// Whether the user chose what becomes of the weights.
    pub weights_are_chosen: bool,
    /// The row with the largest of this is kept; with its weight, unless those are chosen.
    pub latest: Option<usize>,
    pub combined: Vec<(usize, Combine)>,
}

impl MergeRule {
    /// Whether it says anything about the properties.
    pub fn is_own(&self) -> bool {
        self.latest.is_some() || !self.combined.is_empty()
    }

    fn combine_of(&self, property: usize) -> Option<Combine> {
        self.combined.iter().find(|own| own.0 == property).map(|own| own.1)
    }

    /// The fields after the merge.
    pub fn fields_after(&self, before: &Fields) -> Fields {
        let after = before.iter().enumerate().map(|(i, old)| {
            let kind = self.combine_of(i).and_then(|how| how.result_type(old.data_type()).ok());
            field(old.name(), kind.unwrap_or_else(|| old.data_type().clone()))
        });
        after.collect()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fold {
    First,
    Last,
    /// The value of the first row that has the smallest, or largest, in a working column.
    Best {
        by: usize,
        largest: bool,
    },
    Sum,
    /// As weights are added without properties, so that the last bit is the same.
    SumAscending,
}

/// Where a working column comes from.
enum Input {
    Column(usize),
    Cast(usize, DataType),
    /// 1 for each row; with a column, for each value of it.
    Count(Option<usize>),
}

pub struct Merger {
    spec: SortSpec,
    /// The working columns: the two ends, the number of copies, any weight, and others.
    working: Vec<(Input, Fold)>,
    fields: Fields,
    /// For each property its working column and, for a mean, that of its count.
    properties: Vec<(usize, Option<usize>)>,
    tells_of_other_weights: bool,
    dropped: Arc<Dropped>,
    context: Context,
}

const COPIES: usize = 2;

fn sums<T: ArrowPrimitiveType>(
    column: &ArrayRef,
    groups: &[Range<usize>],
    sum: impl Fn(&mut [T::Native]) -> Option<T::Native>,
) -> Result<ArrayRef> {
    let (values, mut present) = (column.as_primitive::<T>(), Vec::new());
    let sums = groups.iter().map(|group| {
        present.clear();
        present
            .extend(group.clone().filter(|&row| values.is_valid(row)).map(|row| values.value(row)));
        if present.is_empty() { Some(None) } else { sum(&mut present).map(Some) }
    });
    let sums: PrimitiveArray<T> = sums.collect::<Option<_>>().ok_or_else(|| {
        Error::new(
            "the copies of an edge have a sum that is too large; use another --merge or --combine",
        )
    })?;
    Ok(Arc::new(sums.with_data_type(column.data_type().clone())))
}

fn ascending_sum(weights: &mut [f64]) -> Option<f64> {
    weights.sort_unstable_by(f64::total_cmp);
    weights.iter().copied().reduce(|sum, weight| sum + weight).filter(|sum| !sum.is_nan())
}

fn sum_of(column: &ArrayRef, groups: &[Range<usize>]) -> Result<ArrayRef> {
    match column.data_type() {
        DataType::Int64 => sums::<Int64Type>(column, groups, |all| {
            all.iter().try_fold(0i64, |sum, &value| sum.checked_add(value))
        }),
        DataType::Float64 => {
            sums::<Float64Type>(column, groups, |all| all.iter().copied().reduce(|a, b| a + b))
        }
        _ => sums::<Decimal128Type>(column, groups, |all| {
            let sum = all.iter().try_fold(0i128, |sum, &value| sum.checked_add(value));
            sum.filter(|sum| sum.unsigned_abs() < 10u128.pow(38))
        }),
    }
}

/// The row that each group keeps.
fn picks(fold: Fold, working: &[ArrayRef], groups: &[Range<usize>]) -> Result<UInt32Array> {
    let Fold::Best { by, largest } = fold else {
        let pick =
            |group: &Range<usize>| if fold == Fold::Last { group.end - 1 } else { group.start };
        return Ok(UInt32Array::from_iter_values(groups.iter().map(|group| pick(group) as u32)));
    };
    let order = SortOptions { descending: largest, nulls_first: false };
    let compare = arrow_cmp::make_comparator(&working[by], &working[by], order).map_err(failed)?;
    let best =
        |group: &Range<usize>| group.clone().min_by(|&a, &b| compare(a, b)).unwrap_or(0) as u32;
    Ok(UInt32Array::from_iter_values(groups.iter().map(best)))
}

impl Merger {
    pub fn new(
        spec: SortSpec,
        before: &Fields,
        rule: MergeRule,
        dropped: Arc<Dropped>,
        context: &Context,
    ) -> Self {
        let first_property = columns::first_property(&spec);
        let mut working = vec![
            (Input::Column(SOURCE), Fold::First),
            (Input::Column(TARGET), Fold::First),
            (Input::Count(None), Fold::Sum),
        ];
        let by_latest = Fold::Best { by: first_property, largest: true };
        let of_weights = match spec.tidy.merge {
            _ if !spec.is_weighted() => Fold::First,
            _ if rule.latest.is_some() && !rule.weights_are_chosen => by_latest,
            Some(Merge::Sum) if spec.weights == Some(WeightType::Float) => Fold::SumAscending,
            Some(Merge::Sum) => Fold::Sum,
            merge => Fold::Best { by: WEIGHT, largest: merge == Some(Merge::Max) },
        };
        working.extend(spec.is_weighted().then_some((Input::Column(WEIGHT), of_weights)));
        working.extend(rule.latest.map(|by| (Input::Column(first_property + by), by_latest)));
        let of_row = match of_weights {
            _ if rule.latest.is_some() => by_latest,
            best @ Fold::Best { .. } => best,
            _ => Fold::First,
        };
        let (fields, mut properties) = (rule.fields_after(before), Vec::new());
        for (i, field) in fields.iter().enumerate() {
            let (column, own) = (first_property + i, working.len());
            let fold = match rule.combine_of(i) {
                None => of_row,
                Some(Combine::First) => Fold::First,
                Some(Combine::Last) => Fold::Last,
                Some(Combine::Min) => Fold::Best { by: own, largest: false },
                Some(Combine::Max) => Fold::Best { by: own, largest: true },
                Some(Combine::Sum | Combine::Mean) => Fold::Sum,
            };
            working.push((Input::Cast(column, field.data_type().clone()), fold));
            let is_mean = rule.combine_of(i) == Some(Combine::Mean);
            working.extend(is_mean.then_some((Input::Count(Some(column)), Fold::Sum)));
            properties.push((own, is_mean.then_some(own + 1)));
        }
        let tells_of_other_weights = of_weights == Fold::Best { by: WEIGHT, largest: false };
        Self {
            spec,
            working,
            fields,
            properties,
            tells_of_other_weights,
            dropped,
            context: context.clone(),
        }
    }

    fn working_columns(&self, rows: &Table) -> Result<Vec<ArrayRef>> {
        let (columns, strict) = (rows.columns(), CastOptions { safe: false, ..Default::default() });
        let make = |(input, _): &(Input, Fold)| match input {
            Input::Column(i) => Ok(columns[*i].clone()),
            Input::Cast(i, kind) => cast_with_options(&columns[*i], kind, &strict).map_err(failed),
            Input::Count(of) => {
                let nulls = of.and_then(|i| columns[i].nulls().cloned());
                Ok(Arc::new(Int64Array::new(vec![1; rows.rows()].into(), nulls)) as ArrayRef)
            }
        };
        self.working.iter().map(make).collect()
    }

    /// One row for each group.
    fn fold(&self, working: &[ArrayRef], groups: &[Range<usize>]) -> Result<Vec<ArrayRef>> {
        if self.tells_of_other_weights {
            let weights = columns::weight_bits(&working[WEIGHT]);
            if groups
                .iter()
                .any(|group| weights[group.clone()].windows(2).any(|pair| pair[0] != pair[1]))
            {
                self.dropped.tell_of_other_weights();
            }
        }
        let mut picked = HashMap::new();
        let fold = |(column, &(_, fold)): (&ArrayRef, &(Input, Fold))| match fold {
            Fold::Sum => sum_of(column, groups),
            Fold::SumAscending => sums::<Float64Type>(column, groups, ascending_sum),
            _ => {
                let rows = match picked.entry(fold) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(picks(fold, working, groups)?),
                };
                take(column, rows, None).map_err(failed)
            }
        };
        working.iter().zip(&self.working).map(fold).collect()
    }

    /// Overwrites `batch` with folded rows.
    fn emit(&self, folded: &[ArrayRef], batch: &mut Batch) {
        let property = |&(own, count): &(usize, Option<usize>)| match count {
            None => folded[own].clone(),
            Some(count) => {
                let sums = folded[own].as_primitive::<Float64Type>().iter();
                let pairs = sums.zip(folded[count].as_primitive::<Int64Type>());
                Arc::new(
                    pairs.map(|(sum, count)| Some(sum? / count? as f64)).collect::<Float64Array>(),
                )
            }
        };
        let properties =
            Table::new(self.fields.clone(), self.properties.iter().map(property).collect());
        let weights = if self.spec.tidy.merge == Some(Merge::Count) { COPIES } else { WEIGHT };
        let weights = self.spec.output_weights().map(|_| &folded[weights]);
        columns::fill(batch, [&folded[SOURCE], &folded[TARGET]], weights, properties, &self.spec);
        let copies = folded[COPIES].as_primitive::<Int64Type>().values();
        self.drop_loops(batch, |edge| copies[edge] as u64);
    }

    /// Also counts what was removed.
    fn drop_loops(&self, batch: &mut Batch, copies_of: impl Fn(usize) -> u64) {
        let mut tally = Tally::default();
        batch.retain_by(|batch, edge| tally.keeps(batch.pair(edge), copies_of(edge), &self.spec));
        self.dropped.add(tally);
    }

    /// Overwrites `batch` with sorted rows that have all copies of their edges.
    pub fn fill(&self, rows: &Table, batch: &mut Batch) -> Result<()> {
        if self.spec.tidy.merge.is_none() {
            let (own, properties) = rows.columns().split_at(columns::first_property(&self.spec));
            let properties = Table::new(self.fields.clone(), properties.to_vec());
            columns::fill(
                batch,
                [&own[SOURCE], &own[TARGET]],
                own.get(WEIGHT),
                properties,
                &self.spec,
            );
            if self.spec.tidy.drop_loops {
                self.drop_loops(batch, |_| 1);
            }
            return Ok(());
        }
        let (keys, mut groups) = (Keys::of(rows, &self.spec), Vec::<Range<usize>>::new());
        for row in 0..rows.rows() {
            match groups.last_mut().filter(|group| keys.ends(group.start) == keys.ends(row)) {
                Some(group) => group.end += 1,
                None => groups.push(row..row + 1),
            }
        }
        self.fold(&self.working_columns(rows)?, &groups).map(|folded| self.emit(&folded, batch))
    }

    pub fn begin_one_edge(&self) -> OneEdge<'_> {
        let memory = self.context.budget().open(Purpose::SortSplits);
        OneEdge { merger: self, folded: Vec::new(), weights: Vec::new(), memory }
    }
}

/// The copies of one edge, which come in several tables.
pub struct OneEdge<'a> {
    merger: &'a Merger,
    folded: Vec<ArrayRef>,
    /// All of them, for [`Fold::SumAscending`].
    weights: Vec<f64>,
    memory: Reservation,
}

impl OneEdge<'_> {
    pub fn add(&mut self, rows: &Table) -> Result<()> {
        let mut working = self.merger.working_columns(rows)?;
        if self.merger.working.get(WEIGHT).is_some_and(|weights| weights.1 == Fold::SumAscending) {
            self.memory.require(8 * rows.rows() as u64, "the weights of one edge's copies")?;
            self.weights.extend_from_slice(working[WEIGHT].as_primitive::<Float64Type>().values());
        }
        for (column, so_far) in working.iter_mut().zip(&self.folded) {
            *column = concat(&[so_far, column]).map_err(failed)?;
        }
        let all = 0..working[SOURCE].len();
        self.merger.fold(&working, &[all]).map(|folded| self.folded = folded)
    }

    pub fn finish(mut self, batch: &mut Batch) -> Result<()> {
        if !self.weights.is_empty() {
            let all = 0..self.weights.len();
            let weights: ArrayRef = Arc::new(Float64Array::from(self.weights));
            self.folded[WEIGHT] = sums::<Float64Type>(&weights, &[all], ascending_sum)?;
        }
        self.merger.emit(&self.folded, batch);
        Ok(())
    }
}
