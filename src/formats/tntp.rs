//! TNTP, the road networks of transport research: `<KEY> value` lines, the names of the columns
//! behind a `~`, and one directed link on each row, with ids from 1 and a `;` at its end.

use crate::description::Description;
use crate::error::{Result, refuse};
use crate::format::{Fit, Format, Head, Kind, Opened, Reader, Reading, SuffixTrust};
use crate::io::input::Input;
use crate::table::choice::{Header, not_kept};
use crate::table::rows::dialect::Dialect;
use crate::table::rows::{read_rows, require_count};
use crate::text::lines::{Lines, words};
use crate::text::syntax::{Marks, Syntax};
use crate::text::{Text, decode, number};

pub const FORMAT: Format = Format {
    name: "tntp",
    suffixes: &["tntp"],
    summary: "TNTP road networks (read only)",
    kind: Kind::TextRows,
    fits,
    open,
    reader: Reader { first_id: 1, suffix: SuffixTrust::None, ..Reader::PLAIN },
    writer: None,
};

/// The columns of a file that does not name them.
const STANDARD_COLUMNS: &str =
    "init_node term_node capacity length free_flow_time b power speed toll link_type";

fn fits(head: &Head) -> Fit {
    let first = head.lines(b"~").next().unwrap_or(b"").to_ascii_uppercase();
    Fit::surely_if(first.starts_with(b"<NUMBER OF ") || first.starts_with(b"<FIRST THRU NODE>"))
}

/// What comes before the links. Some files give -1 for a count that is not known.
#[derive(Default)]
struct Metadata {
    nodes: Option<u64>,
    links: Option<u64>,
    columns: Vec<String>,
}

/// Names may have blanks in them where tabs divide them.
fn column_names(line: &[u8]) -> Vec<String> {
    let line = line.strip_suffix(b";").unwrap_or(line).trim_ascii();
    let divider = if line.contains(&b'\t') { b'\t' } else { b' ' };
    let names = line.split(|&byte| byte == divider).map(<[u8]>::trim_ascii);
    names.filter(|name| !name.is_empty()).map(|name| decode(name).into_owned()).collect()
}

impl Metadata {
    fn read(text: &mut Text) -> Result<Self> {
        let mut metadata = Self::default();
        while let Some(line) = Lines::new(text.peek()?, None).next().map(<[u8]>::trim_ascii) {
            let upper = line.to_ascii_uppercase();
            let count =
                |key: &str| number::whole(words(upper.strip_prefix(key.as_bytes())?).next()?);
            match line {
                _ if upper.starts_with(b"<TOTAL OD FLOW>") || upper.starts_with(b"ORIGIN") => {
                    text.next_line()?;
                    return Err(text.error("this is TNTP's table of trips, which is not read; the network is in the file that ends in _net.tntp"));
                }
                [] => {}
                [b'<', ..] => {
                    metadata.nodes = metadata.nodes.or(count("<NUMBER OF NODES>"));
                    metadata.links = metadata.links.or(count("<NUMBER OF LINKS>"));
                }
                [b'0'..=b'9', ..] => break,
                // Other comments may surround the names.
                _ => {
                    let names = column_names(line.strip_prefix(b"~").unwrap_or(line));
                    if !line.starts_with(b"~")
                        && names.iter().skip(1).any(|name| number::looks_numeric(name.as_bytes()))
                    {
                        break;
                    } else if names.len() >= 2 && (line.ends_with(b";") || line.contains(&b'\t')) {
                        metadata.columns = names;
                    }
                }
            }
            text.next_line()?;
        }
        Ok(metadata)
    }
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (mut text, reading) = (reading.text(input)?, reading.clone());
    let flags = &reading.flags;
    if flags.separator.is_some() || flags.comment.is_some() {
        refuse!(
            "{}: TNTP has blanks between its fields, and `~` before its comments; leave --separator and --comment out",
            text.name
        );
    }
    let Metadata { nodes, links, mut columns } = Metadata::read(&mut text)?;
    if columns.is_empty() {
        columns = column_names(STANDARD_COLUMNS.as_bytes());
    }
    // Some files name fewer columns than they have.
    let width = Lines::new(text.peek()?, None)
        .next()
        .map_or(0, |row| words(row).filter(|&word| word != b";").count());
    columns.resize(columns.len().max(width), String::new());
    let limit = reading.id_limit();
    let mut dialect = Dialect {
        syntax: Syntax {
            comments: Marks::of(b"~"),
            terminator: Some(b';'),
            ..Syntax::with(Marks::BLANKS)
        },
        named: flags.names,
        two_sided: flags.sides,
        reports_unread: false,
        ..Dialect::fixed(false, 1, (limit, limit), &reading)
    };
    // Capacity, length and time are equally good weights, so the user has to choose.
    if flags.columns.is_some() {
        dialect.columns = Header::read(&columns, flags).map_err(|e| e.at(&text.name))?.chosen;
    } else if let Some(notice) = dialect.columns.notice(&not_kept(&columns, flags)) {
        reading.context.notice(format!("{}: {notice}", text.name));
    }
    dialect.keep(&columns, None, &reading).map_err(|e| e.at(&text.name))?;
    Ok(Opened::new(None, move || {
        let collector = read_rows(&mut text, &dialect, &reading.context)?;
        require_count(&text, links.unwrap_or(collector.rows()), collector.rows())?;
        if dialect.named || dialect.two_sided {
            return Ok(collector.into_graph(true, dialect.weights()));
        }
        // Some networks have ids far beyond their count of nodes.
        let vertices = nodes.unwrap_or(0).max(collector.bounds.0).max(collector.bounds.1);
        let description = Description::square(vertices.min(limit), true);
        Ok(collector.finish(description.with_weights(dialect.weights())))
    }))
}
