//! The fast way to split rows that have a separator of one byte. It takes a row only if its
//! quotes surround whole fields and hold no quote and no line break, and leaves any other to
//! [`fields::split`](super::fields::split).

use super::fields::Field;
use super::syntax::{Marks, Syntax};
use crate::sys::simd::any_of;

/// The 64 bytes of `text` from `start`, with zeros after its end.
#[inline(always)]
fn block(text: &[u8], start: usize) -> [u8; 64] {
    text[start..].first_chunk().copied().unwrap_or_else(|| {
        let mut last = [0; 64];
        last[..text.len() - start].copy_from_slice(&text[start..]);
        last
    })
}

/// Whether no quoted field of `text` holds a line break, so that every break ends a row. It may
/// say no for quotes that are merely unusual.
pub fn breaks_end_rows(text: &[u8], separator: u8) -> bool {
    let (mut starts_inside, mut follows_mark, mut offences) = (0u64, 1, 0);
    for start in (0..text.len()).step_by(64) {
        let block = block(text, start);
        let (quotes, breaks) = (any_of(&block, *b"\""), any_of(&block, *b"\n\r"));
        // A bit is set from an opening quote up to the closing one.
        let inside = [1, 2, 4, 8, 16, 32].iter().fold(quotes, |bits, by| bits ^ bits << by);
        let inside = inside ^ starts_inside;
        let marks = quotes | breaks | any_of(&block, [separator]);
        let opens_within_a_field = quotes & inside & !(marks << 1 | follows_mark);
        offences |= breaks & inside | opens_within_a_field;
        (starts_inside, follows_mark) = ((inside as i64 >> 63) as u64, marks >> 63);
    }
    offences == 0
}

pub struct SimpleRows<'a> {
    text: &'a [u8],
    separator: u8,
    comments: Marks,
    /// Where the next row starts.
    at: usize,
    /// The separators, quotes and line breaks not yet passed, among the 64 bytes from `block_start`.
    marks: u64,
    block_start: usize,
}

impl<'a> SimpleRows<'a> {
    /// Whether the rows of a text can be simple. It has to be UTF-8, so that each field is too.
    pub fn suit(text: &[u8], syntax: &Syntax) -> bool {
        syntax.separator.single().is_some_and(|byte| byte != b' ' && byte != 0)
            && !(syntax.brackets_group || syntax.wrapped || syntax.terminator.is_some())
            && std::str::from_utf8(text).is_ok()
    }

    pub fn new(text: &'a [u8], syntax: &Syntax) -> Self {
        let (separator, comments) = (syntax.separator.bytes()[0], syntax.comments);
        let mut rows = Self { text, separator, comments, at: 0, marks: 0, block_start: 0 };
        rows.find_marks();
        rows
    }

    /// The bytes of the rows so far.
    pub fn taken(&self) -> usize {
        self.at
    }

    #[inline(always)]
    fn find_marks(&mut self) {
        self.marks =
            any_of(&block(self.text, self.block_start), [self.separator, b'"', b'\n', b'\r']);
    }

    /// The place of the next mark, and which it is.
    #[inline(always)]
    fn next_mark(&mut self) -> Option<(usize, u8)> {
        while self.marks == 0 {
            self.block_start = Some(self.block_start + 64).filter(|&at| at < self.text.len())?;
            self.find_marks();
        }
        let at = self.block_start + self.marks.trailing_zeros() as usize;
        self.marks &= self.marks - 1;
        Some((at, self.text[at]))
    }

    /// Overwrites `fields` with those of the next row, as `split` would. After a `None` it must not
    /// be called again.
    #[inline(always)]
    pub fn next(&mut self, fields: &mut Vec<Field<'a>>) -> Option<()> {
        let (text, mut start) = (self.text, self.at);
        let first = *text.get(start)?;
        if first <= b' ' || first == b'`' || self.comments.bytes().contains(&first) {
            return None;
        }
        fields.clear();
        loop {
            let (mut end, mut mark) = self.next_mark()?;
            if mark == b'"' && end == start {
                let mut close = self.next_mark()?;
                while close.1 == self.separator {
                    close = self.next_mark()?;
                }
                (end, mark) =
                    self.next_mark().filter(|next| close.1 == b'"' && next.0 == close.0 + 1)?;
                fields.push(Field { bytes: &text[start + 1..close.0], quoted: true });
            } else {
                fields.push(Field { bytes: text[start..end].trim_ascii(), quoted: false });
            }
            start = end + 1;
            match mark {
                b'\r' if text.get(start) == Some(&b'\n') => start = self.next_mark()?.0 + 1,
                b'\r' | b'\n' => {}
                b'"' => return None,
                _ => continue,
            }
            while fields.pop_if(|field| field.is_absent()).is_some() {}
            self.at = start;
            return Some(());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::{fields::split, lines::Lines};
    use rand::{RngExt, SeedableRng, seq::IndexedRandom};

    #[test]
    fn the_fast_ways_agree_with_the_general_ones() {
        let (mut rng, mut taken) = (rand_pcg::Pcg64Mcg::seed_from_u64(2), [0, 0]);
        let usual = ["a,", "\"b, c\",", "7\n", "\"\"\r\n", ",", "a rather long field of words,"];
        let odd = ["\"", "\"\"", " ", "\t", "\r", "#", "x", "\"d\ne\","];
        let syntax = Syntax::with(Marks::COMMA);
        for _ in 0..5000 {
            let mut draw = |_| {
                let pieces = if rng.random_bool(0.08) { &odd[..] } else { &usual[..] };
                *pieces.choose(&mut rng).unwrap()
            };
            let text = (0..30).map(&mut draw).collect::<String>() + "\n";
            let lines = || Lines::new(text.as_bytes(), Some(b','));
            if breaks_end_rows(text.as_bytes(), b',') {
                assert!(lines().eq(Lines::new(text.as_bytes(), None)), "{text:?}");
                taken[0] += 1;
            }
            let (mut rows, mut lines) = (SimpleRows::new(text.as_bytes(), &syntax), lines());
            let (mut fast, mut general) = (Vec::new(), Vec::new());
            while rows.next(&mut fast).is_some() {
                split(lines.next().unwrap(), &syntax, &mut general).unwrap();
                assert!(
                    fast == general && rows.taken() + lines.rest().len() == text.len(),
                    "{text:?}"
                );
                taken[1] += 1;
            }
        }
        assert!(taken.iter().all(|&count| count > 1000), "{taken:?}");
    }
}
