//! Names that are numbers, such as the ids of a Graphalytics file.

use crate::graph::{Description, Graph, Id, MOST_VERTICES, with_columns};

/// The names as ids, if each is a distinct id in plain digits.
pub fn numbers_in(names: &[String]) -> Option<Vec<u64>> {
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
    let Some(numbers) = graph.description.names().and_then(numbers_in) else { return graph };
    let Description { directed, edges, estimate, weights, loop_free, .. } = graph.description;
    let vertices = numbers.iter().max().map_or(0, |largest| largest + 1);
    let description =
        Description { edges, estimate, weights, loop_free, ..Description::new(vertices, directed) };
    let wide = description.is_wide();
    let mut graph = graph.map_ends(move |batch| {
        batch.convert(wide, weights);
        with_columns!(&mut batch.ends, ends => {
            ends.src.iter_mut().chain(ends.dst.iter_mut()).for_each(|id| *id = Id::of(numbers[id.get() as usize]));
        });
        Ok(())
    });
    graph.description = description;
    graph
}
