//! Gathers the edges of an input that does not say up front how many vertices it has, whether its
//! weights are whole, or what its names are. Errors therefore come before any output.

pub mod name_table;

use crate::arrays::Array;
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::description::Description;
use crate::description::{Shape, Vertices};
use crate::edges::{BATCH, Batch, Columns, Id, Weight, WeightType, batch_ranges, with_columns};
use crate::error::{Result, fail};
use crate::format::{Missing, Reading};
use crate::graph::Graph;
use crate::graph::spool::{Entry, Replay, Spool, SpoolStore};
use crate::properties::{Fields, Table};
use crate::sys::simd::vectorised;
use indexmap::IndexSet;
use name_table::{LONGEST_NAME, Lookup, NAME_OVERHEAD, NameTable, Numbering};
use std::sync::Arc;

/// What a name stands for among those of a chunk.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// The source of the targets that follow.
    Source,
    Target,
    /// A vertex on the side of the targets, with no edge.
    LoneTarget,
}

/// The edges of one chunk of input.
#[derive(Default)]
pub struct Parsed {
    pub ends: Columns<u64>,
    weights: Vec<u64>,
    weight_type: Option<WeightType>,
    /// One row for each edge. Text is parsed to the types of the final description when the
    /// edges are replayed, and columns that a chunk lacks are null.
    pub properties: Table,
    /// The rows that lack an end, and so are no edges.
    pub incomplete: u64,
    /// Names in UTF-8, joined, and where each stops.
    names: Vec<u8>,
    name_ends: Vec<(usize, Role)>,
    lookup: Lookup,
    tickets: Vec<u64>,
    /// For each side, the tickets that may be new.
    unsettled: [Vec<u64>; 2],
    /// One more than the largest source and target that have no edge.
    declared: (u64, u64),
    batch: Batch,
    stored: Option<Entry>,
    /// One more than the largest source and target.
    bounds: (u64, u64),
}

impl Parsed {
    pub fn clear(&mut self) {
        self.ends.resize(0);
        self.weights.clear();
        self.weight_type = None;
        self.names.clear();
        self.name_ends.clear();
        (self.declared, self.incomplete) = ((0, 0), 0);
        self.properties = Table::default();
    }

    #[inline(always)]
    pub fn push(&mut self, src: u64, dst: u64) {
        self.ends.src.push(src);
        self.ends.dst.push(dst);
    }

    /// A vertex that exists whether or not an edge follows.
    pub fn declare_source(&mut self, id: u64) {
        self.declared.0 = self.declared.0.max(id + 1);
    }

    pub fn declare_target(&mut self, id: u64) {
        self.declared.1 = self.declared.1.max(id + 1);
    }

    /// The source of the targets that follow, of which there may be none.
    pub fn push_source_name(&mut self, name: &str) -> Result<(), String> {
        self.push_name(name.as_bytes(), Role::Source)
    }

    pub fn push_target_name(&mut self, name: &str) -> Result<(), String> {
        self.push_name(name.as_bytes(), Role::Target)
    }

    /// An edge between two names that are known to be UTF-8.
    #[inline]
    pub fn push_names(&mut self, src: &[u8], dst: &[u8]) -> Result<(), String> {
        self.push_name(src, Role::Source).and_then(|()| self.push_name(dst, Role::Target))
    }

    /// A vertex on the side of the targets that exists without an edge.
    pub fn declare_target_name(&mut self, name: &str) -> Result<(), String> {
        self.push_name(name.as_bytes(), Role::LoneTarget)
    }

    #[inline]
    fn push_name(&mut self, name: &[u8], role: Role) -> Result<(), String> {
        if name.len() > LONGEST_NAME {
            return Err("a name is longer than the limit of 64 KiB; check the columns (--columns)"
                .to_string());
        }
        self.names.extend_from_slice(name);
        self.name_ends.push((self.names.len(), role));
        Ok(())
    }

    /// The first float makes all weights floats.
    #[inline(always)]
    pub fn push_weight(&mut self, weight: Weight) {
        match (weight, self.weight_type) {
            (Weight::Int(int), None | Some(WeightType::Int)) => {
                self.weight_type = Some(WeightType::Int);
                return self.weights.push(int as u64);
            }
            (_, Some(WeightType::Float)) => {}
            _ => self.weights.iter_mut().for_each(|bits| *bits = (*bits as i64 as f64).to_bits()),
        }
        self.weight_type = Some(WeightType::Float);
        self.weights.push(weight.as_f64().to_bits());
    }

    fn pack(&mut self) {
        vectorised(
            #[inline(always)]
            || {
                let bound = |ids: &[u64]| ids.iter().fold(0, |bound, id| bound.max(id + 1));
                let (sources, targets) = self.declared;
                self.bounds =
                    (bound(&self.ends.src).max(sources), bound(&self.ends.dst).max(targets));
                self.batch.reshape(
                    self.ends.src.len(),
                    self.bounds.0.max(self.bounds.1) > 1 << 32,
                    self.weight_type,
                );
                with_columns!(&mut self.batch.ends, packed => {
                    packed.src.iter_mut().zip(self.ends.src.iter()).for_each(|(to, &id)| *to = Id::of(id));
                    packed.dst.iter_mut().zip(self.ends.dst.iter()).for_each(|(to, &id)| *to = Id::of(id));
                });
            },
        );
        self.batch.weights.clone_from(&self.weights);
        self.batch.properties = std::mem::take(&mut self.properties);
    }

    /// Turns the names into edges between their tickets.
    fn look_up(&mut self, sides: &[NameTable]) -> Result<()> {
        let Self { names, name_ends, tickets, .. } = self;
        let start = |i: usize| i.checked_sub(1).map_or(0, |before| name_ends[before].0);
        let name = |i: usize| &names[start(i)..name_ends[i].0];
        tickets.resize(name_ends.len(), 0);
        for (side, (table, unsettled)) in sides.iter().zip(&mut self.unsettled).enumerate() {
            let places = (0..name_ends.len())
                .filter(|&i| sides.len() == 1 || (name_ends[i].1 == Role::Source) == (side == 0));
            table.look_up(places, name, &mut self.lookup, tickets, unsettled)?;
        }
        let mut source = 0;
        for (&ticket, (_, role)) in tickets.iter().zip(name_ends.drain(..)) {
            match role {
                Role::Source => source = ticket,
                Role::Target => {
                    self.ends.src.push(source);
                    self.ends.dst.push(ticket);
                }
                Role::LoneTarget => {}
            }
        }
        Ok(())
    }

    /// Does the part of [`Collector::add`] that can run in parallel.
    pub fn stash(&mut self, store: &Store) -> Result<()> {
        if self.stored.is_none() {
            self.look_up(&store.names)?;
            self.pack();
            self.stored = Some(store.edges.put(&self.batch)?);
            self.batch.properties = Table::default();
        }
        Ok(())
    }

    pub fn into_batch(mut self) -> Batch {
        self.pack();
        self.batch
    }
}

/// Names, numbered as they first appear, for a reader that needs each id at once. They cannot spill.
pub struct Names {
    known: IndexSet<String, foldhash::quality::RandomState>,
    /// Shared by the two sides of a graph.
    reservation: Arc<Reservation>,
}

impl Names {
    pub fn new(context: &Context) -> Self {
        Self {
            known: IndexSet::default(),
            reservation: context.budget().open(Purpose::Names).into(),
        }
    }

    /// Another numbering within the same share of the budget.
    pub fn sibling(&self) -> Self {
        Self { known: IndexSet::default(), reservation: self.reservation.clone() }
    }

    pub fn id(&mut self, name: &str) -> Result<u64> {
        if let Some(id) = self.known.get_index_of(name) {
            return Ok(id as u64);
        }
        self.reservation.require(name.len() as u64 + NAME_OVERHEAD, "the names")?;
        Ok(self.known.insert_full(name.to_string()).0 as u64)
    }

    pub fn get(&self, name: &str) -> Option<u64> {
        self.known.get_index_of(name).map(|id| id as u64)
    }

    pub fn name(&self, id: u64) -> &str {
        &self.known[id as usize]
    }

    pub fn into_list(self) -> Vec<String> {
        self.known.into_iter().collect()
    }
}

/// What the two columns of ends hold.
#[derive(Clone, Copy, Default)]
pub struct EndKind {
    pub named: bool,
    /// Sources and targets are different vertices, even where they are called the same.
    pub two_sided: bool,
}

/// Where threads leave what they have parsed.
pub struct Store {
    edges: Arc<SpoolStore>,
    /// None for ids; else one table, or one for each column.
    names: Vec<NameTable>,
}

pub struct Collector {
    spool: Spool,
    store: Arc<Store>,
    context: Context,
    two_sided: bool,
    /// One for each table of names. The spool has tickets until the end.
    numberings: Vec<Numbering>,
    first_edge: Option<(u64, u64)>,
    pub edges: u64,
    /// The rows that lack an end.
    pub incomplete: u64,
    /// The properties of the edges, for a reader that leaves them out of its description.
    pub properties: Fields,
    /// One more than the largest source and target.
    pub bounds: (u64, u64),
    /// The same without the first edge, which may be a line of counts.
    pub later_bounds: (u64, u64),
    /// Whether a later edge has a name of the first, which is then no header.
    pub first_edge_has_company: bool,
    has_floats: bool,
}

impl Collector {
    pub fn new(context: &Context, EndKind { named, two_sided }: EndKind) -> Self {
        let reservation = Arc::new(context.budget().open(Purpose::Names));
        let sides = usize::from(named) << u32::from(two_sided);
        let names = (0..sides).map(|_| NameTable::new(reservation.clone())).collect();
        let spool = Spool::new(context);
        Self {
            store: Arc::new(Store { edges: spool.store.clone(), names }),
            spool,
            context: context.clone(),
            two_sided,
            numberings: (0..sides).map(|_| Numbering::default()).collect(),
            first_edge: None,
            edges: 0,
            incomplete: 0,
            properties: Fields::empty(),
            bounds: (0, 0),
            later_bounds: (0, 0),
            first_edge_has_company: false,
            has_floats: false,
        }
    }

    pub fn of_ids(context: &Context) -> Self {
        Self::new(context, EndKind::default())
    }

    pub fn store(&self) -> Arc<Store> {
        self.store.clone()
    }

    /// Gives the first ids of a side to these names.
    pub fn declare_names(&mut self, side: usize, names: &[String]) -> Result<()> {
        let Some(table) = self.store.names.get(side) else { return Ok(()) };
        let (mut lookup, mut tickets, mut unsettled) =
            (Lookup::default(), vec![0; BATCH], Vec::new());
        for names in names.chunks(BATCH) {
            let name = |i: usize| names[i].as_bytes();
            table.look_up(0..names.len(), name, &mut lookup, &mut tickets, &mut unsettled)?;
            table.settle(&unsettled, &mut self.numberings[side]);
        }
        Ok(())
    }

    /// Checks whether a later edge shares a name with the first one.
    fn look_for_company(&mut self, Columns { src, dst }: &Columns<u64>) {
        let skipped = usize::from(self.first_edge.is_none());
        self.first_edge = self.first_edge.or(src.first().copied().zip(dst.first().copied()));
        let Some((u, v)) = self.first_edge.filter(|_| !src.is_empty()) else { return };
        let (src, dst) = (&src[skipped..], &dst[skipped..]);
        self.first_edge_has_company = src.contains(&u)
            || dst.contains(&v)
            || !self.two_sided && (src.contains(&v) || dst.contains(&u));
    }

    pub fn add(&mut self, parsed: &mut Parsed) -> Result<()> {
        parsed.stash(&self.store)?;
        for (side, numbering) in self.numberings.iter_mut().enumerate() {
            self.store.names[side].settle(&parsed.unsettled[side], numbering);
        }
        if !self.numberings.is_empty() && !self.first_edge_has_company {
            self.look_for_company(&parsed.ends);
        }
        let after_first = |ids: &[u64]| ids.iter().skip(1).fold(0, |bound, id| bound.max(id + 1));
        let later = if self.edges > 0 {
            parsed.bounds
        } else {
            (after_first(&parsed.ends.src), after_first(&parsed.ends.dst))
        };
        let larger = |a: (u64, u64), b: (u64, u64)| (a.0.max(b.0), a.1.max(b.1));
        self.bounds = larger(self.bounds, parsed.bounds);
        self.later_bounds = larger(self.later_bounds, later);
        self.edges += parsed.batch.len() as u64;
        self.incomplete += parsed.incomplete;
        self.has_floats |= parsed.weight_type == Some(WeightType::Float);
        parsed.stored.take().into_iter().for_each(|entry| self.spool.append(entry));
        Ok(())
    }

    /// The edges, and the rows that lack an end.
    pub fn rows(&self) -> u64 {
        self.edges + self.incomplete
    }

    /// Says how many rows of `input` lack an end, and what became of them.
    pub fn report_incomplete(&self, input: &str, missing: Missing) {
        let outcome = match missing {
            Missing::Vertex => "no edge is made of such a row, and a vertex that it has is kept",
            _ => "such rows are left out",
        };
        if self.incomplete > 0 {
            let rows = crate::units::counted(self.incomplete, "row");
            self.context.notice(format!("{input}: an end is missing in {rows}; {outcome}"));
        }
    }

    /// The vertices that the edges imply. It takes the names.
    pub fn take_vertices(&self) -> Vertices {
        let sides = self.store.names.iter().zip(&self.numberings);
        let mut lists =
            sides.map(|(table, ids)| table.take_names(ids, self.context.threads_in_use()));
        match (lists.next(), lists.next(), self.bounds) {
            (Some(rows), Some(columns), _) => Vertices::named_sides(rows, columns),
            (Some(names), ..) => Vertices::named(names),
            (None, _, (rows, columns)) if self.two_sided => {
                Shape::Rectangle { rows, columns }.into()
            }
            (None, _, (rows, columns)) => Shape::Square(rows.max(columns)).into(),
        }
    }

    /// The graph, on the vertices that its edges imply.
    pub fn into_graph(self, directed: bool, weights: Option<WeightType>) -> Graph {
        let description = Description::new(self.take_vertices(), directed).with_weights(weights);
        self.finish(description)
    }

    /// The edges as they were written, between ids. Integer weights in `description` become floats if any
    /// weight was one.
    pub fn into_replay(self, mut description: Description) -> Replay {
        if self.has_floats && description.weight_type() == Some(WeightType::Int) {
            description =
                description.with_weights(Some(WeightType::Float)).keeping(description.guarantees());
        }
        if !self.properties.is_empty() {
            description = description.with_edge_properties(self.properties);
        }
        self.spool.finish(description)
    }

    pub fn finish(mut self, description: Description) -> Graph {
        let numberings = std::mem::take(&mut self.numberings);
        let mut graph = self.into_replay(description).into_graph();
        let description = graph.description().clone();
        if !numberings.is_empty() {
            let tickets: usize = numberings.iter().map(|side| side.ids.len()).sum();
            let (held, wide) =
                (graph.context.budget().reserve(8 * tickets as u64), description.is_wide());
            graph = graph.map(description.clone(), move |batch| {
                let _for_as_long_as_the_ids = &held;
                batch.renumber(
                    [0, numberings.len() - 1].map(|side| &numberings[side].ids[..]),
                    wide,
                );
                Ok(())
            });
        }
        graph.with_ends_ordered(description)
    }
}

/// Collects a directed graph from arrays that do not state a vertex count. `ends` reads edge `i`
/// from the arrays `touched`.
pub fn collect_ranges(
    edges: u64,
    ends: impl Fn(u64) -> [u64; 2] + Sync,
    touched: &[Array],
    weights: Option<&Array>,
    reading: &Reading,
) -> Result<Graph> {
    let (mut collector, limit) = (Collector::of_ids(&reading.context), reading.id_limit());
    let store = collector.store();
    let parse = |parsed: &mut Parsed, range: std::ops::Range<u64>| {
        parsed.clear();
        for i in range.clone() {
            let ([src, dst], weight) = (ends(i), weights.map(|weights| weights.weight(i)));
            if src.max(dst) >= limit || weight.is_some_and(|weight| weight.as_f64().is_nan()) {
                fail!(
                    "edge {i}, ({}, {}), has an id out of range or a weight that is NaN; check the file and --vertices",
                    src as i64,
                    dst as i64
                );
            }
            parsed.push(src, dst);
            weight.into_iter().for_each(|weight| parsed.push_weight(weight));
        }
        touched.iter().chain(weights).for_each(|array| array.release(range.clone()));
        parsed.stash(&store)
    };
    crate::parallel::ordered(reading.context.workers(), batch_ranges(edges), parse, |parsed| {
        collector.add(parsed)
    })?;
    let weights = weights.map(|weights| weights.element.weight_type());
    Ok(collector.into_graph(true, weights))
}
