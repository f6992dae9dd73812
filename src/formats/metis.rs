//! METIS: `n m [fmt [ncon]]`, then one line of 1-based neighbours per vertex. A blank line is a
//! vertex without edges.

use crate::arrays::adjacency::{find_rows, symmetric_arcs};
use crate::arrays::encode::whole_weight;
use crate::arrays::weight_totals::WeightTotals;
use crate::budget::Purpose;
use crate::collect::{Collector, Parsed};
use crate::description::{Description, VertexWeights};
use crate::edges::{Batch, WeightType};
use crate::error::{Result, fail};
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Head, Opened, Reading};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::input::Input;
use crate::io::sink::Sink;
use crate::text::lines::{Lines, is_content, words};
use crate::text::number::{self, Numerals, push_int};
use crate::text::{LONGEST_LINE, Text};

const COMMENTS: &[u8] = b"%#";

pub const FORMAT: Format = Format {
    name: "metis",
    suffixes: &["graph", "metis", "mgraph"],
    summary: "METIS and KaHIP; undirected only",
    kind: Kind::Text,
    fits,
    open,
    reader: Reader { first_id: 1, ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: &[Holds::Direction, Holds::VertexCount, Holds::Weights, Holds::VertexWeights],
        adjacency: |_| true,
        needs: Needs::ARCS,
        size: |x| x.vertices + x.arcs * (x.id_text + x.weight_text),
    }),
};

#[derive(Clone, Copy)]
struct Header {
    vertices: u64,
    edges: u64,
    has_sizes: bool,
    /// Weights per vertex.
    constraints: usize,
    weighted: bool,
}

impl Header {
    fn parse(line: &[u8]) -> Result<Self, String> {
        let expected = "expected `VERTICES EDGES [FORMAT [WEIGHTS PER VERTEX]]`; for another format pass --from";
        let numbers: Vec<u64> = words(line)
            .take(5)
            .map(|word| number::count(Some(word), ""))
            .collect::<Result<_, _>>()
            .map_err(|_| expected)?;
        let (format, constraints) =
            (numbers.get(2).copied().unwrap_or(0), numbers.get(3).copied().unwrap_or(0));
        let [has_sizes, has_weights, weighted] = [100, 10, 1].map(|digit| format / digit % 10 == 1);
        let known = [0, 1, 10, 11, 100, 101, 110, 111].contains(&format)
            && constraints <= if has_weights { 1 << 16 } else { 0 };
        if !(2..=4).contains(&numbers.len()) || !known {
            return Err(expected.to_string());
        }
        let constraints = if has_weights { constraints.max(1) as usize } else { 0 };
        Ok(Self { vertices: numbers[0], edges: numbers[1], has_sizes, constraints, weighted })
    }
}

/// METIS has no signature. It is told from an edge list by its lines of many lengths, or by having
/// exactly the lines and entries that its header states.
fn fits(head: &Head) -> Fit {
    let mut lines = head.lines(COMMENTS);
    let Some(header) = lines.next().and_then(|line| Header::parse(line).ok()) else {
        return Fit::No;
    };
    let in_range = |word| number::id(Some(word), 1, header.vertices).is_ok();
    let plain = !header.weighted && !header.has_sizes && header.constraints == 0;
    let is_row = |line: &[u8]| words(line).all(|word| number::whole(word).is_some());
    let rows: Vec<&[u8]> = lines.collect();
    if !rows.iter().all(|line| is_row(line))
        || plain && !rows.iter().all(|line| words(line).all(in_range))
    {
        return Fit::No;
    }
    // The last line may be cut off.
    let widths: Vec<usize> = rows.iter().map(|line| words(line).count()).collect();
    let whole = &widths[..widths.len().saturating_sub(1)];
    let ragged = whole.windows(2).filter(|pair| pair[0] != pair[1]).count() > whole.len() / 4
        || plain && whole.iter().any(|&width| width > 4);
    let adds_up = plain
        && widths.len() as u64 == header.vertices
        && widths.iter().sum::<usize>() as u64 / 2 == header.edges
        && widths.iter().any(|&width| width != 2);
    // All of a small file is at hand, and then its entries have to be near the stated count.
    let is_whole = head.size == Some(head.bytes.len() as u64);
    let is_too_far = plain
        && is_whole
        && (widths.iter().sum::<usize>() as u64).abs_diff(header.edges.saturating_mul(2))
            > header.edges;
    if widths.len() as u64 <= header.vertices && (ragged && !is_too_far || adds_up) {
        Fit::Maybe
    } else {
        Fit::No
    }
}

/// The vertex lines of one chunk, numbered from 0 until the chunk's place is known.
#[derive(Default)]
struct Chunk {
    arcs: Parsed,
    vertex_weights: Vec<i64>,
    rows: u64,
    /// One more than the last row that is not blank.
    filled: u64,
}

fn parse_lines(
    lines: &mut Lines,
    chunk: &mut Chunk,
    header: Header,
    (base, decimal): (u64, Numerals),
) -> Result<(), String> {
    chunk.arcs.clear();
    chunk.vertex_weights.clear();
    (chunk.rows, chunk.filled) = (0, 0);
    for line in lines.filter(|line| {
        is_content(line, COMMENTS) || !is_content(line, b"") && !line.contains(&b'`')
    }) {
        let (row, mut words) = (chunk.rows, words(line).peekable());
        chunk.rows += 1;
        if words.peek().is_none() {
            continue;
        }
        chunk.filled = chunk.rows;
        if header.has_sizes {
            number::count(words.next(), "the vertex size")?;
        }
        for _ in 0..header.constraints {
            chunk
                .vertex_weights
                .push(number::count(words.next(), "a vertex weight")?.min(i64::MAX as u64) as i64);
        }
        while let Some(word) = words.next() {
            chunk.arcs.push(row, number::id(Some(word), base, header.vertices)?);
            if header.weighted {
                chunk.arcs.push_weight(number::weight(words.next(), decimal)?);
            }
        }
    }
    Ok(())
}

fn read(
    text: &mut Text,
    header: Header,
    description: Description,
    reading: &Reading,
) -> Result<Graph> {
    let (context, flags) = (&reading.context, &reading.flags);
    // A hub's line is long, and is held whole.
    text.longest_line =
        (header.vertices.saturating_mul(48).min(context.budget().room_for(Purpose::LongLine))
            as usize)
            .max(LONGEST_LINE);
    let style = (flags.base.unwrap_or(1), Numerals::new(flags.decimal));
    let (mut collector, mut values) = (Collector::of_ids(context), Vec::new());
    let (mut rows, mut loops, reserved) = (0, 0, context.budget().open(Purpose::PerVertex));
    text.parse(context, |lines, chunk| parse_lines(lines, chunk, header, style), |chunk: &mut Chunk| {
        if chunk.filled > 0 && rows + chunk.filled > header.vertices {
            fail!("there are more vertex lines than the {} that the header states (a blank line is a vertex); correct one of them", header.vertices);
        }
        reserved.require(8 * chunk.vertex_weights.len() as u64, "the vertex weights")?;
        let ends = &mut chunk.arcs.ends;
        ends.src.iter_mut().for_each(|src| *src += rows);
        loops += ends.src.iter().zip(ends.dst.iter()).filter(|(src, dst)| src == dst).count() as u64;
        rows += chunk.rows;
        values.append(&mut chunk.vertex_weights);
        collector.add(&mut chunk.arcs)
    })?;
    // The line of an isolated last vertex vanishes with the final line break.
    if rows + 1 < header.vertices
        || values.len() as u128 != u128::from(header.vertices) * header.constraints as u128
    {
        return Err(text.error(format!("the file ends here, and not all {} vertices have had their line; check that it is whole", header.vertices)));
    }
    let (arcs, stated) = (collector.edges, header.edges);
    if ![arcs, arcs + loops].contains(&stated.saturating_mul(2)) {
        return Err(text.error(format!(
            "up to this last line there are {arcs} neighbours, where the header's {stated} edges call for twice as many; check that the file is whole and lists each edge at both ends"
        )));
    }
    if header.has_sizes {
        context.notice(format!("{}: the vertex sizes are not read", text.name));
    }
    let mut vertices = description.vertex_set().clone();
    if header.constraints > 0 {
        vertices =
            vertices.with_weights(VertexWeights { per_vertex: header.constraints, values })?;
    }
    let arcs_description = description.with_vertices(vertices).with_direction(true);
    Ok(collector.finish(arcs_description).folded(&text.name, Some((arcs + loops) / 2)))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (mut text, reading) = (reading.text(input)?, reading.clone());
    let header = Header::parse(&text.next_content(COMMENTS, "the METIS header")?)
        .map_err(|cause| text.error(cause))?;
    let weights = header.weighted.then_some(WeightType::Int);
    let description =
        Description::square(header.vertices, false).with_weights(weights).counted(header.edges);
    let held = 2.0 * header.edges as f64 * description.edge_bytes() as f64;
    Ok(Opened::new(Some(description.clone()), move || {
        read(&mut text, header, description, &reading)
    })
    .holding(held))
}

/// Starts each vertex's line as its turn comes.
struct VertexLines<'a> {
    sink: &'a mut Sink,
    weights: Option<&'a VertexWeights>,
    started: u64,
}

impl VertexLines<'_> {
    fn start_up_to(&mut self, end: u64) -> Result<()> {
        for vertex in self.started..end {
            self.sink.put(b"\n")?;
            let own = self.weights.map(|weights| weights.of(vertex));
            for &weight in own.unwrap_or(&[]) {
                self.sink.put(itoa::Buffer::new().format(weight).as_bytes())?;
                self.sink.put(b" ")?;
            }
        }
        self.started = end;
        Ok(())
    }
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let arcs = symmetric_arcs(graph, "metis", writing)?;
    let description = arcs.description.clone();
    let (edges, weighted) =
        (description.edges().unwrap_or(0) / 2, description.weight_type().is_some());
    let weights = description.vertex_weights();
    let format = match (weights.map(|weights| weights.per_vertex), u8::from(weighted)) {
        (None, 0) => String::new(),
        (None, _) => " 1".to_string(),
        (Some(1), edge) => format!(" 1{edge}"),
        (Some(constraints), edge) => format!(" 1{edge} {constraints}"),
    };
    writing.main.put(format!("{} {edges}{format}", description.vertices()).as_bytes())?;

    let (totals, context) = (WeightTotals::new(weights), arcs.graph().context);
    // Each neighbour is followed by a space: GAP loses the last one of a line otherwise.
    let encode = |batch: &mut Batch, (runs, text): &mut (Vec<(u64, usize)>, Vec<u8>)| {
        find_rows(batch, runs);
        text.clear();
        let (mut start, mut sum) = (0, 0i64);
        for (_, end) in runs {
            for edge in (std::mem::replace(&mut start, *end)..*end).map(|i| batch.edge(i)) {
                push_int(text, edge.dst + 1);
                text.push(b' ');
                if weighted {
                    let weight = whole_weight(edge, &(1..=i64::MAX), "metis")?;
                    sum = sum.saturating_add(weight);
                    push_int(text, weight);
                    text.push(b' ');
                }
            }
            *end = text.len();
        }
        totals.add_arcs(sum);
        Ok(())
    };
    let mut lines = VertexLines { sink: &mut writing.main, weights, started: 0 };
    arcs.into_graph().drive("writing", encode, |_, (runs, text)| {
        let mut start = 0;
        runs.iter().try_for_each(|&(row, end)| {
            lines.start_up_to(row + 1)?;
            lines.sink.put(&text[std::mem::replace(&mut start, end)..end])
        })
    })?;
    lines.start_up_to(description.vertices())?;
    lines.sink.put(b"\n")?;
    totals.warn_of_overflow("METIS", "IDXTYPEWIDTH 64", &context)?;
    Ok(Written::Edges(edges))
}
