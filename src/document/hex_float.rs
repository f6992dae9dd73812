//! Floats as C's `%a` prints them, and graph-tool writes them.

/// The value of `0x1.8p+1`.
pub fn hex_float(text: &str) -> Option<f64> {
    let text = text.trim_ascii();
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (digits, exponent) =
        unsigned.strip_prefix('0')?.strip_prefix(['x', 'X'])?.split_once(['p', 'P'])?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let digits = Some([whole, fraction].concat()).filter(|digits| !digits.starts_with('+'))?;
    let mantissa = u128::from_str_radix(&digits, 16).ok()?;
    let exponent = exponent.parse::<i32>().ok()?.saturating_sub(4 * fraction.len() as i32);
    let value = libm::scalbn(mantissa as f64, exponent);
    Some(if text.starts_with('-') { -value } else { value })
}

#[cfg(test)]
mod tests {
    use super::hex_float;

    #[test]
    fn values_are_exact() {
        assert_eq!(hex_float("0x1.999999999999ap-4"), Some(0.1));
        assert_eq!(hex_float("-0X.8P2"), Some(-2.0));
        assert_eq!(hex_float("0x0.0000000000001p-1022"), Some(f64::from_bits(1)));
        assert_eq!(hex_float("0x1.fffffffffffffp+1023"), Some(f64::MAX));
        for other in ["0x10", "0xp1", "0x+1p1", "1p1", "0x1.gp1"] {
            assert_eq!(hex_float(other), None, "{other}");
        }
    }
}
