//! Several graphs as one, their edges one after the other.

use super::parts::recipe_of_whole;
use super::read::with_true_recipe;
use crate::collect::Names;
use crate::context::Context;
use crate::description::{Count, Description, Guarantees, Origin, Shape, Split, Vertices};
use crate::edges::{Tasks, WeightType};
use crate::error::{Result, fail};
use crate::graph::Graph;
use crate::recipe::{Recipe, Union};

/// For each graph, the new id of each of its vertices, with rows before columns.
type NewIds = Vec<Vec<u64>>;

/// Numbers the names of all graphs together, each side by itself.
fn share_names(
    graphs: &[&Description],
    kind: Shape,
    context: &Context,
) -> Result<(Vertices, NewIds)> {
    let mut first_side = Names::new(context);
    let mut second_side = first_side.sibling();
    let mut numbered = Vec::new();
    for graph in graphs {
        let names = graph.names().unwrap_or(&[]);
        let border = graph.shape().first_side().map_or(names.len(), |first| first as usize);
        let (first, second) = names.split_at(border.min(names.len()));
        let first: Result<Vec<u64>> = first.iter().map(|name| first_side.id(name)).collect();
        let second: Result<Vec<u64>> = second.iter().map(|name| second_side.id(name)).collect();
        numbered.push((first?, second?));
    }
    let [first, second] = [first_side, second_side].map(Names::into_list);
    let shape = kind.with_sides(first.len() as u64, second.len() as u64);
    let offset = shape.left().unwrap_or(0);
    let join = |(first, second): (Vec<u64>, Vec<u64>)| {
        first.into_iter().chain(second.into_iter().map(|id| id + offset)).collect()
    };
    let vertices = Vertices::named_sides(first, second).reshaped(shape)?;
    Ok((vertices, numbered.into_iter().map(join).collect()))
}

/// What the parts are together, and the origin that says so.
fn origin_of_union(parts: &[&Description], context: &Context) -> (Union, Origin) {
    let (first, recipe) = (parts[0].origin(), recipe_of_whole(parts[0].origin()));
    let of_parts = || {
        Some(Recipe::parse(first.recipe_of_edges()?).ok()?.union_of_parts(first.part()?, context))
    };
    let union = match parts {
        _ if parts.iter().any(|part| recipe_of_whole(part.origin()) != recipe) => Union::Other,
        [_] => Union::SameSequence,
        _ => of_parts().unwrap_or(Union::Other),
    };
    let origin = Origin::new(recipe, None);
    match union {
        Union::SameSequence if parts.iter().all(|part| part.recipe().is_some()) => (union, origin),
        Union::SameSequence | Union::SameEdges => (Union::SameEdges, origin.rearranged()),
        Union::Other => (union, Origin::default()),
    }
}

/// The description of the files' edges in this order, and the new ids if names have to be shared.
pub fn describe(
    files: &[(String, Description)],
    context: &Context,
) -> Result<(Description, Option<NewIds>)> {
    let graphs: Vec<&Description> = files.iter().map(|file| &file.1).collect();
    if graphs[0].part().is_some_and(|part| part.split() == Split::Incident && part.count() > 1) {
        fail!(
            "`incident` parts overlap, so together they are not the graph; read one, or make `pairs` parts"
        );
    }
    // A file without edges says nothing about the others.
    let with_edges = || files.iter().filter(|file| file.1.edges() != Some(0));
    let (first_name, first) = with_edges().next().unwrap_or(&files[0]);
    let is_named = first.names().is_some();
    // Named sides are as large as their names make them.
    let sides = |graph: &Description| match graph.shape() {
        shape @ Shape::Bipartite { left, .. } if !is_named => shape.with_sides(left, 0),
        shape => shape.with_sides(0, 0),
    };
    for (name, next) in with_edges() {
        let differences = [
            ("direction", next.is_directed() != first.is_directed()),
            ("having weights", next.weight_type().is_some() != first.weight_type().is_some()),
            ("having names", next.names().is_some() != is_named),
            ("shape", sides(next) != sides(first)),
            ("communities", next.vertex_set().communities() != first.vertex_set().communities()),
            (
                "vertex weights",
                first.vertex_weights().or(next.vertex_weights()).is_some()
                    && next.vertex_set() != first.vertex_set(),
            ),
        ];
        if let Some((what, _)) = differences.iter().find(|difference| difference.1) {
            fail!(
                "{name} and {first_name} differ in {what}, so they are not one graph; read them apart"
            );
        }
    }

    let most = |of: fn(&Description) -> u64| graphs.iter().copied().map(of).max().unwrap_or(0);
    let (vertices, new_ids) = match first.shape() {
        _ if graphs.iter().all(|graph| graph.vertex_set() == first.vertex_set()) => {
            (first.vertex_set().clone(), None)
        }
        kind if is_named && first.vertex_weights().is_none() => {
            share_names(&graphs, kind, context).map(|(vertices, ids)| (vertices, Some(ids)))?
        }
        Shape::Rectangle { .. } => {
            let (rows, columns) = (most(Description::rows), most(Description::columns));
            (Shape::Rectangle { rows, columns }.into(), None)
        }
        kind => {
            let left = kind.left().unwrap_or(0);
            let shape = kind.with_sides(left, most(Description::vertices) - left);
            (first.vertex_set().reshaped(shape)?, None)
        }
    };
    let has_floats = graphs.iter().any(|graph| graph.weight_type() == Some(WeightType::Float));
    let weights = first.weight_type().map(|own| if has_floats { WeightType::Float } else { own });
    let count = graphs.iter().map(|graph| graph.count()).fold(Count::Exact(0), Count::plus);
    let loop_free = graphs.iter().all(|graph| graph.guarantees().loop_free);
    let (union, origin) = origin_of_union(&graphs, context);
    // Joined parts have always been written as edges rather than as CSR.
    let order = match union {
        Union::SameSequence => first.guarantees().with_csr(false).order,
        _ => Default::default(),
    };
    let whole = first
        .with_vertices(vertices)
        .with_weights(weights)
        .with_count(count)
        .keeping(Guarantees { order, loop_free, row_range: None })
        .with_origin(origin);
    Ok((with_true_recipe(whole, context), new_ids))
}

/// Parts are put in the order of their numbers.
pub fn concatenate(mut graphs: Vec<(String, Graph)>, context: &Context) -> Result<Graph> {
    graphs.sort_by_key(|(_, graph)| graph.description().part().map(|part| part.index()));
    let files: Vec<_> =
        graphs.iter().map(|(name, graph)| (name.clone(), graph.description().clone())).collect();
    let (whole, new_ids) = describe(&files, context)?;
    let mut new_ids = new_ids.into_iter().flatten();
    let renumber = |(_, graph): (String, Graph)| {
        let Some(ids) = new_ids.next() else { return graph };
        let (first_target, wide) =
            (graph.description().shape().first_target() as usize, whole.is_wide());
        graph.map_ends(whole.clone(), move |batch| {
            batch.renumber([&ids, ids.get(first_target..).unwrap_or(&[])], wide);
            Ok(())
        })
    };
    let graphs: Vec<Graph> = graphs.into_iter().map(renumber).collect();
    let all = graphs.into_iter().flat_map(|graph| -> Tasks {
        graph.into_tasks().unwrap_or_else(|error| Box::new(std::iter::once(Err(error))))
    });
    let joined = Graph::new(whole.clone(), context, Box::new(all)).converted(whole.clone());
    // That parts follow each other in order is only what their recipes say.
    Ok(if whole.guarantees().is_sorted() { joined.checked("the joined parts") } else { joined })
}
