//! The checksum of our own files, in the footer's key `rmat-pipe.crc32`.

use super::CHECKSUM_KEY;
use crate::context::Context;
use crate::error::{Result, damaged};
use crate::io::ranged::Ranged;
use crc32fast::Hasher;
use std::ops::Range;

/// What the sum covers after the bytes before the footer.
pub enum Covered<'a> {
    /// In version 1.
    Description(&'a str),
    /// In version 2, where the types of the columns matter too. The sum's own digits are left out.
    Footer,
}

/// The value of the key: how many bytes come before the footer, and the sum.
pub fn value(len: u64, sum: u32) -> String {
    format!("{len}:{sum:08x}")
}

pub fn parse(text: &str) -> Option<(usize, u32)> {
    let (len, sum) = text.split_once(':')?;
    let (len, sum) = (len.parse().ok()?, u32::from_str_radix(sum, 16).ok()?);
    (value(len as u64, sum) == text).then_some((len, sum))
}

/// Where the sum's digits are in a footer, of which the checksum is the last key.
fn digits_in(footer: &[u8]) -> Option<Range<usize>> {
    let key = memchr::memmem::rfind(footer, CHECKSUM_KEY.as_bytes())?;
    let start = key + memchr::memchr(b':', &footer[key..])? + 1;
    Some(start..start + 8).filter(|digits| digits.end <= footer.len())
}

fn with_footer(mut body: Hasher, footer: &[u8], digits: &Range<usize>) -> u32 {
    body.update(&footer[..digits.start]);
    body.update(&footer[digits.end..]);
    body.finalize()
}

/// Puts the sum of [`Covered::Footer`] in place of the digits that `footer` has.
pub fn sign(footer: &mut [u8], body: Hasher) {
    let digits = digits_in(footer).expect("the footer has the key");
    let sum = with_footer(body, footer, &digits);
    footer[digits].copy_from_slice(format!("{sum:08x}").as_bytes());
}

pub fn check(
    file: &Ranged,
    value: Option<&str>,
    covered: Covered,
    context: &Context,
) -> Result<()> {
    let Some((len, stated)) = value.and_then(parse).filter(|&(len, _)| len <= file.len()) else {
        damaged!("its checksum is missing")
    };
    let of_body = match file {
        Ranged::Mapped(bytes) => Some(crate::arrays::checksum(bytes, 0..len, context)?),
        Ranged::Fetched(object) => object.checksum(len)?,
    };
    let Some(mut body) = of_body.map(Hasher::new_with_initial) else {
        damaged!("its columns reach into its footer")
    };
    let found = match covered {
        Covered::Description(json) => {
            body.update(json.as_bytes());
            Some(body.finalize())
        }
        Covered::Footer => {
            let end = file.window(len..file.len())?;
            let footer = &end.bytes[len - end.start..];
            digits_in(footer).map(|digits| with_footer(body, footer, &digits))
        }
    };
    if found != Some(stated) {
        damaged!("its checksum does not match");
    }
    Ok(())
}
