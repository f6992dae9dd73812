//! The columns of a text that become properties, and how a row's fields get into them.

use super::neo4j_header::declared;
use crate::error::Result;
use crate::format::Reading;
use crate::properties::{DecimalMarks, Guess, Keep, Owner, TextColumns};
use crate::text::dictionary::{self, Literal};
use crate::text::fields::Field;
use crate::text::number::Decimal;
use crate::text::syntax::Syntax;
use std::borrow::Cow;

#[derive(Clone)]
struct Column {
    position: usize,
    name: String,
    guess: Guess,
}

/// The habits of our own CSV, which other files do not share.
#[derive(Clone, Copy, Default)]
pub struct Habits {
    /// An apostrophe keeps a spreadsheet from running a cell, and is no part of it.
    pub guards_formulas: bool,
    /// Quotes that a field does not need mark it as text.
    pub quotes_mark_text: bool,
}

#[derive(Clone, Default)]
pub struct KeptColumns {
    columns: Vec<Column>,
    /// A field that is a dictionary, and which of its keys are kept.
    dictionary: Option<(usize, Keep)>,
    /// Whether the dictionary's `weight` is the weight already.
    dictionary_has_the_weight: bool,
    pub habits: Habits,
}

fn decimal_marks(syntax: &Syntax, reading: &Reading) -> DecimalMarks {
    match reading.flags.decimal {
        Some(Decimal::Comma) => DecimalMarks::Comma,
        // Semicolons are the habit of places where a comma marks decimals.
        None if syntax.separator.single() == Some(b';') => DecimalMarks::Either,
        _ => DecimalMarks::Point,
    }
}

impl KeptColumns {
    /// The columns of `header` that `keep` asks for. `all` leaves out those that `is_used`.
    pub fn choose(
        keep: &Keep,
        header: &[String],
        is_used: impl Fn(usize) -> bool,
        (owner, syntax): (Owner, &Syntax),
        reading: &Reading,
    ) -> Result<Self> {
        let declared = declared(header);
        let names: Vec<String> = declared.iter().map(|column| column.name.clone()).collect();
        let is_left_out = |position: usize| is_used(position) || declared[position].is_ignored;
        let kept = keep.choose(&names, is_left_out, owner, &reading.context)?;
        let columns = kept.into_iter().map(|kept| {
            let by_header = declared[kept.position].guess.filter(|_| kept.stated.is_none());
            let guess = by_header.unwrap_or(Guess::new(kept.stated));
            let guess = guess.with_marks(decimal_marks(syntax, reading));
            Column { position: kept.position, name: kept.name, guess }
        });
        Ok(Self { columns: columns.collect(), ..Self::default() })
    }

    /// Whether `keep` states the type of each, so that no row has a say in it.
    pub fn are_typed_by(&self, keep: Option<&Keep>) -> bool {
        let is_typed =
            |column: &Column| keep.is_some_and(|keep| keep.stated_type(&column.name).is_some());
        self.dictionary.is_none() && self.columns.iter().all(is_typed)
    }

    /// The keys of the dictionary in a field. They are known only once all rows are read.
    pub fn of_dictionary(position: usize, keep: &Keep, has_the_weight: bool) -> Self {
        let dictionary = Some((position, keep.clone()));
        Self { dictionary, dictionary_has_the_weight: has_the_weight, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() && self.dictionary.is_none()
    }

    pub fn has(&self, position: usize) -> bool {
        self.columns.iter().any(|column| column.position == position)
            || self.dictionary.as_ref().is_some_and(|(own, _)| *own == position)
    }

    /// Empty columns, for one chunk of rows.
    pub fn start(&self) -> TextColumns {
        let mut cells = TextColumns::default();
        for column in &self.columns {
            cells.position(&column.name, || column.guess);
        }
        cells
    }

    /// Puts the fields of a row into `cells`. An empty field is null unless it is quoted. With
    /// `IS_SIMPLE`, the fields are UTF-8 and hold no quotes.
    #[inline(always)]
    pub fn push<const IS_SIMPLE: bool>(
        &self,
        fields: &[Field],
        row: usize,
        cells: &mut TextColumns,
    ) -> Result<()> {
        for (index, column) in self.columns.iter().enumerate() {
            let Some(field) = fields.get(column.position).filter(|field| !field.is_absent()) else {
                continue;
            };
            let is_text = self.habits.quotes_mark_text && field.has_needless_quotes();
            let may_be_guarded = self.habits.guards_formulas && field.bytes.starts_with(b"'");
            if IS_SIMPLE && !may_be_guarded {
                cells.set_bytes(index, row, field.bytes, is_text)?;
            } else {
                let text: Cow<str> = if may_be_guarded { field.name() } else { field.unescaped() };
                cells.set_bytes(index, row, text.as_bytes(), is_text)?;
            }
        }
        match &self.dictionary {
            Some((position, keep)) => fields
                .get(*position)
                .map_or(Ok(()), |field| self.push_dictionary(&field.unescaped(), keep, row, cells)),
            None => Ok(()),
        }
    }

    fn push_dictionary(
        &self,
        text: &str,
        keep: &Keep,
        row: usize,
        cells: &mut TextColumns,
    ) -> Result<()> {
        let Some(entries) = dictionary::entries(text.as_bytes()) else {
            crate::error::fail!("the dictionary does not parse; close its quotes and brackets");
        };
        for (key, value) in entries {
            let key = String::from_utf8_lossy(key.bytes());
            let is_used = self.dictionary_has_the_weight && key == "weight";
            if !(keep.names(&key) || keep.is_all() && !is_used) {
                continue;
            }
            let column = cells.position(&name_of_key(&key), || Guess::new(keep.stated_type(&key)));
            cells.require_few()?;
            if value != Literal::Null {
                cells.set_bytes(column, row, value.bytes(), matches!(value, Literal::Text(_)))?;
            }
        }
        Ok(())
    }

    /// Once all rows are in `cells`: refuses a key that no dictionary had, and tells of columns
    /// whose type may come as a surprise.
    pub fn report(
        &self,
        cells: &TextColumns,
        input: &str,
        context: &crate::context::Context,
    ) -> Result<()> {
        if let Some((_, keep)) = &self.dictionary {
            let mut keys: Vec<String> =
                cells.fields().iter().map(|field| field.name().clone()).collect();
            for &key in Owner::Edges.reserved_names() {
                if let Some(renamed) = keys.iter_mut().find(|name| **name == name_of_key(key)) {
                    context
                        .notice(format!("{input}: the attribute `{key}` is kept as `{renamed}`"));
                    *renamed = key.into();
                }
            }
            if let Some(unknown) =
                keep.required_names().find(|&name| !keys.iter().any(|key| key == name))
            {
                crate::error::refuse!(
                    "{input}: no edge has the attribute `{unknown}`; check --keep, or pass --keep all"
                );
            }
        }
        cells.surprises().for_each(|notice| context.notice(format!("{input}: {notice}")));
        Ok(())
    }
}

/// Outputs use some names for the columns that all edges have.
fn name_of_key(key: &str) -> Cow<'_, str> {
    match key.is_empty() || Owner::Edges.reserved_names().contains(&key) {
        true => format!("{key}_").into(),
        false => key.into(),
    }
}
