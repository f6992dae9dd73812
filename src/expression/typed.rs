//! An expression whose operands have the types that its operations need.

use super::parse::{Arithmetic, Comparison};
use super::scope::Column;
use crate::properties::{tick, type_name};
use arrow_schema::DataType;

#[derive(Clone, PartialEq)]
pub enum Type {
    /// Of `NULL`, which takes the type of what it meets.
    Null,
    Bool,
    Int,
    /// Decimals too are computed as floats.
    Float,
    Text,
    /// A date or a timestamp, computed as the integer that Arrow stores.
    Time(DataType),
    /// It can only be copied, or tested for null.
    Other(DataType),
}

impl Type {
    pub fn of(kind: &DataType) -> Self {
        match kind {
            DataType::Null => Self::Null,
            DataType::Boolean => Self::Bool,
            DataType::Date32 | DataType::Date64 | DataType::Timestamp(..) => {
                Self::Time(kind.clone())
            }
            _ if kind.is_integer() => Self::Int,
            _ if kind.is_numeric() => Self::Float,
            _ if kind.is_string() => Self::Text,
            _ => Self::Other(kind.clone()),
        }
    }

    pub fn data_type(&self) -> DataType {
        match self {
            Self::Null | Self::Int => DataType::Int64,
            Self::Bool => DataType::Boolean,
            Self::Float => DataType::Float64,
            Self::Text => DataType::Utf8,
            Self::Time(kind) | Self::Other(kind) => kind.clone(),
        }
    }

    /// Such as "an int".
    pub fn described(&self) -> String {
        match (self, type_name(&self.data_type())) {
            (Self::Null, _) => "NULL".into(),
            (Self::Text, name) => name,
            (_, name) if name.starts_with('i') => format!("an {name}"),
            (_, name) => format!("a {name}"),
        }
    }

    /// The type that holds the values of both.
    pub fn shared_with(&self, other: &Self) -> Option<Self> {
        Some(match (self, other) {
            (Self::Other(_), _) | (_, Self::Other(_)) => return None,
            (Self::Null, kind) | (kind, Self::Null) => kind.clone(),
            (Self::Time(own), Self::Time(theirs)) => {
                Self::Time(if tick(theirs) < tick(own) { theirs } else { own }.clone())
            }
            (Self::Bool, number @ (Self::Int | Self::Float))
            | (number @ (Self::Int | Self::Float), Self::Bool) => number.clone(),
            (Self::Int, Self::Float) | (Self::Float, Self::Int) => Self::Float,
            _ => return (self == other).then(|| self.clone()),
        })
    }
}

/// Times are integers.
#[derive(Clone, PartialEq, PartialOrd)]
pub enum Constant {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
}

#[derive(Clone)]
pub enum Operation {
    Constant(Constant),
    Column(Column),
    /// To the node's type.
    Convert,
    Negate,
    Abs,
    Ln,
    /// To so many decimals.
    Round(i32),
    Arithmetic(Arithmetic),
    Compare(Comparison),
    /// The first operand lies between the other two.
    Between,
    /// Among the other operands, or among these integers or texts, which ascend.
    In(Vec<Constant>),
    IsNull,
    Not,
    And,
    Or,
    Coalesce,
}

#[derive(Clone)]
pub struct Node {
    /// Where in the text an error points.
    pub at: usize,
    pub kind: Type,
    pub operation: Operation,
    pub operands: Vec<Node>,
}

impl Node {
    /// `kind` has to hold its values: see [`Type::shared_with`].
    pub fn into_type(self, kind: &Type) -> Self {
        let (at, kind) = (self.at, kind.clone());
        match self.operation {
            _ if self.kind == kind => self,
            _ if self.kind == Type::Null => Self {
                at,
                kind,
                operation: Operation::Constant(Constant::Null),
                operands: Vec::new(),
            },
            _ => Self { at, kind, operation: Operation::Convert, operands: vec![self] },
        }
    }

    /// With the values of a column as they are computed, not as they are stored.
    pub fn computed(self) -> Self {
        Self {
            at: self.at,
            kind: self.kind.clone(),
            operation: Operation::Convert,
            operands: vec![self],
        }
    }

    pub fn constant(&self) -> Option<&Constant> {
        if let Operation::Constant(constant) = &self.operation { Some(constant) } else { None }
    }

    pub fn data_type(&self) -> DataType {
        if let Operation::Column(column) = &self.operation {
            column.kind.clone()
        } else {
            self.kind.data_type()
        }
    }
}
