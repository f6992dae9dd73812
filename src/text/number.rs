//! Ids and weights, read as they are saved by programs and spreadsheets, and written plainly.

use super::excerpt;
use crate::edges::{MOST_VERTICES, Weight};

/// The number whose digits are the low four bits of each byte, the first in the lowest.
#[inline(always)]
pub fn eight_digits(word: u64) -> u64 {
    let pairs =
        ((word & 0x0f0f_0f0f_0f0f_0f0f).wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(1 + (10_000 << 32)) >> 32
}

/// The value and length of the digits that start `bytes`, if there are 1 to 15 and 16 bytes can
/// be read. It converts eight digits at a time, with no branch per digit.
#[inline(always)]
pub fn leading_digits(bytes: &[u8]) -> Option<(u64, usize)> {
    const ONES: u64 = u64::MAX / 255;
    let words = bytes.first_chunk::<16>()?;
    let [first, second] = bytemuck::cast::<_, [u64; 2]>(*words).map(|word| word ^ (ONES * 0x30));
    // A carry can only spoil bytes after the first that is no digit.
    let count =
        |word: u64| ((word.wrapping_add(ONES * 0x76) | word) & (ONES * 0x80)).trailing_zeros() / 8;
    let value = eight_digits;
    match count(first) {
        0 => None,
        len @ 1..8 => Some((value(first << (64 - 8 * len)), len as usize)),
        _ => match count(second) {
            0 => Some((value(first), 8)),
            len @ 1..8 => Some((
                value(first) * 10u64.pow(len) + value(second << (64 - 8 * len)),
                8 + len as usize,
            )),
            _ => None,
        },
    }
}

fn digits(bytes: &[u8]) -> Option<u64> {
    let step = |sum: u64, byte: &u8| {
        sum.checked_mul(10)?.checked_add(char::from(*byte).to_digit(10)?.into())
    };
    bytes.iter().try_fold(0, step).filter(|_| !bytes.is_empty())
}

/// `12`, `+12`, `12.0` or `1.2e1`, where that is surely the number meant.
pub fn whole(bytes: &[u8]) -> Option<u64> {
    digits(bytes).or_else(|| {
        let text = std::str::from_utf8(bytes.strip_prefix(b"+").unwrap_or(bytes)).ok()?;
        if let Some((mantissa, _)) = text.split_once(['e', 'E']) {
            let value =
                text.parse::<f64>().ok().filter(|v| v.fract() == 0.0 && (0.0..9e15).contains(v))?
                    as u64;
            // From twelve digits on, spreadsheets round what they show and save.
            let significant = mantissa.bytes().filter(u8::is_ascii_digit).count() as u32;
            return (value < 100_000_000_000 || significant > value.ilog10()).then_some(value);
        }
        let (integer, zeros) = text.split_once(['.', ',']).unwrap_or((text, ""));
        digits(integer.as_bytes())
            .filter(|_| zeros.bytes().all(|byte| byte == b'0') && !is_grouped(bytes))
    })
}

/// Whether it is a long id of which a spreadsheet or a float has kept only the first digits, as in
/// `1.33333E+18`.
#[inline]
pub fn is_rounded(bytes: &[u8]) -> bool {
    let [b'1'..=b'9', .., b'e' | b'E', b'+', b'1'..=b'9', b'0'..=b'9'] = bytes else {
        return false;
    };
    looks_numeric(bytes) && whole(bytes).is_none()
}

/// Whether it could be thousands with a separator, as `1,234` or `12.000`.
pub fn is_grouped(bytes: &[u8]) -> bool {
    let bytes = bytes.strip_prefix(b"-").unwrap_or(bytes);
    let mark = bytes.len().wrapping_sub(4);
    (1..=3).contains(&mark)
        && b",.".contains(&bytes[mark])
        && bytes[0] != b'0'
        && bytes.iter().filter(|byte| byte.is_ascii_digit()).count() == bytes.len() - 1
}

/// A count or another whole number that a header or line must have; `what` names it.
pub fn count(word: Option<&[u8]>, what: &str) -> Result<u64, String> {
    let word = word.ok_or_else(|| format!("{what} is missing; complete the line"))?;
    whole(word).filter(|&count| count <= MOST_VERTICES).ok_or_else(|| {
        format!("{what}, {}, is not a whole number from 0 to 2^63; correct it", excerpt(word))
    })
}

const ROUNDED: &str = "has been rounded, as a spreadsheet does to long numbers, and its last digits are lost; export the table again from its source, with the ids as text";

/// An id from `base` up to `base + vertices`, made 0-based.
#[inline]
pub fn id(word: Option<&[u8]>, base: u64, vertices: u64) -> Result<u64, String> {
    let id =
        count(word, "a vertex id").map_err(|cause| match word.filter(|id| is_rounded(id)) {
            Some(id) => format!("the id {} {ROUNDED}", excerpt(id)),
            None => cause,
        })?;
    id.checked_sub(base).filter(|&id| id < vertices).ok_or_else(|| {
        let last = (base + vertices).saturating_sub(1);
        format!(
            "the id {id} is outside {base} to {last}; correct the id, the vertex count or --base"
        )
    })
}

/// What marks the decimals of a weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Decimal {
    /// 1.5
    Point,
    /// 1,5
    Comma,
}

impl Decimal {
    /// The decimal mark, and the other one, which groups thousands.
    fn marks(self) -> (u8, u8) {
        if self == Self::Point { (b'.', b',') } else { (b',', b'.') }
    }

    /// A number with this mark, in the form that Rust parses. `grouping` may divide its thousands.
    fn plain(self, number: &[u8], grouping: &[u8]) -> Option<String> {
        let number = std::str::from_utf8(number)
            .ok()?
            .replace(['\u{a0}', '\u{202f}', '\u{2019}'], " ")
            .replace('\u{2212}', "-");
        let (whole, fraction) = number
            .split_once(char::from(self.marks().0))
            .map_or((&*number, None), |(w, f)| (w, Some(f)));
        let mut groups = whole.split(|c: char| c.is_ascii() && grouping.contains(&(c as u8)));
        let (first, later): (_, Vec<&str>) = (groups.next()?, groups.collect());
        let leading = first.trim_start_matches(['-', '+']);
        let is_even = later.iter().all(|group| group.len() == 3)
            && (1..=3).contains(&leading.len())
            && !leading.starts_with('0');
        let plain = format!(
            "{first}{}{}",
            later.concat(),
            fraction.map_or(String::new(), |f| format!(".{f}"))
        );
        ((later.is_empty() || is_even) && !first.contains('.')).then_some(plain)
    }

    /// Whether the number can only have this mark: `0,5`, `1.000,5` or `1.000.000` for a comma.
    pub fn is_shown_by(self, number: &[u8]) -> bool {
        let (own, other) = self.marks();
        (number.contains(&own) || number.contains(&other))
            && !is_grouped(number)
            && self
                .plain(number, &[other, b' ', b'\''])
                .is_some_and(|plain| plain.parse::<f64>().is_ok())
    }
}

/// How weights are written.
#[derive(Clone, Copy)]
pub struct Numerals {
    decimal: Decimal,
    /// Whether the mark is stated or was shown, so that the other one can only group thousands.
    is_sure: bool,
}

impl Numerals {
    /// As a format's grammar has them.
    pub const PLAIN: Self = Self { decimal: Decimal::Point, is_sure: false };

    pub fn new(sure: Option<Decimal>) -> Self {
        Self { decimal: sure.unwrap_or(Decimal::Point), is_sure: sure.is_some() }
    }
}

/// Whether it is meant as a number, if perhaps not as an id.
pub fn looks_numeric(field: &[u8]) -> bool {
    let is_mark = |byte: &u8| b"+-.,eE".contains(byte);
    let parses = |text: &str| text.replace(',', ".").parse::<f64>().is_ok();
    field.iter().any(u8::is_ascii_digit)
        && (field.iter().all(u8::is_ascii_digit)
            || field.iter().all(|byte| byte.is_ascii_digit() || is_mark(byte))
                && std::str::from_utf8(field).is_ok_and(parses))
}

pub fn weight(
    word: Option<&[u8]>,
    Numerals { decimal, is_sure }: Numerals,
) -> Result<Weight, String> {
    let word =
        word.filter(|word| !word.is_empty()).ok_or("the weight is missing; complete the line")?;
    let parse = |text: &str| {
        text.parse()
            .map(Weight::Int)
            .ok()
            .or_else(|| text.parse().ok().filter(|float: &f64| !float.is_nan()).map(Weight::Float))
    };
    let as_it_is = std::str::from_utf8(word)
        .ok()
        .filter(|text| decimal == Decimal::Point || !text.contains('.'));
    let grouping = [b' ', b'\'', decimal.marks().1];
    let respelled = || parse(&decimal.plain(word, &grouping[..2 + usize::from(is_sure)])?);
    as_it_is.and_then(parse).or_else(respelled).ok_or_else(|| {
        let remedy = match (word.contains(&b','), word.contains(&b'.')) {
            (true, false) if decimal == Decimal::Point => {
                "remove thousands separators, or pass --decimal comma"
            }
            (false, true) if decimal == Decimal::Comma => {
                "remove thousands separators, or pass --decimal point"
            }
            _ => "write it in plain digits, without thousands separators",
        };
        format!("the weight {} is not a number; {remedy}", excerpt(word))
    })
}

#[inline]
pub fn push_int(out: &mut Vec<u8>, value: impl itoa::Integer) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// A float is written with the fewest digits that read back the same.
#[inline]
pub fn push_weight(out: &mut Vec<u8>, weight: Weight) {
    match weight {
        Weight::Int(value) => push_int(out, value),
        Weight::Float(value) => out.extend_from_slice(ryu::Buffer::new().format(value).as_bytes()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_digits_agree_with_the_plain_ones() {
        for len in 0..18 {
            for end in (0..=255).filter(|byte: &u8| !byte.is_ascii_digit()) {
                let number = &b"908172635445362718"[..len];
                let text = [number, &[end], b"12345678901234567"].concat();
                let plain = digits(number).filter(|_| len < 16).map(|value| (value, len));
                assert_eq!(leading_digits(&text), plain);
            }
        }
    }

    #[test]
    fn ids_are_taken_only_where_they_are_sure() {
        for text in ["12", "12.0", "12,00", "+12", "1.2e1", "1.200000000000000000e+01"] {
            assert_eq!(whole(text.as_bytes()), Some(12), "{text}");
        }
        for text in
            ["12.000", "12,000", "12.5", "-1", "1.23457E+11", "", "1x", "18446744073709551616"]
        {
            assert_eq!(whole(text.as_bytes()), None, "{text}");
        }
    }
}
