//! Chooses the columns of a table that hold the source, the target and the weight, from their
//! names and a sample of their values. Text, Parquet and Arrow all ask here, so that one table
//! gets one answer.

mod doubts;
pub mod names;
pub mod values;

pub use doubts::doubt_of_ends;
pub use values::Cells;

use super::neo4j_header::declared;
use crate::error::{Result, fail, refuse};
use crate::format::{Chosen, ColumnChoice, ReadFlags};
use crate::io::archive::choice::listed;
use names::{Names, id_space, plain};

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

/// Whether a field of Gephi's `Type` column says directed.
pub fn direction_of(field: &[u8]) -> Option<bool> {
    [true, false].into_iter().find(|&directed| {
        field.eq_ignore_ascii_case(if directed { b"directed" } else { b"undirected" })
    })
}

/// `header` with an empty name for each column that `--keep` takes.
pub fn not_kept(header: &[String], flags: &ReadFlags) -> Vec<String> {
    let names: Vec<String> = declared(header).into_iter().map(|column| column.name).collect();
    let keep = flags.keep.clone().unwrap_or_default().with_positions(&names);
    let is_kept = |name: &String| keep.is_all() || keep.names(name);
    let unless_kept =
        |(written, name): (&String, _)| if is_kept(name) { String::new() } else { written.clone() };
    header.iter().zip(&names).map(unless_kept).collect()
}

/// How a table with names for its columns is read.
#[derive(Clone, Copy)]
pub struct Header {
    pub chosen: Chosen,
    /// Whether the ends were stated, have names that are known, or are all that there is.
    pub is_known: bool,
    pub two_sided: bool,
    /// Gephi's `Type` column, and whether it says directed. Every row has to agree.
    pub direction: Option<(usize, bool)>,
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
        let two_sided = flags.sides || has_two_spaces && !flags.no_sides;
        Ok(Self { chosen, is_known, two_sided, direction: None })
    }

    /// [`Header::read`], with what the first `rows` add. Also returns the notices of what is left out.
    pub fn choose(
        header: &[String],
        rows: &[impl Cells],
        flags: &ReadFlags,
    ) -> Result<(Self, Vec<String>)> {
        let mut choice = Self::read(header, flags)?;
        let direction = Names::new(header).find(&["type"]).and_then(|column| {
            Some((column, direction_of(rows.first()?.cell(column).as_bytes())?))
        });
        if flags.columns.is_some() {
            let notice = direction.filter(|&(_, directed)| !directed).map(|(column, _)| {
                format!(
                    "with --columns the edges are read as directed, whatever `{}` says; put `undirect` after it if they are not",
                    listed([&header[column]])
                )
            });
            return Ok((choice, Vec::from_iter(notice)));
        }
        choice.direction = direction;
        let mut unread = not_kept(header, flags);
        direction.inspect(|&(column, _)| unread[column].clear());
        Ok((choice, Vec::from_iter(choice.chosen.notice(&unread))))
    }
}
