//! What a holding stage does and needs, stated once for the run and for `--explain`.

use crate::algorithms::{self, Bits, Lists, Neighbours, Ranks};
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::description::{Description, Shape, Vertices};
use crate::edges::MOST_VERTICES;
use crate::error::{Result, fail, refuse};
use crate::graph::held::Held;
use crate::units::{counted, grouped, size};

pub struct Job {
    pub stage: &'static str,
    /// The stage in a recipe. `None` if no recipe can spell it.
    pub words: Option<String>,
    pub effect: Effect,
    /// `None` if removing the isolated vertices is all, which works in any budget.
    pub method: Option<Method>,
}

/// What becomes of the vertices.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    /// Those with an edge stay in their order, without their names.
    Compacts,
    /// Those with an edge are put in another order, without their names. With no method, that is
    /// by falling degree.
    Orders,
    /// Some stay, in their order, with the edges among them.
    Cuts { may_keep_any_isolated: bool },
    /// All stay, and get an integer property of this name.
    Annotates(&'static str),
}

/// An algorithm that needs an entry for each vertex in memory.
pub struct Method {
    pub reads: Reads,
    pub bytes_per_vertex: f64,
    /// It runs on as many threads as there is room for.
    pub bytes_per_vertex_and_thread: f64,
}

type Compute<Input> = Box<dyn Fn(&Input, &Work) -> Result<Found>>;

/// The algorithm, by what it needs of the edges.
pub enum Reads {
    Nothing(Compute<()>),
    Edges(Compute<Held>),
    Lists(Neighbours, Compute<Lists>),
}

/// What an algorithm knows besides the edges. Its vertices are numbered over both sides.
pub struct Work<'a> {
    pub vertices: u32,
    /// The size of the first side; with one side, all vertices.
    pub first_side: u32,
    /// See [`HoldingStage::listed`](super::HoldingStage::listed).
    pub listed: &'a [u32],
    pub threads: usize,
    pub context: &'a Context,
}

pub enum Found {
    Subset(Bits),
    /// The vertices that stay, by their new ids.
    Order(Vec<u32>),
    Property(&'static str, Vec<u32>),
}

/// The memory of a method, and the threads that it allows.
pub struct Claim {
    pub memory: Reservation,
    pub threads: usize,
}

impl Method {
    pub fn new(bytes_per_vertex: f64, reads: Reads) -> Self {
        Self { reads, bytes_per_vertex, bytes_per_vertex_and_thread: 0.0 }
    }

    pub fn on_lists(
        neighbours: Neighbours,
        bytes_per_vertex: f64,
        compute: impl Fn(&Lists, &Work) -> Result<Found> + 'static,
    ) -> Self {
        Self::new(bytes_per_vertex, Reads::Lists(neighbours, Box::new(compute)))
    }
}

impl Effect {
    pub fn drops_names(self) -> bool {
        matches!(self, Self::Compacts | Self::Orders)
    }

    /// What stays in memory while the edges are replayed.
    pub fn bytes_per_vertex(self) -> f64 {
        match self {
            Self::Compacts | Self::Orders => 4.0,
            Self::Cuts { .. } => Ranks::BYTES_PER_ID + Bits::BYTES_PER_ID,
            Self::Annotates(_) => 8.0,
        }
    }
}

/// The same edges with a rectangle's columns numbered after its rows, and no data on the vertices.
pub fn on_one_set(graph: &Description, shape: Shape) -> Description {
    let shape = match shape {
        Shape::Rectangle { rows, columns } => Shape::Bipartite { left: rows, right: columns },
        other => other,
    };
    graph.with_vertices(shape)
}

/// The least budget, of those that are tried, that has room for `bytes` after a reader and the
/// steps before have taken their share.
fn enough_memory(bytes: u64, context: &Context) -> String {
    let has_room = |&mebibytes: &u64| {
        context.clone().memory(mebibytes << 20).budget().room_for(Purpose::Algorithm) / 5 * 3
            >= bytes
    };
    match (5..42).flat_map(|power| [2 << power, 3 << power]).find(has_room).unwrap_or(1 << 43) {
        mebibytes @ ..2048 => format!("{mebibytes}M"),
        mebibytes => format!("{}G", mebibytes >> 10),
    }
}

impl Job {
    pub(super) fn check(&self, before: &Description) -> Result<()> {
        if before.shape().total() > MOST_VERTICES {
            refuse!("`{}` takes at most 2^63 vertices on both sides together", self.stage);
        }
        if let Effect::Annotates(name) = self.effect
            && before.vertex_set().properties().column(name).is_some()
        {
            refuse!(
                "the vertices have a property `{name}` already; put `properties --drop {name}` first"
            );
        }
        Ok(())
    }

    /// Whether the isolated vertices go before the method runs, as they do where nearly all ids
    /// are unused. The result is the same either way.
    pub(super) fn starts_by_compacting(&self, before: &Description, context: &Context) -> bool {
        let vertices = before.shape().total();
        let may = match self.effect {
            Effect::Compacts | Effect::Orders => true,
            Effect::Cuts { may_keep_any_isolated } => !may_keep_any_isolated,
            Effect::Annotates(_) => false,
        };
        let Some(method) = &self.method else { return true };
        let is_sparse = match before.count().rough() {
            Some(edges) => vertices > 1 << 18 && vertices / 8 > edges,
            None => self.claim(method, before, vertices, context).is_err(),
        };
        may && is_sparse
    }

    /// Reserves all that a method keeps for so many of the vertices of `before`, or refuses.
    pub(super) fn claim(
        &self,
        method: &Method,
        before: &Description,
        vertices: u64,
        context: &Context,
    ) -> Result<Claim> {
        let (stage, is_all) = (self.stage, vertices == before.shape().total());
        let or_relabel = if is_all { "if most ids are unused, put `relabel` first" } else { "" };
        if vertices > algorithms::MOST_VERTICES {
            fail!(
                "`{stage}` takes at most {} vertices, and the graph has {}; {}",
                grouped(algorithms::MOST_VERTICES),
                grouped(vertices),
                if is_all { or_relabel } else { "put `sample` first" }
            );
        }
        let lists = if let Reads::Lists(..) = method.reads { Lists::BYTES_PER_VERTEX } else { 0.0 };
        // Compacting keeps a list of the old ids, and so does renumbering the vertices' data.
        let old_ids = 8.0 * (f64::from(!is_all) + f64::from(before.vertex_set().has_data()));
        let per_vertex = method.bytes_per_vertex + method.bytes_per_vertex_and_thread;
        let per_vertex = per_vertex + lists + old_ids + self.effect.bytes_per_vertex();
        let bytes = (per_vertex * vertices as f64) as u64;
        let Some(memory) = context.budget().try_reserve(Purpose::Algorithm, bytes) else {
            fail!(
                "`{stage}` keeps {} for {}, which cannot spill, and the memory budget has no room for it; pass --memory {}{}{or_relabel}",
                size(bytes as f64),
                counted(vertices, "vertex"),
                enough_memory(bytes, context),
                if is_all { ", or " } else { "" }
            );
        };
        let per_thread = (method.bytes_per_vertex_and_thread * vertices as f64) as u64;
        let more = (1..context.threads_in_use()).take_while(|_| memory.try_grow(per_thread));
        Ok(Claim { threads: 1 + more.count(), memory })
    }

    /// The graph afterwards, which has these vertices.
    pub(super) fn describe(&self, before: &Description, vertices: Vertices) -> Description {
        let (known, count) = (before.guarantees(), before.count());
        let (kept, count) = match self.effect {
            Effect::Compacts => (known.in_any_rows(), count),
            Effect::Orders => (known.unordered(), count),
            Effect::Cuts { .. } => (known.in_any_rows(), count.about_times(1.0)),
            Effect::Annotates(_) => (known, count),
        };
        let origin = before.origin();
        let origin =
            self.words.as_ref().map_or(origin.without_recipe(), |words| origin.then(words));
        before.with_vertices(vertices).with_count(count).keeping(kept).with_origin(origin)
    }
}
