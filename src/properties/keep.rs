//! `--keep`: which columns of a foreign file become properties.

use super::text_types::TextType;
use super::types::MOST_PROPERTIES;
use crate::context::Context;
use crate::error::{Result, fail, refuse};
use crate::io::archive::choice::listed;
use crate::units::suggestion;
use clap::ValueEnum;
use std::collections::HashSet;

/// What has the properties.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Edges,
    Vertices,
}

impl Owner {
    /// The names of the columns that writers put before the properties.
    pub fn reserved_names(self) -> &'static [&'static str] {
        match self {
            Self::Edges => &["src", "dst", "weight"],
            Self::Vertices => &["id"],
        }
    }

    pub fn plural(self) -> &'static str {
        if self == Self::Edges { "edges" } else { "vertices" }
    }
}

/// The value of `--keep`. `all` may stand beside names, which then only state types.
#[derive(Clone, Debug, Default)]
pub struct Keep {
    all: bool,
    named: Vec<(String, Option<TextType>)>,
    /// Names that another file of the input has, so that this one need not.
    optional: Vec<String>,
}

/// A column that becomes a property.
#[derive(Clone, Debug)]
pub struct Kept {
    /// Among the input's columns.
    pub position: usize,
    pub name: String,
    pub stated: Option<TextType>,
}

impl Keep {
    pub fn all() -> Self {
        Self { all: true, ..Self::default() }
    }

    pub fn parse(text: &str) -> Result<Self> {
        Self::new(text.split(',').map(str::trim))
    }

    /// Each item is `all`, `NAME` or `NAME:TYPE`. A name may itself have a colon.
    pub fn new<'a>(items: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let mut keep = Self::default();
        for item in items {
            let typed = item
                .rsplit_once(':')
                .and_then(|(name, kind)| Some((name, Some(TextType::from_str(kind, true).ok()?))));
            let (name, stated) = typed.unwrap_or((item, None));
            if item == "all" {
                keep.all = true;
            } else if name.is_empty() {
                refuse!("expected `all` or names of columns, such as amount,time:timestamp");
            } else if keep.named.iter().any(|own| own.0 == name) {
                refuse!("`{name}` is listed twice; list it once");
            } else {
                keep.named.push((name.to_string(), stated));
            }
        }
        Ok(keep)
    }

    /// All columns, with the same types for those that have these names.
    pub fn widened_to_all(&self) -> Self {
        let optional = self.named.iter().map(|own| own.0.clone()).collect();
        Self { all: true, named: self.named.clone(), optional }
    }

    /// It is no error then if the input lacks this column.
    pub fn make_optional(&mut self, name: &str) {
        if self.names(name) {
            self.optional.push(name.into());
        }
    }

    /// Keeps a column with this type, if the input has it.
    pub fn state(&mut self, name: &str, kind: TextType) {
        self.named.retain(|own| own.0 != name);
        self.named.push((name.into(), Some(kind)));
        self.make_optional(name);
    }

    /// With each number that is no column's name taken for a position from 1 among `columns`.
    pub fn with_positions(&self, columns: &[String]) -> Self {
        let mut keep = self.clone();
        for (name, _) in keep.named.iter_mut().filter(|own| !columns.contains(&own.0)) {
            let position = name.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            position.and_then(|at| columns.get(at)).inspect(|column| name.clone_from(column));
        }
        keep
    }

    /// Every column but one, with the types that are stated.
    pub fn all_but(&self, name: &str) -> Self {
        let mut all = self.widened_to_all();
        all.named.retain(|own| own.0 != name);
        all
    }

    /// What it asks for among columns that have types of their own, which apply unless it states others.
    pub fn among(&self, columns: impl Iterator<Item = (String, Option<TextType>)>) -> Self {
        let asked = columns.filter(|(name, _)| self.all || self.names(name));
        let named = asked.map(|(name, own)| (name.clone(), self.stated_type(&name).or(own)));
        Self { named: named.collect(), ..self.clone() }
    }

    /// The names that the input has to have.
    pub fn required_names(&self) -> impl Iterator<Item = &str> {
        self.named.iter().filter(|own| !self.optional.contains(&own.0)).map(|own| own.0.as_str())
    }

    pub fn is_all(&self) -> bool {
        self.all
    }

    /// Whether a column of this name is asked for by name.
    pub fn names(&self, name: &str) -> bool {
        self.named.iter().any(|own| own.0 == name)
    }

    pub fn stated_type(&self, name: &str) -> Option<TextType> {
        self.named.iter().find(|own| own.0 == name)?.1
    }

    /// Refuses a name that is none of `columns`: all that the input has, on edges and vertices.
    pub fn require_known(&self, columns: &[String]) -> Result<()> {
        let Some((name, _)) = self
            .named
            .iter()
            .find(|own| !columns.contains(&own.0) && !self.optional.contains(&own.0))
        else {
            return Ok(());
        };
        if let Some((_, kind)) =
            name.rsplit_once(':').filter(|(name, _)| columns.iter().any(|own| own == name))
        {
            refuse!(
                "--keep {name}: there is no type `{kind}`; the types are bool, int, float, date, timestamp and text"
            );
        }
        let close = suggestion(name, columns.iter().map(String::as_str));
        let known = if columns.is_empty() { "none".into() } else { listed(columns) };
        refuse!("--keep: it has no column `{name}`{close}; it has {known}")
    }

    /// The columns to keep, in the input's order. `all` leaves out those that `is_used`, such as
    /// the ends. A column without a name, or with one that writers use, is given another.
    pub fn choose(
        &self,
        columns: &[String],
        is_used: impl Fn(usize) -> bool,
        owner: Owner,
        context: &Context,
    ) -> Result<Vec<Kept>> {
        let (mut kept, mut seen) = (Vec::new(), HashSet::new());
        for (position, name) in columns.iter().enumerate() {
            if !(self.names(name) || self.all && !is_used(position)) {
                continue;
            } else if !name.is_empty() && !seen.insert(name) {
                fail!(
                    "two columns are called `{}`; rename one, or list others with --keep",
                    name.escape_debug()
                );
            } else if kept.len() == MOST_PROPERTIES {
                fail!(
                    "it has more columns than the limit of {MOST_PROPERTIES} properties; list some with --keep"
                );
            }
            let mut own = name.clone();
            if name.is_empty() || owner.reserved_names().contains(&name.as_str()) {
                own = if name.is_empty() { format!("column{}", position + 1) } else { own + "_" };
                while columns.contains(&own) {
                    own.push('_');
                }
                if !name.is_empty() {
                    let owners = owner.plural();
                    context.notice(format!("the column `{name}` is kept as `{own}`, since outputs use its name for a column that all {owners} have"));
                }
            }
            kept.push(Kept { position, name: own, stated: self.stated_type(name) });
        }
        Ok(kept)
    }
}
