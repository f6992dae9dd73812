//! Which columns of a table are the source, the target and the weight.

use super::header::{Names, id_space, plain};
use crate::error::{Result, fail, refuse};
use crate::format::{Chosen, ColumnChoice, ReadFlags};
use crate::io::archive::choice::listed;

impl ColumnChoice {
    pub fn in_header(&self, header: &[String]) -> Option<Chosen> {
        let columns = self.all().iter().map(|wanted| {
            let position = wanted
                .parse::<usize>()
                .ok()
                .and_then(|position| position.checked_sub(1))
                .filter(|&i| i < header.len());
            let by_name = || {
                header
                    .iter()
                    .position(|name| name == wanted)
                    .or_else(|| Names::new(header).find(&[&plain(wanted)]))
            };
            position.or_else(by_name)
        });
        columns.collect::<Option<Vec<_>>>().map(|columns| Chosen::new(&columns))
    }
}

impl Chosen {
    /// Whether a row is surely a header: it has the names asked for, or the usual ones.
    pub fn is_header(row: &[String], choice: Option<&ColumnChoice>) -> bool {
        match choice.filter(|choice| choice.by_position().is_none()) {
            Some(choice) => choice.in_header(row).is_some(),
            None => Names::new(row).usual_ends().is_some(),
        }
    }
}

/// What a header says of the edges.
pub struct Header {
    pub chosen: Chosen,
    /// Whether the ends were stated, or have names that are known.
    pub is_known: bool,
    pub two_sided: bool,
}

impl Header {
    /// The columns asked for, else those with known names, else the first two that are left.
    pub fn read(header: &[String], flags: &ReadFlags) -> Result<Self> {
        let names = Names::new(header);
        let (chosen, is_known) = if let Some(choice) = &flags.columns {
            let Some(chosen) = choice.in_header(header) else {
                refuse!(
                    "--columns {} does not match its columns, which are {}",
                    choice.all().join(","),
                    listed(header)
                );
            };
            (chosen, true)
        } else if let Some((src, dst)) = names.usual_ends() {
            (Chosen { src, dst, weight: names.weight(false) }, true)
        } else {
            let weight = names.weight(false);
            let first = usize::from(
                header.len() - usize::from(weight.is_some()) > 2 && names.starts_with_row_number(),
            );
            let mut left = (first..header.len()).filter(|&column| Some(column) != weight);
            let Some(leading) = left.next().zip(left.next()) else {
                fail!(
                    "edges need a source and a target column, and it has only {}; choose them with --columns",
                    listed(header)
                );
            };
            let paired = names.paired_ends();
            let (src, dst) = paired.unwrap_or(leading);
            let weight = names
                .weight((src, dst) != leading)
                .filter(|&column| column != src && column != dst);
            (Chosen { src, dst, weight }, paired.is_some() || left.next().is_none())
        };
        let has_two_spaces = id_space(&header[chosen.src]) != id_space(&header[chosen.dst]);
        Ok(Self { chosen, is_known, two_sided: flags.sides || has_two_spaces })
    }

    /// The evidence of the names alone against reading it so. With `shares_ids`, a source and a
    /// target of one number are taken for one vertex.
    pub fn doubt(&self, header: &[String], shares_ids: bool) -> Option<&'static str> {
        if shares_ids && Names::new(header).are_two_kinds(self.chosen.src, self.chosen.dst) {
            Some(
                "the ends are named as two kinds of thing, and are read as one; pass --sides to number them apart",
            )
        } else {
            (!self.is_known && header.len() > 3)
                .then_some("none of its columns has the name of a source or a target; choose them with --columns")
        }
    }
}
