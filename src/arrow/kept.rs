//! The columns of a table that become properties. They keep their types, unless `--keep` states one.

use super::Source;
use super::rows::Rows;
use super::values::{Misfit, texts_of};
use crate::error::Result;
use crate::properties::{Fields, Guess, Kept, Table, TextType, type_name};
use arrow_array::{Array, ArrayRef, StringArray};
use arrow_schema::{DataType, Field};
use std::sync::Arc;

/// A column of another type is printed and parsed, so that the same values fit as in a text file.
#[derive(Clone, Copy)]
struct Cast {
    to: TextType,
    /// What the first rows have shown: whether timestamps have a zone, and their unit.
    guess: Guess,
}

impl Cast {
    fn new(to: TextType, sample: impl FnOnce() -> Result<Vec<ArrayRef>>) -> Result<Self> {
        let mut cast = Self { to, guess: Guess::new(Some(to)) };
        if to == TextType::Timestamp {
            for texts in sample()?.iter().flat_map(|values| texts_of(values)) {
                // A value that does not fit is reported with its row when it is read.
                for text in texts.iter().flatten() {
                    let mut next = cast.guess;
                    cast.guess = next.see(text).map_or(cast.guess, |()| next);
                }
            }
        }
        Ok(cast)
    }

    /// The values as text, once all are seen to fit.
    fn checked_texts(self, column: &dyn Array) -> Result<ArrayRef, Misfit> {
        let (mut texts, mut guess) = (texts_of(column)?, self.guess);
        if self.to == TextType::Date {
            // Data frames store a date as its midnight.
            let day =
                |text: &'_ str| text.trim_end_matches('Z').trim_end_matches("T00:00:00").len();
            texts = StringArray::from_iter(
                texts.iter().map(|text| text.map(|text| &text[..day(text)])),
            );
        }
        for (row, text) in texts.iter().enumerate() {
            let seen = text.map_or(Ok(()), |text| guess.see(text));
            seen.map_err(|error| Misfit { row: Some(row), cause: error.to_string() })?;
        }
        if guess.data_type() != self.guess.data_type() {
            let cause = "later timestamps have a zone or nanoseconds, and the first 1,000 rows do not; cast the column first, or keep it as text";
            return Err(Misfit { row: None, cause: cause.to_string() });
        }
        Ok(Arc::new(texts))
    }
}

#[derive(Clone, Default)]
pub struct KeptColumns {
    pub fields: Fields,
    /// The position of each.
    pub positions: Vec<usize>,
    casts: Vec<Option<Cast>>,
}

impl KeptColumns {
    pub fn of(source: &mut impl Source, kept: &[Kept]) -> Result<Self> {
        let columns = source.schema().fields().clone();
        Self::new(&columns, kept, |column| {
            source.start_sample().and_then(|_| source.sample(column))
        })
    }

    /// `sample` gives the first values of one of the `columns`.
    pub fn new(
        columns: &Fields,
        kept: &[Kept],
        mut sample: impl FnMut(usize) -> Result<Vec<ArrayRef>>,
    ) -> Result<Self> {
        let (mut fields, mut casts) = (Vec::new(), Vec::new());
        for Kept { position, name, stated } in kept {
            let own = columns[*position].data_type().clone();
            let is_other =
                |&to: &TextType| type_name(&own) != type_name(&Guess::new(Some(to)).data_type());
            let cast = stated
                .filter(is_other)
                .map(|to| Cast::new(to, || sample(*position)))
                .transpose()?;
            let kind: DataType = cast.map_or(own, |cast| cast.guess.data_type());
            fields.push(Field::new(name, kind, true));
            casts.push(cast);
        }
        let positions = kept.iter().map(|kept| kept.position).collect();
        Ok(Self { fields: Table::fields_for(&fields)?, positions, casts })
    }

    pub fn table(&self, rows: Rows) -> Result<Table> {
        let columns = self.positions.iter().zip(&self.casts).map(|(&position, cast)| match cast {
            Some(cast) => rows.read(position, |column| cast.checked_texts(column)),
            None => Ok(rows.batch.column(position).clone()),
        });
        Table::casting(self.fields.clone(), columns.collect::<Result<_>>()?)
    }
}
