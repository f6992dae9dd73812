//! A first row may be counts or a header instead of an edge. Which it is shows only once all edges
//! are read.

use super::front::Front;
use super::sample::{Row, Sample};
use crate::collect::Collector;
use crate::description::{Description, Shape};
use crate::edges::{Id, MOST_VERTICES, with_columns};
use crate::error::{Error, Result, fail};
use crate::format::Reading;
use crate::graph::Graph;
use crate::table::choice::names::Names;
use crate::table::rows::dialect::Dialect;
use crate::text::syntax::shell_word;
use std::collections::HashSet;

pub enum FirstRow {
    /// Nothing suggests otherwise.
    Edge,
    /// Numbers on lines that are not as wide as the rest. They are not read as edges.
    Counts { place: String, line: u64, numbers: Vec<u64> },
    /// It is read as an edge.
    MaybeCounts { place: String, line: u64, numbers: Vec<u64>, has_id_zero: bool },
    /// It is read as an edge.
    MaybeHeader { place: String, words: String, looks_different: bool },
}

/// Where among `numbers` the count of edges is, which may be of each once or of both ways.
fn place_of_count(numbers: &[u64], edges: u64) -> Option<usize> {
    let exact = numbers.iter().rposition(|&number| number == edges);
    exact.or(numbers
        .iter()
        .rposition(|&number| number.saturating_mul(2) == edges || number == 2 * edges)
        .filter(|&i| i == 1))
}

/// The rows and columns that `numbers` state, if they agree with the edges and their largest ids.
fn stated_shape(numbers: &[u64], edges: u64, (rows, columns): (u64, u64)) -> Option<(u64, u64)> {
    let shape = match (numbers, place_of_count(numbers, edges)) {
        (&[only], Some(_)) if only < rows.max(columns).saturating_sub(1) => {
            (rows.max(columns), rows.max(columns))
        }
        (&[vertices], _) => (vertices, vertices),
        (&[rows, columns, _], Some(2)) => (rows, columns),
        (&[_, vertices, ..], Some(0)) | (&[vertices, ..], Some(_)) => (vertices, vertices),
        _ => return None,
    };
    let fits = rows <= shape.0.saturating_add(1) && columns <= shape.1.saturating_add(1);
    (fits && shape.0.max(shape.1) <= MOST_VERTICES).then_some(shape)
}

/// Whether a first row that is as wide as an edge could count the `rest`, as far as a sample shows.
fn may_be_counts(numbers: &[u64], rest: &[Row], is_whole: bool) -> bool {
    if !is_whole {
        return true;
    }
    let edges = rest.len() as u64;
    let pairs: HashSet<_> = rest.iter().map(|row| (row.field(0), row.field(1))).collect();
    match place_of_count(numbers, edges) {
        None => false,
        // Half of the rows is their count only if each edge is listed both ways.
        Some(at) if numbers[at] < edges => pairs.iter().all(|&(u, v)| pairs.contains(&(v, u))),
        // A few edges agree with many numbers by chance, so only the usual order of counts is taken.
        Some(at) if edges < 4 => numbers[at] == edges && at > 0,
        Some(_) => true,
    }
}

impl FirstRow {
    /// Takes lines of counts off the front, or notes what the first edge may be instead.
    pub(super) fn take(sample: &Sample, front: &mut Front, reading: &Reading) -> Self {
        let Some(first) = front.body.first().filter(|_| reading.flags.skip.is_none()) else {
            return Self::Edge;
        };
        let (body, place, line) = (front.body, sample.place(first), sample.line_of(first));
        let width = body[body.len() - 1].width();
        // Below a header, rows also differ in width by the empty cells at their ends.
        let has_its_cells = |row: &Row| {
            front
                .header
                .is_some_and(|header| row.cells >= header.width() || reading.flags.keep.is_some())
        };
        let is_count = |row: &&Row| {
            row.width() != width
                && row.width() <= 3
                && row.whole_numbers().is_some()
                && !has_its_cells(row)
        };
        let (counts, rest) = body.split_at(body.iter().take(2).take_while(is_count).count());
        let numbers: Vec<u64> = counts.iter().filter_map(Row::whole_numbers).flatten().collect();
        let is_settled = reading.flags.columns.is_some();
        if let Some(last) = counts.last()
            && width >= 2
            && numbers.len() <= 3
            && rest.iter().all(|row| row.width() == width)
            && !(is_settled && first.width() >= 2)
        {
            (front.body, front.lines) = (rest, last.end);
            return Self::Counts { place, line: sample.line_of(last), numbers };
        }
        let has_digits = |row: &Row| {
            row.fields
                .iter()
                .take(2)
                .filter(|name| name.contains(|c: char| c.is_ascii_digit()))
                .count()
        };
        let has_header = front.header.is_some()
            || front
                .commented_header
                .as_ref()
                .is_some_and(|words| Names::new(words).usual_ends().is_some());
        match first.whole_numbers() {
            _ if has_header => Self::Edge,
            Some(numbers) if !may_be_counts(&numbers, &body[1..], sample.is_whole) => Self::Edge,
            Some(numbers) => {
                let has_id_zero =
                    body[1..].iter().any(|row| [row.field(0), row.field(1)].contains(&"0"));
                Self::MaybeCounts { place, line, numbers, has_id_zero }
            }
            None if is_settled
                || first.width() < 2
                || (0..first.width()).any(|i| first.is_numeric(i)) =>
            {
                Self::Edge
            }
            None => {
                let names = Names::new(&first.fields);
                let are_usual = names.paired_ends().is_some()
                    && first.field(0).len() > 3
                    && body[1..].iter().all(|row| row.field(0).get(..3) != first.field(0).get(..3));
                let looks_different = body.len() > 2
                    && has_digits(first) == 0
                    && body[1..].iter().all(|row| has_digits(row) > 0);
                Self::MaybeHeader {
                    place,
                    words: shell_word(&first.fields[..2].join(",")),
                    looks_different: looks_different || are_usual,
                }
            }
        }
    }

    /// The graph of the rows. With all of them known, it checks what was assumed of the first.
    pub fn settle(
        self,
        collector: Collector,
        dialect: &Dialect,
        directed: bool,
        reading: &Reading,
    ) -> Result<Graph> {
        let (edges, context) = (collector.edges, &reading.context);
        let is_plain = !dialect.named && dialect.base == 0;
        let later = if is_plain { collector.later_bounds } else { (0, 0) };
        match self {
            Self::Edge => {}
            Self::MaybeCounts { place, line, numbers, has_id_zero } => {
                let rest = edges.saturating_sub(1);
                // So few edges agree with almost any numbers.
                let shape =
                    stated_shape(&numbers, rest, later).filter(|_| rest >= 2 && numbers.len() <= 3);
                let fits = |(rows, columns): (u64, u64)| {
                    let spans_too_many = has_id_zero && (later.0 > rows || later.1 > columns);
                    dialect.named || rows <= 4 * later.0.max(later.1) && !spans_too_many
                };
                if shape.is_some_and(fits) {
                    let metis = if numbers[0] == rest {
                        ", --from metis if line i lists the neighbours of vertex i,"
                    } else {
                        ""
                    };
                    context.warn(format!(
                        "{place}: this is read as an edge, and equals the counts of vertices and of the other edges; pass --skip {line} if it is those counts{metis} or --skip {} if it is an edge",
                        line - 1
                    ))?;
                }
            }
            Self::MaybeHeader { place, words, looks_different } => {
                let names = collector.bounds.0.max(collector.bounds.1);
                // Where most vertices have several edges, one whose ends have no other is suspect.
                let others_connect = edges > 2 && 2 * names.saturating_sub(2) <= 3 * (edges - 1);
                if dialect.named
                    && !collector.first_edge_has_company
                    && (others_connect || looks_different)
                {
                    context.warn(format!(
                        "{place}: this is read as an edge, and no other has either of its names; pass --columns {words} if it is a header, or --columns 1,2 if not"
                    ))?;
                }
            }
            Self::Counts { place, line, numbers } => {
                let bounds = if dialect.named { (0, 0) } else { collector.bounds };
                let Some((rows, columns)) = stated_shape(&numbers, edges, bounds) else {
                    fail!(
                        "{place}: this line is not as wide as the {edges} after it, and does not agree with them as counts of vertices and edges; check that the file is whole, or pass --skip {line} to leave it out, --columns 1,2 if it is an edge, or --from metis or --from adjlist for those layouts"
                    );
                };
                context.notice(format!("{place}: this is read as counts"));
                if !dialect.named && !dialect.two_sided && reading.flags.vertices.is_none() {
                    let from_one = bounds.0 > rows || bounds.1 > columns;
                    return with_stated_shape(
                        collector,
                        Shape::of_matrix(rows, columns),
                        from_one,
                        dialect,
                        directed,
                        place,
                    );
                }
            }
        }
        let description = Description::new(collector.take_vertices(), directed);
        Ok(collector.finish(description.with_weights(dialect.weights())))
    }
}

/// The graph on the vertices that a line of counts states. With `from_one`, some id equals the
/// count, so all are lowered by 1.
fn with_stated_shape(
    collector: Collector,
    shape: Shape,
    from_one: bool,
    dialect: &Dialect,
    directed: bool,
    place: String,
) -> Result<Graph> {
    let vertices = if from_one { collector.take_vertices() } else { shape.into() };
    let graph =
        collector.finish(Description::new(vertices, directed).with_weights(dialect.weights()));
    if !from_one {
        return Ok(graph);
    }
    let after = graph.description().with_vertices(shape);
    let shifted = graph.map(after.clone(), move |batch| {
        with_columns!(&mut batch.ends, ends => ends.src.iter_mut().chain(ends.dst.iter_mut()).try_for_each(|id| {
            let below = id.get().checked_sub(1).ok_or_else(|| {
                Error::new("the ids go from 0 to this count, which is one too many; correct it, or leave the line out with --skip").at(&place)
            })?;
            *id = Id::of(below);
            Ok(())
        }))
    });
    Ok(shifted.converted(after))
}
