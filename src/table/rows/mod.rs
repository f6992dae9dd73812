//! Text with one edge per row, which most text formats are below their headers.

pub mod dialect;
pub mod parse;
mod plain;
pub mod write;

use crate::collect::{Collector, EndKind};
use crate::context::Context;
use crate::error::Result;
use crate::text::Text;
use crate::text::lines::Lines;
use crate::text::simple_rows::SimpleRows;
use crate::text::syntax::Marks;
use dialect::Dialect;
use parse::Chunk;

/// Each row goes to the fastest of three parsers that takes it.
fn parse_chunk(lines: &mut Lines, dialect: &Dialect, chunk: &mut Chunk) -> Result<(), String> {
    let (mut fields, is_plain) = (Vec::new(), plain::suits(dialect));
    let (mut may_be_simple, mut plain_rows) = (None, 0);
    chunk.start(dialect);
    loop {
        if is_plain {
            let (bytes, rows) = plain::rows(lines.rest(), dialect, &mut chunk.parsed);
            lines.pass(bytes, rows);
            plain_rows += rows;
        }
        // The parser of simple rows would not hand back to the faster one.
        let is_mostly_plain = is_plain && lines.count_taken() < 2 * plain_rows + 64;
        if !is_mostly_plain
            && *may_be_simple.get_or_insert_with(|| SimpleRows::suit(lines.rest(), &dialect.syntax))
        {
            lines.take_simple_rows(
                &dialect.syntax,
                &mut fields,
                #[inline(always)]
                |fields, _| parse::row::<true>(fields, dialect, chunk),
            )?;
        }
        let Some(line) = lines.next() else { break };
        parse::line(line, dialect, &mut fields, chunk)?.inspect(|remark| lines.remark(remark));
    }
    chunk.parsed.properties = chunk.cells.take(chunk.edges);
    Ok(())
}

/// Parses the rest of `text`.
pub fn read_rows(text: &mut Text, dialect: &Dialect, context: &Context) -> Result<Collector> {
    let kind = EndKind { named: dialect.named, two_sided: dialect.two_sided };
    let mut collector = Collector::new(context, kind);
    let (store, mut types, mut has_unread) = (collector.store(), dialect.kept.start(), false);
    let may_quote = dialect.syntax.separator != Marks::BLANKS || dialect.named;
    text.separator = dialect.syntax.before_a_field().filter(|_| may_quote);
    let parse = |lines: &mut Lines, chunk: &mut Chunk| {
        parse_chunk(lines, dialect, chunk)?;
        chunk.parsed.stash(&store).map_err(|error| error.to_string())
    };
    text.parse(context, parse, |chunk| {
        has_unread |= chunk.has_unread;
        types.join_types(&chunk.cells)?;
        collector.add(&mut chunk.parsed)
    })?;
    text.report(dialect.named || !dialect.kept.is_empty(), context)?;
    dialect.kept.report(&types, &text.name, context)?;
    collector.properties = types.fields();
    collector.report_incomplete(&text.name, dialect.missing.unwrap_or_default());
    if has_unread {
        let read = dialect.columns.count();
        let remedy = match (dialect.inferred, dialect.offers_keep) {
            (true, true) => "; --keep all keeps the rest, and --columns chooses other ends",
            (false, true) => "; --keep all keeps the rest",
            (_, false) => "",
        };
        context.notice(format!("{}: only {read} of its columns are read{remedy}", text.name));
    }
    Ok(collector)
}

/// Fails if a header's count of rows is not what was read.
pub fn require_count(text: &Text, stated: u64, found: u64) -> Result<()> {
    let cause = if found < stated { "the file ends here" } else { "this is the last line" };
    match stated == found {
        true => Ok(()),
        false => Err(text.error(format!("{cause}, after {found} entries where the header states {stated}; check that the file is whole, or correct the header"))),
    }
}
