//! A file of ours that another program has written again. Such programs copy the metadata, so the
//! description may be of edges that have since been sorted, sliced, renamed or shifted.

use super::{DESCRIPTION_KEY, Described, Source, open};
use crate::description::Stated;
use crate::error::Result;
use crate::format::{Opened, ReadFlags, Reading};

/// Opens a file that another program wrote. A description in it is used only if it lists no
/// properties, and a trial reading finds all of it true. `source` opens the file, once for each reading.
pub fn open_rewritten<S: Source>(
    source: impl Fn() -> Result<S>,
    input: &str,
    reading: &Reading,
) -> Result<Opened> {
    let mut first = source()?;
    let Some(json) = first.schema().metadata().get(DESCRIPTION_KEY) else {
        return open(first, None, input, reading);
    };
    let has_no_properties = Stated::from_json(json.as_bytes())
        .is_ok_and(|own| own.edge_properties.is_empty() && own.vertex_properties.is_empty());
    let mut stated =
        if has_no_properties { Described::of(&mut first, input, reading)? } else { None };
    if let Some(Described { description, .. }) = &mut stated {
        // No check can tell whether the recipe still makes these edges.
        *description = description.clone().with_origin(Default::default());
    }
    let stated = stated.filter(|stated| is_true(stated, first, reading).unwrap_or(false));
    if stated.is_none() {
        reading.context.notice(format!(
            "{input}: another program has rewritten it, so it is read as a plain table: directed, and with the vertices that its edges have"
        ));
    }
    open(source()?, stated, input, reading)
}

/// Whether the edges pass the checks of the description, and use each of its names. A name without
/// an edge may be one that the other program has removed.
fn is_true(stated: &Described, source: impl Source, reading: &Reading) -> Result<bool> {
    let own = &stated.description;
    let has_our_ends = ["src", "dst"].iter().all(|end| source.schema().index_of(end).is_ok());
    if !has_our_ends || own.edges().zip(source.rows()).is_some_and(|(edges, rows)| edges != rows) {
        return Ok(false);
    }
    let quiet = reading.context.clone().on_notice(|_| {}).strict(false);
    let trial = Reading::new(&ReadFlags::default(), &quiet);
    let graph = open(source, Some(stated.clone()), "", &trial)?.load()?;
    let found = graph.description();
    if own.names().is_some() && found.vertex_set() != own.vertex_set() {
        return Ok(false);
    }
    let mut has_edge = vec![false; own.names().map_or(0, <[String]>::len)];
    let first_target = own.shape().first_target();
    graph.drain("checking", |batch| {
        if !has_edge.is_empty() {
            let ends = batch.edges().flat_map(|edge| [edge.src, first_target + edge.dst]);
            ends.for_each(|id| has_edge[id as usize] = true);
        }
        Ok(())
    })?;
    Ok(!has_edge.contains(&false))
}
