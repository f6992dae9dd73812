//! Arrow record batches as edges, for the pipe and for Parquet.

use super::collect::{Collector, Parsed};
use crate::error::{Error, Result, fail};
use crate::formats::read::Reading;
use crate::formats::table::columns::Chosen;
use crate::graph::{Batch, Description, Graph, Weight, WeightType};
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use std::cell::Cell;
use std::sync::Arc;

/// The metadata key of the description.
pub const DESCRIPTION_KEY: &str = "rmat-pipe";

thread_local! {
    static DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread is about to become an error, and so needs no report.
pub fn is_decoding() -> bool {
    DECODING.get()
}

/// Runs a decoder of the Arrow or Parquet crates, which can panic on damaged data.
pub fn decode<T, E: std::fmt::Display>(decoder: impl FnOnce() -> Result<T, E>) -> Result<T> {
    DECODING.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decoder));
    DECODING.set(false);
    outcome.map_err(|_| Error::damaged("it does not decode"))?.map_err(Error::damaged)
}

/// `src`, `dst` and `weight`, with ids of type `ids`.
pub fn fields(ids: DataType, weights: Option<WeightType>) -> Vec<Field> {
    let weight = weights
        .map(|kind| if kind == WeightType::Int { DataType::Int64 } else { DataType::Float64 });
    let types = [Some(ids.clone()), Some(ids), weight].into_iter().flatten();
    ["src", "dst", "weight"]
        .into_iter()
        .zip(types)
        .map(|(name, kind)| Field::new(name, kind, false))
        .collect()
}

pub fn id_type(description: &Description) -> DataType {
    if description.is_wide_signed() { DataType::Int64 } else { DataType::Int32 }
}

fn is_text(kind: &DataType) -> bool {
    match kind {
        DataType::Dictionary(_, values) => is_text(values),
        _ => matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View),
    }
}

fn require_no_nulls(column: &dyn Array) -> Result<()> {
    if column.logical_null_count() > 0 {
        fail!("a column of the edges has nulls; filter those rows out first");
    }
    Ok(())
}

/// Calls `take` with each value of a numeric column.
#[inline(always)]
fn each_number(column: &dyn Array, mut take: impl FnMut(Weight) -> Result<()>) -> Result<()> {
    require_no_nulls(column)?;
    macro_rules! each {
        ($type:ty, $wrap:expr) => {
            column.as_primitive::<$type>().values().iter().try_for_each(|&value| take($wrap(value)))
        };
    }
    let unsigned =
        |value: u64| i64::try_from(value).map_or(Weight::Float(value as f64), Weight::Int);
    match column.data_type() {
        DataType::Int8 => each!(Int8Type, |v: i8| Weight::Int(v.into())),
        DataType::Int16 => each!(Int16Type, |v: i16| Weight::Int(v.into())),
        DataType::Int32 => each!(Int32Type, |v: i32| Weight::Int(v.into())),
        DataType::Int64 => each!(Int64Type, Weight::Int),
        DataType::UInt8 => each!(UInt8Type, |v: u8| Weight::Int(v.into())),
        DataType::UInt16 => each!(UInt16Type, |v: u16| Weight::Int(v.into())),
        DataType::UInt32 => each!(UInt32Type, |v: u32| Weight::Int(v.into())),
        DataType::UInt64 => each!(UInt64Type, unsigned),
        DataType::Float32 => each!(Float32Type, |v: f32| Weight::Float(v.into())),
        DataType::Float64 => each!(Float64Type, Weight::Float),
        DataType::Decimal128(_, scale) => each!(Decimal128Type, |v: i128| match i64::try_from(v) {
            Ok(int) if *scale == 0 => Weight::Int(int),
            _ => Weight::Float(v as f64 / (0..*scale).fold(1.0, |power, _| power * 10.0)),
        }),
        other => fail!("a column of type {other} holds no numbers; choose others with --columns"),
    }
}

/// A column's values as names; numbers are spelled out.
fn names_of(column: &dyn Array) -> Result<Vec<std::borrow::Cow<'_, str>>> {
    require_no_nulls(column)?;
    Ok(match column.data_type() {
        DataType::Utf8 => {
            column.as_string::<i32>().iter().map(|name| name.unwrap_or("").into()).collect()
        }
        DataType::LargeUtf8 => {
            column.as_string::<i64>().iter().map(|name| name.unwrap_or("").into()).collect()
        }
        DataType::Utf8View => {
            column.as_string_view().iter().map(|name| name.unwrap_or("").into()).collect()
        }
        DataType::Dictionary(..) if !column.is_empty() => {
            let dictionary = column.as_any_dictionary();
            let values = names_of(dictionary.values())?;
            dictionary.normalized_keys().into_iter().map(|key| values[key].clone()).collect()
        }
        _ if column.is_empty() => Vec::new(),
        _ => {
            let mut names = Vec::new();
            each_number(column, |number| {
                names.push(
                    number
                        .as_whole()
                        .map_or_else(|| number.as_f64().to_string(), |int| int.to_string())
                        .into(),
                );
                Ok(())
            })?;
            names
        }
    })
}

/// How the columns of one input become edges.
#[derive(Clone)]
pub struct Layout {
    pub chosen: Chosen,
    named: bool,
    weights: Option<WeightType>,
    /// Ours, if the input has one and the flags leave it true.
    pub description: Option<Description>,
    /// Whether the columns are exactly as the description's ids and weights lie in memory.
    pub is_native: bool,
}

impl Layout {
    pub fn new(
        schema: &Schema,
        description: Option<&str>,
        input: &str,
        reading: &Reading,
    ) -> Result<Self> {
        let flags = &reading.flags;
        let header: Vec<String> =
            schema.fields().iter().map(|field| field.name().clone()).collect();
        let chosen = Chosen::from_header(&header, flags.columns.as_ref())?;
        if let Some(notice) = chosen.notice(&header).filter(|_| flags.columns.is_none()) {
            reading.context.notice(format!("{input}: {notice}"));
        }
        let kind = |column: usize| schema.field(column).data_type();
        let named = flags.names || is_text(kind(chosen.src)) || is_text(kind(chosen.dst));
        let weights = chosen.weight.map(|column| {
            if kind(column).is_integer() { WeightType::Int } else { WeightType::Float }
        });
        let same_ends = header[chosen.src] == "src"
            && header[chosen.dst] == "dst"
            && flags.base != Some(1)
            && !flags.names;
        let description = description
            .filter(|_| same_ends)
            .map(|json| Description::from_json(json.as_bytes()))
            .transpose()?;
        let description = description.map(|own| Description {
            recipe: own.recipe.clone().filter(|_| own.weights == weights),
            weights,
            ..own
        });
        let is_native = description.as_ref().is_some_and(|description| {
            let native = fields(id_type(description), weights);
            let same = |(a, b): (&Field, &Arc<Field>)| {
                (a.name(), a.data_type()) == (b.name(), b.data_type())
            };
            native.len() == header.len() && native.iter().zip(schema.fields()).all(same)
        });
        Ok(Self { chosen, named, weights, description, is_native })
    }

    /// The description, if the edges can stream without being collected first.
    pub fn streaming(&self) -> Option<Description> {
        self.description.clone().filter(|_| !self.named)
    }

    /// Reads the chosen columns, with ids from `base` up to `base + limit`.
    fn parse(
        &self,
        rows: &RecordBatch,
        (base, limit): (u64, u64),
        parsed: &mut Parsed,
    ) -> Result<()> {
        let (src, dst) = (rows.column(self.chosen.src), rows.column(self.chosen.dst));
        parsed.clear();
        if self.named {
            for (src, dst) in names_of(src)?.into_iter().zip(names_of(dst)?) {
                parsed.push_name(&src).and_then(|()| parsed.push_name(&dst)).map_err(Error::new)?;
            }
        } else {
            for (column, ids) in [(src, &mut parsed.ends.src), (dst, &mut parsed.ends.dst)] {
                each_number(column, |number| {
                    // A float beyond 2^53 has been rounded.
                    let exact = number
                        .as_whole()
                        .filter(|&id| id < 1 << 53 || matches!(number, Weight::Int(_)));
                    match exact
                        .and_then(|id| u64::try_from(id).ok()?.checked_sub(base))
                        .filter(|&id| id < limit)
                    {
                        Some(id) => ids.push(id),
                        None => fail!(
                            "{} is no id from {base} to {}; check --columns, --base and --vertices, or pass --names",
                            number.as_f64(),
                            (base + limit).saturating_sub(1)
                        ),
                    }
                    Ok(())
                })?;
            }
        }
        if let Some(column) = self.chosen.weight {
            each_number(rows.column(column), |weight| {
                if weight.as_f64().is_nan() {
                    fail!(
                        "a weight is NaN; filter it out, or read the edges without weights (--columns)"
                    );
                }
                parsed.push_weight(weight);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Overwrites `batch` with rows of a [`Layout::streaming`] input. The ids still need checking.
    pub fn fill(&self, rows: &RecordBatch, batch: &mut Batch) -> Result<()> {
        if self.is_native {
            batch.reshape(
                rows.num_rows(),
                rows.column(0).data_type() == &DataType::Int64,
                self.weights,
            );
            for (bytes, column) in batch.bytes_mut().into_iter().zip(rows.columns()) {
                require_no_nulls(column)?;
                let data = column.to_data();
                let start = data.offset() * column.data_type().primitive_width().unwrap_or(0);
                bytes.copy_from_slice(&data.buffers()[0][start..][..bytes.len()]);
            }
            return Ok(());
        }
        let mut parsed = Parsed::default();
        self.parse(rows, (0, crate::graph::MOST_VERTICES), &mut parsed)?;
        *batch = parsed.into_batch();
        Ok(())
    }

    /// Reads all `pieces`, each of which `load` decodes, into a graph.
    pub fn collect<T>(
        &self,
        pieces: impl Iterator<Item = Result<T>> + Send,
        load: impl Fn(T) -> Result<RecordBatch> + Sync,
        input: &str,
        reading: &Reading,
    ) -> Result<Graph> {
        let (context, range) =
            (&reading.context, (reading.flags.base.unwrap_or(0), reading.id_limit()));
        let mut collector = Collector::new(context, self.named);
        let own = self.description.clone().filter(|own| own.names.is_some());
        if let (Some(names), Some(known)) =
            (&mut collector.names, own.as_ref().and_then(Description::names))
        {
            known.iter().try_for_each(|name| names.id(name).map(drop))?;
        }
        context.progress.begin("reading", "edges", None);
        let shelf = collector.shelf();
        let parse = |parsed: &mut Parsed, piece| {
            let rows = load(piece)?;
            context.progress.advance(rows.num_rows());
            self.parse(&rows, range, parsed).and_then(|()| parsed.stash(&shelf))
        };
        crate::parallel::ordered(context.crew(), pieces, parse, |parsed| collector.add(parsed))
            .map_err(|e| e.at(input))?;
        let directed = self.description.as_ref().is_none_or(|own| own.directed);
        let found = Description {
            weights: self.weights,
            ..Description::new(collector.vertices(), directed)
        };
        Ok(
            match own
                .filter(|own| own.vertices == found.vertices && own.edges == Some(collector.edges))
            {
                Some(own) => collector.finish(own).checked(input),
                None => collector.finish(found),
            },
        )
    }
}
