//! Where a graph comes from: its recipe, and which share of the whole it is.

use serde::{Deserialize, Serialize};

/// How a graph is divided into parts. `Rows`, `Pairs` and `Incident` divide one tiled graph, which
/// is another draw from the model than the untiled graph that `Edges` divides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Split {
    /// A slice of the edge sequence
    #[default]
    Edges,
    /// The edges whose source is in the part's vertex range
    Rows,
    /// The edges whose smaller end is in the range
    Pairs,
    /// The edges with either end in the range; parts overlap
    Incident,
}

/// How a part was read from an input.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct InputPart {
    /// The same for all parts of one input that is read with the same flags.
    pub id: u32,
    /// Whether only the part's own records were read.
    pub by_range: bool,
    /// Whether it has only the vertices that its own edges imply.
    pub own_vertices: bool,
}

/// Which share of a graph this is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Part {
    index: u64,
    count: u64,
    split: Split,
    /// `None` for a part of a generated graph.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    input: Option<InputPart>,
}

impl Part {
    /// `None` unless `index` is below `count`.
    pub fn new(index: u64, count: u64, split: Split) -> Option<Self> {
        (index < count).then_some(Self { index, count, split, input: None })
    }

    pub fn of_input(self, input: InputPart) -> Self {
        Self { input: Some(input), ..self }
    }

    pub fn input(self) -> Option<InputPart> {
        self.input
    }

    pub fn index(self) -> u64 {
        self.index
    }

    pub fn count(self) -> u64 {
        self.count
    }

    pub fn split(self) -> Split {
        self.split
    }

    /// As a recipe has it.
    pub fn flag(self) -> String {
        format!(" --part {}/{}", self.index, self.count)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Origin {
    /// It makes these edges in this order, with these guarantees.
    recipe: Option<String>,
    /// A recipe that makes the same edges in another order. It tells `stats` the model, and is
    /// never stored.
    lookalike: Option<String>,
    part: Option<Part>,
}

impl Origin {
    pub fn new(recipe: Option<String>, part: Option<Part>) -> Self {
        Self { recipe, lookalike: None, part }
    }

    pub fn recipe(&self) -> Option<&str> {
        self.recipe.as_deref()
    }

    /// A recipe of these edges, in whatever order.
    pub fn recipe_of_edges(&self) -> Option<&str> {
        self.lookalike.as_deref().or(self.recipe())
    }

    pub fn part(&self) -> Option<Part> {
        self.part
    }

    pub fn without_recipe(&self) -> Self {
        Self::new(None, self.part)
    }

    /// For the recipe's edges in another order, or with other guarantees.
    pub fn rearranged(&self) -> Self {
        Self { lookalike: self.recipe_of_edges().map(String::from), ..self.without_recipe() }
    }

    /// After a stage that `words` spell. `convert` stands for an input that came without a recipe.
    pub fn then(&self, words: &str) -> Self {
        Self {
            recipe: Some(format!("{} | {words}", self.recipe().unwrap_or("convert"))),
            lookalike: self.lookalike.as_ref().map(|recipe| format!("{recipe} | {words}")),
            part: self.part,
        }
    }
}
