//! Which columns of a table are the source, the target and the weight.

use crate::error::{Result, fail, refuse};

const SOURCES: &[&str] = &[
    "src",
    "source",
    "from",
    "srcid",
    "sourceid",
    "fromid",
    "fromnodeid",
    "sourcenode",
    "startid",
    "node1",
    "srcname",
];
const TARGETS: &[&str] = &[
    "dst",
    "target",
    "to",
    "dest",
    "destination",
    "dstid",
    "targetid",
    "toid",
    "tonodeid",
    "targetnode",
    "endid",
    "node2",
    "dstname",
];
const WEIGHTS: &[&str] = &[
    "weight",
    "weights",
    "w",
    "edgeweight",
    "weightdouble",
    "value",
    "cost",
    "capacity",
    "length",
    "distance",
];
const ROW_NUMBERS: &[&str] = &["", "id", "index", "unnamed0"];

/// A column name without case, blanks and punctuation.
pub fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn find(header: &[String], names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| header.iter().position(|column| plain(column) == *name))
}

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

    fn in_header(&self, header: &[String]) -> Option<Chosen> {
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
                    .or_else(|| find(header, &[&plain(wanted)]))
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
            None => find(row, SOURCES).is_some() && find(row, TARGETS).is_some(),
        }
    }

    /// The columns asked for, else those with the usual names, else the first two that are left.
    pub fn from_header(header: &[String], choice: Option<&ColumnChoice>) -> Result<Self> {
        if let Some(choice) = choice {
            let Some(chosen) = choice.in_header(header) else {
                refuse!(
                    "--columns {} does not match its columns, which are {}",
                    choice.0.join(","),
                    header.join(", ")
                );
            };
            return Ok(chosen);
        }
        let weight = find(header, WEIGHTS);
        if let (Some(src), Some(dst)) = (find(header, SOURCES), find(header, TARGETS)) {
            return Ok(Self { src, dst, weight });
        }
        let mut ends: Vec<usize> =
            (0..header.len()).filter(|&column| Some(column) != weight).collect();
        if ends.len() > 2 && ends[0] == 0 && ROW_NUMBERS.contains(&plain(&header[0]).as_str()) {
            ends.remove(0);
        }
        match ends[..] {
            [src, dst, ..] => Ok(Self { src, dst, weight }),
            _ => fail!(
                "edges need a source and a target column, and it has only {}; choose them with --columns",
                header.join(", ")
            ),
        }
    }

    /// A notice of the columns that are not read, if there are any.
    pub fn notice(&self, header: &[String]) -> Option<String> {
        let read = [Some(self.src), Some(self.dst), self.weight];
        let unread = (0..header.len())
            .filter(|&column| !read.contains(&Some(column)) && !header[column].is_empty());
        let unread: Vec<&str> = unread.map(|column| header[column].as_str()).collect();
        (!unread.is_empty()).then(|| {
            format!(
                "edges go from `{}` to `{}`; not read: {} (--columns chooses others)",
                header[self.src],
                header[self.dst],
                unread.join(", ")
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
