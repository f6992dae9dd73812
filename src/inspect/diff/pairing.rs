//! What two graphs have in common, and so how their vertices and edges can be compared.

use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::description::{Description, Shape};
use crate::error::Result;
use crate::format::numeric_names::numbers_of;
use crate::hash::{self, absorb};
use crate::properties::{Fields, Owner, Table, type_name};
use arrow_schema::DataType;
use std::collections::HashSet;
use std::sync::Arc;

/// Something that is said of the whole graph, and differs.
#[derive(Clone, Debug)]
pub struct Trait {
    pub what: String,
    pub values: [String; 2],
}

/// One of the two graphs.
pub struct Party {
    pub graph: Description,
    /// For each vertex a number that its match in the other graph has too. Without them, the id.
    pub keys: Option<Vec<u64>>,
}

impl Party {
    /// `vertex` is counted over both sides.
    #[inline(always)]
    pub fn key(&self, vertex: u64) -> u64 {
        self.keys.as_ref().map_or(vertex, |keys| keys[vertex as usize])
    }
}

#[derive(Clone)]
pub struct Pairing {
    pub parties: Arc<[Party; 2]>,
    /// Each is true only if it is of both graphs.
    pub directed: bool,
    pub weighted: bool,
    pub rectangular: bool,
    shared: Arc<[HashSet<String>; 2]>,
    _memory: Arc<Reservation>,
}

/// Types that formats turn into each other, such as 32-bit and 64-bit integers, count as one.
fn family(kind: &DataType) -> String {
    match kind {
        _ if kind.is_numeric() => "number".into(),
        DataType::List(_) | DataType::LargeList(_) | DataType::FixedSizeList(..) => "list".into(),
        DataType::Timestamp(_, Some(_)) => "timestamp with a zone".into(),
        other => type_name(other),
    }
}

fn fields_of(graph: &Description, owner: Owner) -> &Fields {
    if owner == Owner::Edges {
        graph.edge_properties()
    } else {
        graph.vertex_set().properties().fields()
    }
}

/// The names that both have with types of one family. The others are added to `traits`.
fn shared_properties(
    graphs: [&Description; 2],
    owner: Owner,
    traits: &mut Vec<Trait>,
) -> HashSet<String> {
    let (fields, mut shared, mut seen) =
        (graphs.map(|graph| fields_of(graph, owner)), HashSet::new(), HashSet::new());
    for name in
        fields.into_iter().flatten().map(|field| field.name()).filter(|name| seen.insert(*name))
    {
        let values = fields.map(|own| {
            own.find(name).map_or("none".into(), |(_, field)| family(field.data_type()))
        });
        if values[0] == values[1] {
            shared.insert(name.clone());
        } else {
            let of = if owner == Owner::Edges { "edge" } else { "vertex" };
            traits.push(Trait { what: format!("{of} property {}", name.escape_debug()), values });
        }
    }
    shared
}

fn keys_of(own: &Description, other: &Description) -> Option<Vec<u64>> {
    let names = own.names()?;
    if other.names().is_none() {
        // Formats store names that are numbers as ids, up to the largest of them.
        return numbers_of(own)
            .filter(|ids| ids.iter().max().map(|most| most + 1) == Some(other.vertices()));
    }
    let first_side = own.shape().first_side().filter(|_| other.shape().first_side().is_some());
    let key = |(id, name): (u64, &String)| {
        absorb(hash::bytes(name.as_bytes()), u64::from(first_side.is_some_and(|first| id >= first)))
    };
    Some((0..).zip(names).map(key).collect())
}

impl Pairing {
    pub fn new(graphs: [&Description; 2], context: &Context) -> Result<(Self, Vec<Trait>)> {
        let either = |is: bool, yes: &str, no: &str| if is { yes } else { no }.to_string();
        let has = |is: bool| either(is, "some", "none");
        let sides = |graph: &Description| match graph.shape() {
            Shape::Square(_) => "one".into(),
            Shape::Rectangle { rows, columns } => format!("{rows} rows by {columns} columns"),
            Shape::Bipartite { left, .. } => format!("two, with {left} on the left"),
        };
        let traits = [
            (
                "direction",
                graphs.map(|graph| either(graph.is_directed(), "directed", "undirected")),
            ),
            ("sides", graphs.map(sides)),
            ("weights", graphs.map(|graph| has(graph.weight_type().is_some()))),
            ("vertex weights", graphs.map(|graph| has(graph.vertex_weights().is_some()))),
            ("communities", graphs.map(|graph| has(graph.communities().is_some()))),
        ];
        let traits = traits.into_iter().filter(|(_, values)| values[0] != values[1]);
        let mut traits: Vec<Trait> =
            traits.map(|(what, values)| Trait { what: what.into(), values }).collect();
        let shared = [Owner::Edges, Owner::Vertices]
            .map(|owner| shared_properties(graphs, owner, &mut traits));
        let named: usize = graphs.iter().map(|graph| graph.names().map_or(0, <[_]>::len)).sum();
        let memory = context.budget().require(Purpose::Names, 24 * named as u64, "the names")?;
        let parties = [0, 1]
            .map(|i| Party { graph: graphs[i].clone(), keys: keys_of(graphs[i], graphs[1 - i]) });
        let pairing = Self {
            parties: Arc::new(parties),
            directed: graphs.iter().all(|graph| graph.is_directed()),
            weighted: graphs.iter().all(|graph| graph.weight_type().is_some()),
            rectangular: graphs.iter().all(|graph| graph.shape().is_rectangle()),
            shared: Arc::new(shared),
            _memory: Arc::new(memory),
        };
        Ok((pairing, traits))
    }

    pub fn is_by_name(&self) -> bool {
        self.parties.iter().any(|party| party.keys.is_some())
    }

    pub fn both(&self, has: impl Fn(&Description) -> bool) -> bool {
        self.parties.iter().all(|party| has(&party.graph))
    }

    /// The columns of a table that both graphs have.
    pub fn shared(&self, table: &Table, owner: Owner) -> Table {
        table.filtered(|field| {
            self.shared[usize::from(owner == Owner::Vertices)].contains(field.name())
        })
    }
}
