//! Writes edges that are sorted by source as tables, with a table of the offsets at which each
//! source's edges start.

use super::fitting::{Fitting, Rules};
use super::{GROUP_BYTES, GROUP_ROWS};
use crate::arrays::adjacency::find_rows;
use crate::arrow::cuts::Limits;
use crate::arrow::groups::{Group, Grouping, for_each_group, native_bytes};
use crate::context::Context;
use crate::description::Description;
use crate::edges::{Id, with_columns};
use crate::error::Result;
use crate::formats::parquet::TableWriter;
use crate::graph::Graph;
use crate::io::compress::jobs_that_fit;
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;
use crate::parallel::{ReorderBuffer, lock};
use crate::properties::{Table, field};
use arrow_array::{ArrayRef, Int64Array, UInt64Array};
use arrow_buffer::Buffer;
use arrow_schema::{DataType, Field};
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// A row group is held as edges, as columns and encoded.
const GROUP_MEMORY: u64 = 4 * GROUP_BYTES;

/// For the row groups in flight, and one of offsets.
pub fn memory(_: &Description, context: &Context) -> u64 {
    jobs_that_fit(GROUP_MEMORY, context) as u64 * GROUP_MEMORY + 8 * GROUP_ROWS
}

/// `kind` is `Int64` or `UInt64`.
fn column_of(numbers: Vec<u64>, kind: &DataType) -> ArrayRef {
    match kind {
        DataType::UInt64 => Arc::new(UInt64Array::from(numbers)),
        _ => Arc::new(Int64Array::new(Buffer::from_vec(numbers).into(), None)),
    }
}

/// The sources (0) or the targets (1) of a group, as `Int64` or `UInt64`.
pub fn ends_of(group: &Group, end: usize, kind: &DataType) -> ArrayRef {
    let ids = with_columns!(&group.edges.ends, ends => [&ends.src, &ends.dst][end].iter().map(|id| id.get()).collect());
    column_of(ids, kind)
}

/// The weight and the properties of the edges, as a format has them.
pub struct EdgeValues {
    graph: Description,
    pub fitting: Fitting,
}

impl EdgeValues {
    pub fn new(graph: &Description, rules: &Rules, context: &Context) -> Self {
        let fitting = Fitting::new(graph.edge_properties(), &["weight"], rules, context);
        Self { graph: graph.clone(), fitting }
    }

    pub fn fields(&self) -> Vec<Field> {
        let native = crate::arrow::fields(DataType::Int64, &self.graph.without_edge_properties());
        let weight = native.get(2).map(|weight| field(weight.name(), weight.data_type().clone()));
        weight.into_iter().chain(self.fitting.fields.clone()).collect()
    }

    pub fn columns(&self, group: &Group) -> Result<Vec<ArrayRef>> {
        let weights = self.graph.weight_type().map(|_| group.weights(0..group.edges.len()));
        let properties = Table::concat(self.graph.edge_properties(), &group.tables)?;
        Ok(weights.into_iter().chain(self.fitting.columns(&properties)?).collect())
    }
}

/// One offset for each of some sources, and the number of their edges after the last.
pub struct Offsets {
    table: TableWriter,
    kind: DataType,
    /// Those whose offsets are still to come.
    sources: Range<u64>,
    edges: u64,
    waiting: Vec<u64>,
    groups: usize,
}

impl Offsets {
    pub fn new(sink: Sink, column: &str, kind: DataType, sources: Range<u64>) -> Result<Self> {
        let table = TableWriter::new(sink, vec![Field::new(column, kind.clone(), false)])?;
        Ok(Self { table, kind, sources, edges: 0, waiting: Vec::new(), groups: 0 })
    }

    fn flush(&mut self) -> Result<()> {
        self.groups += 1;
        self.table.add(self.groups - 1, &[column_of(std::mem::take(&mut self.waiting), &self.kind)])
    }

    /// Gives all sources up to and with `last` the edges so far as their offset.
    fn reach(&mut self, last: u64) -> Result<()> {
        while self.sources.start <= last {
            if self.waiting.len() as u64 == GROUP_ROWS {
                self.flush()?;
            }
            self.waiting.push(self.edges);
            self.sources.start += 1;
        }
        Ok(())
    }

    /// `runs` are the sources of the next edges, each with where among those its own end.
    fn add(&mut self, runs: &[(u64, usize)]) -> Result<()> {
        let before = self.edges;
        runs.iter().try_for_each(|&(source, end)| {
            self.reach(source).map(|()| self.edges = before + end as u64)
        })
    }

    /// Returns the number of edges.
    pub fn finish(mut self, keys: &[(&str, &str)], outputs: &mut Outputs) -> Result<u64> {
        self.reach(self.sources.end)?;
        self.flush()?;
        self.table.finish(keys, outputs).map(|_| self.edges)
    }

    /// Consumes the next `edges`. `store` gets their row groups, numbered from 0, in parallel.
    pub fn write_edges(
        &mut self,
        edges: Graph,
        store: impl Fn(&Group) -> Result<()> + Sync,
    ) -> Result<()> {
        let (graph, context) = (edges.description(), edges.context.clone());
        let grouping = Grouping {
            limits: Limits { rows: GROUP_ROWS as usize / 2, bytes: GROUP_BYTES },
            edge_bytes: (!graph.edge_properties().is_empty()).then(|| native_bytes(graph)),
            room: jobs_that_fit(GROUP_MEMORY, &context),
        };
        let _reserved = context.budget().reserve(memory(graph, &context));
        let (order, offsets) = (ReorderBuffer::new(grouping.room), Mutex::new(self));
        for_each_group(edges, grouping, |group| {
            let mut runs = Vec::new();
            find_rows(group.edges, &mut runs);
            order.hand_in(group.index as u64, runs, |runs| lock(&offsets).add(&runs))?;
            store(&group)
        })
    }
}
