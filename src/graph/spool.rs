//! Holds a stream of batches for replay: in memory up to a share of the budget, then on disk.
//!
//! It serves whatever has to see every edge before the first can move on: a text reader that does
//! not know the vertex count, a header that needs the edge count, a stage with two passes.

use super::Graph;
use crate::budget::Purpose;
use crate::context::Context;
use crate::description::Description;
use crate::edges::{Batch, WeightType, tasks};
use crate::error::Result;
use crate::io::store::{Place, Store, Stored};
use crate::parallel::lock;
use crate::properties::flat::{Cutter, Joiner, Layout, flatten};
use crate::properties::{Fields, Table};
use std::sync::{Arc, Mutex};

/// A stored batch: its sources, targets and weights, and then a record of its properties.
#[derive(Clone)]
pub struct Entry<At = Place> {
    edges: usize,
    wide: bool,
    weight_type: Option<WeightType>,
    properties: Option<Arc<Layout>>,
    at: At,
}

/// Where threads store batches at the same time.
pub struct SpoolStore {
    bytes: Store,
    /// That of the latest batch with properties, which the next one is likely to share.
    layout: Mutex<Option<Arc<Layout>>>,
}

impl SpoolStore {
    fn layout_of(&self, fields: &Fields) -> Arc<Layout> {
        let mut latest = lock(&self.layout);
        latest.take_if(|layout| layout.fields != *fields);
        latest.get_or_insert_with(|| Arc::new(Layout::new(fields))).clone()
    }

    pub fn put(&self, batch: &Batch) -> Result<Entry> {
        let ([src, dst, weights], mut record) = (batch.bytes(), Vec::new());
        let table = Some(&batch.properties).filter(|table| !table.is_empty());
        let properties = table.map(|table| self.layout_of(table.fields()));
        if let Some(layout) = &properties {
            let arrays = flatten(&batch.properties)?;
            record.reserve_exact(4 + arrays.iter().map(|array| array.len()).sum::<usize>());
            Cutter::new(layout, &arrays).cut(batch.len(), &mut record)?;
        }
        let at = self.bytes.put(&[src, dst, weights, &record])?;
        let (wide, weight_type) = (batch.is_wide(), batch.weight_type);
        Ok(Entry { edges: batch.len(), wide, weight_type, properties, at })
    }
}

impl Entry<Stored> {
    /// Overwrites `batch`. Its properties are made those of `fields`.
    fn load(&self, fields: &Fields, batch: &mut Batch) -> Result<()> {
        batch.reshape(self.edges, self.wide, self.weight_type);
        let (mut offset, mut stored) = (0, Table::default());
        for column in batch.bytes_mut() {
            self.at.copy_to(offset, column)?;
            offset += column.len();
        }
        if let Some(layout) = self.properties.as_ref().filter(|_| !fields.is_empty()) {
            let mut joiner = Joiner::new(layout, self.edges);
            joiner.add(self.at.bytes_from(offset, &mut Vec::new())?)?;
            stored = joiner.finish()?;
        }
        stored.conformed_to(fields, self.edges).map(|table| batch.properties = table)
    }
}

pub struct Spool {
    context: Context,
    pub store: Arc<SpoolStore>,
    entries: Vec<Entry>,
}

impl Spool {
    pub fn new(context: &Context) -> Self {
        let store =
            SpoolStore { bytes: Store::new(Purpose::Holding, context), layout: Mutex::default() };
        Self { context: context.clone(), store: Arc::new(store), entries: Vec::new() }
    }

    /// Makes a stored batch the next of the stream.
    pub fn append(&mut self, entry: Entry) {
        self.entries.extend(Some(entry).filter(|entry| entry.edges > 0));
    }

    /// `description` gets the edge count. It sets the id width, the weight type and the properties
    /// of the replay: see [`Table::conformed_to`].
    pub fn finish(self, description: Description) -> Replay {
        let description =
            description.counted(self.entries.iter().map(|entry| entry.edges as u64).sum());
        let sealed = self.store.bytes.seal();
        let readable = |Entry { edges, wide, weight_type, properties, at }| Entry {
            edges,
            wide,
            weight_type,
            properties,
            at: sealed.run_at(at),
        };
        let batches = self.entries.into_iter().map(readable).collect();
        Replay { description, batches, context: self.context }
    }
}

/// A graph that can be consumed any number of times.
#[derive(Clone)]
pub struct Replay {
    pub description: Description,
    batches: Vec<Entry<Stored>>,
    context: Context,
}

impl Replay {
    pub fn graph(&self) -> Graph {
        self.clone().into_graph()
    }

    /// The same edges for passes that need no edge properties, which are then not read.
    pub fn without_edge_properties(&self) -> Self {
        Self { description: self.description.without_edge_properties(), ..self.clone() }
    }

    /// The last use, which frees memory as the edges are consumed.
    pub fn into_graph(self) -> Graph {
        let (wide, weight_type) = (self.description.is_wide(), self.description.weight_type());
        let fields = self.description.edge_properties().clone();
        let replay = tasks(self.batches.into_iter().map(Ok), move |entry, batch| {
            entry.load(&fields, batch).map(|()| batch.convert(wide, weight_type))
        });
        Graph::new(self.description, &self.context, replay)
    }
}

impl Graph {
    /// Runs the pipeline so far into a spool.
    pub(crate) fn spooled(self) -> Result<Replay> {
        let (description, context) = (self.description.clone(), self.context.clone());
        // Stages upstream take their memory first; the spool gets a share of the rest.
        let tasks = self.into_tasks()?;
        let mut spool = Spool::new(&context);
        let store = spool.store.clone();
        let put = |batch: &mut Batch, entry: &mut Option<Entry>| {
            store.put(batch).map(|stored| *entry = Some(stored))
        };
        Graph::new(description.clone(), &context, tasks).drive("holding", put, |_, entry| {
            entry.take().into_iter().for_each(|entry| spool.append(entry));
            Ok(())
        })?;
        Ok(spool.finish(description))
    }

    /// The same graph and its edge count, spooled only if the count is not known.
    pub(crate) fn counted(self) -> Result<(Graph, u64)> {
        let graph =
            if self.description.edges().is_some() { self } else { self.spooled()?.into_graph() };
        let edges = graph.description.edges().unwrap_or(0);
        Ok((graph, edges))
    }
}
