//! The attributes of an edge as NetworkX writes them, `{'weight': 2.5, 'kind': 'road'}`, or as JSON.

use super::decode;
use std::borrow::Cow;

/// A key or a value.
#[derive(Debug, PartialEq)]
pub enum Literal<'a> {
    Null,
    /// It was in quotes.
    Text(Cow<'a, str>),
    /// A number, a truth value, or anything else as it is written, such as a list.
    Bare(&'a [u8]),
}

impl<'a> Literal<'a> {
    fn parse(written: &'a [u8]) -> Self {
        match without_numpy(written.trim_ascii()) {
            b"None" | b"null" => Self::Null,
            quoted @ [b'"' | b'\'', inner @ .., _] if string_len(quoted) == Some(quoted.len()) => {
                Self::Text(unescape(inner))
            }
            bare => Self::Bare(bare),
        }
    }

    /// Empty for a null.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Null => b"",
            Self::Text(text) => text.as_bytes(),
            Self::Bare(bytes) => bytes,
        }
    }
}

/// NumPy prints its scalars as `np.float64(2.5)` and `np.True_`.
fn without_numpy(value: &[u8]) -> &[u8] {
    let Some(scalar) = value.strip_prefix(b"np.").or(value.strip_prefix(b"numpy.")) else {
        return value;
    };
    match (memchr::memchr(b'(', scalar), scalar) {
        (Some(open), [.., b')']) => &scalar[open + 1..scalar.len() - 1],
        (None, [word @ .., b'_']) => word,
        _ => value,
    }
}

/// The length of the string that starts `bytes`, with both of its quotes.
pub fn string_len(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(bytes[0], b'\\', bytes.get(at..)?)?;
        if bytes[at] != b'\\' {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// Resolves the escapes of Python and JSON. One that is not known stays as it is.
fn unescape(inner: &[u8]) -> Cow<'_, str> {
    let written = decode(inner);
    if !written.contains('\\') {
        return written;
    }
    // JSON writes a character beyond the first 65,536 as two UTF-16 units.
    let (mut units, mut rest) = (Vec::<u16>::new(), &*written);
    while let Some((before, after)) = rest.split_once('\\') {
        units.extend(before.encode_utf16());
        let hex = |digits: usize| {
            Some((u32::from_str_radix(after.get(1..=digits)?, 16).ok()?, digits + 1))
        };
        let (code, len) = match after.bytes().next() {
            Some(b'x') => hex(2),
            Some(b'u') => hex(4),
            Some(b'U') => hex(8),
            Some(b'n') => Some((10, 1)),
            Some(b'r') => Some((13, 1)),
            Some(b't') => Some((9, 1)),
            Some(b'b') => Some((8, 1)),
            Some(b'f') => Some((12, 1)),
            Some(same @ (b'\\' | b'\'' | b'"' | b'/')) => Some((same.into(), 1)),
            _ => None,
        }
        .unwrap_or((b'\\'.into(), 0));
        match char::from_u32(code) {
            Some(character) => units.extend_from_slice(character.encode_utf16(&mut [0; 2])),
            None => units.push(u16::try_from(code).unwrap_or(0xfffd)),
        }
        rest = &after[len..];
    }
    units.extend(rest.encode_utf16());
    String::from_utf16_lossy(&units).into()
}

/// The length of `bytes` up to the first `end` that is outside of all strings and brackets.
fn item_len(bytes: &[u8], end: u8) -> Option<usize> {
    let (mut at, mut depth) = (0, 0usize);
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'"' | b'\'' => at += string_len(&bytes[at..])? - 1,
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.checked_sub(1)?,
            _ if byte == end && depth == 0 => return Some(at),
            _ => {}
        }
        at += 1;
    }
    (depth == 0).then_some(at)
}

/// The keys with their values, or `None` if it is no dictionary.
pub fn entries(dictionary: &[u8]) -> Option<Vec<(Literal<'_>, Literal<'_>)>> {
    let mut rest = dictionary.trim_ascii().strip_prefix(b"{")?.strip_suffix(b"}")?;
    let mut entries = Vec::new();
    while !rest.trim_ascii().is_empty() {
        let (entry, after) = rest.split_at(item_len(rest, b',')?);
        let (key, value) = entry.split_at(item_len(entry, b':')?);
        entries.push((Literal::parse(key), Literal::parse(value.strip_prefix(b":")?)));
        rest = after.get(1..).unwrap_or(after);
    }
    Some(entries)
}

/// The value of the key `weight`, if it is a dictionary and has one.
pub fn weight(dictionary: &[u8]) -> Option<Literal<'_>> {
    let mut entries = entries(dictionary)?.into_iter();
    entries.find(|(key, _)| key.bytes() == b"weight").map(|(_, value)| value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_as_python_reads_them() {
        let written = br#"{'a, b': "it's {", 'note': '\'weight\': 1\n\xe9\\', "w": np.float64(2.5),
            7: [1, (2, ']')], 'smile': "\ud83d\ude00", 'none': None, 'ok': np.True_, }"#;
        let text = |text: &'static str| Literal::Text(text.into());
        let expected = [
            (text("a, b"), text("it's {")),
            (text("note"), text("'weight': 1\né\\")),
            (text("w"), Literal::Bare(b"2.5")),
            (Literal::Bare(b"7"), Literal::Bare(b"[1, (2, ']')]")),
            (text("smile"), text("😀")),
            (text("none"), Literal::Null),
            (text("ok"), Literal::Bare(b"True")),
        ];
        assert_eq!(entries(written).unwrap(), expected);
        assert_eq!(weight(written), None);
        for broken in ["{1, 2}", "{'a': 'b}", "{'a': [}", "'a': 1", "{'a\\"] {
            assert_eq!(entries(broken.as_bytes()), None, "{broken}");
        }
    }
}
