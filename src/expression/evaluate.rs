//! Computes an expression for all rows at once, with SQL's nulls.
//!
//! `AND`, `OR` and `coalesce` need a later operand only in some rows. It is computed for all, and
//! an error counts only in the `needed` ones, so that `n <> 0 AND 7 % n = 1` is no error.

use super::parse::{Arithmetic, Comparison};
use super::scope::Rows;
use super::typed::{Constant, Node, Operation, Type};
use super::{Fault, Found, fault};
use crate::properties::tick;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Float64Array, Int64Array, LargeStringArray, make_array,
    new_null_array,
};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{ArrowError, DataType};
use std::cmp::Ordering;
use std::sync::Arc;

/// The Arrow type in which values are computed.
fn working_type(kind: &Type) -> DataType {
    match kind {
        Type::Text => DataType::LargeUtf8,
        Type::Time(_) => DataType::Int64,
        other => other.data_type(),
    }
}

fn arrow_fault(at: usize) -> impl Fn(ArrowError) -> Fault {
    move |error| Fault {
        at,
        cause: format!(
            "a value does not fit its type ({error}); state another with --keep NAME:TYPE"
        ),
    }
}

fn cast(values: &ArrayRef, to: &DataType, at: usize) -> Found<ArrayRef> {
    cast_with_options(values, to, &CastOptions { safe: false, ..Default::default() })
        .map_err(arrow_fault(at))
}

/// The values in the type that [`Node::data_type`] gives.
pub fn column(node: &Node, rows: &Rows) -> Found<ArrayRef> {
    if let Operation::Column(column) = &node.operation {
        return column.read(rows).or_else(|error| fault(node.at, error.to_string()));
    }
    let values = evaluate(node, rows, &BooleanBuffer::new_set(rows.len()))?;
    match node.data_type() {
        // A cast would look the zone up.
        kind @ DataType::Timestamp(..) => values
            .to_data()
            .into_builder()
            .data_type(kind)
            .build()
            .map(make_array)
            .map_err(arrow_fault(node.at)),
        kind => cast(&values, &kind, node.at),
    }
}

fn repeated(constant: &Constant, kind: &Type, len: usize) -> ArrayRef {
    match constant {
        Constant::Null => new_null_array(&working_type(kind), len),
        Constant::Bool(value) => Arc::new(BooleanArray::from(vec![*value; len])),
        Constant::Int(value) => Arc::new(Int64Array::from_value(*value, len)),
        Constant::Float(value) => Arc::new(Float64Array::from_value(*value, len)),
        Constant::Text(text) => {
            Arc::new(LargeStringArray::from_iter_values(std::iter::repeat_n(text, len)))
        }
    }
}

fn is_valid(values: &dyn Array) -> BooleanBuffer {
    values
        .logical_nulls()
        .map_or_else(|| BooleanBuffer::new_set(values.len()), NullBuffer::into_inner)
}

/// A condition, as the rows where it is true and those where it is false. In the others it is null.
struct Truth {
    yes: BooleanBuffer,
    no: BooleanBuffer,
}

impl Truth {
    fn new(holds: &BooleanBuffer, is_known: &BooleanBuffer) -> Self {
        Self { yes: holds & is_known, no: &!holds & is_known }
    }

    fn of(values: &ArrayRef) -> Self {
        Self::new(values.as_boolean().values(), &is_valid(values))
    }

    fn not(self) -> Self {
        Self { yes: self.no, no: self.yes }
    }

    fn or(self, other: Self) -> Self {
        Self { yes: &self.yes | &other.yes, no: &self.no & &other.no }
    }

    fn into_array(self) -> ArrayRef {
        let is_known = NullBuffer::new(&self.yes | &self.no);
        Arc::new(BooleanArray::new(self.yes, Some(is_known)))
    }
}

#[inline(always)]
fn rows_where(how: Comparison, len: usize, order: impl Fn(usize) -> Ordering) -> BooleanBuffer {
    match how {
        Comparison::Equal => BooleanBuffer::collect_bool(len, |row| order(row).is_eq()),
        Comparison::Unequal => BooleanBuffer::collect_bool(len, |row| order(row).is_ne()),
        Comparison::Less => BooleanBuffer::collect_bool(len, |row| order(row).is_lt()),
        Comparison::AtMost => BooleanBuffer::collect_bool(len, |row| order(row).is_le()),
        Comparison::Greater => BooleanBuffer::collect_bool(len, |row| order(row).is_gt()),
        Comparison::AtLeast => BooleanBuffer::collect_bool(len, |row| order(row).is_ge()),
    }
}

fn ints(values: &ArrayRef) -> &[i64] {
    values.as_primitive::<Int64Type>().values()
}

fn floats(values: &ArrayRef) -> &[f64] {
    values.as_primitive::<Float64Type>().values()
}

/// As in SQL, NaN equals itself and is above all numbers. This has no branch to mispredict.
#[inline(always)]
fn float_order(a: f64, b: f64) -> Ordering {
    (i8::from(a > b) - i8::from(a < b) + i8::from(a.is_nan()) - i8::from(b.is_nan())).cmp(&0)
}

fn compare(how: Comparison, left: &ArrayRef, right: &ArrayRef) -> Truth {
    let len = left.len();
    let holds = match left.data_type() {
        DataType::Int64 => {
            let (a, b) = (ints(left), ints(right));
            rows_where(how, len, |row| a[row].cmp(&b[row]))
        }
        DataType::Float64 => {
            let (a, b) = (floats(left), floats(right));
            rows_where(how, len, |row| float_order(a[row], b[row]))
        }
        DataType::Boolean => {
            let (a, b) = (left.as_boolean(), right.as_boolean());
            rows_where(how, len, |row| a.value(row).cmp(&b.value(row)))
        }
        _ => {
            let (a, b) = (left.as_string::<i64>(), right.as_string::<i64>());
            rows_where(how, len, |row| a.value(row).cmp(b.value(row)))
        }
    };
    Truth::new(&holds, &(&is_valid(left) & &is_valid(right)))
}

fn is_listed(values: &ArrayRef, listed: &[Constant]) -> Truth {
    let order = |constant: &Constant, row: usize| match constant {
        Constant::Text(text) => text.as_str().cmp(values.as_string::<i64>().value(row)),
        Constant::Int(value) => value.cmp(&ints(values)[row]),
        _ => Ordering::Less,
    };
    let found = |row| listed.binary_search_by(|constant| order(constant, row)).is_ok();
    Truth::new(&BooleanBuffer::collect_bool(values.len(), found), &is_valid(values))
}

fn nulls_of(operands: &[ArrayRef]) -> Option<NullBuffer> {
    operands.iter().fold(None, |nulls, own| NullBuffer::union(nulls.as_ref(), own.nulls()))
}

/// `compute` gives `None` where there is no 64-bit result.
fn checked(
    node: &Node,
    operands: &[ArrayRef],
    needed: &BooleanBuffer,
    compute: impl Fn(i64, i64) -> Option<i64>,
) -> Found<ArrayRef> {
    let (a, b, nulls) =
        (ints(&operands[0]), ints(&operands[operands.len() - 1]), nulls_of(operands));
    let mut values = Vec::with_capacity(a.len());
    for (row, (&a, &b)) in a.iter().zip(b).enumerate() {
        let value = compute(a, b);
        if value.is_none()
            && needed.value(row)
            && nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row))
        {
            return fault(
                node.at,
                match (&node.kind, operands.len(), b) {
                    (Type::Time(_), ..) => {
                        "a time overflows the finer unit of the one that it meets".into()
                    }
                    (_, 1, _) => format!(
                        "this overflows 64 bits for {a}; compute with floats, as in `1.0 * x`"
                    ),
                    (.., 0) => format!(
                        "this divides {a} by zero; leave such rows out first, or divide floats with `/`"
                    ),
                    _ => format!(
                        "this overflows 64 bits for {a} and {b}; compute with floats, as in `1.0 * x`"
                    ),
                },
            );
        }
        values.push(value.unwrap_or(0));
    }
    Ok(Arc::new(Int64Array::new(values.into(), nulls)))
}

fn on_floats(operands: &[ArrayRef], compute: impl Fn(f64, f64) -> f64) -> ArrayRef {
    let pairs = floats(&operands[0]).iter().zip(floats(&operands[operands.len() - 1]));
    Arc::new(Float64Array::new(pairs.map(|(&a, &b)| compute(a, b)).collect(), nulls_of(operands)))
}

/// Halves go away from zero.
fn round_int(value: i64, decimals: i32) -> Option<i64> {
    let (value, unit) = (i128::from(value), 10i128.pow(decimals.min(0).unsigned_abs()));
    ((value + value.signum() * (unit / 2)) / unit * unit).try_into().ok()
}

fn round_float(value: f64, decimals: i32, unit: f64) -> f64 {
    let rounded =
        if decimals < 0 { (value / unit).round() * unit } else { (value * unit).round() / unit };
    if rounded.is_finite() { rounded } else { value }
}

/// An operation on numbers, all of the node's type.
fn calculate(node: &Node, operands: &[ArrayRef], needed: &BooleanBuffer) -> Found<ArrayRef> {
    use {Arithmetic::*, Operation as Op};
    if node.kind == Type::Int {
        return match node.operation {
            Op::Negate => checked(node, operands, needed, |a, _| a.checked_neg()),
            Op::Abs => checked(node, operands, needed, |a, _| a.checked_abs()),
            Op::Round(decimals) => checked(node, operands, needed, |a, _| round_int(a, decimals)),
            Op::Arithmetic(Add) => checked(node, operands, needed, i64::checked_add),
            Op::Arithmetic(Subtract) => checked(node, operands, needed, i64::checked_sub),
            Op::Arithmetic(Multiply) => checked(node, operands, needed, i64::checked_mul),
            Op::Arithmetic(Remainder) => checked(node, operands, needed, i64::checked_rem),
            _ => checked(node, operands, needed, i64::checked_div),
        };
    }
    Ok(match node.operation {
        Op::Negate => on_floats(operands, |a, _| -a),
        Op::Abs => on_floats(operands, |a, _| a.abs()),
        // The system's own logarithm may differ in the last bit, and a recipe must not.
        Op::Ln => on_floats(operands, |a, _| libm::log(a)),
        Op::Round(decimals) => {
            let unit = libm::pow(10.0, decimals.abs().into());
            on_floats(operands, |a, _| round_float(a, decimals, unit))
        }
        Op::Arithmetic(Add) => on_floats(operands, |a, b| a + b),
        Op::Arithmetic(Subtract) => on_floats(operands, |a, b| a - b),
        Op::Arithmetic(Multiply) => on_floats(operands, |a, b| a * b),
        Op::Arithmetic(Remainder) => on_floats(operands, |a, b| a % b),
        _ => on_floats(operands, |a, b| a / b),
    })
}

/// `OR`; or with `is_and`, `AND` as the negation of an `OR` of negations.
fn any(operands: &[Node], is_and: bool, rows: &Rows, needed: &BooleanBuffer) -> Found<ArrayRef> {
    let flip = |truth: Truth| if is_and { truth.not() } else { truth };
    let mut so_far =
        Truth { yes: BooleanBuffer::new_unset(rows.len()), no: BooleanBuffer::new_set(rows.len()) };
    for operand in operands {
        let next = evaluate(operand, rows, &(needed & &!&so_far.yes))?;
        so_far = so_far.or(flip(Truth::of(&next)));
    }
    Ok(flip(so_far).into_array())
}

fn coalesce(node: &Node, rows: &Rows, needed: &BooleanBuffer) -> Found<ArrayRef> {
    let mut so_far = evaluate(&node.operands[0], rows, needed)?;
    for operand in &node.operands[1..] {
        let is_null = !&is_valid(&so_far);
        let next = evaluate(operand, rows, &(needed & &is_null))?;
        so_far = arrow_select::zip::zip(&BooleanArray::new(is_null, None), &next, &so_far)
            .map_err(arrow_fault(node.at))?;
    }
    Ok(so_far)
}

fn evaluate(node: &Node, rows: &Rows, needed: &BooleanBuffer) -> Found<ArrayRef> {
    let operands = match &node.operation {
        Operation::Constant(constant) => return Ok(repeated(constant, &node.kind, rows.len())),
        Operation::Column(_) => {
            return cast(&column(node, rows)?, &working_type(&node.kind), node.at);
        }
        Operation::And => return any(&node.operands, true, rows, needed),
        Operation::Or => return any(&node.operands, false, rows, needed),
        Operation::Coalesce => return coalesce(node, rows, needed),
        Operation::In(listed) => {
            let value = evaluate(&node.operands[0], rows, needed)?;
            let add = |found: Truth, other| {
                Ok(found.or(compare(Comparison::Equal, &value, &evaluate(other, rows, needed)?)))
            };
            return node.operands[1..]
                .iter()
                .try_fold(is_listed(&value, listed), add)
                .map(Truth::into_array);
        }
        _ => node
            .operands
            .iter()
            .map(|own| evaluate(own, rows, needed))
            .collect::<Found<Vec<_>>>()?,
    };
    Ok(match (&node.operation, &node.operands[0].kind, &node.kind) {
        (Operation::Convert, Type::Time(from), Type::Time(to)) => {
            let factor = tick(from) / tick(to);
            checked(node, &operands, needed, |ticks, _| ticks.checked_mul(factor))?
        }
        (Operation::Convert, _, to) => cast(&operands[0], &working_type(to), node.at)?,
        (Operation::Compare(how), ..) => compare(*how, &operands[0], &operands[1]).into_array(),
        (Operation::Between, ..) => {
            let below = compare(Comparison::Less, &operands[0], &operands[1]);
            below.or(compare(Comparison::Greater, &operands[0], &operands[2])).not().into_array()
        }
        (Operation::IsNull, ..) => Arc::new(BooleanArray::new(!&is_valid(&operands[0]), None)),
        (Operation::Not, ..) => Truth::of(&operands[0]).not().into_array(),
        _ => calculate(node, &operands, needed)?,
    })
}
