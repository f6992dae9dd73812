//! One type for each property of several files.
//!
//! The type of a column of text follows from all its values, so where files disagree, they are read
//! again with that column as text. Stored types are widened, if that changes no value.

use crate::error::{Result, fail};
use crate::parallel::lock;
use crate::properties::{Fields, Guess, Keep, Table, TextType, field, type_name};
use crate::text::syntax::shell_word;
use arrow_array::cast::AsArray;
use arrow_array::types::{Int64Type, UInt64Type};
use arrow_schema::DataType;
use indexmap::IndexMap;
use std::sync::Mutex;

/// A 64-bit float holds every integer up to this.
const EXACT_IN_FLOAT: u64 = 1 << 53;

/// The type that holds the values of both, but for large integers among floats.
fn widened(a: &DataType, b: &DataType) -> Option<DataType> {
    use DataType::*;
    Some(match (a, b) {
        (Null, other) | (other, Null) => other.clone(),
        (Utf8 | LargeUtf8, Utf8 | LargeUtf8) => LargeUtf8,
        (Binary | LargeBinary, Binary | LargeBinary) => LargeBinary,
        (Timestamp(own, zone), Timestamp(other, other_zone))
            if zone.is_some() == other_zone.is_some() =>
        {
            Timestamp(*own.max(other), zone.clone())
        }
        _ if a.is_unsigned_integer() && b.is_unsigned_integer() => UInt64,
        _ if a.is_integer() && b.is_integer() => Int64,
        _ if [a, b].iter().all(|kind| kind.is_integer() || kind.is_floating()) => Float64,
        _ => return None,
    })
}

/// What a second reading has to find out about a column.
enum Question {
    /// Which type its text has.
    Type(Mutex<Guess>),
    /// Whether its integers fit a float.
    Exactness,
}

struct Column {
    kind: DataType,
    /// The first file that has it.
    file: String,
    is_inferred: bool,
    question: Option<Question>,
}

#[derive(Default)]
pub struct Types {
    columns: IndexMap<String, Column>,
    is_second_reading: bool,
}

impl Types {
    /// Takes a file's fields. `keep` is what it was read with, if it is text.
    pub fn add(&mut self, fields: &Fields, file: &str, keep: Option<&Keep>) -> Result<()> {
        for own in fields {
            let (name, kind) = (own.name(), own.data_type());
            let is_inferred = keep.is_some_and(|keep| keep.stated_type(name).is_none());
            let column = self.columns.entry(name.clone()).or_insert_with(|| Column {
                kind: kind.clone(),
                file: file.into(),
                is_inferred,
                question: None,
            });
            let is_asked = matches!(column.question, Some(Question::Type(_)));
            if column.kind == *kind
                || is_asked && (!self.is_second_reading || *kind == DataType::Utf8)
            {
                continue;
            } else if is_inferred && column.is_inferred && !self.is_second_reading {
                column.question = Some(Question::Type(Guess::new(None).into()));
                continue;
            }
            let Some(wider) = widened(&column.kind, kind).filter(|_| !is_asked) else {
                fail!(
                    "the column `{}` is {} in {} and {} in {file}; pass --keep {} to read it as text, or keep other columns",
                    name.escape_debug(),
                    type_name(&column.kind),
                    column.file,
                    type_name(kind),
                    shell_word(&format!("all,{name}:text"))
                );
            };
            let is_large = |kind: &DataType| matches!(kind, DataType::Int64 | DataType::UInt64);
            if wider == DataType::Float64 && (is_large(kind) || is_large(&column.kind)) {
                column.question = Some(Question::Exactness);
            }
            column.kind = wider;
        }
        Ok(())
    }

    pub fn has_questions(&self) -> bool {
        self.columns.values().any(|column| column.question.is_some())
    }

    /// Prepares the second reading, if one is needed and this was not it. `keep` gets its types.
    pub fn ask_again(&mut self, keep: &mut Option<Keep>) -> bool {
        if self.is_second_reading || !self.has_questions() {
            return false;
        }
        for (name, column) in &self.columns {
            if let (Some(Question::Type(_)), Some(keep)) = (&column.question, &mut *keep) {
                keep.state(name, TextType::Text);
            }
        }
        self.is_second_reading = true;
        true
    }

    /// Whether all rows have to be shown to [`Types::look_at`].
    pub fn wants_rows(&self) -> bool {
        self.is_second_reading
    }

    pub fn look_at(&self, rows: &Table) -> Result<()> {
        for (field, values) in rows.iter().filter(|_| self.is_second_reading) {
            match self.columns.get(field.name()).and_then(|column| column.question.as_ref()) {
                Some(Question::Type(guess)) => {
                    let mut own = Guess::new(None);
                    values
                        .as_string_opt::<i32>()
                        .into_iter()
                        .flatten()
                        .flatten()
                        .try_for_each(|text| own.see(text))?;
                    lock(guess).join(own)?;
                }
                Some(Question::Exactness) => {
                    let signed =
                        values.as_primitive_opt::<Int64Type>().into_iter().flatten().flatten();
                    let unsigned =
                        values.as_primitive_opt::<UInt64Type>().into_iter().flatten().flatten();
                    if signed
                        .map(i64::unsigned_abs)
                        .chain(unsigned)
                        .any(|size| size > EXACT_IN_FLOAT)
                    {
                        fail!(
                            "the column `{}` has floats in another file, and here integers that a float would round; pass --keep {}",
                            field.name().escape_debug(),
                            shell_word(&format!("all,{}:text", field.name()))
                        );
                    }
                }
                None => {}
            }
        }
        Ok(())
    }

    pub fn fields(&self) -> Fields {
        let typed = self.columns.iter().map(|(name, column)| match &column.question {
            Some(Question::Type(guess)) => field(name, lock(guess).data_type()),
            _ => field(name, column.kind.clone()),
        });
        typed.collect()
    }
}
