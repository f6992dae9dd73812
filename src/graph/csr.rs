//! Neighbour lists in memory.

use super::Graph;
use crate::description::Description;
use crate::edges::{Ends, Ids, Weights};
use crate::error::{Error, Result};
use crate::properties::Table;
use crate::sort::Tidy;
use arrow_array::RecordBatch;

#[derive(Clone, Debug)]
enum Targets {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
}

/// The arrays of a CSR `.bin`, built in memory: ascending neighbour lists, with an undirected edge
/// stored both ways and a loop once.
///
/// ```
/// # use rmat_pipe::{Context, Graph};
/// let csr = Graph::from_edges(3, [(2, 1), (0, 1)], &Context::new()).undirect()?.into_csr()?;
/// assert_eq!(csr.offsets(), [0, 1, 3, 4]);
/// assert_eq!(csr.neighbours(1).iter().collect::<Vec<_>>(), [0, 2]);
/// # Ok::<(), rmat_pipe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Csr {
    description: Description,
    offsets: Vec<u64>,
    targets: Targets,
    weights: Vec<u64>,
    properties: Table,
}

impl Csr {
    /// What the graph is.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The vertex of the first row: 0, unless the graph is a `rows` part.
    pub fn first_row(&self) -> u64 {
        self.description.own_rows().start
    }

    /// Where each row starts in [`Csr::targets`], and then the number of arcs.
    pub fn offsets(&self) -> &[u64] {
        &self.offsets
    }

    /// All neighbour lists, one after the other.
    pub fn targets(&self) -> Ids<'_> {
        match &self.targets {
            Targets::Narrow(ids) => Ids::U32(ids),
            Targets::Wide(ids) => Ids::U64(ids),
        }
    }

    /// The weight of each of [`Csr::targets`], if the graph has weights.
    pub fn weights(&self) -> Option<Weights<'_>> {
        self.description.weight_type().map(|weight_type| Weights::new(weight_type, &self.weights))
    }

    /// The properties of the edges, one row for each of [`Csr::targets`], if they have any.
    pub fn properties(&self) -> Option<RecordBatch> {
        self.properties.to_record_batch()
    }

    /// A vertex's neighbours, ascending; none if it has no row here.
    pub fn neighbours(&self, vertex: u64) -> Ids<'_> {
        self.targets().row(&self.offsets, vertex.wrapping_sub(self.first_row()))
    }
}

fn too_large(error: std::collections::TryReserveError) -> Error {
    let message = "the graph does not fit in memory as CSR; if most ids are unused, `relabel` it, \
                   or else write a .bin and map that";
    Error::caused_by(message, error)
}

fn append<T: Copy>(list: &mut Vec<T>, more: &[T]) -> Result<()> {
    list.try_reserve(more.len()).map_err(too_large).map(|()| list.extend_from_slice(more))
}

impl Graph {
    /// Builds CSR in memory. The sort stays within the budget; the result is the caller's, and
    /// does not count against it.
    pub fn into_csr(self) -> Result<Csr> {
        let graph = self.sorted(Tidy::NONE);
        let description = graph.description.clone();
        let (rows, wide) = (description.own_rows(), description.is_wide());
        let (mut offsets, mut weights, mut tables) = (Vec::new(), Vec::new(), Vec::new());
        let (mut narrow_targets, mut wide_targets, mut loops) = (Vec::new(), Vec::new(), 0);
        let len = (rows.end - rows.start) as usize + 1;
        offsets.try_reserve_exact(len).map_err(too_large)?;
        offsets.resize(len, 0);
        graph.arcs(Tidy::NONE, true).0.drain("collecting", |batch| {
            for edge in batch.edges() {
                offsets[(edge.src - rows.start) as usize + 1] += 1;
                loops += u64::from(edge.src == edge.dst);
            }
            append(&mut weights, &batch.weights)?;
            tables.extend(
                Some(std::mem::take(&mut batch.properties)).filter(|table| !table.is_empty()),
            );
            match &batch.ends {
                Ends::Narrow(ends) => append(&mut narrow_targets, &ends.dst),
                Ends::Wide(ends) => append(&mut wide_targets, &ends.dst),
            }
        })?;
        let mut arcs = 0;
        for offset in &mut offsets {
            arcs += *offset;
            *offset = arcs;
        }
        let edges = if description.is_directed() { arcs } else { (arcs + loops) / 2 };
        let targets =
            if wide { Targets::Wide(wide_targets) } else { Targets::Narrow(narrow_targets) };
        let properties = Table::concat(description.edge_properties(), &tables)?;
        Ok(Csr { description: description.counted(edges), offsets, targets, weights, properties })
    }
}
