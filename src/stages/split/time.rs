//! An edge's time as a `u64` that sorts as the time does.

use crate::description::Description;
use crate::edges::{Batch, WeightType};
use crate::error::{Error, Result, fail, refuse};
use crate::properties::{failed, parse_column, position_of, type_name};
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, UInt64Type};
use arrow_array::{Array, StringArray};
use arrow_cast::cast;
use arrow_schema::DataType;

const SIGN: u64 = 1 << 63;

fn key_of_int(time: i64) -> u64 {
    time as u64 ^ SIGN
}

fn key_of_float(time: f64) -> u64 {
    // Adding 0 makes -0 the same as 0.
    let bits = (time + 0.0).to_bits();
    if bits & SIGN == 0 { bits | SIGN } else { !bits }
}

/// The keys of a column, or else the first row that is null or NaN.
fn keys_of(column: &dyn Array) -> Result<Result<Vec<u64>, usize>> {
    let kind = column.data_type();
    if let Some(row) = column.nulls().and_then(|nulls| nulls.iter().position(|is_set| !is_set)) {
        return Ok(Err(row));
    }
    Ok(if *kind == DataType::UInt64 {
        Ok(column.as_primitive::<UInt64Type>().values().to_vec())
    } else if kind.is_integer() || kind.is_temporal() {
        let times = cast(column, &DataType::Int64).map_err(failed)?;
        Ok(times.as_primitive::<Int64Type>().values().iter().map(|&t| key_of_int(t)).collect())
    } else {
        let times = cast(column, &DataType::Float64).map_err(failed)?;
        let times = times.as_primitive::<Float64Type>().values();
        match times.iter().position(|time| time.is_nan()) {
            Some(row) => Err(row),
            None => Ok(times.iter().map(|&time| key_of_float(time)).collect()),
        }
    })
}

/// The property of `--time`, or the weight.
pub struct Time {
    name: String,
    /// `None` for the weight.
    column: Option<usize>,
    kind: DataType,
    graph: Description,
}

impl Time {
    pub fn of(graph: &Description, name: &str) -> Result<Self> {
        let fields = graph.edge_properties();
        let weight =
            graph.weight_type().filter(|_| name == "weight" && fields.find(name).is_none());
        let (column, kind) = match weight {
            Some(WeightType::Int) => (None, DataType::Int64),
            Some(_) => (None, DataType::Float64),
            None => {
                let column = position_of(fields, name, "edges").map_err(|e| e.at("--time"))?;
                (Some(column), fields[column].data_type().clone())
            }
        };
        if !(kind.is_numeric() || kind.is_temporal()) || matches!(kind, DataType::Interval(_)) {
            refuse!(
                "--time needs numbers, dates or timestamps, and `{name}` is {}; state its type, as in --keep {name}:timestamp",
                type_name(&kind)
            );
        }
        Ok(Self { name: name.into(), column, kind, graph: graph.clone() })
    }

    /// For a value of `--at`.
    pub fn key_of_text(&self, text: &str) -> Result<u64> {
        let parsed = parse_column(&StringArray::from(vec![text.trim()]), &self.kind);
        parsed.and_then(|value| keys_of(&value)).ok().and_then(|keys| keys.ok()?.pop()).ok_or_else(|| {
            Error::usage(format!(
                "--at: `{text}` is no {}, which `{}` is; write it as the input does, and a date as 2024-12-31",
                type_name(&self.kind),
                self.name
            ))
        })
    }

    pub fn keys(&self, batch: &Batch) -> Result<Vec<u64>> {
        let weights = batch.weights.iter();
        let Some(column) = self.column.filter(|_| !batch.is_empty()) else {
            return Ok(match batch.weight_type {
                Some(WeightType::Int) => weights.map(|&bits| key_of_int(bits as i64)).collect(),
                _ => weights.map(|&bits| key_of_float(f64::from_bits(bits))).collect(),
            });
        };
        keys_of(&batch.properties.columns()[column])?.or_else(|row| {
            let ((src, dst), names) = (batch.pair(row), self.graph.vertex_set().names_of_ends());
            let [src, dst] = [(0, src), (1, dst)].map(|(end, id)| match names {
                Some(names) => crate::text::excerpt(names[end][id as usize].as_bytes()),
                None => id.to_string(),
            });
            let name = &self.name;
            fail!(
                "the edge from {src} to {dst} has no `{name}` to be split by; put `filter --where \"{name} IS NOT NULL\"` first"
            )
        })
    }
}
