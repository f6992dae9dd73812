//! Several files as one graph, their edges one after the other. Parts are put in the order of their
//! numbers.

mod notices;
mod parts;
mod queue;
mod types;
mod whole;

pub use parts::Parts;
pub use types::Types;
pub use whole::Whole;

use super::sets::FileSet;
use super::{Inputs, Loaded};
use crate::description::Description;
use crate::edges::{Id, with_columns};
use crate::error::{Result, fail};
use crate::graph::Graph;
use crate::properties::{Fields, Table};
use arrow_array::UInt32Array;
use notices::Notices;
use queue::Queue;
use std::sync::Arc;

/// A file's own properties, and then Hive's keys in its path.
pub fn with_keys(own: &Fields, keys: &Table) -> Fields {
    own.iter().chain(keys.fields()).cloned().collect()
}

/// The edges of the file at `position`, with the new ids and its keys. Its vertices are let go.
fn as_part(graph: Graph, new_ids: Option<Vec<u64>>, keys: &Table, position: usize) -> Graph {
    let (first_target, keys) = (graph.description().shape().first_target() as usize, keys.clone());
    let fields = with_keys(graph.description().edge_properties(), &keys);
    let held = graph.context.budget().reserve(8 * new_ids.as_ref().map_or(0, Vec::len) as u64);
    graph.map(Description::square(0, true), move |batch| {
        let _for_as_long_as_the_ids = &held;
        if let Some(ids) = &new_ids {
            batch.renumber([ids, &ids[first_target..]], batch.is_wide());
        }
        if !keys.is_empty() {
            let repeated = keys.take(&UInt32Array::from_value(position as u32, batch.len()))?;
            let own = batch
                .properties
                .conformed_to(&fields[..fields.len() - keys.fields().len()].into(), batch.len())?;
            batch.properties =
                Table::new(fields.clone(), [own.columns(), repeated.columns()].concat());
        }
        Ok(())
    })
}

/// One reading of all files.
struct Reading<'a> {
    set: &'a FileSet,
    types: &'a mut Types,
    whole: Whole,
    queue: Queue,
    parts: Parts,
    /// The edge count that each closed file has stated, by its position.
    stated: Vec<(usize, Option<u64>)>,
    loaded: Option<Loaded<()>>,
}

impl Reading<'_> {
    fn add(&mut self, position: usize, inputs: &Inputs) -> Result<()> {
        let (source, keys) = (&self.set.edges[position], &self.set.kept_keys);
        let file = inputs.open(source)?;
        let (name, facts) = (file.name.clone(), Loaded::of(&file));
        self.loaded.get_or_insert(facts).count_is_implied |= facts.count_is_implied;
        self.parts.add(position, &file.opened.origin);
        let place = file.opened.origin.part().map_or(0, |part| part.index());
        let keep = inputs.flags().keep.as_ref().filter(|_| file.format.is_text());
        let can_wait =
            file.opened.held.is_none() && source.is_on_disk() && !self.types.wants_rows();
        if let Some(header) =
            inputs.header_of(&file)?.filter(|own| can_wait && self.whole.keeps_ids_of(own))
        {
            self.types.add(&with_keys(header.edge_properties(), keys), &name, keep)?;
            self.whole.add(&name, &header)?;
            self.stated.push((position, header.edges()));
            return self.queue.add_closed(place, position);
        }
        let graph = inputs.load(file)?;
        let description = graph.description().clone();
        self.types.add(&with_keys(description.edge_properties(), keys), &name, keep)?;
        let graph = as_part(graph, self.whole.add(&name, &description)?, keys, position);
        self.queue.add(place, graph, description.count().rough(), self.types)
    }
}

pub fn concatenate(set: FileSet, inputs: &Inputs) -> Result<Loaded> {
    let (context, set) = (&inputs.context, Arc::new(set));
    let (mut inputs, mut types) = (inputs.for_many_files(), Types::default());
    let can_reread = || set.edges.iter().all(|source| source.can_reopen());
    let Reading { whole, queue, parts, stated, loaded, .. } = loop {
        let notices = Notices::new(context);
        let (whole, queue, listened) =
            (Whole::new(context), Queue::new(context), inputs.with_context(notices.context()));
        let mut reading = Reading {
            set: &set,
            types: &mut types,
            whole,
            queue,
            parts: Parts::default(),
            stated: Vec::new(),
            loaded: None,
        };
        let outcome = set.edges.iter().enumerate().try_for_each(|(position, source)| {
            notices.turn_to(source.name());
            reading.add(position, &listened)
        });
        // In a small part, all names can happen to be numbers.
        if outcome.is_err()
            && reading.whole.lacks_names
            && can_reread()
            && inputs.read_ends_as_names()
        {
            continue;
        } else if outcome.is_ok() && reading.types.ask_again(&mut inputs.flags_mut().keep) {
            if !can_reread() {
                fail!(
                    "the inputs differ in the type of a property, and a pipe cannot be read again; state the types with --keep NAME:TYPE"
                );
            }
            continue;
        }
        notices.show();
        outcome?;
        break reading;
    };
    parts.check(|position| set.edges[position].name())?;
    let whole = whole.finish(types.fields())?;
    let (again, limits) =
        (inputs.with_context(context.clone().on_notice(|_| {})), (whole.rows(), whole.columns()));
    let reopen = move |position: usize| {
        let source = &set.edges[position];
        let graph = again.load(again.open(source)?)?;
        let now = graph.description();
        if stated.binary_search(&(position, now.edges())).is_err()
            || now.rows() > limits.0
            || now.columns() > limits.1
        {
            fail!("{} changed while it was being read; run the command again", source.name());
        }
        Ok(as_part(graph, None, &set.kept_keys, position))
    };
    let all = Graph::new(whole.clone(), context, queue.into_tasks(&whole, reopen)?);
    let (wide, weights, fields) =
        (whole.is_wide(), whole.weight_type(), whole.edge_properties().clone());
    let named_left = whole.names().and(whole.shape().left());
    let joined = all.map_ends(whole.clone(), move |batch| {
        batch.convert(wide, weights);
        if let Some(left) = named_left {
            with_columns!(&mut batch.ends, ends => for id in ends.src.iter_mut().chain(ends.dst.iter_mut()) {
                *id = Id::of(whole::final_id(id.get(), left));
            });
        }
        batch.properties.conformed_to(&fields, batch.len()).map(|table| batch.properties = table)
    });
    // That parts follow each other in order is only what their recipes say.
    let graph =
        if whole.guarantees().is_sorted() { joined.checked("the joined parts") } else { joined };
    Ok(loaded.unwrap_or_default().with(graph))
}
