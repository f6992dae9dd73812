//! Cytoscape's SIF: `source type target...`, or a vertex alone. A tab anywhere makes tabs the only
//! separator, and an interaction that is listed twice counts once.

use crate::budget::{Purpose, Reservation};
use crate::collect::{Collector, Names, Parsed};
use crate::description::{Description, Vertices};
use crate::error::{Result, refuse};
use crate::format::{Fit, Format, Kind, Opened, Reader, Reading};
use crate::io::input::Input;
use crate::properties::{Owner, TextColumns, TextType};
use crate::table::rows::dialect::Watch;
use crate::table::rows::parse::check_name;
use crate::text::decode;
use crate::text::fields::Field;
use crate::text::lines::Lines;
use crate::text::syntax::Marks;
use std::collections::HashSet;

pub const FORMAT: Format = Format {
    name: "sif",
    suffixes: &["sif"],
    summary: "Cytoscape's `source type target...` (read only)",
    kind: Kind::TextRows,
    fits: |_| Fit::No,
    open,
    reader: Reader::PLAIN,
    writer: None,
};

/// What an interaction costs in a growing hash set.
const INTERACTION_BYTES: u64 = 64;

/// The interactions so far.
struct Interactions {
    types: Names,
    known: HashSet<[u64; 3]>,
    reservation: Reservation,
}

fn split(lines: &mut Lines, by_tabs: bool, rows: &mut Vec<Vec<String>>) -> Result<(), String> {
    rows.clear();
    while let Some(line) = lines.next() {
        if !by_tabs && line.trim_ascii().contains(&b'\t') {
            return Err(
                "a tab follows many rows without one; pass --separator tab, or replace it".into()
            );
        }
        let fields = line.split(|&byte| byte == if by_tabs { b'\t' } else { b' ' });
        let mut row = Vec::new();
        for bytes in fields.map(<[u8]>::trim_ascii).filter(|field| !field.is_empty()) {
            check_name(Field { bytes, quoted: false }, &Watch::default())?
                .inspect(|remark| lines.remark(remark));
            row.push(decode(bytes).into_owned());
        }
        match row.len() {
            0 => {}
            2 => return Err("expected `source type target`, or a vertex alone; pass --from el if the rows are pairs".into()),
            1 if by_tabs && row[0].split(' ').count() > 2 => {
                lines.remark("it is read as one vertex, as other rows have tabs; put tabs between its fields if it is an interaction");
                rows.push(row);
            }
            _ => rows.push(row),
        }
    }
    Ok(())
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (mut text, reading) = (reading.text(input)?, reading.clone());
    let flags = &reading.flags;
    let by_tabs = match flags.separator {
        Some(separator) => separator.single() == Some(b'\t'),
        None => Lines::new(text.peek()?, None).any(|line| line.trim_ascii().contains(&b'\t')),
    };
    if flags.columns.is_some()
        || flags.comment.is_some()
        || !by_tabs && flags.separator.is_some_and(|separator| separator != Marks::BLANKS)
    {
        refuse!(
            "{}: SIF has fixed columns, no comments, and tabs or spaces between its fields; pass --from el to choose them",
            text.name
        );
    }
    let keep = flags.keep.clone().unwrap_or_default();
    let columns = ["interaction".to_string()];
    keep.require_known(&columns).map_err(|error| error.at(&text.name))?;
    let mut kept = keep.choose(&columns, |_| false, Owner::Edges, &reading.context)?;
    kept.iter_mut().for_each(|column| column.stated = column.stated.or(Some(TextType::Text)));
    Ok(Opened::new(None, move || {
        let context = &reading.context;
        let (mut collector, mut names) = (Collector::of_ids(context), vec![Names::new(context)]);
        names.extend(reading.flags.sides.then(|| names[0].sibling()));
        let mut seen = Interactions {
            types: names[0].sibling(),
            known: HashSet::new(),
            reservation: context.budget().open(Purpose::Names),
        };
        let (mut parsed, mut cells) = (Parsed::default(), TextColumns::new(&kept));
        let commit = |rows: &mut Vec<Vec<String>>| {
            parsed.clear();
            for row in rows.iter() {
                let source = names[0].id(&row[0])?;
                let last_side = names.len() - 1;
                for target in row.iter().skip(2) {
                    let target = names[last_side].id(target)?;
                    if seen.known.insert([source, seen.types.id(&row[1])?, target]) {
                        seen.reservation
                            .require(INTERACTION_BYTES, "the interactions of a SIF file")?;
                        if !kept.is_empty() {
                            cells.set(0, parsed.ends.src.len(), &row[1])?;
                        }
                        parsed.push(source, target);
                    }
                }
            }
            parsed.properties = cells.take(parsed.ends.src.len());
            collector.add(&mut parsed)
        };
        text.allow_long_lines(context);
        text.parse(context, |lines, rows| split(lines, by_tabs, rows), commit)?;
        text.report(true, context)?;
        collector.properties = cells.fields();
        if !seen.known.is_empty() && kept.is_empty() {
            context.notice(format!(
                "{}: the types of the interactions are not read (--keep interaction takes them)",
                text.name
            ));
        }
        let mut lists = names.into_iter().map(Names::into_list);
        let vertices = match (lists.next().unwrap_or_default(), lists.next()) {
            (rows, Some(columns)) => Vertices::named_sides(rows, columns),
            (all, None) => Vertices::named(all),
        };
        Ok(collector.finish(Description::new(vertices, true)))
    }))
}
