//! Text with a vertex and then its neighbours on each row.

use crate::collect::{Collector, EndKind, Parsed};
use crate::error::Result;
use crate::format::Reading;
use crate::graph::Graph;
use crate::table::rows::dialect::Watch;
use crate::table::rows::parse::{self, SPELLING, check_name, is_spelled_oddly};
use crate::text::Text;
use crate::text::fields::{self, Field};
use crate::text::lines::Lines;
use crate::text::syntax::{Marks, Syntax};

pub struct Lists {
    pub syntax: Syntax,
    /// What follows the vertex, if its neighbours are divided in another way.
    pub marker: Option<Marks>,
    pub named: bool,
}

/// What comes before and after the first `marker`.
pub fn at_marker(row: &[u8], marker: Marks) -> Option<(&[u8], &[u8])> {
    let at = memchr::memmem::find(row, marker.bytes())?;
    Some((row[..at].trim_ascii(), &row[at + marker.bytes().len()..]))
}

fn unquoted(item: &[u8]) -> &[u8] {
    match item.trim_ascii() {
        [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => inner,
        item => item,
    }
}

/// The items of `1 2`, `1, 2` or `['a', 'b']`.
pub fn items(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    let list = match list.trim_ascii() {
        [b'"', inner @ .., b'"'] if !inner.contains(&b'"') => inner,
        list => list,
    };
    let list = match list.strip_suffix(b",").or(list.strip_suffix(b";")).unwrap_or(list) {
        [b'[', inner @ .., b']'] | [b'{', inner @ .., b'}'] | [b'(', inner @ .., b')'] => inner,
        list => list,
    };
    let has_marks = list.iter().any(|byte| b",;|".contains(byte));
    let divides =
        move |byte: &u8| if has_marks { b",;|".contains(byte) } else { byte.is_ascii_whitespace() };
    list.split(divides).map(unquoted).filter(|item| !item.is_empty())
}

impl Lists {
    /// Overwrites `fields` with the row's vertex and its neighbours.
    pub fn split<'a>(&self, row: &'a [u8], fields: &mut Vec<Field<'a>>) -> Result<(), String> {
        let Some(marker) = self.marker else {
            fields::split(row, &self.syntax, fields)?;
            fields.retain(|field| !field.is_absent());
            return Ok(());
        };
        let (head, rest) = at_marker(row.trim_ascii(), marker).unwrap_or((row, b""));
        fields.clear();
        fields.extend(
            [unquoted(head)]
                .into_iter()
                .chain(items(rest))
                .map(|bytes| Field { bytes, quoted: false }),
        );
        Ok(())
    }

    fn parse(
        &self,
        lines: &mut Lines,
        parsed: &mut Parsed,
        reading: &Reading,
    ) -> Result<(), String> {
        let (flags, mut fields) = (&reading.flags, Vec::new());
        let watch = Watch { missing_values: !flags.names, rounded_ids: true, ..Watch::default() };
        let (base, limit) = (flags.base.unwrap_or(0), reading.id_limit());
        parsed.clear();
        while let Some(line) = lines.next() {
            if !self.syntax.is_content(line) {
                continue;
            }
            self.split(line, &mut fields)?;
            let mut source = 0;
            for (i, field) in fields.iter().enumerate() {
                if self.named {
                    check_name(*field, &watch)?.inspect(|remark| lines.remark(remark));
                    if i == 0 {
                        parsed.push_source_name(&field.name())?
                    } else {
                        parsed.push_target_name(&field.name())?
                    }
                    continue;
                }
                let id =
                    parse::id(Some(field.bytes), base, limit, "pass --names if ids are names")?;
                if flags.base.is_none() && is_spelled_oddly(field.bytes) {
                    lines.remark(SPELLING);
                }
                if i == 0 {
                    source = id;
                    parsed.declare_source(id);
                } else {
                    parsed.push(source, id);
                }
            }
        }
        Ok(())
    }

    /// Parses the rest of `text`.
    pub fn read(&self, text: &mut Text, reading: &Reading) -> Result<Graph> {
        let kind = EndKind { named: self.named, two_sided: reading.flags.sides };
        let mut collector = Collector::new(&reading.context, kind);
        let store = collector.store();
        text.allow_long_lines(&reading.context);
        text.parse(
            &reading.context,
            |lines, parsed| {
                self.parse(lines, parsed, reading)?;
                parsed.stash(&store).map_err(|error| error.to_string())
            },
            |parsed| collector.add(parsed),
        )?;
        text.report(self.named, &reading.context)?;
        Ok(collector.into_graph(true, None))
    }
}
