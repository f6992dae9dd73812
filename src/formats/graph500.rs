//! The edge file of Graph500's reference code: 12 bytes per edge and no header. Weights are
//! 32-bit floats in a second file, named as the first plus `.weights`.

use crate::arrays::encode::require_ids;
use crate::arrays::{Array, Element};
use crate::collect::collect_ranges;
use crate::edges::{Batch, WeightType};
use crate::error::{Result, damaged, fail};
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Opened, Reading};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::input::{Input, Unwrapping};
use crate::io::sink::{Appender, Sink};
use std::path::{Path, PathBuf};

const RECORD: usize = 12;

pub const FORMAT: Format = Format {
    name: "graph500",
    suffixes: &["g500"],
    summary: "Graph500 reference edge file",
    kind: Kind::Binary,
    fits: |_| Fit::No,
    open,
    reader: Reader { starts_with_any_bytes: true, ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: &[Holds::Repeats, Holds::Weights],
        adjacency: |_| false,
        needs: Needs::NOTHING,
        size: |x| x.edges * RECORD as f64,
    }),
};

fn weights_path(edges: &Path) -> PathBuf {
    let mut name = edges.as_os_str().to_owned();
    name.push(".weights");
    name.into()
}

fn read(input: Input, reading: &Reading) -> Result<Graph> {
    let how = Unwrapping { raw: true, ..Unwrapping::by_content(&reading.context) };
    let beside = input
        .path
        .as_deref()
        .map(|path| input.neighbours.open(&weights_path(path), how))
        .transpose()?
        .flatten();
    let file = reading.bytes_of(input)?;
    let edges = (file.len() / RECORD) as u64;
    if file.len() % RECORD != 0 {
        damaged!("its {} bytes are no whole number of {RECORD}-byte edges", file.len());
    }
    let field = |start, element| Array::strided(&file, start, edges, element, RECORD);
    let low = [field(0, Element::Unsigned(4))?, field(4, Element::Unsigned(4))?];
    let high = [field(8, Element::Signed(2))?, field(10, Element::Signed(2))?];
    let mut weights = None;
    if let Some(beside) = beside {
        let (name, file) = (beside.name.clone(), reading.bytes_of(beside)?);
        if file.len() as u64 != 4 * edges {
            fail!(
                "{name} does not have one weight for each of its {edges} edges; remove it if it is stale"
            );
        }
        weights = Some(Array::new(&file, 0, edges, Element::Float(4))?);
    }
    let ends = |i: u64| [0, 1].map(|end| high[end].get(i) << 32 | low[end].get(i));
    collect_ranges(edges, ends, &low[..1], weights.as_ref(), reading)
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (name, reading) = (input.name.clone(), reading.clone());
    Ok(Opened::new(None, move || read(input, &reading).map_err(|e| e.at(name))))
}

fn write_records(graph: Graph, sink: &mut Sink, weights: Option<&mut Sink>) -> Result<u64> {
    let encode = |batch: &Batch, (records, floats): &mut (Vec<[u32; 3]>, Vec<f32>)| {
        records.clear();
        records.extend(
            batch
                .edges()
                .map(|e| [e.src as u32, e.dst as u32, (e.src >> 32 | e.dst >> 32 << 16) as u32]),
        );
        floats.clear();
        floats.extend(
            batch.edges().filter_map(|edge| edge.weight).map(|weight| weight.as_f64() as f32),
        );
        Ok(())
    };
    let (main, weights) = (sink.appender()?, weights.map(Sink::appender).transpose()?);
    graph.write_out(
        encode,
        |_, (records, floats), _| {
            let beside = weights.map(|weights| weights.claim(bytemuck::cast_slice(floats)));
            Ok((main.claim(bytemuck::cast_slice(records))?, beside.transpose()?))
        },
        |_, (records, floats), (claim, beside)| {
            // Both are filled in any case, as other workers can wait for either.
            let filled = main.fill(bytemuck::cast_slice(records), claim);
            let fill =
                |(weights, claim): (Appender, _)| weights.fill(bytemuck::cast_slice(floats), claim);
            filled.and(weights.zip(beside).map_or(Ok(()), fill))
        },
    )
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    require_ids(&graph, 47, "graph500")?;
    let (vertices, context) = (graph.description().vertices(), graph.context.clone());
    let beside = writing.main.path.as_deref().map(weights_path);
    let mut weights = None;
    match (graph.description().weight_type(), beside) {
        (Some(kind), Some(path)) => {
            writing.lose(if kind == WeightType::Float {
                "weights beyond the precision of 32-bit floats"
            } else {
                "whole weights exactly beyond 2^24"
            });
            weights = Some(writing.companions.create(&path)?);
        }
        (Some(_), None) => {
            writing.lose("the edge weights, which need a file of their own (use -o)")
        }
        (None, Some(path)) if crate::io::place::is_file(&path)? => context.notice(format!(
            "{} is from another graph, and would be read with this one; remove it",
            path.display()
        )),
        (None, _) => {}
    }
    let edges = write_records(graph, &mut writing.main, weights.as_mut())?;
    weights.map(|sink| writing.companions.finish(sink)).transpose()?;
    if !vertices.is_power_of_two() || !edges.is_multiple_of(vertices) {
        context.notice("Graph500's reference takes exactly EDGEFACTOR x 2^SCALE edges, and overwrites a file of any other size, as this one is");
    }
    Ok(Written::Edges(edges))
}
