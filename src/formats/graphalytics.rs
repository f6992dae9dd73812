//! LDBC Graphalytics: sorted simple edges in `X.e`, the vertex ids in `X.v`, and `X.properties`.
//! Ids that are not 0 to n - 1 are kept as names.

use crate::arrays::adjacency::report_dropped;
use crate::budget::Purpose;
use crate::collect::Names;
use crate::description::Description;
use crate::description::Vertices;
use crate::edges::{Id, with_columns};
use crate::error::{Error, Result, fail, refuse};
use crate::format::Chosen;
use crate::format::java_properties::Properties;
use crate::format::numeric_names::{numbers_of, with_numbers_for_names};
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Opened, Reading};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::input::{Input, Unwrapping};
use crate::sort::Tidy;
use crate::table::recognise::syntax_of;
use crate::table::rows::dialect::Dialect;
use crate::table::rows::write::write_rows;
use crate::table::rows::{read_rows, require_count};
use crate::text::lines::{Lines, is_content};
use crate::text::{Text, fields, number};

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub const FORMAT: Format = Format {
    name: "graphalytics",
    suffixes: &["e"],
    summary: "LDBC Graphalytics, with `.v` and `.properties`",
    kind: Kind::TextRows,
    fits: |_| Fit::No,
    open,
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write,
        holds: &[Holds::Direction, Holds::VertexCount, Holds::Weights],
        adjacency: |_| false,
        needs: Needs::NOTHING,
        size: |x| x.edge_lines() + x.vertices * x.id_text,
    }),
};

/// The vertex count, and the ids in ascending order unless they are 0 to n - 1.
fn read_vertices(input: Input, reading: &Reading) -> Result<(u64, Vec<u64>)> {
    let (mut count, mut ids, reserved) =
        (0, Vec::new(), reading.context.budget().open(Purpose::PerVertex));
    let name = input.name.clone();
    let parse = |lines: &mut Lines, chunk: &mut Vec<u64>| {
        chunk.clear();
        for line in lines.filter(|line| is_content(line, b"#%")) {
            chunk.push(number::id(Some(line.trim_ascii()), 0, crate::edges::MOST_VERTICES)?);
        }
        Ok(())
    };
    Text::new(input, None)?.parse(&reading.context, parse, |chunk| {
        for &id in chunk.iter() {
            count += 1;
            if ids.is_empty() && id + 1 == count {
                continue;
            }
            // Twice their size, as the list grows by doubling.
            reserved.require(16 * (count - ids.len() as u64), "the vertex ids")?;
            ids.extend(ids.len() as u64..count - 1);
            ids.push(id);
        }
        Ok(())
    })?;
    ids.sort_unstable();
    if let Some(twice) = ids.windows(2).find(|pair| pair[0] == pair[1]) {
        fail!("{name}: the id {} is listed twice; remove one", twice[0]);
    }
    Ok((count, ids))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let path = input.path.clone().unwrap_or_default();
    let beside = |suffix| {
        input
            .neighbours
            .open(&path.with_extension(suffix), Unwrapping::by_content(&reading.context))
    };
    let Some(vertices) = beside("v")?.map_or_else(|| beside("V"), |found| Ok(Some(found)))? else {
        fail!(
            "{}: there is no .v file beside it; to read the edges alone pass --from el",
            input.name
        );
    };
    if reading.flags.names || reading.flags.sides || reading.flags.base == Some(1) {
        refuse!(
            "{}: its .v file lists the ids; leave --names, --sides and --base out, or pass --from el",
            input.name
        );
    }
    let properties = beside("properties")?.map(Properties::read).transpose()?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    // The file may describe several graphs, or have been renamed with its own.
    let property = |key: &str| {
        let properties = properties.as_ref()?;
        properties
            .get(&format!("graph.{stem}.{key}"))
            .or(properties.only_one_ending(&format!(".{key}")))
    };
    let directed = match property("directed").map(str::to_lowercase).as_deref() {
        Some("true" | "yes" | "on") => true,
        Some("false" | "no" | "off") => false,
        Some(other) => fail!(
            "{}: its properties say `directed = {}`; make that true or false",
            input.name,
            other.escape_debug()
        ),
        None => {
            reading.context.notice(format!("{}: no .properties file gives its direction, so it is read as directed; `undirect` changes that", input.name));
            true
        }
    };
    let stated_edges = property("meta.edges").and_then(|count| count.parse().ok());
    let names = property("edge-properties.names")
        .map(|names| names.split(',').map(str::trim).collect::<Vec<_>>());
    let wanted = property("sssp.weight-property").unwrap_or("weight");
    let stated_columns = names.map(|names| {
        let place = names
            .iter()
            .position(|name| *name == wanted)
            .or((names.len() == 1 && !names[0].is_empty()).then_some(0));
        Chosen { src: 0, dst: 1, weight: place.map(|place| place + 2) }
    });
    let reading = reading.clone();
    Ok(Opened::new(None, move || {
        let vertex_file = vertices.name.clone();
        let (count, ids) = read_vertices(vertices, &reading)?;
        let mut text = reading.text(input)?;
        let syntax = syntax_of(&mut text, &reading)?;
        let first_row = Lines::new(text.peek()?, None).find(|line| syntax.is_content(line));
        let mut fields = Vec::new();
        let has_third = first_row.is_some_and(|row| {
            fields::split(row, &syntax, &mut fields).is_ok() && fields.len() > 2
        });
        let columns = match &reading.flags.columns {
            Some(choice) => choice.by_position().ok_or_else(|| {
                Error::usage(format!(
                    "{}: it has no header; give --columns as positions from 1",
                    text.name
                ))
            })?,
            None => stated_columns.unwrap_or(Chosen::leading(has_third)),
        };
        let mut dialect = Dialect { syntax, columns, ..Dialect::fixed(false, 0, (0, 0), &reading) };
        let limit = ids.last().map_or(count, |largest| largest + 1);
        dialect.limits = (limit, limit);
        let collector = read_rows(&mut text, &dialect, &reading.context)?;
        require_count(&text, stated_edges.unwrap_or(collector.edges), collector.edges)?;
        let graph =
            collector.finish(Description::square(limit, directed).with_weights(dialect.weights()));
        if limit == count {
            return Ok(graph);
        }
        let mut names = Names::new(&reading.context);
        ids.iter()
            .try_for_each(|id| names.id(&id.to_string()).map(drop))
            .map_err(|e| e.at(&vertex_file))?;
        let description = graph.description().with_vertices(Vertices::named(names.into_list()));
        let name = text.name;
        let unlisted = move |id| {
            Error::new(format!("{name}: the id {id} is not in {}; add it there", vertex_file))
        };
        let graph = graph.map(description.clone(), move |batch| { with_columns!(&mut batch.ends, ends => ends.src.iter_mut().chain(ends.dst.iter_mut()).try_for_each(|id| {
                *id = Id::of(ids.binary_search(&id.get()).map_err(|_| unlisted(id.get()))? as u64);
                Ok(())
            }))
        });
        Ok(graph.converted(description))
    }))
}

fn properties(
    name: &str,
    description: &Description,
    vertices: u64,
    edges: u64,
    source: u64,
) -> String {
    let weighted = description.weight_type().is_some();
    let mut pairs = vec![
        ("vertex-file", format!("{name}.v")),
        ("edge-file", format!("{name}.e")),
        ("meta.vertices", vertices.to_string()),
        ("meta.edges", edges.to_string()),
        ("directed", description.is_directed().to_string()),
        ("algorithms", format!("bfs, cdlp, lcc, pr, {}wcc", if weighted { "sssp, " } else { "" })),
        ("bfs.source-vertex", source.to_string()),
        ("cdlp.max-iterations", "10".into()),
        ("pr.damping-factor", "0.85".into()),
        ("pr.num-iterations", "10".into()),
    ];
    if weighted {
        pairs.extend([
            ("edge-properties.names", "weight".into()),
            ("edge-properties.types", "real".into()),
            ("sssp.weight-property", "weight".into()),
            ("sssp.source-vertex", source.to_string()),
        ]);
    }
    pairs.iter().map(|(key, value)| format!("graph.{name}.{key} = {value}\n")).collect()
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let Some(path) = writing.main.path.clone() else {
        refuse!("graphalytics is three files; name the .e file with -o")
    };
    graph.description().require_square("graphalytics")?;
    let (vertices, mut numbers) = (graph.description().vertices(), numbers_of(graph.description()));
    if let Some(numbers) = &mut numbers {
        numbers.sort_unstable();
        writing.keeps_names();
    }
    let (graph, dropped) = with_numbers_for_names(graph).arcs(Tidy::SIMPLE, false);
    let description = graph.description().clone();
    // A search should start at a vertex that has an edge.
    let first_source = Arc::new(AtomicU64::new(u64::MAX));
    let seen = first_source.clone();
    let graph = graph.observed(move |batch| { if let Some(edge) = batch.edges().next() {
            seen.fetch_min(edge.src, Relaxed);
        }
        match batch.edges().filter_map(|edge| edge.weight).find(|weight| !(0.0..f64::INFINITY).contains(&weight.as_f64())) {
            Some(bad) => fail!("graphalytics holds finite weights from 0 up, not {}; replace them with `weights --float 0..1`", bad.as_f64()),
            None => Ok(()),
        }
    });
    let graph = graph.described_as(description.with_vertices(description.shape()));
    let edges = write_rows(graph, writing, "", b' ', false)?;
    report_dropped(&dropped, false, writing);

    let id = |row: u64| numbers.as_ref().map_or(row, |numbers| numbers[row as usize]);
    writing.companions.write(&path.with_extension("v"), |sink| {
        (0..vertices).try_for_each(|row| {
            sink.put(itoa::Buffer::new().format(id(row)).as_bytes()).and_then(|()| sink.put(b"\n"))
        })
    })?;
    let source = if edges == 0 { 0 } else { first_source.load(Relaxed) };
    let text = properties(
        &path.file_stem().unwrap_or_default().to_string_lossy(),
        &description,
        vertices,
        edges,
        source,
    );
    writing
        .companions
        .write(&path.with_extension("properties"), |sink| sink.put(text.as_bytes()))?;
    Ok(Written::Edges(edges))
}
