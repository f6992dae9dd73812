//! Writes edges in groups, such as Parquet's row groups. Threads copy batches in, and whoever
//! completes a group encodes it and appends it.

use super::cuts::{Cutter, Limits, Segment, Sizes};
use crate::description::Description;
use crate::edges::{Batch, WeightType};
use crate::error::Result;
use crate::graph::Graph;
use crate::io::checksum::Checksum;
use crate::io::sink::Appender;
use crate::parallel::{ReorderBuffer, lock};
use crate::properties::Table;
use arrow_array::{ArrayRef, Float64Array, Int64Array};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

pub struct Group<'a> {
    pub index: usize,
    /// At the width of signed ids, and without properties.
    pub edges: &'a Batch,
    /// The properties, in the pieces that they came in.
    pub tables: Vec<Table>,
}

impl Group<'_> {
    pub fn weights(&self, rows: Range<usize>) -> ArrayRef {
        let bits = self.edges.weights[rows].iter().copied();
        match self.edges.weight_type {
            Some(WeightType::Int) => Arc::new(Int64Array::from_iter_values(bits.map(|b| b as i64))),
            _ => Arc::new(Float64Array::from_iter_values(bits.map(f64::from_bits))),
        }
    }
}

/// How a format wants its groups.
#[derive(Clone, Copy)]
pub struct Grouping {
    pub limits: Limits,
    /// What an edge counts for besides its properties. Without that, only rows are counted.
    pub edge_bytes: Option<u64>,
    /// How many groups may be in memory.
    pub room: usize,
}

/// What was written.
pub struct Body<Note> {
    pub edges: u64,
    /// What the encoder returned with each group, after the number of bytes before that group.
    pub groups: Vec<(u64, Note)>,
    pub len: u64,
    pub checksum: crc32fast::Hasher,
}

#[derive(Default)]
struct OpenGroup {
    edges: Batch,
    tables: BTreeMap<usize, Table>,
    filled: usize,
    /// Known once its last rows have come.
    len: Option<usize>,
}

struct Groups<'a, Encode, Note> {
    wide: bool,
    weights: Option<WeightType>,
    /// The most rows that a group can have.
    capacity: usize,
    encode: Encode,
    open: Mutex<BTreeMap<u64, Arc<Mutex<OpenGroup>>>>,
    spare: Mutex<Vec<Batch>>,
    order: ReorderBuffer<(Vec<u8>, Note)>,
    /// `None` where `encode` stores the groups itself.
    appender: Option<Appender<'a>>,
    /// The notes, and the number of bytes so far.
    placed: Mutex<(Vec<(u64, Note)>, u64)>,
    checksum: Checksum,
}

impl<Encode: Fn(Group) -> Result<(Vec<u8>, Note)>, Note> Groups<'_, Encode, Note> {
    fn close(
        &self,
        index: u64,
        OpenGroup { mut edges, tables, filled, .. }: OpenGroup,
    ) -> Result<()> {
        edges.truncate(filled);
        let tables = tables.into_values().collect();
        let encoded = (self.encode)(Group { index: index as usize, edges: &edges, tables })?;
        lock(&self.spare).push(edges);
        let claimed = self.order.hand_in(index, encoded, |(bytes, note)| {
            let (notes, len) = &mut *lock(&self.placed);
            let start = std::mem::replace(len, *len + bytes.len() as u64);
            notes.push((start, note));
            Ok((self.appender.map(|out| out.claim(&bytes)).transpose()?, start, bytes))
        })?;
        claimed.into_iter().try_for_each(|(claim, start, bytes)| {
            self.checksum.add(&bytes, start);
            self.appender.zip(claim).map_or(Ok(()), |(out, claim)| out.fill(&bytes, claim))
        })
    }

    /// Copies a segment of a batch to its group. Returns the group if it is then complete.
    fn copy(
        &self,
        batch: &Batch,
        Segment { rows, group: index, at, is_last }: Segment,
    ) -> Option<OpenGroup> {
        let recycled = || {
            let edges = lock(&self.spare).pop().unwrap_or_default();
            Arc::new(Mutex::new(OpenGroup { edges, ..OpenGroup::default() }))
        };
        let shared = lock(&self.open).entry(index).or_insert_with(recycled).clone();
        let (group, end) = (&mut *lock(&shared), at + rows.len());
        if group.edges.len() < end {
            group.edges.reshape(group.edges.len(), self.wide, self.weights);
            group.edges.reserve(self.capacity - group.edges.len());
            group.edges.reshape(end, self.wide, self.weights);
        }
        if !batch.properties.is_empty() {
            group.tables.insert(at, batch.properties.slice(rows.clone()));
        }
        group.filled += rows.len();
        group.len = group.len.or(is_last.then_some(end));
        group.edges.overwrite(at, batch, rows);
        (group.len == Some(group.filled)).then(|| {
            lock(&self.open).remove(&index);
            std::mem::take(group)
        })
    }

    fn add(&self, batch: &Batch, segments: Vec<Segment>) -> Result<()> {
        self.order.guarded(|| {
            segments.into_iter().try_for_each(|segment| {
                let index = segment.group;
                self.order.admit(index)?;
                self.copy(batch, segment).map_or(Ok(()), |group| self.close(index, group))
            })
        })
    }
}

/// The bytes of an edge's ids and weight, as Arrow and Parquet have them.
pub fn native_bytes(description: &Description) -> u64 {
    let ids = if description.is_wide_signed() { 16 } else { 8 };
    ids + description.weight_type().map_or(0, |_| 8)
}

/// Shows each group of the graph's edges to `visit`, in parallel and about in order.
pub fn for_each_group(
    graph: Graph,
    grouping: Grouping,
    visit: impl Fn(Group) -> Result<()> + Sync,
) -> Result<()> {
    cut_groups(graph, grouping, None, |group| visit(group).map(|()| (Vec::new(), ()))).map(drop)
}

/// Appends what `encode` makes of each group of the graph's edges.
pub fn write_groups<Note: Send>(
    graph: Graph,
    grouping: Grouping,
    appender: Appender,
    encode: impl Fn(Group) -> Result<(Vec<u8>, Note)> + Sync,
) -> Result<Body<Note>> {
    cut_groups(graph, grouping, Some(appender), encode)
}

fn cut_groups<Note: Send>(
    graph: Graph,
    Grouping { limits, edge_bytes, room }: Grouping,
    appender: Option<Appender>,
    encode: impl Fn(Group) -> Result<(Vec<u8>, Note)> + Sync,
) -> Result<Body<Note>> {
    let groups = Groups {
        wide: graph.description().is_wide_signed(),
        weights: graph.description().weight_type(),
        capacity: limits.rows,
        encode,
        open: Mutex::default(),
        spare: Mutex::default(),
        order: ReorderBuffer::new(room),
        appender,
        placed: Mutex::default(),
        checksum: Checksum::default(),
    };
    let mut cutter = Cutter::new(limits);
    let edges = graph.write_out(
        |batch, sizes: &mut Sizes| {
            edge_bytes.inspect(|&fixed| sizes.measure(&batch.properties, batch.len(), fixed));
            Ok(())
        },
        |batch, sizes, _| Ok(cutter.cut(batch.len(), sizes)),
        |batch, _, segments| groups.add(batch, segments),
    )?;
    if let Some((index, short)) = lock(&groups.open).pop_first() {
        groups.close(index, std::mem::take(&mut *lock(&short)))?;
    }
    let (notes, len) = std::mem::take(&mut *lock(&groups.placed));
    Ok(Body { edges, groups: notes, len, checksum: groups.checksum.into_hasher() })
}
