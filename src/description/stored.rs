//! A description as files hold it. `formats/description.md` specifies the JSON, which is released
//! and does not follow changes to the types.

use super::{Communities, VertexWeights, Vertices};
use super::{Count, Description, Guarantees, Origin, Part, Shape, Sortedness};
use crate::edges::{MOST_VERTICES, WeightType};
use crate::error::{Error, Result, damaged, fail};
use crate::properties::{Fields, Table, type_name};
use serde::{Deserialize, Serialize};
use std::mem::take;

/// Version 1 has no properties, and is written whenever a graph has none.
const LATEST_VERSION: u32 = 2;

/// A property as the JSON lists it. Its values are columns of the file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Listed {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
}

impl Listed {
    pub fn all(fields: &Fields) -> Vec<Self> {
        let listed =
            fields.iter().map(|f| Self { name: f.name().clone(), kind: type_name(f.data_type()) });
        listed.collect()
    }
}

/// A stored description whose properties are not read yet.
pub(crate) struct Stated {
    /// All but the properties.
    pub description: Description,
    pub edge_properties: Vec<Listed>,
    pub vertex_properties: Vec<Listed>,
}

impl Stated {
    pub fn from_json(json: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            version: u32,
        }
        let unreadable = |e| Error::damaged(format!("its description does not parse ({e})"));
        let Version { version } = serde_json::from_slice(json).map_err(unreadable)?;
        if !(1..=LATEST_VERSION).contains(&version) {
            fail!(
                "its description has version {version}, and this build reads up to {LATEST_VERSION}; upgrade rmat-pipe"
            );
        }
        let mut stored: Stored = serde_json::from_slice(json).map_err(unreadable)?;
        let (edge_properties, vertex_properties) =
            (take(&mut stored.edge_properties), take(&mut stored.vertex_properties));
        Ok(Self { description: stored.try_into()?, edge_properties, vertex_properties })
    }

    /// With the properties that the file has, which have to be those that it lists.
    pub fn with_properties(self, edges: Fields, vertices: Table) -> Result<Description> {
        if Listed::all(&edges) != self.edge_properties
            || Listed::all(vertices.fields()) != self.vertex_properties
        {
            damaged!("its properties are not those that its description lists");
        }
        self.description.with_edge_properties(edges).with_vertex_properties(vertices)
    }
}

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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    edge_properties: Vec<Listed>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    vertex_properties: Vec<Listed>,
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
            edge_properties: Listed::all(description.edge_properties()),
            vertex_properties: Listed::all(description.vertex_set().properties().fields()),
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
        if !(stored.edge_properties.is_empty() && stored.vertex_properties.is_empty()) {
            fail!(
                "the description lists properties, whose values it does not hold; read the whole file"
            );
        }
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
        let version = if self.has_properties() { LATEST_VERSION } else { 1 };
        serde_json::to_string(&Versioned { version, stored })
            .expect("a description has only string keys")
    }

    /// For a file that cannot hold properties. Others use [`Stated`].
    pub(crate) fn from_json(json: &[u8]) -> Result<Self> {
        Stated::from_json(json)?.with_properties(Fields::empty(), Table::default())
    }
}
