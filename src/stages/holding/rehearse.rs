//! Plays a job through with counts in place of edges.

use super::census::Census;
use super::job::{Effect, Job, Method, Reads, on_one_set};
use crate::algorithms::Lists;
use crate::description::{Description, Shape, Vertices};
use crate::generate::Expectation;
use crate::graph::rehearsal::{Bounded, Rehearsal, Size};
use crate::properties::field;
use arrow_schema::DataType;

/// `graph` is what the method gets.
fn rehearse_method(
    job: &Job,
    method: &Method,
    graph: &Description,
    size: Size,
    run: &mut Rehearsal,
) {
    if !matches!(method.reads, Reads::Nothing(_)) {
        run.hold_unless_repeatable(size.edges * graph.edge_bytes() as f64);
    }
    if let Reads::Lists(neighbours, _) = method.reads {
        run.pass_over(|run| Lists::rehearse(graph, neighbours, size, run));
    }
    run.stream();
    let lasting = run.reserve(job.effect.bytes_per_vertex() * graph.vertices() as f64);
    run.resume([lasting]);
}

/// The vertices afterwards, of which `used` have an edge. They have the fields of their properties,
/// for later stages to check.
fn planned_vertices(
    effect: Effect,
    before: &Description,
    used: Shape,
    run: &Rehearsal,
) -> Vertices {
    let (vertices, shape) = (before.vertex_set(), before.shape());
    let mut fields = vertices.properties().fields().to_vec();
    let planned = match effect {
        Effect::Compacts | Effect::Orders => used.into(),
        Effect::Annotates(name) => {
            fields.push(field(name, DataType::Int64).into());
            vertices.clone()
        }
        // Later steps have to know that there are names, and those come one for each vertex.
        Effect::Cuts { .. } if vertices.names().is_some() => vertices.clone(),
        Effect::Cuts { may_keep_any_isolated } => {
            let first = shape.first_side().unwrap_or(shape.total());
            let most = if may_keep_any_isolated { u64::MAX } else { used.total().max(1) };
            let kept = |side: u64| run.pick(Bounded::at_most(side.min(most) as f64)) as u64;
            shape.with_sides(kept(first), kept(shape.total() - first)).into()
        }
    };
    planned.with_planned_properties(&fields.into())
}

pub fn rehearse(
    job: &Job,
    before: &Description,
    expected: &mut Expectation,
    run: &mut Rehearsal,
) -> Description {
    let (size, all) = (expected.size(run), before.shape().total());
    let used = run.pick(expected.used_vertices(all));
    let count = used.round() as u64;
    let used_shape = before.shape().with_sides(count / 2, count - count / 2);
    let compacts = job.starts_by_compacting(before, &run.context);
    let joined = |shape| on_one_set(before, shape).keeping(before.guarantees());
    if compacts {
        Census::rehearse(&joined(before.shape()), size.edges, used, run);
    }
    if let Some(method) = &job.method {
        let graph = joined(if compacts { used_shape } else { before.shape() });
        let claim = job.claim(method, before, graph.vertices(), &run.context);
        let _memory = run.admit(claim.map(|claim| claim.memory));
        rehearse_method(job, method, &graph, size, run);
    }
    let vertices = planned_vertices(job.effect, before, used_shape, run);
    match job.effect {
        Effect::Compacts | Effect::Orders => expected.compact(),
        Effect::Cuts { .. } => expected.cut(),
        Effect::Annotates(_) => {}
    }
    match job.method.is_none() && expected.edges().is_some() {
        true => job.describe(&before.counted(size.edges as u64), vertices),
        false => job.describe(before, vertices),
    }
}
