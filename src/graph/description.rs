//! All that is known of a graph apart from its edges. `formats/description.md` specifies the JSON.

use super::WeightType;
use crate::error::{Error, Result, damaged, fail};
use crate::generate::Split;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// Ids have to fit the signed 64-bit columns of Arrow and Parquet.
pub const MOST_VERTICES: u64 = 1 << 63;
const VERSION: u32 = 1;

/// Which share of a generated graph this is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Part {
    pub index: u64,
    pub count: u64,
    pub split: Split,
}

/// `per_vertex` integers for each vertex, as METIS has them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct VertexWeights {
    pub per_vertex: usize,
    pub values: Vec<i64>,
}

/// What a graph is, apart from its edges.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Description {
    pub(crate) vertices: u64,
    /// Rows and columns, when sources and targets are numbered apart. `vertices` is the larger.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) shape: Option<(u64, u64)>,
    /// Bipartite: the ids below this are the left side.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) left: Option<u64>,
    pub(crate) directed: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) edges: Option<u64>,
    /// Roughly how many edges there are, when `edges` is unknown. It only sizes buffers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) estimate: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) weights: Option<WeightType>,
    /// Ascending by source, then target.
    #[serde(default)]
    pub(crate) sorted: bool,
    /// Sorted, and no two edges have the same ends.
    #[serde(default)]
    pub(crate) unique: bool,
    #[serde(default)]
    pub(crate) loop_free: bool,
    /// A `.bin` of this graph holds CSR rather than edges.
    #[serde(default)]
    pub(crate) csr: bool,
    /// Every source is at least the first number and below the second.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) row_range: Option<(u64, u64)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) part: Option<Part>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) recipe: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) names: Option<Arc<Vec<String>>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) vertex_weights: Option<Arc<VertexWeights>>,
}

#[derive(Serialize)]
struct Versioned<'a> {
    version: u32,
    #[serde(flatten)]
    description: &'a Description,
}

impl Description {
    /// The number of vertices; of a rectangular graph, the longer side.
    pub fn vertices(&self) -> u64 {
        self.vertices
    }

    /// The number of edges, where it is known before they are read.
    pub fn edges(&self) -> Option<u64> {
        self.edges
    }

    /// Whether edges have a direction.
    pub fn is_directed(&self) -> bool {
        self.directed
    }

    /// The type of the edge weights, if there are any.
    pub fn weight_type(&self) -> Option<WeightType> {
        self.weights
    }

    /// The pipeline that made the graph, with every graph-changing parameter spelled out.
    pub fn recipe(&self) -> Option<&str> {
        self.recipe.as_deref()
    }

    /// Each vertex's name, by id, if the vertices have names.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref().map(Vec::as_slice)
    }

    pub(crate) fn new(vertices: u64, directed: bool) -> Self {
        Self { vertices, directed, ..Self::default() }
    }

    /// A directed graph whose adjacency matrix has this shape.
    pub(crate) fn matrix(rows: u64, columns: u64) -> Self {
        let shape = (rows != columns).then_some((rows, columns));
        Self { shape, ..Self::new(rows.max(columns), true) }
    }

    pub(crate) fn rows(&self) -> u64 {
        self.shape.map_or(self.vertices, |shape| shape.0)
    }

    pub(crate) fn columns(&self) -> u64 {
        self.shape.map_or(self.vertices, |shape| shape.1)
    }

    /// The rows that can hold an edge.
    pub(crate) fn own_rows(&self) -> Range<u64> {
        self.row_range.map_or(0..self.rows(), |(first, end)| first..end)
    }

    /// Whether ids need more than a `u32`.
    pub(crate) fn is_wide(&self) -> bool {
        self.vertices > 1 << 32
    }

    /// Whether ids need more than an `i32`.
    pub(crate) fn is_wide_signed(&self) -> bool {
        self.vertices > 1 << 31
    }

    pub(crate) fn rough_edges(&self) -> Option<u64> {
        self.edges.or(self.estimate)
    }

    /// For a stage that changes how many edges there are.
    pub(crate) fn forget_count(&mut self) {
        (self.estimate, self.edges) = (self.rough_edges(), None);
    }

    /// For a stage that changes ids or the order of edges.
    pub(crate) fn forget_order(&mut self) {
        (self.sorted, self.unique, self.csr, self.row_range) = (false, false, false, None);
    }

    /// Adds a stage to the recipe. `convert` stands for an input that came without one.
    pub(crate) fn record(&mut self, stage: impl std::fmt::Display) {
        self.recipe = Some(format!("{} | {stage}", self.recipe().unwrap_or("convert")));
    }

    /// Renumbers the names and vertex weights: new vertex `i` is old vertex `old_ids()[i]`.
    pub(crate) fn move_vertex_data(&mut self, old_ids: impl FnOnce() -> Vec<u64>) {
        if self.names.is_none() && self.vertex_weights.is_none() {
            return;
        }
        let old_ids = old_ids();
        if let Some(names) = &mut self.names {
            *names = Arc::new(old_ids.iter().map(|&old| names[old as usize].clone()).collect());
        }
        if let Some(weights) = &mut self.vertex_weights {
            let per_vertex = weights.per_vertex;
            let of = |&old: &u64| &weights.values[old as usize * per_vertex..][..per_vertex];
            let values = old_ids.iter().flat_map(of).copied().collect();
            *weights = Arc::new(VertexWeights { per_vertex, values });
        }
    }

    /// For a file, which states exact counts or none.
    pub(crate) fn stored(&self, edges: Option<u64>) -> Self {
        Self { edges, estimate: None, ..self.clone() }
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(&Versioned { version: VERSION, description: self })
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
        let description: Self = serde_json::from_slice(json).map_err(unreadable)?;
        description.check()?;
        Ok(description)
    }

    /// Refuses a description that contradicts itself.
    pub(crate) fn check(&self) -> Result<()> {
        let n = self.vertices;
        let plain = self.directed && self.left.is_none();
        let no_vertex_data = self.names.is_none() && self.vertex_weights.is_none();
        let fits = |w: &Arc<VertexWeights>| {
            w.per_vertex > 0 && n.checked_mul(w.per_vertex as u64) == Some(w.values.len() as u64)
        };
        let rules = [
            ("vertices", n <= MOST_VERTICES),
            ("shape", self.shape.is_none_or(|(r, c)| r.max(c) == n && plain && no_vertex_data)),
            ("left", self.left.is_none_or(|left| left <= n)),
            ("unique", self.sorted || !(self.unique || self.csr)),
            (
                "row_range",
                self.row_range.is_none_or(|(a, b)| a <= b && b <= self.rows() && self.directed),
            ),
            ("part", self.part.is_none_or(|part| part.index < part.count)),
            ("names", self.names().is_none_or(|names| names.len() as u64 == n)),
            ("vertex_weights", self.vertex_weights.as_ref().is_none_or(fits)),
        ];
        match rules.iter().find(|rule| !rule.1) {
            Some((key, _)) => damaged!("`{key}` in its description contradicts the rest"),
            None => Ok(()),
        }
    }
}
