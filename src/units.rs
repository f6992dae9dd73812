//! Counts and sizes as people type and read them.

/// Parses `1000`, `1_000`, `1e9`, `2.5e6`, `2^30` or `500M` (decimal multiples), exactly.
pub fn parse_count(text: &str) -> Result<u64, String> {
    exact_count(&text.replace('_', "")).ok_or_else(|| {
        "expected a whole number below 2^64, such as 1000000, 1e9, 2^30 or 500M".to_string()
    })
}

fn exact_count(text: &str) -> Option<u64> {
    if let Some((base, power)) = text.split_once('^') {
        return base.parse::<u64>().ok()?.checked_pow(power.parse().ok()?);
    }
    let text = text.to_ascii_lowercase();
    let multiples = [('k', 3), ('m', 6), ('g', 9), ('b', 9), ('t', 12)];
    let (number, zeros) = multiples
        .iter()
        .find_map(|&(suffix, zeros)| Some((text.strip_suffix(suffix)?, zeros)))
        .or_else(|| text.split_once('e').and_then(|(n, e)| Some((n, e.parse::<u32>().ok()?))))
        .unwrap_or((&text, 0));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let fraction = fraction.trim_end_matches('0');
    let digits: u64 = format!("{whole}{fraction}").parse().ok()?;
    digits.checked_mul(10u64.checked_pow(zeros.checked_sub(fraction.len() as u32)?)?)
}

/// Parses `512M`, `4G`, `1.5GiB` (binary multiples) or plain bytes.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let lower = text.to_ascii_lowercase();
    let unit = lower.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let letter = unit.trim().trim_end_matches('b').trim_end_matches('i');
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == letter);
    match (lower[..lower.len() - unit.len()].parse::<f64>(), power) {
        (Ok(number), Some(power)) => Ok((number * (1u64 << (10 * power)) as f64) as u64),
        _ => Err("expected a size such as 512M or 4G".to_string()),
    }
}

/// `1234567` as `1,234,567`.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let mut text = String::new();
    for (place, digit) in digits.chars().enumerate() {
        if place > 0 && (digits.len() - place).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A count with its noun: `1 edge`, `2,000 edges`.
pub fn counted(count: u64, noun: &str) -> String {
    match (count, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "vertex") => format!("{} vertices", grouped(count)),
        _ => format!("{} {noun}s", grouped(count)),
    }
}

/// Bytes in binary multiples: `1.5 GiB`.
pub fn size(bytes: f64) -> String {
    let units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = (bytes.max(1.0).log2() as usize / 10).min(units.len() - 1);
    let scaled = bytes / 1024f64.powi(power as i32);
    format!("{scaled:.*} {}", usize::from(power > 0), units[power])
}

/// " (did you mean `x`?)" when one of `known` is close to `typed`, else nothing.
pub fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let scored = known.into_iter().map(|word| (strsim::jaro_winkler(typed, word), word));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, word)) if score > 0.8 => format!(" (did you mean `{word}`?)"),
        _ => String::new(),
    }
}

/// A choice as it is typed.
pub fn flag_value(choice: impl clap::ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_string()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_exact_or_refused() {
        let good = [("1e9", 1_000_000_000), ("2^30", 1 << 30), ("500M", 500_000_000)];
        for (text, count) in good.into_iter().chain([("1.5k", 1500), ("1_000", 1000)]) {
            assert_eq!(parse_count(text), Ok(count));
        }
        assert_eq!(parse_count("9007199254740993"), Ok((1 << 53) + 1));
        for text in ["1.5", "-1", "2^64", "1e20", "", "many", "1e-3"] {
            assert!(parse_count(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_are_binary() {
        assert_eq!(parse_size("256M"), Ok(256 << 20));
        assert_eq!(parse_size("1.5GiB"), Ok(3 << 29));
        assert!(parse_size("4X").is_err());
        assert_eq!(size(1536.0), "1.5 KiB");
    }
}
