//! The SQL expressions of `filter` and `properties`: parsed once, bound to a graph's columns, and
//! evaluated a batch at a time. `docs/expressions.md` describes the language.

mod bind;
mod evaluate;
mod parse;
mod scope;
mod tokens;
mod typed;

pub use scope::{Rows, Scope};

use crate::error::{Error, Result};
use arrow_array::ArrayRef;
use arrow_schema::DataType;
use std::sync::Arc;
use typed::{Node, Type};

/// A fault at a byte of an expression's text.
struct Fault {
    at: usize,
    cause: String,
}

type Found<T> = Result<T, Fault>;

fn fault<T>(at: usize, cause: impl Into<String>) -> Found<T> {
    Err(Fault { at, cause: cause.into() })
}

/// The text of an expression, and the flag that it came with.
#[derive(Clone)]
struct Source {
    flag: &'static str,
    text: Arc<str>,
}

impl Source {
    /// The cause, then the text around the fault with a mark below it.
    fn show(&self, Fault { at, cause }: Fault) -> String {
        const AROUND: usize = 50;
        let shown = |c: char| if c.is_control() { ' ' } else { c };
        let before: Vec<char> = self.text[..at].chars().rev().take(AROUND).collect();
        let line: String = before
            .iter()
            .rev()
            .copied()
            .chain(self.text[at..].chars().take(AROUND))
            .map(shown)
            .collect();
        format!("{}: {cause}\n    {line}\n    {}^", self.flag, " ".repeat(before.len()))
    }
}

/// An expression whose columns and types are checked.
pub struct Expression {
    source: Source,
    root: Node,
}

impl Expression {
    /// The name of a column is an expression as it is, whatever its characters.
    pub fn new(flag: &'static str, text: &str, scope: &Scope) -> Result<Self> {
        let source = Source { flag, text: text.into() };
        let root = match scope.column_named(text) {
            Some(column) => Ok(bind::column(column, 0)),
            None => parse::parse(text).and_then(|syntax| bind::bind(&syntax, scope)),
        };
        let refusal = |fault| Error::usage(format!("{}\n{}", source.show(fault), scope.listing()));
        Ok(Self { root: root.map_err(refusal)?, source })
    }

    fn requiring(self, fits: bool, what: &str) -> Result<Self> {
        if fits {
            return Ok(self);
        }
        let cause = format!("expected {what}, and this gives {}", self.root.kind.described());
        Err(Error::usage(self.source.show(Fault { at: 0, cause })))
    }

    /// Refuses one that is not true or false.
    pub fn into_condition(self) -> Result<Self> {
        let fits = matches!(self.root.kind, Type::Bool | Type::Null);
        let checked = self.requiring(fits, "a condition, such as `weight > 1`")?;
        Ok(Self { root: checked.root.into_type(&Type::Bool), ..checked })
    }

    /// Refuses one that is no number, and gives its values as `int` or `float`.
    pub fn into_number(self) -> Result<Self> {
        let fits = matches!(self.root.kind, Type::Int | Type::Float | Type::Bool);
        let checked = self.requiring(fits, "a number")?;
        let kind = if checked.root.kind == Type::Float { Type::Float } else { Type::Int };
        Ok(Self { root: checked.root.into_type(&kind).computed(), ..checked })
    }

    /// The type of its values. A column by itself keeps its own.
    pub fn data_type(&self) -> DataType {
        self.root.data_type()
    }

    /// One value for each of the rows.
    pub fn evaluate(&self, rows: &Rows) -> Result<ArrayRef> {
        evaluate::column(&self.root, rows).map_err(|fault| Error::new(self.source.show(fault)))
    }
}
