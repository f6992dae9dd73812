//! Which columns of a table are the source, the target and the weight.

use super::header::{Names, id_space, plain};
use crate::codec::ReadFlags;
use crate::error::{Result, fail, refuse};
use crate::io::archive::choice::listed;

/// The value of `--columns`.
#[derive(Clone, Debug)]
pub struct ColumnChoice(Vec<String>);

impl ColumnChoice {
    pub fn parse(text: &str) -> Result<Self> {
        Self::new(text.split(',').map(|column| column.trim().to_string()).collect())
    }

    pub fn new(columns: Vec<String>) -> Result<Self> {
        if !(2..=3).contains(&columns.len())
            || columns.iter().any(|column| column.is_empty() || column == "0")
        {
            refuse!(
                "expected two or three columns, by name or by position from 1, such as from,to or 1,2,4"
            );
        }
        Ok(Self(columns))
    }

    /// The columns, if all are given by position.
    pub fn by_position(&self) -> Option<Chosen> {
        let columns = self.0.iter().map(|column| column.parse::<usize>().ok()?.checked_sub(1));
        columns.collect::<Option<Vec<_>>>().map(|columns| Chosen::new(&columns))
    }

    /// The first two.
    pub fn ends(&self) -> &[String] {
        &self.0[..2]
    }

    /// The third, which is the weight.
    pub fn weight(&self) -> Option<&str> {
        self.0.get(2).map(String::as_str)
    }

    pub fn in_header(&self, header: &[String]) -> Option<Chosen> {
        let columns = self.0.iter().map(|wanted| {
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

/// Positions from 0.
#[derive(Clone, Copy)]
pub struct Chosen {
    pub src: usize,
    pub dst: usize,
    pub weight: Option<usize>,
}

impl Chosen {
    fn new(columns: &[usize]) -> Self {
        Self { src: columns[0], dst: columns[1], weight: columns.get(2).copied() }
    }

    /// The first two columns, and the third if `weighted`.
    pub fn leading(weighted: bool) -> Self {
        Self { src: 0, dst: 1, weight: weighted.then_some(2) }
    }

    pub fn count(&self) -> usize {
        2 + usize::from(self.weight.is_some())
    }

    /// Whether a row is surely a header: it has the names asked for, or the usual ones.
    pub fn is_header(row: &[String], choice: Option<&ColumnChoice>) -> bool {
        match choice.filter(|choice| choice.by_position().is_none()) {
            Some(choice) => choice.in_header(row).is_some(),
            None => Names::new(row).usual_ends().is_some(),
        }
    }

    /// A notice of the columns that are not read, if there are any.
    pub fn notice(&self, header: &[String]) -> Option<String> {
        let read = [Some(self.src), Some(self.dst), self.weight];
        let unread = (0..header.len())
            .filter(|&column| !read.contains(&Some(column)) && !header[column].is_empty());
        let unread: Vec<String> = unread.map(|column| header[column].clone()).collect();
        (!unread.is_empty()).then(|| {
            format!(
                "edges go from `{}` to `{}`; not read: {} (--columns chooses others)",
                listed([&header[self.src]]),
                listed([&header[self.dst]]),
                listed(&unread)
            )
        })
    }

    /// Returns the chosen columns in ascending order, and renumbers them for a table of only those.
    pub fn project(&mut self) -> Vec<usize> {
        let mut kept: Vec<usize> = [self.src, self.dst].into_iter().chain(self.weight).collect();
        kept.sort_unstable();
        kept.dedup();
        let rank = |column: usize| kept.partition_point(|&other| other < column);
        *self = Self { src: rank(self.src), dst: rank(self.dst), weight: self.weight.map(rank) };
        kept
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
                    choice.0.join(","),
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
