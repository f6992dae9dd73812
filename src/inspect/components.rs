//! The weak components that `stats` counts. The union-find cannot spill, so sparse ids are
//! relabelled first.

use crate::algorithms::components::Components;
use crate::budget::{Budget, Purpose};
use crate::description::Description;
use crate::edges::MOST_VERTICES;
use crate::error::Result;
use crate::graph::spool::Replay;
use crate::stages::Order;

/// What `stats` sets aside for each vertex of the union-find.
const COMPONENT_BYTES: u64 = 8;

/// How union-find gets an entry for each vertex.
#[derive(PartialEq)]
pub enum Numbering {
    AsItIs,
    Relabelled,
    TooLarge,
}

pub fn numbering(vertices: u64, used: u64, budget: &Budget) -> Numbering {
    let room = (budget.room_for(Purpose::PerVertex) / COMPONENT_BYTES).min(u32::MAX.into());
    if vertices <= room.min(used.saturating_mul(16).saturating_add(1024)) {
        Numbering::AsItIs
    } else if used <= room / 2 && vertices <= MOST_VERTICES {
        Numbering::Relabelled
    } else {
        Numbering::TooLarge
    }
}

/// The bare edges on one set of vertices, in which a rectangle's columns follow its rows.
pub fn on_one_set(graph: &Description) -> Description {
    Description::square(graph.shape().total(), true).with_count(graph.count())
}

/// How many there are, and the vertices of the largest. `None` if memory does not allow.
pub fn count(edges: &Replay, used: u64) -> Result<Option<(u64, u64)>> {
    let (joined, first_target) =
        (on_one_set(&edges.description), edges.description.shape().first_target());
    let (vertices, wide) = (joined.vertices(), joined.is_wide());
    let mut graph = edges.graph().map(joined, move |batch| {
        batch.convert(batch.is_wide(), None);
        batch.shift_targets(first_target, wide);
        Ok(())
    });
    let budget = graph.context.budget();
    match numbering(vertices, used, &budget) {
        Numbering::AsItIs => {}
        Numbering::Relabelled => graph = graph.relabel(Order::Id, None)?,
        Numbering::TooLarge => return Ok(None),
    }
    let _entries = budget.reserve(graph.description().vertices() * COMPONENT_BYTES);
    let relabelled_away = vertices - graph.description().vertices();
    let (count, largest) = Components::weak(graph)?.count_and_largest();
    Ok(Some((count + relabelled_away, largest.max(relabelled_away.min(1)))))
}
