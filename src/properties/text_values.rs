//! Single values in text: which readings leave one as it is, and what it is in each.

// The readings that a value allows, as bits.
pub const BOOL: u16 = 1;
pub const INT: u16 = 1 << 1;
pub const FLOAT: u16 = 1 << 2;
/// A float with a comma as its decimal mark.
pub const COMMA_FLOAT: u16 = 1 << 3;
pub const DATE: u16 = 1 << 4;
pub const LOCAL_TIME: u16 = 1 << 5;
pub const ZONED_TIME: u16 = 1 << 6;
pub const IN_MICROS: u16 = 1 << 7;
pub const IN_NANOS: u16 = 1 << 8;
pub const TIMES: u16 = LOCAL_TIME | ZONED_TIME | IN_MICROS | IN_NANOS;

/// Whether it is a word that programs write for a null.
pub fn is_missing(text: &[u8]) -> bool {
    matches!(
        text,
        b"" | b"NA" | b"N/A" | b"#N/A" | b"NULL" | b"null" | b"None" | b"\\N" | b"NaT" | b"<NA>"
    )
}

fn parse<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    std::str::from_utf8(text).ok()?.parse().ok()
}

fn strict_bool(text: &[u8]) -> Option<bool> {
    let is_true = text.eq_ignore_ascii_case(b"true");
    (is_true || text.eq_ignore_ascii_case(b"false")).then_some(is_true)
}

pub fn lenient_bool(text: &[u8]) -> Option<bool> {
    strict_bool(text).or_else(|| match &text.to_ascii_lowercase()[..] {
        b"1" | b"t" | b"yes" | b"y" => Some(true),
        b"0" | b"f" | b"no" | b"n" => Some(false),
        _ => None,
    })
}

/// Up to 15 digits with at most one point between them, as nearly all numbers are written. Both
/// the digits and the power of ten are exact as floats, so their quotient is rounded correctly.
struct ShortNumber {
    is_negative: bool,
    digits: u64,
    decimals: usize,
    has_leading_zero: bool,
}

impl ShortNumber {
    #[inline]
    fn parse(text: &[u8]) -> Option<Self> {
        let unsigned = text.strip_prefix(b"-").unwrap_or(text);
        if !(1..=15).contains(&unsigned.len()) {
            return None;
        }
        let (mut digits, mut decimals) = (0, 0);
        for (at, &byte) in unsigned.iter().enumerate() {
            match byte {
                b'0'..=b'9' => digits = 10 * digits + u64::from(byte - b'0'),
                b'.' if decimals == 0 && at + 1 < unsigned.len() => {
                    decimals = unsigned.len() - at - 1
                }
                _ => return None,
            }
        }
        let has_leading_zero = matches!(unsigned, [b'0', b'0'..=b'9', ..]);
        Some(Self { is_negative: unsigned.len() < text.len(), digits, decimals, has_leading_zero })
    }
}

/// Also `12.0`, as a data frame writes the integers of a column with nulls.
#[inline]
pub fn lenient_int(text: &[u8]) -> Option<i64> {
    if let Some(ShortNumber { is_negative, digits, decimals: 0, .. }) = ShortNumber::parse(text) {
        return Some(if is_negative { -(digits as i64) } else { digits as i64 });
    }
    let point = text.iter().position(|&byte| byte == b'.').unwrap_or(text.len());
    parse(&text[..point]).filter(|_| text[point..].iter().skip(1).all(|&digit| digit == b'0'))
}

fn with_point(text: &[u8]) -> Vec<u8> {
    text.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect()
}

/// With either decimal mark.
#[inline]
pub fn lenient_float(text: &[u8]) -> Option<f64> {
    const POWERS: [f64; 15] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let Some(number) = ShortNumber::parse(text) else {
        return parse(text).or_else(|| parse(&with_point(text)));
    };
    let value = number.digits as f64 / POWERS[number.decimals];
    Some(if number.is_negative { -value } else { value })
}

/// The readings as a float that the decimal mark of a number leaves open.
pub fn float_readings(number: &[u8]) -> u16 {
    let unless = |mark: u8, reading: u16| if number.contains(&mark) { 0 } else { reading };
    unless(b',', FLOAT) | unless(b'.', COMMA_FLOAT)
}

/// Whether a float has all the `digits` that it was written with.
fn keeps_digits(value: f64, digits: &str) -> bool {
    let printed = format!("{:.*e}", digits.len() - 1, value.abs());
    printed.bytes().filter(u8::is_ascii_digit).zip(digits.bytes()).all(|(a, b)| a == b)
}

/// Which of [`INT`] and [`FLOAT`] leave a value as it is.
fn numeric_readings(text: &str) -> u16 {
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
    // Every float can be written with 17 digits.
    if exponent.is_empty() && !fraction.is_empty() && whole.len() + fraction.len() <= 17 {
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

/// The readings that would not change a value.
#[inline]
pub fn readings(text: &[u8]) -> u16 {
    if text.len() >= 10 && text[4] == b'-' && text[7] == b'-' {
        return time_readings(text);
    }
    match ShortNumber::parse(text) {
        Some(ShortNumber { has_leading_zero: true, .. }) => 0,
        Some(ShortNumber { decimals: 1.., .. }) => FLOAT,
        Some(ShortNumber { is_negative: true, digits: 0, .. }) => FLOAT | COMMA_FLOAT,
        Some(_) => INT | FLOAT | COMMA_FLOAT,
        None if strict_bool(text).is_some() => BOOL,
        None if !matches!(text, [b'0'..=b'9' | b'-' | b'.' | b'n' | b'N' | b'i' | b'I', ..]) => 0,
        None => {
            let spelled = if text.contains(&b',') { &with_point(text) } else { text };
            let numeric = std::str::from_utf8(spelled).map_or(0, numeric_readings);
            numeric & INT | if numeric & FLOAT == 0 { 0 } else { float_readings(text) }
        }
    }
}

/// The value of two digits, if it is below `limit`.
#[inline]
fn two_digits(digits: [u8; 2], limit: i64) -> Option<i64> {
    let [tens, ones] = digits.map(|digit| i64::from(digit.wrapping_sub(b'0')));
    (ones < 10 && 10 * tens + ones < limit).then_some(10 * tens + ones)
}

/// The days since 1970 of `YYYY-MM-DD`.
#[inline]
pub fn days(date: &[u8]) -> Option<i64> {
    const DAYS_BEFORE_MONTH: [i64; 13] =
        [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    const DAYS_BEFORE_1970: i64 = 719_528;
    let &[c, cc, y, yy, b'-', m, mm, b'-', d, dd] = date else { return None };
    let year = (100 * two_digits([c, cc], 100)? + two_digits([y, yy], 100)?) as u32;
    let month = (two_digits([m, mm], 13)? as usize).checked_sub(1)?;
    let leap_years_before = |year: u32| year.div_ceil(4) - year.div_ceil(100) + year.div_ceil(400);
    let start_of = |month: usize| {
        let leap_days = leap_years_before(year + u32::from(month >= 2));
        i64::from(365 * year + leap_days) + DAYS_BEFORE_MONTH[month]
    };
    let day = two_digits([d, dd], 32)?;
    let exists = day >= 1 && (day <= 28 || start_of(month) + day <= start_of(month + 1));
    exists.then(|| start_of(month) + day - 1 - DAYS_BEFORE_1970)
}

/// A point in time as ISO 8601 writes it, in UTC if it has a zone.
pub struct Moment {
    seconds: i64,
    nanos: i64,
    has_zone: bool,
}

impl Moment {
    /// A date alone is its midnight.
    #[inline]
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (date, rest) = text.split_at_checked(10)?;
        let (mut seconds, mut nanos) = (86_400 * days(date)?, 0);
        let mut rest = match *rest {
            [] => rest,
            [b'T' | b' ', h, hh, b':', m, mm, ref rest @ ..] => {
                seconds += 3600 * two_digits([h, hh], 24)? + 60 * two_digits([m, mm], 60)?;
                rest
            }
            _ => return None,
        };
        if let [b':', s, ss, ref after @ ..] = *rest {
            (seconds, rest) = (seconds + two_digits([s, ss], 60)?, after);
            if let [b'.', after @ ..] = rest {
                let len = after.iter().take_while(|byte| byte.is_ascii_digit()).count();
                let scale = 10i64.pow(9u32.checked_sub(len as u32).filter(|_| len > 0)?);
                (nanos, rest) = (lenient_int(&after[..len])? * scale, &after[len..]);
            }
        }
        let (sign, hours, minutes) = match *rest {
            [] | [b'Z'] | [b' ', b'U', b'T', b'C'] => {
                return Some(Self { seconds, nanos, has_zone: !rest.is_empty() });
            }
            [sign @ (b'+' | b'-'), h, hh] => (sign, [h, hh], *b"00"),
            [sign @ (b'+' | b'-'), h, hh, m, mm] | [sign @ (b'+' | b'-'), h, hh, b':', m, mm] => {
                (sign, [h, hh], [m, mm])
            }
            _ => return None,
        };
        let offset = 3600 * two_digits(hours, 24)? + 60 * two_digits(minutes, 60)?;
        seconds -= if sign == b'+' { offset } else { -offset };
        Some(Self { seconds, nanos, has_zone: true })
    }

    #[inline]
    pub fn in_micros(&self) -> Option<i64> {
        (self.nanos % 1000 == 0).then(|| self.seconds * 1_000_000 + self.nanos / 1000)
    }

    #[inline]
    pub fn in_nanos(&self) -> Option<i64> {
        self.seconds.checked_mul(1_000_000_000)?.checked_add(self.nanos)
    }
}

#[inline]
pub fn time_readings(text: &[u8]) -> u16 {
    Moment::parse(text).map_or(0, |moment| {
        let zone = if moment.has_zone { ZONED_TIME } else { LOCAL_TIME };
        let units =
            moment.in_micros().map_or(0, |_| IN_MICROS) | moment.in_nanos().map_or(0, |_| IN_NANOS);
        zone | units | if text.len() == 10 { DATE } else { 0 }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn days_agree_with_the_calendar() {
        for year in [0, 1, 4, 100, 1600, 1899, 1900, 1969, 1970, 2000, 2023, 2024, 2100, 9999] {
            for (month, day) in (0..14).flat_map(|month| (0..33).map(move |day| (month, day))) {
                let date = chrono::NaiveDate::from_ymd_opt(year, month, day);
                let expected = date.map(|date| (date - chrono::NaiveDate::default()).num_days());
                assert_eq!(days(format!("{year:04}-{month:02}-{day:02}").as_bytes()), expected);
            }
        }
    }

    #[test]
    fn short_numbers_agree_with_the_general_parsers() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        for _ in 0..50_000 {
            let mut draw = |_| char::from(b"00123456789012345678999..-"[rng.random_range(0..26)]);
            let text: String = (0..=u32::from(draw(0)) % 9 * 2).map(&mut draw).collect();
            let float = text.parse::<f64>().ok().map(f64::to_bits);
            assert_eq!(lenient_float(text.as_bytes()).map(f64::to_bits), float, "{text}");
            assert_eq!(
                readings(text.as_bytes()) & (INT | FLOAT),
                numeric_readings(&text),
                "{text}"
            );
            if !text.contains('.') {
                assert_eq!(lenient_int(text.as_bytes()), text.parse().ok(), "{text}");
            }
        }
    }
}
