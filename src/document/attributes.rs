//! The attributes of a document's edges, or of its vertices: which of them `--keep` asks for, and
//! their values. They become known as the document is read.

use super::hex_float;
use crate::collect::name_table::LONGEST_NAME;
use crate::context::Context;
use crate::error::{Result, fail};
use crate::io::archive::choice::listed;
use crate::properties::{
    Fields, Guess, Keep, Kept, MOST_PROPERTIES, Owner, Table, TextColumns, TextType, field,
};
use arrow_schema::DataType;
use indexmap::{IndexMap, IndexSet};
use std::borrow::Cow;

/// A value as text. `None` is a null that overrides a default.
pub type Cell = Option<Box<str>>;

/// What a cell takes in a list, with its allocation.
pub fn cell_bytes(cell: &Cell) -> u64 {
    64 + cell.as_ref().map_or(0, |text| text.len() as u64)
}

/// The cells of one edge or vertex, ordered by column.
#[derive(Clone, Default)]
pub struct Row(Vec<(usize, Cell)>);

impl Row {
    pub fn set(&mut self, column: usize, cell: Cell) {
        match self.0.binary_search_by_key(&column, |own| own.0) {
            Ok(at) => self.0[at].1 = cell,
            Err(at) => self.0.insert(at, (column, cell)),
        }
    }

    pub fn cells(&self) -> &[(usize, Cell)] {
        &self.0
    }

    pub fn overlay(&mut self, later: &Self) {
        later.0.iter().for_each(|(column, cell)| self.set(*column, cell.clone()));
    }

    pub fn bytes(&self) -> u64 {
        self.0.iter().map(|(_, cell)| cell_bytes(cell)).sum()
    }

    /// The columns that are not null, with `defaults` for those that it does not set.
    pub fn values<'a>(&'a self, defaults: &'a Self) -> impl Iterator<Item = (usize, &'a str)> {
        let is_set = |column| self.0.binary_search_by_key(&column, |own| own.0).is_ok();
        let cells = self.0.iter().chain(defaults.0.iter().filter(move |cell| !is_set(cell.0)));
        cells.filter_map(|(column, cell)| Some((*column, cell.as_deref()?)))
    }
}

/// The first few of some names, for a message.
#[derive(Default)]
pub struct Mentions(IndexSet<String>);

impl Mentions {
    const MOST: usize = 20;

    pub fn add(&mut self, name: &str) {
        let shown = name.char_indices().nth(60).map_or(name, |(end, _)| &name[..end]);
        if self.0.len() <= Self::MOST && !self.0.contains(shown) {
            self.0.insert(shown.into());
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.0.iter()
    }

    /// `None` if there are none.
    pub fn listed(&self) -> Option<String> {
        let more = if self.0.len() > Self::MOST { " and others" } else { "" };
        (!self.0.is_empty()).then(|| listed(self.0.iter().take(Self::MOST)) + more)
    }
}

struct Column {
    /// The type that `--keep` states.
    asked: Option<TextType>,
    /// The type that the document states. Without either, it is inferred.
    declared: Option<TextType>,
    /// Whether `--keep all` takes it. It leaves out what gives the weights or the names.
    is_offered: bool,
}

pub struct Attributes {
    owner: Owner,
    keep: Option<Keep>,
    /// The attribute of `--vertex-id`, which is read even if it is not kept.
    naming: Option<String>,
    columns: IndexMap<String, Column>,
    cells: TextColumns,
    /// How many of `columns` are in `cells` so far.
    started: usize,
}

/// The attributes that are kept: as they are held, and under their names as properties.
pub struct Chosen {
    pub held: Fields,
    pub named: Fields,
}

impl Chosen {
    /// For a table with the fields `held`.
    pub fn rename(&self, table: &Table) -> Table {
        Table::new(self.named.clone(), table.columns().to_vec())
    }
}

impl Attributes {
    pub fn new(owner: Owner, keep: Option<Keep>, naming: Option<String>) -> Self {
        let (columns, cells) = Default::default();
        Self { owner, keep, naming, columns, cells, started: 0 }
    }

    pub fn is_kept(&self, name: &str) -> bool {
        self.keep.as_ref().is_some_and(|keep| keep.is_all() || keep.names(name))
    }

    #[inline]
    pub fn is_kept_by_name(&self, name: &str) -> bool {
        self.keep.as_ref().is_some_and(|keep| keep.names(name))
    }

    pub fn is_wanted(&self, name: &str) -> bool {
        self.is_kept(name) || self.naming.as_deref() == Some(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.columns.keys()
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.columns.get_index_of(name)
    }

    /// The column of an attribute, if it is wanted. Each use of a name may declare another type.
    pub fn column(&mut self, name: &str, declared: Option<TextType>) -> Result<Option<usize>> {
        if !self.is_wanted(name) {
            return Ok(None);
        } else if let Some((position, _, column)) = self.columns.get_full_mut(name) {
            if column.declared != declared {
                let has_text = [column.declared, declared].contains(&Some(TextType::Text));
                column.declared = has_text.then_some(TextType::Text);
            }
            return Ok(Some(position));
        } else if name.len() > LONGEST_NAME {
            fail!("an attribute's name is longer than the limit of 64 KiB; shorten it");
        } else if self.columns.len() > MOST_PROPERTIES {
            fail!(
                "its {} have more attributes than the limit of {MOST_PROPERTIES} properties; list some with --keep",
                self.owner.plural()
            );
        }
        let asked = self.keep.as_ref().and_then(|keep| keep.stated_type(name));
        let column = Column { asked, declared, is_offered: false };
        Ok(Some(self.columns.insert_full(name.into(), column).0))
    }

    /// Lets `--keep all` take a column.
    pub fn offer(&mut self, column: usize) {
        self.columns[column].is_offered = self.naming.as_ref() != self.name_at(column);
    }

    fn name_at(&self, column: usize) -> Option<&String> {
        self.columns.get_index(column).map(|(name, _)| name)
    }

    /// Checks a value against a stated type now, while the error can still name its line.
    pub fn cell(&self, column: usize, text: &str) -> Result<Cell> {
        let Column { asked, declared, .. } = self.columns[column];
        let name = self.name_at(column).map_or("", String::as_str);
        let stated = asked.or(declared).filter(|_| self.is_kept(name));
        let respelled = hex_float(text).filter(|_| stated == Some(TextType::Float));
        let text = respelled.map_or(Cow::from(text), |float| format!("{float:?}").into());
        if stated.is_some() {
            let place = || format!("the attribute `{}`", name.escape_debug());
            Guess::new(stated).see(&text).map_err(|error| error.at(place()))?;
        }
        Ok(Some(text.into()))
    }

    fn start_new_columns(&mut self) {
        for (name, column) in &self.columns[self.started..] {
            let stated = column.asked.or(column.declared).filter(|_| self.is_kept(name));
            self.cells.add(&Kept { position: self.started, name: name.clone(), stated });
            self.started += 1;
        }
    }

    /// Stores a row. Rows ascend, and are counted since the last [`Attributes::take`].
    pub fn store(&mut self, index: usize, row: &Row, defaults: &Row) -> Result<()> {
        self.start_new_columns();
        row.values(defaults).try_for_each(|(column, text)| self.cells.set(column, index, text))
    }

    /// The memory that so many stored rows take as a table, in which nulls take room too.
    pub fn bytes(&self, rows: u64) -> u64 {
        rows.saturating_mul(8 * self.columns.len() as u64).saturating_add(self.cells.bytes() as u64)
    }

    #[inline]
    pub fn has_columns(&self) -> bool {
        !self.columns.is_empty()
    }

    /// The stored rows, as text.
    pub fn take(&mut self, rows: usize) -> Table {
        self.start_new_columns();
        self.cells.take(rows)
    }

    /// Once all values are stored.
    pub fn choose(&mut self, context: &Context) -> Result<Chosen> {
        self.start_new_columns();
        let (names, fields): (Vec<String>, _) =
            (self.names().cloned().collect(), self.cells.fields());
        let is_used = |position: usize| !self.columns[position].is_offered;
        let kept = match &self.keep {
            Some(keep) => keep.choose(&names, is_used, self.owner, context)?,
            None => Vec::new(),
        };
        // A column may have been declared text after its first values.
        let kind = |Kept { position, .. }: &Kept| match self.columns[*position] {
            Column { asked: None, declared: Some(TextType::Text), .. } => DataType::Utf8,
            _ => fields[*position].data_type().clone(),
        };
        Ok(Chosen {
            held: kept.iter().map(|kept| field(&names[kept.position], kind(kept))).collect(),
            named: kept.iter().map(|kept| field(&kept.name, kind(kept))).collect(),
        })
    }
}
