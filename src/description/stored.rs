//! A description as files hold it. `formats/description.md` specifies the JSON, which is released
//! and does not follow changes to the types.

use super::{Communities, VertexWeights, Vertices};
use super::{Count, Description, Guarantees, Origin, Part, Shape, Sortedness};
use crate::edges::{MOST_VERTICES, WeightType};
use crate::error::{Error, Result, fail};
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Stored<Names = Vec<String>, Weights = VertexWeights> {
    vertices: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    shape: Option<(u64, u64)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    left: Option<u64>,
    directed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    edges: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    estimate: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    weights: Option<WeightType>,
    #[serde(default)]
    sorted: bool,
    #[serde(default)]
    unique: bool,
    #[serde(default)]
    loop_free: bool,
    #[serde(default)]
    csr: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    row_range: Option<(u64, u64)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    part: Option<Part>,
    #[serde(skip_serializing_if = "Option::is_none")]
    recipe: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    names: Option<Names>,
    /// A key of its own, since older readers refuse `names` beside `shape`.
    #[serde(skip_serializing_if = "Option::is_none")]
    side_names: Option<Names>,
    #[serde(skip_serializing_if = "Option::is_none")]
    vertex_weights: Option<Weights>,
    #[serde(skip_serializing_if = "Option::is_none")]
    communities: Option<Communities>,
}

impl<Names, Weights> Stored<Names, Weights> {
    /// The vertex data is given apart, so that it can be borrowed.
    fn new(description: &Description, names: Option<Names>, weights: Option<Weights>) -> Self {
        let (shape, guarantees) = (description.shape(), description.guarantees());
        let (names, side_names) = if shape.is_rectangle() { (None, names) } else { (names, None) };
        Self {
            vertices: description.vertices(),
            shape: shape.is_rectangle().then_some((shape.rows(), shape.columns())),
            left: shape.left(),
            directed: description.is_directed(),
            edges: description.edges(),
            estimate: description.count().rough().filter(|_| description.edges().is_none()),
            weights: description.weight_type(),
            sorted: guarantees.is_sorted(),
            unique: guarantees.is_unique(),
            loop_free: guarantees.loop_free,
            csr: guarantees.is_csr(),
            row_range: guarantees.row_range,
            part: description.part(),
            recipe: description.recipe().map(String::from),
            names,
            side_names,
            vertex_weights: weights,
            communities: description.vertex_set().communities().cloned(),
        }
    }
}

impl From<Description> for Stored {
    fn from(description: Description) -> Self {
        let names = description.names().map(<[String]>::to_vec);
        Self::new(&description, names, description.vertex_weights().cloned())
    }
}

impl TryFrom<Stored> for Description {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self> {
        let contradiction =
            |key| Error::damaged(format!("`{key}` in its description contradicts the rest"));
        let shape = match (stored.vertices, stored.shape, stored.left) {
            (vertices, ..) if vertices > MOST_VERTICES => return Err(contradiction("vertices")),
            (vertices, None, None) => Shape::Square(vertices),
            (vertices, None, Some(left)) => {
                let right = vertices.checked_sub(left).ok_or_else(|| contradiction("left"))?;
                Shape::Bipartite { left, right }
            }
            (vertices, Some((rows, columns)), None)
                if rows.max(columns) == vertices && stored.directed && stored.names.is_none() =>
            {
                Shape::Rectangle { rows, columns }
            }
            _ => return Err(contradiction("shape")),
        };
        let names = if shape.is_rectangle() { stored.side_names } else { stored.names };
        let mut vertices =
            names.map_or(Ok(shape.into()), |n| Vertices::named(n).reshaped(shape))?;
        if let Some(weights) = stored.vertex_weights {
            vertices = vertices.with_weights(weights)?;
        }
        if let Some(communities) = stored.communities {
            vertices = vertices.with_communities(communities)?;
        }
        let order = match (stored.sorted, stored.unique, stored.csr) {
            (true, unique, csr) => Sortedness::Sorted { unique, csr },
            (false, false, false) => Sortedness::Unsorted,
            _ => return Err(contradiction("unique")),
        };
        let count = stored.edges.map(Count::Exact).or(stored.estimate.map(Count::About));
        let guarantees =
            Guarantees { order, loop_free: stored.loop_free, row_range: stored.row_range };
        if stored.part.is_some_and(|part| part.index() >= part.count()) {
            return Err(contradiction("part"));
        }
        let description = Self::new(vertices, stored.directed)
            .with_weights(stored.weights)
            .with_count(count.unwrap_or_default())
            .keeping(guarantees)
            .with_origin(Origin::new(stored.recipe, stored.part));
        match description.guarantees() == guarantees {
            true => Ok(description),
            false => Err(contradiction("row_range")),
        }
    }
}

impl Description {
    pub(crate) fn to_json(&self) -> String {
        #[derive(Serialize)]
        struct Versioned<'a> {
            version: u32,
            #[serde(flatten)]
            stored: Stored<&'a [String], &'a VertexWeights>,
        }
        let stored = Stored::new(self, self.names(), self.vertex_weights());
        serde_json::to_string(&Versioned { version: VERSION, stored })
            .expect("a description has only string keys")
    }

    pub(crate) fn from_json(json: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            version: u32,
        }
        let unreadable = |e| Error::damaged(format!("its description does not parse ({e})"));
        let Version { version } = serde_json::from_slice(json).map_err(unreadable)?;
        if version != VERSION {
            fail!("its description has version {version}, not {VERSION}; upgrade rmat-pipe");
        }
        serde_json::from_slice::<Stored>(json).map_err(unreadable)?.try_into()
    }
}
