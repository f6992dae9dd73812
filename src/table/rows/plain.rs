//! The fast path for rows that are nothing but integers between single separators. It stops at the
//! first row that is anything else, or has an id out of range or with leading zeros, and leaves that
//! to the full parser.

use super::dialect::Dialect;
use crate::collect::Parsed;
use crate::edges::Weight;
use crate::format::Chosen;
use crate::sys::digits;
use crate::sys::simd::{non_digits, vectorised};
use crate::text::number::{eight_digits, leading_digits};

/// Parses up to `most` rows of plain integers. Returns the bytes and
/// the rows that it took.
#[inline(always)]
fn long_rows<const WEIGHTED: bool>(
    text: &[u8],
    most: u64,
    dialect: &Dialect,
    parsed: &mut Parsed,
) -> (usize, u64) {
    let (&Dialect { base, limits, .. }, separator) = (dialect, dialect.syntax.separator.bytes()[0]);
    let other_separator = if separator == b' ' { b'\t' } else { separator };
    let separates = |byte: u8| byte == separator || byte == other_separator;
    let (mut rest, mut rows) = (text, 0);
    // Three numbers and what follows them fit the window, so nothing else needs a bounds check.
    while let Some(window) = rest.first_chunk::<64>().filter(|_| rows < most) {
        let number_at = |at: usize| {
            let (value, len) = leading_digits(&window[at..])?;
            (len == 1 || window[at] != b'0').then_some((value, at + (len & 15)))
        };
        let Some((src, end)) = number_at(0).filter(|number| separates(window[number.1])) else {
            break;
        };
        let Some((dst, end)) = number_at(end + 1) else { break };
        let weight = if WEIGHTED {
            number_at(end + 1).filter(|_| separates(window[end]))
        } else {
            Some((0, end))
        };
        let Some((weight, end)) = weight else { break };
        let len = match (window[end], window[end + 1]) {
            (b'\n', _) => end + 1,
            (b'\r', b'\n') => end + 2,
            _ => break,
        };
        let (src, dst) = (src.wrapping_sub(base), dst.wrapping_sub(base));
        if src >= limits.0 || dst >= limits.1 {
            break;
        }
        parsed.push(src, dst);
        if WEIGHTED {
            parsed.push_weight(Weight::Int(weight as i64));
        }
        (rest, rows) = (&rest[len..], rows + 1);
    }
    (text.len() - rest.len(), rows)
}

/// Three rows of two ids of up to eight digits fit a 64-byte window.
const PER_WINDOW: usize = 3;
const RUN: usize = 32 * PER_WINDOW;

/// Parses up to [`RUN`] rows of two short ids, each ended by `ending`. One mask gives the places of
/// three rows, so that no row waits for the one before, and digits are converted in vectors.
#[inline(always)]
fn short_rows(
    text: &[u8],
    separator: u8,
    ending: &[u8],
    dialect: &Dialect,
    parsed: &mut Parsed,
) -> (usize, u64) {
    let (mut src, mut dst, mut taken, mut rows) = ([0; RUN], [0; RUN], 0, 0);
    while let Some(window) = text[taken..].first_chunk::<80>().filter(|_| rows < RUN) {
        let (mut marks, mut start, mut odd) =
            (non_digits(bytemuck::from_bytes(&window[..64])), 0usize, false);
        for row in rows..rows + PER_WINDOW {
            for (ids, after) in [(&mut src, &[separator][..]), (&mut dst, ending)] {
                let end = marks.trailing_zeros() as usize;
                let unused_bits = (start + 8).wrapping_sub(end).wrapping_mul(8);
                odd |= (unused_bits >= 64) | (end == 64);
                for (i, &byte) in after.iter().enumerate() {
                    odd |= window[end + i] != byte;
                    marks &= marks.wrapping_sub(1);
                }
                ids[row] = bytemuck::pod_read_unaligned::<u64>(&window[start..][..8])
                    .wrapping_shl(unused_bits as u32);
                start = end + after.len();
            }
        }
        if odd {
            break;
        }
        (taken, rows) = (taken + start, rows + PER_WINDOW);
    }
    let (mut outside, mut first_bits) = (false, 0);
    for (ids, limit) in [(&mut src, dialect.limits.0), (&mut dst, dialect.limits.1)] {
        for id in &mut ids[..rows] {
            first_bits |= *id & id.wrapping_neg();
            *id = eight_digits(*id).wrapping_sub(dialect.base);
            outside |= *id >= limit;
        }
    }
    // The lowest bit that is set is in the first digit, and is 0x10 only for a `0`. Below the top
    // byte, that is a leading zero.
    if outside || first_bits & 0x0010_1010_1010_1010 != 0 {
        return (0, 0);
    }
    parsed.ends.src.append(&src[..rows]);
    parsed.ends.dst.append(&dst[..rows]);
    (taken, rows as u64)
}

/// [`short_rows`] for rows that end in a line feed, where the CPU has a faster way.
#[inline(always)]
fn permuted_rows(
    text: &[u8],
    separator: u8,
    dialect: &Dialect,
    parsed: &mut Parsed,
) -> (usize, u64) {
    let (mut src, mut dst) = ([0; 4 * RUN], [0; 4 * RUN]);
    let (taken, rows) = digits::pairs(text, [separator, b'\n'], &mut src, &mut dst);
    let mut outside = false;
    for (ids, limit) in [(&mut src, dialect.limits.0), (&mut dst, dialect.limits.1)] {
        for id in &mut ids[..rows] {
            *id = id.wrapping_sub(dialect.base);
            outside |= *id >= limit;
        }
    }
    if outside {
        return (0, 0);
    }
    parsed.ends.src.append(&src[..rows]);
    parsed.ends.dst.append(&dst[..rows]);
    (taken, rows as u64)
}

/// Whether rows of this dialect can be plain.
pub fn suits(dialect: &Dialect) -> bool {
    let Chosen { src, dst, weight } = dialect.columns;
    dialect.syntax.separator.single().is_some_and(|mark| !mark.is_ascii_digit())
        && !dialect.named
        && dialect.direction.is_none()
        && dialect.kept.is_empty()
        && (src, dst) == (0, 1)
        && weight.is_none_or(|weight| weight == 2)
}

/// Returns the bytes and the rows that it took from the start of `text`.
pub fn rows(text: &[u8], dialect: &Dialect, parsed: &mut Parsed) -> (usize, u64) {
    vectorised(
        #[inline(always)]
        || match dialect.columns.weight {
            Some(_) => long_rows::<true>(text, u64::MAX, dialect, parsed),
            None => {
                let (mut taken, mut rows, mut patience) = (0, 0, 1);
                // A plain row shows how the next ones are written. Long ids make the try rarer.
                while let (bytes @ 1.., long) =
                    long_rows::<false>(&text[taken..], patience, dialect, parsed)
                {
                    let (seen, rest) = text[taken..].split_at(bytes);
                    let separator =
                        seen.iter().copied().find(|byte| !byte.is_ascii_digit()).unwrap_or(b' ');
                    let (more_bytes, short) = match seen.ends_with(b"\r\n") {
                        true => short_rows(rest, separator, b"\r\n", dialect, parsed),
                        false if digits::is_available() => {
                            permuted_rows(rest, separator, dialect, parsed)
                        }
                        false => short_rows(rest, separator, b"\n", dialect, parsed),
                    };
                    patience = if short == 0 { 256 } else { 1 };
                    (taken, rows) = (taken + bytes + more_bytes, rows + long + short);
                }
                (taken, rows)
            }
        },
    )
}
