//! Names that are numbers, such as the ids of a Graphalytics file.

use crate::description::{Description, Shape};
use crate::edges::MOST_VERTICES;
use crate::graph::Graph;

/// The names as ids, if each is a distinct id in plain digits. Sides, vertex weights and vertex
/// properties depend on the numbering, so a graph with those keeps its own.
pub fn numbers_of(graph: &Description) -> Option<Vec<u64>> {
    let is_plain = graph.shape().first_side().is_none()
        && graph.vertex_weights().is_none()
        && graph.vertex_set().properties().is_empty();
    let names = graph.names().filter(|_| is_plain)?;
    let number = |name: &String| {
        name.parse::<u64>().ok().filter(|id| *id < MOST_VERTICES && id.to_string() == *name)
    };
    let numbers: Vec<u64> = names.iter().map(number).collect::<Option<_>>()?;
    let mut sorted = numbers.clone();
    sorted.sort_unstable();
    sorted.is_sorted_by(|a, b| a < b).then_some(numbers)
}

/// Makes numeric names the ids, so that they are stored as numbers. Other graphs pass unchanged.
pub fn with_numbers_for_names(graph: Graph) -> Graph {
    let Some(numbers) = numbers_of(graph.description()) else { return graph };
    let before = graph.description();
    let vertices = numbers.iter().max().map_or(0, |largest| largest + 1);
    let after =
        before.with_vertices(Shape::Square(vertices)).keeping(before.guarantees().unordered());
    let wide = after.is_wide();
    graph.map_ends(after, move |batch| {
        batch.renumber([&numbers; 2], wide);
        Ok(())
    })
}
