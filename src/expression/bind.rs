//! Finds an expression's columns, and checks and converts its types.

use super::parse::{Arithmetic, Form, Syntax};
use super::scope::{Column, Scope};
use super::typed::{Constant, Node, Operation, Type};
use super::{Found, fault};
use crate::properties::{Guess, TextType, parse_column};
use arrow_array::{Array, StringArray};
use arrow_schema::DataType;

pub fn column(column: &Column, at: usize) -> Node {
    Node {
        at,
        kind: Type::of(&column.kind),
        operation: Operation::Column(column.clone()),
        operands: Vec::new(),
    }
}

fn constant(at: usize, kind: Type, value: Constant) -> Node {
    Node { at, kind, operation: Operation::Constant(value), operands: Vec::new() }
}

/// A text as a date or a timestamp, spelled as in an input.
fn time(text: &str, at: usize) -> Found<Node> {
    let mut guess =
        Guess::new(Some(if text.len() == 10 { TextType::Date } else { TextType::Timestamp }));
    let parsed = guess
        .see(text)
        .and_then(|()| parse_column(&StringArray::from(vec![text]), &guess.data_type()));
    let Some(data) = parsed.ok().filter(|column| column.is_valid(0)).map(|column| column.to_data())
    else {
        return fault(
            at,
            "expected a date or a time, written as '2021-03-04' or '2021-03-04 05:06:07'",
        );
    };
    let ticks = match data.data_type() {
        DataType::Date32 => data.buffer::<i32>(0)[0].into(),
        _ => data.buffer::<i64>(0)[0],
    };
    Ok(constant(at, Type::Time(data.data_type().clone()), Constant::Int(ticks)))
}

/// A literal as the kind of value that it meets, such as `'2021-03-04'` beside a time.
fn adapted(literal: Node, other: &Node) -> Found<Node> {
    let at = literal.at;
    Ok(match (literal.constant().filter(|_| !matches!(literal.kind, Type::Time(_))), &other.kind) {
        (Some(Constant::Text(text)), Type::Time(_)) => time(text, at)?,
        (Some(Constant::Text(text)), Type::Int | Type::Float) => {
            match (text.trim().parse(), text.trim().parse()) {
                (Ok(whole), _) => constant(at, Type::Int, Constant::Int(whole)),
                (_, Ok(value)) => constant(at, Type::Float, Constant::Float(value)),
                _ => literal,
            }
        }
        // No 32-bit float equals the 64-bit 0.1.
        (Some(&Constant::Float(value)), _) if other.data_type() == DataType::Float32 => {
            constant(at, Type::Float, Constant::Float((value as f32).into()))
        }
        _ => literal,
    })
}

/// The operands in the one type that holds them all.
fn unified(operands: Vec<Node>) -> Found<(Type, Vec<Node>)> {
    let is_typed = |node: &&Node| {
        node.kind != Type::Null && !matches!(node.constant(), Some(Constant::Text(_)))
    };
    let typed = operands.iter().filter(is_typed);
    let example =
        typed.clone().find(|node| node.constant().is_none()).or({ typed }.next()).cloned();
    let adapt =
        |node| example.as_ref().map_or(Ok(Node::clone(&node)), |other| adapted(node, other));
    let operands: Vec<Node> = operands.into_iter().map(adapt).collect::<Found<_>>()?;
    let mut kind = Type::Null;
    for operand in &operands {
        let Some(shared) = kind.shared_with(&operand.kind) else {
            let own = operand.kind.described();
            return fault(
                operand.at,
                match (&kind, &operand.kind) {
                    (_, Type::Other(_)) => {
                        format!("{own} can only be copied, or tested with IS NULL")
                    }
                    (Type::Text, _) | (_, Type::Text) => format!(
                        "this is {own}, and it meets {}; put text and times in single quotes, or state the column's type (--keep NAME:TYPE)",
                        kind.described()
                    ),
                    _ => format!(
                        "this is {own}, and it meets {}; write a time as '2021-03-04'",
                        kind.described()
                    ),
                },
            );
        };
        kind = shared;
    }
    let kind = if kind == Type::Null { Type::Int } else { kind };
    let converted = operands.into_iter().map(|operand| operand.into_type(&kind)).collect();
    Ok((kind, converted))
}

/// The operands as integers if all are and `wants_float` is false, else as floats.
fn numbers(operands: Vec<Node>, wants_float: bool) -> Found<(Type, Vec<Node>)> {
    if let Some(other) =
        operands.iter().find(|own| !matches!(own.kind, Type::Int | Type::Float | Type::Null))
    {
        let remedy = if other.kind == Type::Text {
            "; state the column's type (--keep NAME:float)"
        } else {
            ""
        };
        return fault(
            other.at,
            format!("expected a number, and this is {}{remedy}", other.kind.described()),
        );
    }
    let kind = if wants_float || operands.iter().any(|own| own.kind == Type::Float) {
        Type::Float
    } else {
        Type::Int
    };
    let converted = operands.into_iter().map(|operand| operand.into_type(&kind)).collect();
    Ok((kind, converted))
}

fn conditions(operands: Vec<Node>) -> Found<(Type, Vec<Node>)> {
    if let Some(other) = operands.iter().find(|own| !matches!(own.kind, Type::Bool | Type::Null)) {
        return fault(
            other.at,
            format!(
                "expected a condition, and this is {}; compare it with something",
                other.kind.described()
            ),
        );
    }
    Ok((Type::Bool, operands.into_iter().map(|operand| operand.into_type(&Type::Bool)).collect()))
}

fn compared(operands: Vec<Node>) -> Found<(Type, Vec<Node>)> {
    Ok((Type::Bool, unified(operands)?.1))
}

/// A long list of ids or names is searched rather than compared one by one.
fn membership(operands: Vec<Node>) -> Found<(Operation, (Type, Vec<Node>))> {
    let mut operands = unified(operands)?.1;
    let is_listed =
        |node: &mut Node| matches!(node.constant(), Some(Constant::Int(_) | Constant::Text(_)));
    let listed = operands.extract_if(1.., is_listed);
    let mut listed: Vec<Constant> = listed.filter_map(|node| node.constant().cloned()).collect();
    listed.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    Ok((Operation::In(listed), (Type::Bool, operands)))
}

fn call(
    function: &str,
    at: usize,
    mut operands: Vec<Node>,
) -> Found<(Operation, (Type, Vec<Node>))> {
    Ok(match (function, operands.len()) {
        ("abs", 1) => (Operation::Abs, numbers(operands, false)?),
        ("ln", 1) => (Operation::Ln, numbers(operands, true)?),
        ("coalesce", _) => (Operation::Coalesce, unified(operands)?),
        ("round", 1) => (Operation::Round(0), numbers(operands, false)?),
        ("round", 2) => {
            let decimals = operands.remove(1);
            let Some(&Constant::Int(decimals @ -18..=300)) = decimals.constant() else {
                return fault(decimals.at, "expected the number of decimals, from -18 to 300");
            };
            (Operation::Round(decimals as i32), numbers(operands, false)?)
        }
        ("abs" | "ln", _) => return fault(at, format!("{function} takes one number")),
        ("round", _) => {
            return fault(at, "round takes a number, and perhaps how many decimals to keep");
        }
        _ => {
            return fault(
                at,
                format!("there is no function `{function}`; there are abs, coalesce, ln and round"),
            );
        }
    })
}

pub fn bind(Syntax { at, form, operands, .. }: &Syntax, scope: &Scope) -> Found<Node> {
    let (at, operands) =
        (*at, operands.iter().map(|own| bind(own, scope)).collect::<Found<Vec<_>>>()?);
    let (operation, (kind, operands)) = match form {
        Form::Null => return Ok(constant(at, Type::Null, Constant::Null)),
        Form::Bool(value) => return Ok(constant(at, Type::Bool, Constant::Bool(*value))),
        Form::Int(value) => return Ok(constant(at, Type::Int, Constant::Int(*value))),
        Form::Float(value) => return Ok(constant(at, Type::Float, Constant::Float(*value))),
        Form::Text(text) => return Ok(constant(at, Type::Text, Constant::Text(text.clone()))),
        Form::Time(text) => return time(text, at),
        Form::Column(path) => {
            return scope
                .find(path)
                .map_or_else(|cause| fault(at, cause), |own| Ok(column(own, at)));
        }
        Form::Call(function) => call(function, at, operands)?,
        Form::Negate => (Operation::Negate, numbers(operands, false)?),
        Form::Arithmetic(how) => {
            (Operation::Arithmetic(*how), numbers(operands, *how == Arithmetic::Divide)?)
        }
        Form::Compare(how) => (Operation::Compare(*how), compared(operands)?),
        Form::Between => (Operation::Between, compared(operands)?),
        Form::In => membership(operands)?,
        Form::IsNull => (Operation::IsNull, (Type::Bool, operands)),
        Form::Not => (Operation::Not, conditions(operands)?),
        Form::And => (Operation::And, conditions(operands)?),
        Form::Or => (Operation::Or, conditions(operands)?),
    };
    Ok(Node { at, kind, operation, operands })
}
