//! The six types of a column in text: which one a column has, and its values as that type.
//!
//! A type is inferred only if it changes no value. One that is stated also takes other spellings,
//! such as `007` for an integer and `NA` for a null.

use super::types::{failed, type_name};
use crate::error::{Error, Result};
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, BooleanArray, PrimitiveArray, StringArray};
use arrow_buffer::NullBufferBuilder;
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{DataType, TimeUnit};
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

// The readings that all values of a column allow, as bits.
const BOOL: u8 = 1;
const INT: u8 = 2;
const FLOAT: u8 = 4;
const DATE: u8 = 8;
const LOCAL_TIME: u8 = 16;
const ZONED_TIME: u8 = 32;
const IN_MICROS: u8 = 64;
const IN_NANOS: u8 = 128;
const TIMES: u8 = LOCAL_TIME | ZONED_TIME | IN_MICROS | IN_NANOS;

fn is_missing(text: &str) -> bool {
    matches!(text, "" | "NA" | "N/A" | "#N/A" | "NULL" | "null" | "None" | "\\N" | "NaT" | "<NA>")
}

fn strict_bool(text: &str) -> Option<bool> {
    let is_true = text.eq_ignore_ascii_case("true");
    (is_true || text.eq_ignore_ascii_case("false")).then_some(is_true)
}

fn lenient_bool(text: &str) -> Option<bool> {
    strict_bool(text).or_else(|| match text.to_ascii_lowercase().as_str() {
        "1" | "t" | "yes" | "y" => Some(true),
        "0" | "f" | "no" | "n" => Some(false),
        _ => None,
    })
}

/// Also `12.0`, as a data frame writes the integers of a column with nulls.
fn lenient_int(text: &str) -> Option<i64> {
    text.parse().ok().or_else(|| {
        let (whole, fraction) = text.split_once('.')?;
        whole.parse().ok().filter(|_| fraction.bytes().all(|digit| digit == b'0'))
    })
}

/// Whether a float has all the `digits` that it was written with.
fn keeps_digits(value: f64, digits: &str) -> bool {
    let printed = format!("{:.*e}", digits.len() - 1, value.abs());
    printed.bytes().filter(u8::is_ascii_digit).zip(digits.bytes()).all(|(a, b)| a == b)
}

/// Which of [`INT`] and [`FLOAT`] leave a value as it is.
fn numeric_readings(text: &str) -> u8 {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let digits_of = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let (whole, rest) = unsigned.split_at(digits_of(unsigned));
    if whole.len() > 1 && whole.starts_with('0') {
        return 0;
    } else if rest.is_empty() {
        return match text.parse::<i64>() {
            Ok(0) if text != "0" => FLOAT,
            Ok(value) if value.unsigned_abs() <= 1 << 53 => INT | FLOAT,
            Ok(_) => INT,
            Err(_) => 0,
        };
    } else if ["nan", "inf", "infinity"].iter().any(|word| unsigned.eq_ignore_ascii_case(word)) {
        return FLOAT;
    }
    let after_point = rest.strip_prefix('.');
    let (fraction, exponent) =
        after_point.map_or(("", rest), |rest| rest.split_at(digits_of(rest)));
    if exponent.is_empty() && !fraction.is_empty() && whole.len() + fraction.len() <= 15 {
        return FLOAT;
    }
    // `2310009E13` is the name of a gene, and no program writes a float so.
    let is_usual = after_point.is_some() && !fraction.is_empty() || whole.len() == 1;
    let Some(value) = text.parse::<f64>().ok().filter(|_| is_usual) else { return 0 };
    let digits = [whole, fraction].concat();
    let digits = digits.trim_matches('0');
    let is_kept = digits.is_empty()
        || value.is_finite()
            && value != 0.0
            && (digits.len() <= 17 || digits.len() <= 800 && keeps_digits(value, digits));
    if is_kept { FLOAT } else { 0 }
}

fn number(digits: &[u8]) -> Option<i64> {
    let add =
        |sum: i64, digit: &u8| digit.is_ascii_digit().then(|| sum * 10 + i64::from(digit - b'0'));
    digits.iter().try_fold(0, add)
}

/// The days since 1970 of `YYYY-MM-DD`.
fn days(date: &[u8]) -> Option<i64> {
    if date.len() != 10 || date[4] != b'-' || date[7] != b'-' {
        return None;
    }
    let (year, month, day) = (number(&date[..4])?, number(&date[5..7])?, number(&date[8..])?);
    let date = chrono::NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32)?;
    Some(Date32Type::from_naive_date(date).into())
}

/// A point in time as ISO 8601 writes it, in UTC if it has a zone.
struct Moment {
    seconds: i64,
    nanos: i64,
    has_zone: bool,
}

impl Moment {
    /// A date alone is its midnight.
    fn parse(text: &str) -> Option<Self> {
        let (date, rest) = text.as_bytes().split_at_checked(10)?;
        let (mut seconds, mut nanos) = (86_400 * days(date)?, 0);
        let below = |digits: [u8; 2], limit: i64| number(&digits).filter(|&value| value < limit);
        let mut rest = match *rest {
            [] => return Some(Self { seconds, nanos, has_zone: false }),
            [b'T' | b' ', h, hh, b':', m, mm, ref rest @ ..] => {
                seconds += 3600 * below([h, hh], 24)? + 60 * below([m, mm], 60)?;
                rest
            }
            _ => return None,
        };
        if let [b':', s, ss, ref after @ ..] = *rest {
            (seconds, rest) = (seconds + below([s, ss], 60)?, after);
            if let [b'.', after @ ..] = rest {
                let len = after.iter().take_while(|byte| byte.is_ascii_digit()).count();
                let scale = 10i64.pow(9u32.checked_sub(len as u32).filter(|_| len > 0)?);
                (nanos, rest) = (number(&after[..len])? * scale, &after[len..]);
            }
        }
        let (sign, hours, minutes) = match *rest {
            [] | [b'Z'] | [b' ', b'U', b'T', b'C'] => (b'+', *b"00", *b"00"),
            [sign @ (b'+' | b'-'), h, hh] => (sign, [h, hh], *b"00"),
            [sign @ (b'+' | b'-'), h, hh, m, mm] | [sign @ (b'+' | b'-'), h, hh, b':', m, mm] => {
                (sign, [h, hh], [m, mm])
            }
            _ => return None,
        };
        let offset = 3600 * below(hours, 24)? + 60 * below(minutes, 60)?;
        seconds -= if sign == b'+' { offset } else { -offset };
        Some(Self { seconds, nanos, has_zone: !rest.is_empty() })
    }

    fn in_micros(&self) -> Option<i64> {
        (self.nanos % 1000 == 0).then(|| self.seconds * 1_000_000 + self.nanos / 1000)
    }

    fn in_nanos(&self) -> Option<i64> {
        self.seconds.checked_mul(1_000_000_000)?.checked_add(self.nanos)
    }
}

fn time_readings(text: &str) -> u8 {
    Moment::parse(text).map_or(0, |moment| {
        let zone = if moment.has_zone { ZONED_TIME } else { LOCAL_TIME };
        let units =
            moment.in_micros().map_or(0, |_| IN_MICROS) | moment.in_nanos().map_or(0, |_| IN_NANOS);
        zone | units | if text.len() == 10 { DATE } else { 0 }
    })
}

/// What the values that were seen say of a column's type. Threads each have one, and join them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guess {
    readings: u8,
    stated: Option<TextType>,
    has_values: bool,
}

impl Guess {
    pub fn new(stated: Option<TextType>) -> Self {
        let readings = match stated {
            None => u8::MAX,
            Some(TextType::Bool) => BOOL,
            Some(TextType::Int) => INT,
            Some(TextType::Float) => FLOAT,
            Some(TextType::Date) => DATE,
            Some(TextType::Timestamp) => TIMES,
            Some(TextType::Text) => 0,
        };
        Self { readings, stated, has_values: false }
    }

    /// Takes a value that is not null. Fails if it does not fit a stated type.
    #[inline]
    pub fn see(&mut self, text: &str) -> Result<()> {
        if self.readings == 0 {
            return Ok(());
        }
        let fits = |fits: bool| if fits { u8::MAX } else { 0 };
        let trimmed = if self.stated.is_some() { text.trim_ascii() } else { text };
        self.readings &= match self.stated {
            None if text.as_bytes().get(4) == Some(&b'-') && text.len() >= 10 => {
                time_readings(text) | numeric_readings(text)
            }
            None if strict_bool(text).is_some() => BOOL,
            None => numeric_readings(text),
            Some(_) if is_missing(trimmed) => return Ok(()),
            Some(TextType::Bool) => fits(lenient_bool(trimmed).is_some()),
            Some(TextType::Int) => fits(lenient_int(trimmed).is_some()),
            Some(TextType::Float) => fits(trimmed.parse::<f64>().is_ok()),
            Some(_) => time_readings(trimmed),
        };
        self.has_values = true;
        self.require_stated().map_err(|error| error.at(quoted(text)))
    }

    /// Adds what another thread has seen of the same column.
    pub fn join(&mut self, other: Self) -> Result<()> {
        self.readings &= other.readings;
        self.has_values |= other.has_values;
        self.require_stated()
    }

    fn require_stated(&self) -> Result<()> {
        let expected = match self.stated {
            None | Some(TextType::Text) => return Ok(()),
            Some(_) if self.data_type() != DataType::Utf8 => return Ok(()),
            Some(TextType::Bool) => "a bool, such as true or 0",
            Some(TextType::Int) => "an int of at most 64 bits",
            Some(TextType::Float) => "a float, such as 1234.5",
            Some(TextType::Date) => "a date, written as 2021-03-04",
            Some(TextType::Timestamp) => {
                "a timestamp, written as 2021-03-04T05:06:07, and with a zone in all rows or in none"
            }
        };
        Err(Error::new(format!(
            "expected {expected}; correct the value, or keep the column as text (--keep NAME:text)"
        )))
    }

    /// Timestamps are in microseconds if those suffice, and in UTC if they have a zone.
    pub fn data_type(&self) -> DataType {
        let has = |readings: u8| self.readings & readings != 0;
        match () {
            _ if !self.has_values && self.stated.is_none() => DataType::Utf8,
            _ if has(BOOL) => DataType::Boolean,
            _ if has(INT) => DataType::Int64,
            _ if has(FLOAT) => DataType::Float64,
            _ if has(DATE) => DataType::Date32,
            _ if has(LOCAL_TIME | ZONED_TIME) && has(IN_MICROS | IN_NANOS) => DataType::Timestamp(
                if has(IN_MICROS) { TimeUnit::Microsecond } else { TimeUnit::Nanosecond },
                (!has(LOCAL_TIME)).then(|| "UTC".into()),
            ),
            _ => DataType::Utf8,
        }
    }
}

fn quoted(text: &str) -> String {
    format!("`{}`", text.chars().take(60).collect::<String>().escape_debug())
}

/// Each value that is neither null nor a word for one.
fn parsed<T: Default>(
    texts: &StringArray,
    kind: &DataType,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<(Vec<T>, Option<arrow_buffer::NullBuffer>)> {
    let (mut values, mut nulls) =
        (Vec::with_capacity(texts.len()), NullBufferBuilder::new(texts.len()));
    for text in texts {
        let text = text.map_or("", str::trim_ascii);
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
    parse: impl Fn(&str) -> Option<T::Native>,
) -> Result<ArrayRef> {
    let (values, nulls) = parsed(texts, kind, parse)?;
    Ok(Arc::new(PrimitiveArray::<T>::new(values.into(), nulls).with_data_type(kind.clone())))
}

/// A column of text as the type that a [`Guess`] gave. Other types are left to Arrow's casts.
pub fn parse_column(texts: &StringArray, kind: &DataType) -> Result<ArrayRef> {
    match kind {
        DataType::Boolean => parsed(texts, kind, lenient_bool)
            .map(|(values, nulls)| Arc::new(BooleanArray::new(values.into(), nulls)) as _),
        DataType::Int64 => primitives::<Int64Type>(texts, kind, lenient_int),
        DataType::Float64 => primitives::<Float64Type>(texts, kind, |text| text.parse().ok()),
        DataType::Date32 => {
            primitives::<Date32Type>(texts, kind, |text| Some(days(text.as_bytes())? as i32))
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            primitives::<TimestampMicrosecondType>(texts, kind, |t| Moment::parse(t)?.in_micros())
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            primitives::<TimestampNanosecondType>(texts, kind, |t| Moment::parse(t)?.in_nanos())
        }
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
