//! The description that a file of ours has in its metadata.

use super::{DESCRIPTION_KEY, Source};
use crate::description::{Description, Listed, Stated};
use crate::error::{Result, damaged};
use crate::format::Reading;
use crate::io::archive::choice::listed;
use crate::properties::Table;

#[derive(Clone)]
pub struct Described {
    /// With the properties of the edges and of the vertices.
    pub description: Description,
    /// Which side the sources are on, where a name alone does not tell.
    pub source_side: Option<SourceSide>,
}

impl Described {
    /// Also reads the block of vertices. In the pipe, another program may have
    /// passed the description on without some of the properties that it lists.
    pub fn of(source: &mut impl Source, input: &str, reading: &Reading) -> Result<Option<Self>> {
        let Some(json) = source.schema().metadata().get(DESCRIPTION_KEY) else { return Ok(None) };
        let Stated { mut description, edge_properties, vertex_properties } =
            Stated::from_json(json.as_bytes()).map_err(|e| e.at(input))?;
        let source_side = description.shape().left().and_then(|_| SourceSide::stated_in(json));
        let mut read_properties = || {
            let vertices = source.vertices(!vertex_properties.is_empty())?;
            if let Some(names) = vertices.names {
                description = description.with_names(Some(names))?;
            }
            let found = vertices.properties;
            if !found.is_empty() && Listed::all(found.fields()) != vertex_properties {
                damaged!("its vertices have other properties than its description lists");
            }
            let is_listed = std::collections::HashSet::<_>::from_iter(
                edge_properties.iter().map(|own| &own.name),
            );
            let fields =
                source.schema().fields().iter().filter(|field| is_listed.contains(field.name()));
            let fields = Table::fields_for(fields.map(|field| &**field))?;
            description.with_edge_properties(fields).with_vertex_properties(found)
        };
        let description = read_properties().map_err(|e| e.at(input))?;

        let on_edges = description.edge_properties();
        let mut lacking = Vec::new();
        if on_edges.len() < edge_properties.len() {
            lacking.extend(edge_properties.iter().filter(|own| on_edges.find(&own.name).is_none()));
        }
        if description.vertex_set().properties().is_empty() {
            lacking.extend(&vertex_properties);
        }
        if !lacking.is_empty() {
            let names = listed(lacking.iter().map(|own| &own.name));
            reading.context.warn(format!(
                "{input}: the program that wrote it has dropped the properties {names}; drop them before that program (`properties --drop`), and add those of vertices after it (--vertex-table)"
            ))?;
        }
        Ok(Some(Self { description, source_side }))
    }
}

/// Where the sources of a bipartite graph lie.
#[derive(Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SourceSide {
    Left,
    Right,
}

impl SourceSide {
    /// `None` if edges start on both sides.
    pub fn of(from_left: u64, edges: u64) -> Option<Self> {
        if from_left == edges { Some(Self::Left) } else { (from_left == 0).then_some(Self::Right) }
    }

    /// It is a key of the stored description, where the checksum covers it.
    pub fn add_to(self, json: &mut String) {
        let side = if self == Self::Left { "left" } else { "right" };
        json.insert_str(json.len() - 1, &format!(r#","sources":"{side}""#));
    }

    fn stated_in(json: &str) -> Option<Self> {
        #[derive(serde::Deserialize)]
        struct Sides {
            sources: SourceSide,
        }
        serde_json::from_str(json).ok().map(|stated: Sides| stated.sources)
    }
}
