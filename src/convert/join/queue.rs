//! The edges of many files, waiting for their turn. Small files share one spool, since thousands of
//! buffers, mappings and descriptors would add up.

use super::types::Types;
use crate::context::Context;
use crate::description::Description;
use crate::edges::{Batch, Recut, Tasks, WeightType};
use crate::error::Result;
use crate::graph::Graph;
use crate::graph::spool::{Entry, Spool, SpoolStore};
use crate::properties::Fields;

/// The edges of files with fewer than this are gathered into batches of this size.
const FEW_EDGES: u64 = 1 << 10;
/// A file with more edges is not copied, while there are no more than [`MOST_KEPT`] such files.
const MANY_EDGES: u64 = 1 << 18;
const MOST_KEPT: usize = 64;

enum Turn<Held> {
    Held(Held),
    Kept(Box<Graph>),
    /// The file at this position is closed until its turn.
    Closed(usize),
}

/// What batches have to share to be gathered: their place in the order, and their types.
type Kind = (u64, bool, Option<WeightType>, Fields);

pub struct Queue {
    spool: Spool,
    /// Each with its place in the order, which is its number if it is a part.
    turns: Vec<(u64, Turn<Entry>)>,
    gathering: Option<(Kind, Recut)>,
    kept: usize,
}

fn held(store: &SpoolStore, batch: &Batch) -> Result<Option<Turn<Entry>>> {
    if batch.is_empty() { Ok(None) } else { store.put(batch).map(|entry| Some(Turn::Held(entry))) }
}

impl Queue {
    pub fn new(context: &Context) -> Self {
        Self { spool: Spool::new(context), turns: Vec::new(), gathering: None, kept: 0 }
    }

    fn end_gathering(&mut self) -> Result<()> {
        if let Some(((place, ..), recut)) = self.gathering.take()
            && let Some(rest) = recut.rest()?
        {
            self.turns.extend(held(&self.spool.store, &rest)?.map(|turn| (place, turn)));
        }
        Ok(())
    }

    fn gather(&mut self, place: u64, batch: &mut Batch) -> Result<()> {
        let kind = (place, batch.is_wide(), batch.weight_type, batch.properties.fields().clone());
        if self.gathering.as_ref().is_some_and(|own| own.0 != kind) {
            self.end_gathering()?;
        }
        let recut = || Recut::new(FEW_EDGES as usize, batch.is_wide(), batch.weight_type);
        let (_, recut) = self.gathering.get_or_insert_with(|| (kind, recut()));
        recut.push(batch, |full| {
            self.turns.extend(held(&self.spool.store, full)?.map(|turn| (place, turn)));
            Ok(())
        })
    }

    pub fn add_closed(&mut self, place: u64, file: usize) -> Result<()> {
        self.end_gathering().map(|()| self.turns.push((place, Turn::Closed(file))))
    }

    /// `edges` is their number, if it is roughly known.
    pub fn add(
        &mut self,
        place: u64,
        graph: Graph,
        edges: Option<u64>,
        types: &Types,
    ) -> Result<()> {
        if edges.is_some_and(|edges| edges < FEW_EDGES) {
            return graph.into_tasks()?.try_for_each(|task| {
                let mut batch = Batch::default();
                task?(&mut batch)?;
                types.look_at(&batch.properties).and_then(|()| self.gather(place, &mut batch))
            });
        }
        self.end_gathering()?;
        if edges.is_none_or(|edges| edges >= MANY_EDGES)
            && self.kept < MOST_KEPT
            && !types.wants_rows()
        {
            self.kept += 1;
            self.turns.push((place, Turn::Kept(graph.into())));
            return Ok(());
        }
        let store = &self.spool.store;
        let hold = |batch: &mut Batch, turn: &mut Option<Turn<Entry>>| {
            types.look_at(&batch.properties)?;
            held(store, batch).map(|held| *turn = held)
        };
        graph.drive("holding", hold, |_, turn| {
            self.turns.extend(turn.take().map(|turn| (place, turn)));
            Ok(())
        })
    }

    /// All edges in order. `reopen` gives those of a closed file.
    pub fn into_tasks(
        mut self,
        whole: &Description,
        reopen: impl Fn(usize) -> Result<Graph> + Send + 'static,
    ) -> Result<Tasks> {
        self.end_gathering()?;
        self.turns.sort_by_key(|turn| turn.0);
        let to_spool = |(_, turn)| match turn {
            Turn::Held(entry) => {
                self.spool.append(entry);
                Turn::Held(())
            }
            Turn::Kept(graph) => Turn::Kept(graph),
            Turn::Closed(file) => Turn::Closed(file),
        };
        let turns: Vec<Turn<()>> = self.turns.into_iter().map(to_spool).collect();
        let mut spooled = self.spool.finish(whole.clone()).into_graph().into_tasks()?;
        let tasks_of = move |turn| -> Tasks {
            let tasks = match turn {
                Turn::Held(()) => return Box::new(spooled.next().into_iter()),
                Turn::Kept(graph) => graph.into_tasks(),
                Turn::Closed(file) => reopen(file).and_then(Graph::into_tasks),
            };
            tasks.unwrap_or_else(|error| Box::new(std::iter::once(Err(error))))
        };
        Ok(Box::new(turns.into_iter().flat_map(tasks_of)))
    }
}
