//! DIMACS: `p sp n m` with arcs `a u v w`, or `p edge n m` with edges `e u v`; ids from 1.

use crate::codec::collect::{Collector, Parsed};
use crate::codec::encode::{each_edge, whole_weight};
use crate::codec::rows::require_count;
use crate::codec::{Fit, Format, Holds, Kind, Needs, Writer};
use crate::codec::{Head, Opened, Reading};
use crate::codec::{Writing, Written};
use crate::description::Description;
use crate::edges::WeightType;
use crate::error::Result;
use crate::graph::Graph;
use crate::io::input::Input;
use crate::text::Text;
use crate::text::lines::{Lines, is_content, words};
use crate::text::number::{self, Decimal, push_int};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const COMMENTS: &[u8] = b"cC#%";

pub const FORMAT: Format = Format {
    name: "dimacs",
    suffixes: &["gr"],
    summary: "DIMACS shortest paths; also reads `.col` and `.clq`",
    kind: Kind::Text,
    fits,
    open,
    writer: Some(Writer {
        write,
        holds: &[Holds::VertexCount, Holds::Repeats, Holds::Weights],
        adjacency: |_| false,
        needs: Needs { held: |x| x.if_arcs_uncounted(x.arcs * x.edge_bytes()), ..Needs::NOTHING },
        size: |x| x.arcs * (2.0 + 2.0 * x.id_text + x.weight_text.max(2.0)),
    }),
};

/// The vertices, the lines and whether they are weighted arcs (`Some(true)`), undirected edges
/// (`Some(false)`) or, as KaGen writes, plain arcs.
fn problem(line: &[u8]) -> Option<(u64, u64, Option<bool>)> {
    let line = line.to_ascii_lowercase();
    let count = |word| number::count(Some(word), "").ok();
    match words(&line).collect::<Vec<_>>()[..] {
        [b"p", b"sp" | b"max", n, m] => Some((count(n)?, count(m)?, Some(true))),
        [b"p", b"edge" | b"edges" | b"col", n, m] => Some((count(n)?, count(m)?, Some(false))),
        [b"p", n, m] => Some((count(n)?, count(m)?, None)),
        _ => None,
    }
}

fn fits(head: &Head) -> Fit {
    let mut lines = head.lines(COMMENTS);
    let is_edge = |line: &[u8]| {
        matches!(line.to_ascii_lowercase()[..], [b'a' | b'e' | b'n', b' ' | b'\t', ..])
    };
    Fit::surely_if(lines.next().and_then(problem).is_some() && lines.next().is_none_or(is_edge))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (mut text, reading) = (Text::new(input)?, reading.clone());
    let Some((vertices, stated, kind)) = problem(&text.next_content(COMMENTS, "the `p` line")?)
    else {
        return Err(text.error("expected `p sp VERTICES ARCS` or `p edge VERTICES EDGES`; for another format pass --from"));
    };
    let weights = (kind == Some(true)).then_some(WeightType::Int);
    let header =
        Description::square(vertices, kind != Some(false)).with_weights(weights).counted(stated);
    let (base, decimal) =
        (reading.flags.base.unwrap_or(1), reading.flags.decimal.unwrap_or(Decimal::Point));
    Ok(Opened::new(Some(header.clone()), move || {
        let (mut collector, has_vertex_lines) =
            (Collector::of_ids(&reading.context), AtomicBool::new(false));
        let parse = |lines: &mut Lines, parsed: &mut Parsed| {
            parsed.clear();
            for line in lines.filter(|line| is_content(line, COMMENTS)) {
                let mut words = words(line);
                match words.next() {
                    Some(b"a" | b"e" | b"A" | b"E") => {
                        parsed.push(
                            number::id(words.next(), base, vertices)?,
                            number::id(words.next(), base, vertices)?,
                        );
                        if weights.is_some() {
                            parsed.push_weight(number::weight(words.next(), decimal)?);
                        }
                        if words.next().is_some() {
                            return Err("the line has more fields than the `p` line calls for; correct one of them".to_string());
                        }
                    }
                    Some(b"n") => has_vertex_lines.store(true, Relaxed),
                    _ => {
                        return Err(
                            "expected a line that starts with a, e, n or c; correct it".to_string()
                        );
                    }
                }
            }
            Ok(())
        };
        text.parse(&reading.context, parse, |parsed| collector.add(parsed))?;
        require_count(&text, stated, collector.edges)?;
        if has_vertex_lines.into_inner() {
            reading
                .context
                .notice(format!("{}: the `n` lines about vertices are not read", text.name));
        }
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
