//! Ligra's and GBBS's text: a word, n, the arc count, n offsets, the targets, then any weights.

use crate::arrays::adjacency::{offsets, report_dropped};
use crate::arrays::encode::{each_edge, require_ids, whole_weight, words as word_bytes};
use crate::arrays::{Array, CsrArrays, Element};
use crate::description::Description;
use crate::edges::WeightType;
use crate::error::Result;
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, SuffixTrust, Writer};
use crate::format::{Head, Opened, Reading};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::held::HeldBytes;
use crate::io::input::Input;
use crate::sort::Tidy;
use crate::table::rows::require_count;

use crate::text::lines::{Lines, is_content, words};
use crate::text::number::{self, Numerals, push_int};
use crate::text::{Text, excerpt};
use std::sync::Arc;

const BANNERS: [&str; 2] = ["AdjacencyGraph", "WeightedAdjacencyGraph"];

pub const FORMAT: Format = Format {
    name: "ligra",
    suffixes: &["adj"],
    summary: "Ligra and GBBS text",
    kind: Kind::Text,
    fits: |head: &Head| Fit::surely_if(head.lines(b"").next().and_then(is_weighted).is_some()),
    open,
    // Other `.adj` files are matrices or adjacency lists.
    reader: Reader { suffix: SuffixTrust::None, ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: &[Holds::VertexCount, Holds::Weights],
        adjacency: |_| true,
        needs: Needs::ARCS,
        size: |x| x.vertices * x.id_text + x.arcs * (x.id_text + x.weight_text),
    }),
};

fn is_weighted(line: &[u8]) -> Option<bool> {
    let word = words(line).next()?;
    BANNERS.iter().position(|banner| word.eq_ignore_ascii_case(banner.as_bytes())).map(|i| i == 1)
}

/// What a number means depends on its position, so all are held and then read as arrays.
fn read(text: &mut Text, numbers: &[u64], header: Description, reading: &Reading) -> Result<Graph> {
    let (vertices, arcs, context) =
        (header.vertices(), header.edges().unwrap_or(0), &reading.context);
    // The file lacks the last offset, so that is put in after the others.
    let (stored, mut count) = (HeldBytes::new(context), 0);
    let mut store = |numbers: &[u64]| {
        let (offsets, rest) =
            numbers.split_at((vertices.saturating_sub(count) as usize).min(numbers.len()));
        stored.write_at(word_bytes(offsets), 8 * count)?;
        stored.write_at(word_bytes(rest), 8 * (count + offsets.len() as u64 + 1))?;
        count += numbers.len() as u64;
        Ok(())
    };
    store(&numbers[2..])?;
    let parse = |lines: &mut Lines, chunk: &mut Vec<u64>| {
        chunk.clear();
        lines
            .filter(|line| is_content(line, b""))
            .flat_map(words)
            .try_for_each(|word| integer(word).map(|n| chunk.push(n)))
    };
    text.parse(context, parse, |chunk| store(chunk))?;
    let per_arc = 1 + u64::from(header.weight_type().is_some());
    require_count(text, vertices.saturating_add(arcs.saturating_mul(per_arc)), count)?;
    stored.write_at(&arcs.to_le_bytes(), 8 * vertices)?;

    let file = Arc::new(stored.into_file_bytes()?);
    let array = |first: u64, count| Array::new(&file, 8 * first, count, Element::Signed(8));
    let weights = header.weight_type().map(|_| array(vertices + 1 + arcs, arcs)).transpose()?;
    let csr =
        CsrArrays::with_offsets(&array(0, vertices + 1)?, array(vertices + 1, arcs)?, weights);
    Ok(csr.map_err(|e| e.at(&text.name))?.into_graph(header, &text.name, context))
}

fn integer(word: &[u8]) -> Result<u64, String> {
    let whole =
        number::weight(Some(word), Numerals::PLAIN).ok().and_then(|number| number.as_whole());
    whole
        .map(|whole| whole as u64)
        .ok_or_else(|| format!("{} is not a whole number; correct it", excerpt(word)))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    if reading.flags.base == Some(1) {
        crate::error::refuse!("{}: Ligra's ids start at 0; leave --base out", input.name);
    }
    let (mut text, reading) = (reading.text(input)?, reading.clone());
    let mut line = text.next_content(b"", "the word AdjacencyGraph")?;
    let weighted = is_weighted(&line).ok_or_else(|| {
        text.error(
            "expected AdjacencyGraph or WeightedAdjacencyGraph; for another format pass --from",
        )
    })?;
    let (mut numbers, mut banner) = (Vec::new(), 1);
    loop {
        for word in words(&line).skip(std::mem::take(&mut banner)) {
            let parsed = if numbers.len() < 2 {
                number::count(Some(word), "a count")
            } else {
                integer(word)
            };
            numbers.push(parsed.map_err(|cause| text.error(cause))?);
        }
        if numbers.len() >= 2 {
            break;
        }
        line = text.next_content(b"", "the vertex and arc counts")?;
    }
    let weights = weighted.then_some(WeightType::Int);
    let header = Description::square(numbers[0], true).with_weights(weights).counted(numbers[1]);
    let held =
        8.0 * (numbers[0] as f64 + 1.0 + numbers[1] as f64 * f64::from(1 + u8::from(weighted)));
    Ok(Opened::new(Some(header.clone()), move || read(&mut text, &numbers, header, &reading))
        .holding(held))
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    require_ids(&graph, 32, "ligra")?;
    let (mirrored, weighted) =
        (!graph.description().is_directed(), graph.description().weight_type().is_some());
    let (arcs, dropped) = graph.arcs(Tidy::SIMPLE, true);
    let arcs = arcs.spooled()?;
    report_dropped(&dropped, mirrored, writing);
    let (vertices, count, sink) =
        (arcs.description.vertices(), arcs.description.edges().unwrap_or(0), &mut writing.main);
    sink.put(format!("{}\n{vertices}\n{count}\n", BANNERS[usize::from(weighted)]).as_bytes())?;
    let mut rows = 0..vertices;
    offsets(&arcs, |offset| match rows.next() {
        Some(_) => {
            sink.put(itoa::Buffer::new().format(offset).as_bytes()).and_then(|()| sink.put(b"\n"))
        }
        None => Ok(()),
    })?;
    for of_weights in [false, true].into_iter().take(1 + usize::from(weighted)) {
        each_edge(arcs.graph(), sink, |line, edge| {
            push_int(
                line,
                if of_weights {
                    whole_weight(edge, &(i32::MIN.into()..=i32::MAX.into()), "ligra")?
                } else {
                    edge.dst as i64
                },
            );
            line.push(b'\n');
            Ok(())
        })?;
    }
    Ok(Written::Arcs(count))
}
