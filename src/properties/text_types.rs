//! The six types of a column in text: which one a column has, and its values as that type.
//!
//! A type is inferred only if it changes no value. One that is stated also takes other spellings,
//! such as `007` for an integer and `NA` for a null.

use super::text_values::*;
use super::types::{failed, type_name};
use crate::error::{Error, Result};
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, BooleanArray, ListArray, PrimitiveArray, StringArray};
use arrow_buffer::{NullBuffer, NullBufferBuilder, OffsetBuffer};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{DataType, FieldRef, TimeUnit};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum TextType {
    Bool,
    Int,
    Float,
    Date,
    Timestamp,
    Text,
}

impl TextType {
    fn readings(self) -> u16 {
        match self {
            Self::Bool => BOOL,
            Self::Int => INT,
            Self::Float => FLOAT | COMMA_FLOAT,
            Self::Date => DATE,
            Self::Timestamp => TIMES,
            Self::Text => 0,
        }
    }
}

/// What may mark the decimals of a column's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMarks {
    Point,
    Comma,
    /// Some value has to show which: `1,234` alone could be thousands.
    Either,
}

/// What divides the items of a list in one cell, as in Neo4j's files.
const LIST_SEPARATOR: u8 = b';';

/// Whether a text, alone in its column, would be taken for another type.
pub fn looks_typed(text: &[u8]) -> bool {
    readings(text) != 0
}

/// What the values that were seen say of a column's type. Threads each have one, and join them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guess {
    /// Those that all values allow.
    readings: u16,
    stated: Option<TextType>,
    has_values: bool,
    /// Whether the first value had a type other than text.
    started_typed: bool,
    /// Whether some value is a word such as `NA`, which only a stated type makes a null.
    has_null_words: bool,
    /// Whether the mark in the numbers so far could also group thousands.
    is_mark_doubtful: bool,
    is_list: bool,
}

impl Guess {
    pub fn new(stated: Option<TextType>) -> Self {
        Self {
            readings: stated.map_or(u16::MAX, TextType::readings) & !COMMA_FLOAT,
            stated,
            has_values: false,
            started_typed: false,
            has_null_words: false,
            is_mark_doubtful: false,
            is_list: false,
        }
    }

    /// For a column that has this type if all its values allow it, and no other.
    pub fn text_unless(kind: TextType) -> Self {
        Self { readings: kind.readings(), ..Self::new(None) }
    }

    /// For a column whose cells are lists of such values.
    pub fn of_lists(self) -> Self {
        Self { is_list: true, ..self }
    }

    pub fn with_marks(self, marks: DecimalMarks) -> Self {
        match marks {
            _ if self.readings & FLOAT == 0 => self,
            DecimalMarks::Point => self,
            DecimalMarks::Comma => Self { readings: self.readings ^ FLOAT | COMMA_FLOAT, ..self },
            DecimalMarks::Either => {
                Self { readings: self.readings | COMMA_FLOAT, is_mark_doubtful: true, ..self }
            }
        }
    }

    /// Whether further values can still change the type.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.readings != 0
    }

    /// Whether some value has ruled out every type but text.
    #[inline]
    pub fn is_surely_text(&self) -> bool {
        !self.is_open() || self.has_null_words
    }

    /// Whether it is text, though its first value was of another type.
    pub fn has_become_text(&self) -> bool {
        self.started_typed && self.item_type() == DataType::Utf8
    }

    /// Takes a value that is not null. Fails if it does not fit a stated type.
    pub fn see(&mut self, text: &str) -> Result<()> {
        self.see_bytes(text.as_bytes(), false)
    }

    /// With `is_text`, the input has marked the value as text, which only a stated type overrules.
    #[inline]
    pub fn see_bytes(&mut self, text: &[u8], is_text: bool) -> Result<()> {
        match self.is_list {
            true => items(text).try_for_each(|item| self.see_item(item, false)),
            false => self.see_item(text, is_text),
        }
    }

    #[inline]
    fn see_item(&mut self, text: &[u8], is_text: bool) -> Result<()> {
        if self.is_mark_doubtful && shows_its_mark(text) {
            self.is_mark_doubtful = false;
        }
        if let Some(stated) = self.stated {
            return self.see_stated(text, stated);
        }
        let allowed = if is_text { 0 } else { readings(text) };
        if allowed == 0 && !is_text && is_missing(text) {
            self.has_null_words = true;
            return Ok(());
        }
        self.readings &= allowed;
        if !self.has_values {
            (self.has_values, self.started_typed) = (true, self.is_open());
        }
        Ok(())
    }

    fn see_stated(&mut self, text: &[u8], stated: TextType) -> Result<()> {
        let trimmed = text.trim_ascii();
        self.readings &= match stated {
            _ if is_missing(trimmed) => return Ok(()),
            TextType::Text => return Ok(()),
            TextType::Bool => lenient_bool(trimmed).map_or(0, |_| BOOL),
            TextType::Int => lenient_int(trimmed).map_or(0, |_| INT),
            TextType::Float => lenient_float(trimmed).map_or(0, |_| float_readings(trimmed)),
            TextType::Date | TextType::Timestamp => time_readings(trimmed),
        };
        self.has_values = true;
        self.require_stated().map_err(|error| error.at(quoted(text)))
    }

    /// Adds what another thread has seen of the same column, further on.
    pub fn join(&mut self, other: Self) -> Result<()> {
        self.readings &= other.readings;
        self.started_typed |= !self.has_values && other.started_typed;
        self.has_values |= other.has_values;
        self.has_null_words |= other.has_null_words;
        self.is_mark_doubtful &= other.is_mark_doubtful;
        self.require_stated()
    }

    fn require_stated(&self) -> Result<()> {
        let expected = match self.stated {
            None | Some(TextType::Text) => return Ok(()),
            Some(TextType::Timestamp) if !self.allows_times() => {
                "a timestamp, written as 2021-03-04T05:06:07, and with a zone in all rows or in none"
            }
            Some(_) if self.is_open() => return Ok(()),
            Some(TextType::Bool) => "a bool, such as true or 0",
            Some(TextType::Int) => "an int of at most 64 bits",
            Some(TextType::Float) => "a float, such as 1234.5, or 1234,5 with --decimal comma",
            Some(_) => "a date, written as 2021-03-04",
        };
        Err(Error::new(format!(
            "expected {expected}; correct the value, or keep the column as text (--keep NAME:text)"
        )))
    }

    fn allows(&self, readings: u16) -> bool {
        self.readings & readings != 0
    }

    fn allows_times(&self) -> bool {
        self.allows(LOCAL_TIME | ZONED_TIME) && self.allows(IN_MICROS | IN_NANOS)
    }

    /// Timestamps are in microseconds if those suffice, and in UTC if they have a zone.
    fn item_type(&self) -> DataType {
        let is_mark_known = !self.is_mark_doubtful || self.stated.is_some();
        match () {
            _ if self.has_null_words || !self.has_values && self.stated.is_none() => DataType::Utf8,
            _ if self.allows(BOOL) => DataType::Boolean,
            _ if self.allows(INT) => DataType::Int64,
            _ if self.allows(FLOAT | COMMA_FLOAT) && is_mark_known => DataType::Float64,
            _ if self.allows(DATE) => DataType::Date32,
            _ if self.allows_times() => DataType::Timestamp(
                if self.allows(IN_MICROS) { TimeUnit::Microsecond } else { TimeUnit::Nanosecond },
                (!self.allows(LOCAL_TIME)).then(|| "UTC".into()),
            ),
            _ => DataType::Utf8,
        }
    }

    pub fn data_type(&self) -> DataType {
        if self.is_list { DataType::new_list(self.item_type(), true) } else { self.item_type() }
    }
}

/// Whether a number that is not whole has a mark that cannot group thousands, or none.
fn shows_its_mark(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    let could_be_grouped =
        matches!(digits, [b'1'..=b'9', .., b'.' | b',', _, _, _]) && digits.len() <= 7;
    !could_be_grouped && !digits.iter().all(u8::is_ascii_digit)
}

/// An empty cell is an empty list.
fn items(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    list.split(|&byte| byte == LIST_SEPARATOR).filter(|_| !list.is_empty())
}

/// The start of a value, for a message.
pub(super) fn quoted(text: &[u8]) -> String {
    let start = String::from_utf8_lossy(&text[..text.len().min(60)]);
    format!("`{}`", start.escape_debug())
}

/// Each value that is neither null nor a word for one.
fn parsed<T: Default>(
    texts: &StringArray,
    kind: &DataType,
    parse: impl Fn(&[u8]) -> Option<T>,
) -> Result<(Vec<T>, Option<NullBuffer>)> {
    let (mut values, mut nulls) =
        (Vec::with_capacity(texts.len()), NullBufferBuilder::new(texts.len()));
    for text in texts {
        let text = text.unwrap_or("").as_bytes().trim_ascii();
        let value = parse(text);
        if value.is_none() && !is_missing(text) {
            let (text, kind) = (quoted(text), type_name(kind));
            return Err(Error::new(format!(
                "{text} is no {kind}; correct the value, or keep the column as text (--keep NAME:text)"
            )));
        }
        nulls.append(value.is_some());
        values.push(value.unwrap_or_default());
    }
    Ok((values, nulls.finish()))
}

fn primitives<T: ArrowPrimitiveType>(
    texts: &StringArray,
    kind: &DataType,
    parse: impl Fn(&[u8]) -> Option<T::Native>,
) -> Result<ArrayRef> {
    let (values, nulls) = parsed(texts, kind, parse)?;
    Ok(Arc::new(PrimitiveArray::<T>::new(values.into(), nulls).with_data_type(kind.clone())))
}

fn lists(texts: &StringArray, item: &FieldRef) -> Result<ArrayRef> {
    let lists = || texts.iter().map(|text| items(text.unwrap_or("").as_bytes()));
    let all: StringArray =
        lists().flatten().map(|item| Some(String::from_utf8_lossy(item))).collect();
    let offsets = OffsetBuffer::from_lengths(lists().map(Iterator::count));
    let values = parse_column(&all, item.data_type())?;
    let lists = ListArray::try_new(item.clone(), offsets, values, texts.nulls().cloned());
    Ok(Arc::new(lists.map_err(failed)?))
}

/// A column of text as the type that a [`Guess`] gave. Other types are left to Arrow's casts.
pub fn parse_column(texts: &StringArray, kind: &DataType) -> Result<ArrayRef> {
    match kind {
        DataType::Boolean => parsed(texts, kind, lenient_bool)
            .map(|(values, nulls)| Arc::new(BooleanArray::new(values.into(), nulls)) as _),
        DataType::Int64 => primitives::<Int64Type>(texts, kind, lenient_int),
        DataType::Float64 => primitives::<Float64Type>(texts, kind, lenient_float),
        DataType::Date32 => primitives::<Date32Type>(texts, kind, |text| Some(days(text)? as i32)),
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            primitives::<TimestampMicrosecondType>(texts, kind, |t| Moment::parse(t)?.in_micros())
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            primitives::<TimestampNanosecondType>(texts, kind, |t| Moment::parse(t)?.in_nanos())
        }
        DataType::List(item) => lists(texts, item),
        _ => cast_with_options(texts, kind, &CastOptions { safe: false, ..Default::default() })
            .map_err(failed),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use arrow_array::cast::AsArray;

    fn guess(values: &str, stated: Option<TextType>) -> Result<DataType> {
        let mut guess = Guess::new(stated);
        values.split('|').try_for_each(|value| guess.see(value)).map(|()| guess.data_type())
    }

    #[test]
    fn a_type_is_inferred_only_if_it_changes_no_value() {
        for (values, expected) in [
            ("true|False", "bool"),
            ("0|-12|9223372036854775807", "int"),
            ("1|2.50|.5|1e-7|NaN|-inf|1.000000000000000056e-01|-0", "float"),
            ("2021-03-04|0001-01-01", "date"),
            ("2021-03-04|2021-03-04 05:06|2021-03-04T05:06:07.5", "timestamp"),
            ("1|007", "text"),
            ("+4915", "text"),
            ("12345678901234567890", "text"),
            ("0.5|9007199254740993", "text"),
            ("0.12345678901234567891", "text"),
            ("1e999", "text"),
            ("2310009E13", "text"),
            ("03/04/2021", "text"),
            ("2021-02-30", "text"),
            ("2021-03-04T05:06Z|2021-03-04T05:06", "text"),
            ("1|true", "text"),
            ("1|", "text"),
            ("-|.", "text"),
        ] {
            assert_eq!(type_name(&guess(values, None).unwrap()), expected, "{values}");
        }
    }

    #[test]
    fn a_stated_type_takes_other_spellings_and_refuses_the_rest() {
        assert_eq!(guess("007|+3| 12.0|NA", Some(TextType::Int)).unwrap(), DataType::Int64);
        assert!(guess("1|1.5", Some(TextType::Int)).unwrap_err().to_string().contains("`1.5`"));
        assert!(guess("03/04/2021", Some(TextType::Date)).is_err());
    }

    #[test]
    fn zones_become_utc() {
        let values = "1970-01-02T02:00:00+02:00|1969-12-31 23:59:59.000000001Z";
        let column = StringArray::from_iter_values(values.split('|'));
        let parsed = parse_column(&column, &guess(values, None).unwrap()).unwrap();
        let nanos = parsed.as_primitive::<TimestampNanosecondType>().values();
        assert_eq!(nanos[..], [86_400_000_000_000, -999_999_999]);
    }
}
