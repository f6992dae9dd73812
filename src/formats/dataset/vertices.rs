//! The table of vertices: one row for each, in the order of the ids, the left side first.

use super::manifest::Shard;
use super::{VERTICES, shard_path};
use crate::budget::Purpose;
use crate::context::Context;
use crate::description::{Communities, Description, VertexWeights, Vertices};
use crate::error::{Result, damaged};
use crate::formats::parquet::{TableWriter, storable_fields};
use crate::formats::tables::pieces::{cast, for_each_piece, integers};
use crate::formats::tables::{unused_name, vertex_groups};
use crate::io::archive::choice::listed;
use crate::io::folder::Folder;
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;
use crate::properties::{Side, Table};
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, Int32Array, Int64Array, StringArray};
use arrow_schema::{DataType, Field};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

const GROUPS_PER_SHARD: usize = 64;

/// What the description says of communities, where their labels are a column.
#[derive(Serialize, Deserialize)]
struct CommunityCount {
    count: u32,
    seed: u64,
}

/// The columns that are no properties. Each has its usual name, unless a property has that.
#[derive(Default, Serialize, Deserialize)]
pub struct VertexColumns {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    side: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    community: Option<String>,
    /// Only for communities that follow no rule, which are then not in the description.
    #[serde(skip_serializing_if = "Option::is_none")]
    communities: Option<CommunityCount>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    weights: Vec<String>,
}

/// The description with the types that the vertex properties have in Parquet, and the loss if some have none.
pub fn storable(graph: &Description) -> Result<(Description, Option<String>)> {
    let properties = graph.vertex_set().properties();
    let (fields, lost) = storable_fields(properties.fields());
    // The metadata says which side a property belongs to.
    let with_side = |field: &Arc<Field>| {
        let (_, own) = properties.fields().find(field.name())?;
        Some((**own).clone().with_data_type(field.data_type().clone()))
    };
    let stored = properties
        .conformed_to(&fields.iter().filter_map(with_side).collect(), properties.rows())?;
    let loss = (!lost.is_empty()).then(|| {
        format!("the types of the vertex properties {}, which are left out", listed(&lost))
    });
    Ok((graph.with_vertex_properties(stored)?, loss))
}

impl VertexColumns {
    pub fn of(vertices: &Vertices) -> Self {
        // Spark and DuckDB take names that differ only in case for one.
        let is_taken = |name: &str| {
            vertices.properties().iter().any(|(own, _)| own.name().eq_ignore_ascii_case(name))
        };
        let free = |name: &str| unused_name(name, is_taken);
        let weight = |i| free(&if i == 0 { "weight".into() } else { format!("weight{}", i + 1) });
        let listed = vertices.communities().filter(|communities| communities.bytes() > 0);
        Self {
            id: free("id"),
            side: vertices.shape().first_side().map(|_| free("side")),
            name: vertices.names().map(|_| free("name")),
            community: vertices.communities().map(|_| free("community")),
            communities: listed.map(|own| CommunityCount { count: own.count(), seed: own.seed() }),
            weights: (0..vertices.weights().map_or(0, |own| own.per_vertex)).map(weight).collect(),
        }
    }

    /// Whether the table has more than the description implies, apart from properties.
    pub fn has_data(&self) -> bool {
        self.name.is_some() || self.communities.is_some() || !self.weights.is_empty()
    }

    /// The description without what only the table holds.
    pub fn leave_out_of(&self, graph: &Description) -> Description {
        let mut vertices = graph.vertex_set().without_names().without_weights();
        if self.communities.is_some() {
            vertices = vertices.without_communities();
        }
        graph
            .with_vertices(vertices)
            .keeping(graph.guarantees())
            .with_origin(graph.origin().clone())
    }

    fn columns(&self, graph: &Description, rows: Range<u64>) -> Vec<(Field, ArrayRef)> {
        let (vertices, shape) = (graph.vertex_set(), graph.shape());
        let (positions, mut columns) = (rows.start as usize..rows.end as usize, Vec::new());
        let mut push = |name: &str, nullable, column: ArrayRef| {
            columns.push((Field::new(name, column.data_type().clone(), nullable), column))
        };
        let ids = rows.clone().map(|row| shape.id_of(row));
        match graph.is_wide_signed() {
            true => push(
                &self.id,
                false,
                Arc::new(Int64Array::from_iter_values(ids.map(|id| id as i64))),
            ),
            false => push(
                &self.id,
                false,
                Arc::new(Int32Array::from_iter_values(ids.map(|id| id as i32))),
            ),
        }
        if let Some((column, left)) = self.side.as_ref().zip(shape.first_side()) {
            let sides = rows.clone().map(|row| Side::BOTH[usize::from(row >= left)].name());
            push(column, false, Arc::new(StringArray::from_iter_values(sides)));
        }
        if let Some((column, names)) = self.name.as_ref().zip(vertices.names()) {
            push(column, false, Arc::new(StringArray::from_iter_values(&names[positions.clone()])));
        }
        if let Some((column, labels)) =
            self.community.as_ref().zip(vertices.labels_of(rows.clone()))
        {
            let labels = labels.into_iter().map(|label| label as i32);
            push(column, false, Arc::new(Int32Array::from_iter_values(labels)));
        }
        if let Some(weights) = vertices.weights() {
            for (i, column) in self.weights.iter().enumerate() {
                let values = rows.clone().map(|row| weights.of(row)[i]);
                push(column, true, Arc::new(Int64Array::from_iter_values(values)));
            }
        }
        let properties = vertices.properties().slice(positions);
        columns.extend(properties.iter().map(|(field, column)| (field.clone(), column.clone())));
        columns
    }

    /// `create` starts a file of the data set.
    pub fn write(
        &self,
        graph: &Description,
        edges: u64,
        create: impl Fn(&mut Outputs, &str) -> Result<Sink>,
        outputs: &mut Outputs,
        context: &Context,
    ) -> Result<Vec<Shard>> {
        let (vertices, total, mut shards) = (graph.vertex_set(), graph.shape().total(), Vec::new());
        if total > (1 << 24).max(edges.saturating_mul(16))
            && !self.has_data()
            && vertices.properties().is_empty()
        {
            context.notice(format!(
                "the data set has no table of vertices, as nearly all of its {total} ids are unused; the manifest has their count"
            ));
            return Ok(shards);
        }
        let mut groups = vertex_groups(vertices, 0..total).peekable();
        while shards.is_empty() || groups.peek().is_some() {
            let (path, own) = (
                shard_path(VERTICES, shards.len()),
                Vec::from_iter(groups.by_ref().take(GROUPS_PER_SHARD)),
            );
            let range =
                own.first().zip(own.last()).map_or(0..0, |(first, last)| first.start..last.end);
            let fields = self.columns(graph, 0..0).into_iter().map(|(field, _)| field).collect();
            let table = TableWriter::new(create(outputs, &path)?, fields)?;
            let columns_of =
                |rows| Ok(self.columns(graph, rows).into_iter().map(|own| own.1).collect());
            table.add_all(own.into_iter(), columns_of, context)?;
            shards.push(Shard::new(path, table.finish(&[], outputs)?, range));
        }
        Ok(shards)
    }

    /// `stated` with what only the table holds, and the `properties`. The shards have a row for each vertex.
    pub fn read(
        &self,
        stated: &Vertices,
        properties: &[String],
        shards: Vec<Shard>,
        folder: &Folder,
    ) -> Result<(Vertices, Table)> {
        let Some(first) = shards.first().map(|first| first.open(folder)).transpose()? else {
            damaged!("{}: it lists no table of vertices", folder.manifest);
        };
        let fields = properties.iter().map(|name| first.field(name)).collect::<Result<Vec<_>>>()?;
        let fields = Table::fields_for(fields)?;
        let community = self.community.as_ref().filter(|_| self.communities.is_some());
        let own = [&self.id].into_iter().chain(&self.name).chain(community).chain(&self.weights);
        let wanted = own.chain(properties).cloned().collect();
        let (shape, context, opener) = (stated.shape(), &folder.context, folder.clone());
        let later = shards.into_iter().skip(1).map(move |shard| shard.open(&opener));
        let chunks = Box::new([Ok(first)].into_iter().chain(later).map(|file| Ok(vec![file?])));

        let (mut names, mut labels, mut weights, mut tables) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (held, mut rows) = (context.budget().open(Purpose::Names), 0);
        for_each_piece(chunks, wanted, context, |mut columns| {
            let bytes: usize =
                columns[1..].iter().map(|column| column.get_array_memory_size()).sum();
            held.require(bytes as u64, "the names and properties of the vertices")?;
            tables.push(Table::casting(
                fields.clone(),
                columns.split_off(columns.len() - fields.len()),
            )?);
            let of_weights = columns.split_off(columns.len() - self.weights.len());
            let ids = integers(&columns[0], "ids")?;
            if !ids.iter().zip(rows..).all(|(&id, row)| id as u64 == shape.id_of(row)) {
                damaged!("its vertices are not in the order of their ids");
            }
            rows += ids.len() as u64;
            if self.name.is_some() {
                let texts = cast(&columns[1], &DataType::LargeUtf8).ok();
                let Some(texts) = texts.filter(|texts| texts.null_count() == 0) else {
                    damaged!("a vertex has no name")
                };
                names.extend(texts.as_string::<i64>().iter().flatten().map(String::from));
            }
            if community.is_some() {
                let read = integers(&columns[columns.len() - 1], "communities")?;
                labels.extend(read.iter().map(|&label| label.try_into().unwrap_or(u16::MAX)));
            }
            let of_weights = of_weights.iter().map(|column| integers(column, "weights"));
            let of_weights = of_weights.collect::<Result<Vec<_>>>()?;
            weights
                .extend((0..ids.len()).flat_map(|row| of_weights.iter().map(move |own| own[row])));
            Ok(())
        })?;

        let mut vertices = match self.name {
            Some(_) => Vertices::named(names).reshaped(shape)?,
            None => shape.into(),
        };
        let listed = self
            .communities
            .as_ref()
            .map(|own| Communities::of_labels(own.count, own.seed, labels));
        if let Some(communities) = listed.or(stated.communities().cloned()) {
            vertices = vertices.with_communities(communities)?;
        }
        if !self.weights.is_empty() {
            vertices = vertices
                .with_weights(VertexWeights { per_vertex: self.weights.len(), values: weights })?;
        }
        Ok((vertices, Table::concat(&fields, &tables)?))
    }
}
