//! DIMACS: `p sp n m` with arcs `a u v w`, or `p edge n m` with edges `e u v`; ids from 1. PACE
//! has its problem's name on the `p` line, and edges without a letter.

use crate::arrays::encode::{each_edge, whole_weight};
use crate::collect::{Collector, Parsed};
use crate::description::{Count, Description};
use crate::edges::WeightType;
use crate::error::Result;
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Head, Opened, Reading};
use crate::format::{Writing, Written};
use crate::graph::{Graph, asymmetry};
use crate::io::input::Input;
use crate::table::rows::require_count;
use crate::text::Text;
use crate::text::lines::{Lines, is_content, words};
use crate::text::number::{self, Numerals, push_int};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const COMMENTS: &[u8] = b"cC#%";

pub const FORMAT: Format = Format {
    name: "dimacs",
    suffixes: &["gr"],
    summary: "DIMACS shortest paths; also reads `.col`, `.clq` and PACE",
    kind: Kind::Text,
    fits,
    open,
    reader: Reader { first_id: 1, ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: &[Holds::VertexCount, Holds::Repeats, Holds::Weights],
        adjacency: |_| false,
        needs: Needs { held: |x| x.if_arcs_uncounted(x.arcs * x.edge_bytes()), ..Needs::NOTHING },
        size: |x| x.arcs * (2.0 + 2.0 * x.id_text + x.weight_text.max(2.0)),
    }),
};

/// The `p` line.
#[derive(Clone, Copy)]
struct Problem {
    vertices: u64,
    lines: u64,
    directed: bool,
    /// Whether every line has a weight. Otherwise the first shows.
    weighted: bool,
}

fn problem(line: &[u8]) -> Option<Problem> {
    let line = line.to_ascii_lowercase();
    let count = |word| number::count(Some(word), "").ok();
    let (vertices, lines, directed, weighted) = match words(&line).collect::<Vec<_>>()[..] {
        [b"p", b"sp" | b"max" | b"asn", n, m] => (count(n)?, m, true, true),
        // Those of formulas and hypergraphs.
        [b"p", b"cnf" | b"wcnf" | b"hs" | b"htd" | b"min", ..] => return None,
        [b"p", b"ocr", left, right, m, ..] => {
            (count(left)?.checked_add(count(right)?)?, m, false, false)
        }
        [b"p", [b'a'..=b'z', ..], n, m] => (count(n)?, m, false, false),
        // KaGen's arcs.
        [b"p", n, m] => (count(n)?, m, true, false),
        _ => return None,
    };
    (vertices <= crate::edges::MOST_VERTICES).then_some(Problem {
        vertices,
        lines: count(lines)?,
        directed,
        weighted,
    })
}

/// What follows the letter of an edge's line, if it is one.
fn entries(line: &[u8]) -> Option<impl Iterator<Item = &[u8]>> {
    let first = words(line).next()?;
    let has_letter = matches!(first, b"a" | b"e" | b"A" | b"E");
    (has_letter || first[0].is_ascii_digit()).then(|| words(line).skip(has_letter.into()))
}

fn is_about_a_vertex(line: &[u8]) -> bool {
    matches!(words(line).next(), Some(b"n" | b"v"))
}

fn fits(head: &Head) -> Fit {
    let mut lines = head.lines(COMMENTS);
    let is_body = |line: &[u8]| entries(line).is_some() || is_about_a_vertex(line);
    Fit::surely_if(lines.next().and_then(problem).is_some() && lines.next().is_none_or(is_body))
}

/// Files of undirected graphs list each edge once or both ways, and count either.
fn undirected(
    collector: Collector,
    header: Description,
    stated: u64,
    text: &Text,
) -> Result<Graph> {
    let lines = collector.edges;
    let arcs = collector.into_replay(header.with_direction(true));
    let (mut balance, mut loops) = (0u64, 0);
    arcs.graph().drain("checking", |batch| {
        balance = balance.wrapping_add(asymmetry(batch));
        loops += batch.edges().filter(|edge| edge.src == edge.dst).count() as u64;
        Ok(())
    })?;
    let (is_both_ways, edges) = (balance == 0 && loops < lines, (lines + loops) / 2);
    let other_count = if is_both_ways { edges } else { 2 * lines };
    require_count(text, stated, if stated == other_count { stated } else { lines })?;
    let graph = arcs.into_graph();
    if is_both_ways || stated != lines {
        let habit = if is_both_ways { "listed both ways" } else { "counted twice in the `p` line" };
        graph.context.notice(format!("{}: each edge is {habit}, and is read once", text.name));
    }
    let once = graph.description().with_direction(false);
    Ok(if is_both_ways {
        graph.folded(&text.name, Some(edges))
    } else {
        graph.with_ends_ordered(once)
    })
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (mut text, reading) = (reading.text(input)?, reading.clone());
    let Some(Problem { vertices, lines: stated, directed, weighted }) =
        problem(&text.next_content(COMMENTS, "the `p` line")?)
    else {
        return Err(text.error("expected `p sp VERTICES ARCS` or `p edge VERTICES EDGES`; for another format pass --from"));
    };
    let first_edge_fields = Lines::new(text.peek()?, None).find_map(entries).map(Iterator::count);
    let weighted = weighted || first_edge_fields == Some(3);
    let header = Description::square(vertices, directed)
        .with_weights(weighted.then_some(WeightType::Int))
        .with_count(if directed { Count::Exact(stated) } else { Count::About(stated) });
    let (base, numerals) = (reading.flags.base.unwrap_or(1), Numerals::new(reading.flags.decimal));
    Ok(Opened::new(Some(header.clone()), move || {
        let (mut collector, has_vertex_lines) =
            (Collector::of_ids(&reading.context), AtomicBool::new(false));
        let parse = |lines: &mut Lines, parsed: &mut Parsed| {
            parsed.clear();
            for line in lines.filter(|line| is_content(line, COMMENTS)) {
                let Some(mut words) = entries(line) else {
                    if !is_about_a_vertex(line) {
                        return Err(
                            "expected a line that starts with a, e, n or c; correct it".into()
                        );
                    }
                    has_vertex_lines.store(true, Relaxed);
                    continue;
                };
                parsed.push(
                    number::id(words.next(), base, vertices)?,
                    number::id(words.next(), base, vertices)?,
                );
                if weighted {
                    parsed.push_weight(number::weight(words.next(), numerals)?);
                }
                if words.next().is_some() {
                    return Err("the line has more fields than the `p` line and the first edge call for; correct it".into());
                }
            }
            Ok(())
        };
        text.parse(&reading.context, parse, |parsed| collector.add(parsed))?;
        if has_vertex_lines.into_inner() {
            reading
                .context
                .notice(format!("{}: the `n` lines about vertices are not read", text.name));
        }
        if !directed {
            return undirected(collector, header, stated, &text);
        }
        require_count(&text, stated, collector.edges)?;
        Ok(collector.finish(header))
    }))
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    if graph.description().weight_type().is_none() {
        writing.lose("that there are no weights (each arc has weight 1)");
    }
    let (graph, arcs) = graph.mirrored().counted()?;
    writing.main.put(format!("p sp {} {arcs}\n", graph.description().vertices()).as_bytes())?;
    let written = each_edge(graph, &mut writing.main, |line, edge| {
        line.push(b'a');
        for id in [edge.src, edge.dst] {
            line.push(b' ');
            push_int(line, id + 1);
        }
        line.push(b' ');
        push_int(line, whole_weight(edge, &(i64::MIN..=i64::MAX), "dimacs")?);
        line.push(b'\n');
        Ok(())
    });
    written.map(Written::Arcs)
}
