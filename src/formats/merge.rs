//! Several files as one graph. Parts have to be of one recipe, and all there, once.

use super::shared::collect::Names;
use crate::context::Context;
use crate::error::{Result, fail};
use crate::generate::Split;
use crate::graph::{Description, Graph, Id, Part, Tasks, WeightType, with_columns};
use std::sync::Arc;

type Named = (String, Graph);

/// A part's recipe without its own number.
fn shared_recipe(description: &Description, part: Part) -> String {
    description.recipe().unwrap_or("").replacen(
        &format!(" --part {}/{}", part.index, part.count),
        "",
        1,
    )
}

/// Sorts parts by number, checks them, and returns the recipe of their union if it has one.
pub fn order_parts(graphs: &mut [Named]) -> Result<Option<String>> {
    let Some((first_name, first, recipe)) = graphs.iter().find_map(|(name, graph)| {
        graph
            .description
            .part
            .map(|part| (name.clone(), part, shared_recipe(&graph.description, part)))
    }) else {
        return Ok(if let [(_, only)] = graphs { only.description.recipe.clone() } else { None });
    };
    graphs.sort_by_key(|(_, graph)| graph.description.part.map(|part| part.index));
    for (expected, (name, graph)) in (0..).zip(graphs.iter()) {
        let same = |part: &Part| {
            part.count == first.count && shared_recipe(&graph.description, *part) == recipe
        };
        let Some(part) = graph.description.part.filter(same) else {
            fail!(
                "{name} and {first_name} are not parts of one graph: the recipe of the first is `{}`, of the \
                 second `{recipe}` in {} parts; read them apart, or remove the stale one",
                graph.description.recipe().unwrap_or("unknown"),
                first.count
            );
        };
        if part.index < expected {
            fail!(
                "part {} is there twice, as {name} and {}; remove one",
                part.index,
                graphs[expected as usize - 1].0
            );
        } else if part.index > expected {
            return Err(missing(expected, first.count));
        }
    }
    if (graphs.len() as u64) < first.count {
        return Err(missing(graphs.len() as u64, first.count));
    }
    // Removing duplicates from each part is the same as from the whole only if copies share a part.
    let has = |stage: &str| recipe.contains(&format!("| {stage}"));
    let copies_meet = first.split == Split::Pairs
        || first.split == Split::Rows && !has("undirect")
        || first.count == 1;
    Ok((copies_meet || !has("dedup") && !has("csr --simple")).then_some(recipe))
}

fn missing(index: u64, count: u64) -> crate::Error {
    crate::Error::new(format!(
        "part {index} of {count} is missing; make it with --part {index}/{count}"
    ))
}

/// Numbers the names of all graphs together.
fn share_names(graphs: Vec<Named>, context: &Context) -> Result<(Vec<Named>, Vec<String>)> {
    let mut all = Names::new(context);
    let renumber = |(name, graph): Named| {
        let own = graph.description.names().unwrap_or(&[]);
        let ids = own.iter().map(|name| all.id(name)).collect::<Result<Vec<u64>>>()?;
        let renumbered = graph.map_ends(move |batch| {
            batch.convert(true, batch.weight_type);
            with_columns!(&mut batch.ends, ends => {
                ends.src.iter_mut().chain(ends.dst.iter_mut()).for_each(|id| *id = Id::of(ids[id.get() as usize]));
            });
            Ok(())
        });
        Ok((name, renumbered))
    };
    let graphs = graphs.into_iter().map(renumber).collect::<Result<_>>()?;
    Ok((graphs, all.into_list()))
}

pub fn concatenate(mut graphs: Vec<Named>, context: &Context) -> Result<Graph> {
    let recipe = order_parts(&mut graphs)?;
    if graphs[0]
        .1
        .description
        .part
        .is_some_and(|part| part.split == Split::Incident && part.count > 1)
    {
        fail!(
            "`incident` parts overlap, so together they are not the graph; read one, or make `pairs` parts"
        );
    }
    // A file without edges says nothing about the others.
    let (first_name, first) =
        graphs.iter().find(|g| g.1.description.edges != Some(0)).unwrap_or(&graphs[0]);
    let mut whole = Description {
        edges: Some(0),
        estimate: Some(0),
        part: None,
        recipe,
        ..first.description.clone()
    };
    whole.forget_order();
    for (name, Graph { description: next, .. }) in &graphs {
        let differences = [
            ("direction", next.directed != whole.directed),
            ("having weights", next.weights.is_some() != whole.weights.is_some()),
            ("having names", next.names.is_some() != whole.names.is_some()),
            ("shape", (next.shape, next.left) != (whole.shape, whole.left)),
            ("vertex weights", next.vertex_weights != whole.vertex_weights),
        ];
        if let Some((what, _)) = differences.iter().find(|d| d.1 && next.edges != Some(0)) {
            fail!(
                "{name} and {first_name} differ in {what}, so they are not one graph; read them apart"
            );
        }
        whole.vertices = whole.vertices.max(next.vertices);
        whole.edges = whole.edges.zip(next.edges).and_then(|(a, b)| a.checked_add(b));
        whole.estimate = whole.estimate.zip(next.rough_edges()).map(|(a, b)| a.saturating_add(b));
        whole.loop_free &= next.loop_free;
        whole.weights = whole
            .weights
            .map(|own| next.weights.filter(|&w| w == WeightType::Float).unwrap_or(own));
    }
    whole.estimate = whole.estimate.filter(|_| whole.edges.is_none());
    if whole.names.is_some() {
        let names;
        (graphs, names) = share_names(graphs, context)?;
        (whole.vertices, whole.names) = (names.len() as u64, Some(Arc::new(names)));
    }
    whole.check()?;
    let all = graphs.into_iter().flat_map(|(_, graph)| -> Tasks {
        graph.into_tasks().unwrap_or_else(|error| Box::new(std::iter::once(Err(error))))
    });
    Ok(Graph::new(whole.clone(), context, Box::new(all)).converted(whole))
}
