//! Text with one edge per row, which most text formats are below their headers.

pub mod dialect;
pub mod parse;
mod plain;
pub mod write;

use crate::collect::{Collector, EndKind, Parsed};
use crate::context::Context;
use crate::error::Result;
use crate::text::Text;
use crate::text::lines::Lines;
use crate::text::syntax::Marks;
use dialect::Dialect;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Parses the rest of `text`.
pub fn read_rows(text: &mut Text, dialect: &Dialect, context: &Context) -> Result<Collector> {
    let kind = EndKind { named: dialect.named, two_sided: dialect.two_sided };
    let mut collector = Collector::new(context, kind);
    let (store, has_unread) = (collector.store(), AtomicBool::new(false));
    let may_quote = dialect.syntax.separator != Marks::BLANKS || dialect.named;
    text.separator = dialect.syntax.before_a_field().filter(|_| may_quote);
    let parse = |lines: &mut Lines, parsed: &mut Parsed| {
        let mut fields = Vec::new();
        parsed.clear();
        loop {
            let (bytes, rows) = plain::rows(lines.rest(), dialect, parsed);
            lines.pass(bytes, rows);
            let Some(line) = lines.next() else { break };
            let aside = parse::row(line, dialect, &mut fields, parsed)?;
            aside.remark.inspect(|remark| lines.remark(remark));
            if aside.has_unread && !has_unread.load(Relaxed) {
                has_unread.store(true, Relaxed);
            }
        }
        parsed.stash(&store).map_err(|error| error.to_string())
    };
    text.parse(context, parse, |parsed| collector.add(parsed))?;
    text.report(dialect.named, context)?;
    if has_unread.into_inner() {
        let remedy = if dialect.inferred { "; --columns chooses others" } else { "" };
        let read = dialect.columns.count();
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
