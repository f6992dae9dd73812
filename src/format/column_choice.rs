//! The columns that `--columns` asks for, and where they are in a table.

use crate::error::{Result, refuse};
use crate::io::archive::choice::listed;
use crate::text::syntax::shell_word;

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

    /// As they were typed.
    pub fn all(&self) -> &[String] {
        &self.0
    }

    /// The first two.
    pub fn ends(&self) -> &[String] {
        &self.0[..2]
    }

    /// The third, which is the weight.
    pub fn weight(&self) -> Option<&str> {
        self.0.get(2).map(String::as_str)
    }
}

/// The value of `--columns` for these positions from 0. It has their names where those are
/// unambiguous, since with positions a header above names could be taken for an edge.
fn columns_value(header: &[String], columns: &[usize]) -> String {
    let name_of = |&column: &usize| {
        let name = header.get(column)?;
        let is_usable = !name.is_empty()
            && name.trim() == name
            && !name.starts_with('-')
            && !name.contains(|c: char| c == ',' || c.is_control())
            && name.parse::<u64>().is_err()
            && header.iter().position(|other| other == name) == Some(column);
        is_usable.then(|| name.clone())
    };
    let positions = || columns.iter().map(|column| (column + 1).to_string()).collect();
    columns.iter().map(name_of).collect::<Option<Vec<_>>>().unwrap_or_else(positions).join(",")
}

/// `--columns a,b`, as it has to be typed. `header` is empty if there is none.
pub fn columns_flag(header: &[String], columns: &[usize]) -> String {
    format!("--columns {}", shell_word(&columns_value(header, columns)))
}

/// Positions from 0.
#[derive(Clone, Copy)]
pub struct Chosen {
    pub src: usize,
    pub dst: usize,
    pub weight: Option<usize>,
}

impl Chosen {
    pub fn new(columns: &[usize]) -> Self {
        Self { src: columns[0], dst: columns[1], weight: columns.get(2).copied() }
    }

    /// The first two columns, and the third if `weighted`.
    pub fn leading(weighted: bool) -> Self {
        Self { src: 0, dst: 1, weight: weighted.then_some(2) }
    }

    pub fn count(&self) -> usize {
        2 + usize::from(self.weight.is_some())
    }

    /// The source, the target and any weight.
    pub fn all(&self) -> Vec<usize> {
        [self.src, self.dst].into_iter().chain(self.weight).collect()
    }

    /// The value of `--columns` that chooses them. `header` is empty if there is none.
    pub fn as_flag_value(&self, header: &[String]) -> String {
        columns_value(header, &self.all())
    }

    /// A doubt about these columns, followed by the flag that confirms them.
    pub fn with_confirmation(&self, doubt: &str, header: &[String]) -> String {
        let flag = columns_flag(header, &self.all());
        format!("{doubt}. It is read as {flag}, and that flag confirms it")
    }

    /// A notice of the columns that are not read, if there are any.
    pub fn notice(&self, header: &[String]) -> Option<String> {
        let read = [Some(self.src), Some(self.dst), self.weight];
        let unread = (0..header.len())
            .filter(|&column| !read.contains(&Some(column)) && !header[column].is_empty());
        let unread: Vec<String> = unread.map(|column| header[column].clone()).collect();
        (!unread.is_empty()).then(|| {
            format!(
                "edges go from `{}` to `{}`; not read: {} (--keep takes them as properties, and --columns chooses other ends)",
                listed([&header[self.src]]),
                listed([&header[self.dst]]),
                listed(&unread)
            )
        })
    }
}
