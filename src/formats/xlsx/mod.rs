//! A sheet of an Excel workbook. It is turned into CSV, and so is recognised as any table in text
//! is: with titles, with or without a header, or as a matrix.

#[cfg(feature = "xlsx")]
mod sheet;

use super::edge_list::CSV;
use crate::error::Result;
use crate::format::{Fit, Format, Head, Kind, Reader, Reading, SuffixTrust};
use crate::io::archive::choice::Rank;
use crate::text::syntax::Marks;

pub const FORMAT: Format = Format {
    name: "xlsx",
    suffixes: &["xlsx", "xlsm"],
    summary: "a sheet of an Excel workbook (read only)",
    kind: Kind::TextRows,
    fits,
    open: |input, reading| {
        let reading = for_csv(reading)?;
        (CSV.open)(as_csv(input, Rank::Likely, &reading)?, &reading)
    },
    reader: Reader {
        suffix: SuffixTrust::None,
        read_table: Some(|input, reading| {
            let reading = for_csv(reading)?;
            crate::table::whole::read_table(as_csv(input, Rank::SideData, &reading)?, &reading)
        }),
        ..Reader::PLAIN
    },
    writer: None,
};

/// The only other zip archive that gets here whole is NumPy's, which has no XML.
fn fits(head: &Head) -> Fit {
    let Some(&[b'P', b'K', 3, 4, .., low, high, _, _]) = head.bytes.get(..30) else {
        return Fit::No;
    };
    let first_name = head.bytes[30..].get(..usize::from(u16::from_le_bytes([low, high])));
    Fit::surely_if(
        first_name.is_some_and(|name| !name.ends_with(b".npy"))
            && memchr::memmem::find(head.bytes, b".xml").is_some(),
    )
}

fn for_csv(reading: &Reading) -> Result<Reading> {
    let mut reading = reading.clone();
    let flags = &mut reading.flags;
    if flags.separator.is_some() || flags.encoding.is_some() {
        crate::error::refuse!("a workbook has cells; leave --separator and --encoding out");
    }
    (flags.separator, flags.encoding) =
        (Marks::parse_separator("comma").ok(), Some(encoding_rs::UTF_8));
    flags.comment = flags.comment.or(Marks::parse_comments("none").ok());
    Ok(reading)
}

#[cfg(feature = "xlsx")]
use sheet::as_csv;

#[cfg(not(feature = "xlsx"))]
fn as_csv(input: crate::io::input::Input, _: Rank, _: &Reading) -> Result<crate::io::input::Input> {
    crate::error::fail!(
        "{}: this build lacks the feature `xlsx`, which reads spreadsheets; save the sheet as CSV",
        input.name
    )
}
