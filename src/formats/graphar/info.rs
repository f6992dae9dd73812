//! GraphAr's YAML files: one for the graph, and one for each type of vertex and of edge.

use super::yaml::{LARGEST, Yaml};
use crate::error::{Error, Result, damaged, fail};
use crate::io::folder::read_whole;
use crate::io::input::Input;
use crate::properties::MOST_PROPERTIES;
use crate::text::excerpt;

/// Of vertices, and again of edges.
const MOST_TYPES: usize = 1024;

/// Whether these are the first bytes of a graph's file.
pub fn lists_files(bytes: &[u8]) -> bool {
    let has_key = |key: &[u8]| bytes.split(|&byte| byte == b'\n').any(|line| line.starts_with(key));
    let has = |text: &[u8]| memchr::memmem::find(bytes, text).is_some();
    (has(b".yml") || has(b".yaml")) && has_key(b"vertices:") && has_key(b"edges:")
}

/// Parses a file, and gives it to `read`.
pub fn load<T>(input: Input, read: fn(&Yaml) -> Result<T>) -> Result<T> {
    let name = input.name.clone();
    let of_version = |map: Yaml| match map.text("version") {
        Some(version) if version.split([' ', '(']).next() != Some("gar/v1") => {
            fail!(
                "it has version {}, and this build reads gar/v1; upgrade rmat-pipe",
                excerpt(version.as_bytes())
            )
        }
        _ => read(&map),
    };
    Yaml::parse(&read_whole(input, LARGEST)?).and_then(of_version).map_err(|e| e.at(name))
}

/// The kinds of value that GraphAr's maps have.
impl Yaml {
    /// Older writers have `label` where newer ones have `type`.
    fn required(&self, key: &str) -> Result<String> {
        let text = self.text(key).or_else(|| self.text(&key.replace("type", "label")));
        text.ok_or_else(|| Error::damaged(format!("it lacks `{key}`")))
    }

    fn truth(&self, key: &str) -> Result<bool> {
        match self.required(key)?.to_lowercase().as_str() {
            "true" | "yes" => Ok(true),
            "false" | "no" => Ok(false),
            _ => damaged!("`{key}` is neither true nor false"),
        }
    }

    fn size(&self, key: &str) -> Result<u64> {
        let size = self.required(key)?.parse().ok().filter(|&size| size > 0);
        size.ok_or_else(|| Error::damaged(format!("`{key}` is no positive number")))
    }

    /// A folder, with its last slash.
    fn prefix(&self, usual: impl FnOnce() -> String) -> String {
        format!("{}/", self.text("prefix").unwrap_or_else(usual).trim_end_matches('/'))
    }
}

pub struct GraphInfo {
    pub prefix: String,
    /// The paths of the other YAML files.
    pub vertices: Vec<String>,
    pub edges: Vec<String>,
}

impl GraphInfo {
    pub fn of(map: &Yaml) -> Result<Self> {
        let files =
            |key| Vec::from_iter(map.list(key).filter_map(|file| file.as_text().map(String::from)));
        let (vertices, edges) = (files("vertices"), files("edges"));
        if vertices.len().max(edges.len()) > MOST_TYPES {
            fail!(
                "it lists more than the limit of {MOST_TYPES} types; remove those that are not needed"
            );
        }
        Ok(Self { prefix: map.prefix(|| ".".into()), vertices, edges })
    }
}

#[derive(Clone)]
pub struct Property {
    pub name: String,
    pub kind: String,
    pub is_primary: bool,
}

/// Properties that share their files.
#[derive(Clone)]
pub struct Group {
    pub prefix: String,
    pub file_type: String,
    pub properties: Vec<Property>,
}

fn groups_of(map: &Yaml) -> Result<Vec<Group>> {
    let property = |own: &Yaml| {
        let is_primary = own.text("is_primary").is_some() && own.truth("is_primary")?;
        Ok(Property { name: own.required("name")?, kind: own.required("data_type")?, is_primary })
    };
    let group = |own: &Yaml| {
        let properties = own.list("properties").map(property).collect::<Result<Vec<_>>>()?;
        let prefix =
            own.prefix(|| Vec::from_iter(properties.iter().map(|own| own.name.as_str())).join("_"));
        Ok(Group { prefix, file_type: own.required("file_type")?, properties })
    };
    let groups = map.list("property_groups").map(group).collect::<Result<Vec<_>>>()?;
    if groups.iter().map(|group| group.properties.len().max(1)).sum::<usize>() > MOST_PROPERTIES + 1
    {
        fail!("it lists more than the limit of {MOST_PROPERTIES} properties; remove some groups");
    }
    Ok(groups)
}

pub struct VertexInfo {
    pub name: String,
    pub prefix: String,
    pub chunk_size: u64,
    pub groups: Vec<Group>,
    /// Whether its vertices have labels beside their type.
    pub has_labels: bool,
}

impl VertexInfo {
    pub fn of(map: &Yaml) -> Result<Self> {
        let name = map.required("type")?;
        Ok(Self {
            prefix: map.prefix(|| name.clone()),
            name,
            chunk_size: map.size("chunk_size")?,
            groups: groups_of(map)?,
            has_labels: map.list("labels").next().is_some(),
        })
    }
}

/// One of the copies of a type's edges.
pub struct AdjacencyList {
    pub prefix: String,
    pub file_type: String,
    /// Whether the edges are in parts by their source, and not by their target.
    pub is_by_source: bool,
    pub is_ordered: bool,
    /// The vertices of a part.
    pub part_size: u64,
    pub groups: Vec<Group>,
}

pub struct EdgeInfo {
    /// Of the sources, the edges and the targets.
    pub types: [String; 3],
    pub prefix: String,
    pub chunk_size: u64,
    pub directed: bool,
    pub lists: Vec<AdjacencyList>,
}

impl EdgeInfo {
    pub fn of(map: &Yaml) -> Result<Self> {
        let types =
            [map.required("src_type")?, map.required("edge_type")?, map.required("dst_type")?];
        let shared = groups_of(map)?;
        let list = |own: &Yaml| {
            let (is_ordered, is_by_source) =
                (own.truth("ordered")?, own.required("aligned_by")? == "src");
            let usual = format!(
                "{}ordered_by_{}",
                if is_ordered { "" } else { "un" },
                if is_by_source { "source" } else { "dest" }
            );
            Ok(AdjacencyList {
                prefix: own.prefix(|| usual),
                file_type: own.required("file_type")?,
                is_by_source,
                is_ordered,
                part_size: map.size(if is_by_source {
                    "src_chunk_size"
                } else {
                    "dst_chunk_size"
                })?,
                // Older writers state the properties for each list.
                groups: if shared.is_empty() { groups_of(own)? } else { shared.clone() },
            })
        };
        Ok(Self {
            prefix: map.prefix(|| types.join("_")),
            chunk_size: map.size("chunk_size")?,
            directed: map.truth("directed")?,
            // There are four kinds of list.
            lists: map.list("adj_lists").take(4).map(list).collect::<Result<_>>()?,
            types,
        })
    }
}
