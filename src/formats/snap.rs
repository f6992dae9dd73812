//! SNAP's edge list, with our description among its `#` comments. `formats/snap.md` specifies it.

use super::read::{Head, Opened, Reading};
use super::table::dialect::Dialect;
use super::table::{read_rows, require_count, write_rows};
use super::write::{Outputs, Written};
use super::{Fit, Format, Holds, Kind, Writer, edge_list};
use crate::error::Result;
use crate::graph::{Description, Graph};
use crate::io::input::Input;
use crate::text::Text;
use crate::text::lines::{Lines, is_content};

const DESCRIPTION: &str = "# rmat-pipe ";
const NAMED_COLUMNS: &str = "# FromNodeName\tToNodeName";

pub const FORMAT: Format = Format {
    name: "snap",
    suffixes: &["txt"],
    summary: "SNAP edge list, with the description in its header",
    kind: Kind::TextTable,
    fits,
    open,
    writer: Some(Writer {
        write,
        holds: &[
            Holds::Direction,
            Holds::VertexCount,
            Holds::Repeats,
            Holds::Weights,
            Holds::NamedEnds,
            Holds::Rectangle,
            Holds::Sides,
        ],
        adjacency: |_| false,
        spools: |description| description.edges.is_none(),
        size: |x| x.edge_lines(),
    }),
};

fn fits(head: &Head) -> Fit {
    let marks = ["# Directed ", "# Undirected ", "# Nodes: ", DESCRIPTION];
    let mut comments = head.lines(b"").take_while(|line| line.starts_with(b"#"));
    Fit::surely_if(comments.any(|line| marks.iter().any(|mark| line.starts_with(mark.as_bytes()))))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (mut text, mut reading) = (Text::new(input)?, reading.clone());
    let (mut own, mut undirected, mut saved_twice) = (None, false, false);
    let name = text.name.clone();
    for line in Lines::new(text.peek()?, None).take_while(|line| !is_content(line, b"#")) {
        let lower = String::from_utf8_lossy(line).to_lowercase();
        if let Some(json) = line.strip_prefix(DESCRIPTION.as_bytes()) {
            own = Some(Description::from_json(json).map_err(|e| e.at(&name))?);
        }
        reading.flags.names |= line.starts_with(NAMED_COLUMNS.as_bytes());
        undirected |= lower.starts_with("# undirected") || lower.contains("graph is undirected");
        saved_twice |= lower.contains("saved twice");
    }
    let own = own.filter(|_| {
        reading.flags.columns.is_none() && reading.flags.base != Some(1) && !reading.flags.names
    });
    Ok(Opened::new(own.clone(), move || {
        if let Some(own) = own {
            let Dialect { separator, decimal, .. } = Dialect::infer(&mut text, false, &reading)?;
            let limits = (own.rows(), own.columns());
            let dialect = Dialect {
                separator,
                decimal,
                ..Dialect::fixed(own.weights.is_some(), 0, limits, &reading)
            };
            let collector = read_rows(&mut text, &dialect, &reading.context)?;
            require_count(&text, own.edges.unwrap_or(collector.edges), collector.edges)?;
            return Ok(collector.finish(own).checked(&name));
        }
        let dialect = Dialect::infer(&mut text, false, &reading)?;
        let graph = edge_list::read(&mut text, &dialect, !undirected || saved_twice, &reading)?;
        Ok(if undirected && saved_twice { graph.folded(&name, None) } else { graph })
    }))
}

fn write(graph: Graph, outputs: &mut Outputs) -> Result<Written> {
    let (graph, edges) = graph.counted()?;
    let description = Description { vertex_weights: None, ..graph.description.stored(Some(edges)) };
    let kind = if description.directed { "Directed" } else { "Undirected" };
    let (second, columns) = match description.names {
        Some(_) => ("# Vertices are named".to_string(), NAMED_COLUMNS),
        None => (format!("{DESCRIPTION}{}", description.to_json()), "# FromNodeId\tToNodeId"),
    };
    let weight = if description.weights.is_some() { "\tWeight" } else { "" };
    let header = format!(
        "# {kind} graph\n{second}\n# Nodes: {} Edges: {edges}\n{columns}{weight}\n",
        description.vertices
    );
    outputs.main.put(header.as_bytes())?;
    write_rows(graph, &mut outputs.main, b'\t', false).map(Written::Edges)
}
