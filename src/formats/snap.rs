//! SNAP's edge list, with our description among its `#` comments. `formats/snap.md` specifies it.

use super::edge_list;
use crate::description::Description;
use crate::edges::WeightType;
use crate::error::Result;
use crate::format::Chosen;
use crate::format::{EndsRead, Head, Opened, Reading, SuffixTrust};
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::input::Input;
use crate::table::recognise::peek;
use crate::table::recognise::{Expected, syntax_of};
use crate::table::rows::columns::Header;
use crate::table::rows::dialect::Dialect;
use crate::table::rows::{read_rows, require_count, write_rows};

use crate::text::lines::{Lines, is_content};

const DESCRIPTION: &str = "# rmat-pipe ";
const NAMED_COLUMNS: &str = "# FromNodeName\tToNodeName";

pub const FORMAT: Format = Format {
    name: "snap",
    suffixes: &["txt"],
    summary: "SNAP edge list, with the description in its header",
    kind: Kind::TextRows,
    fits,
    open,
    // Any text can be called `.txt`.
    reader: Reader { suffix: SuffixTrust::LastResort, peek: Some(peek), ..Reader::PLAIN },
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
            Holds::Communities,
        ],
        adjacency: |_| false,
        needs: Needs::COUNT,
        size: |x| x.edge_lines(),
    }),
};

fn fits(head: &Head) -> Fit {
    let marks = ["# Directed ", "# Undirected ", "# Nodes: ", DESCRIPTION];
    let mut comments = head.lines(b"").take_while(|line| line.starts_with(b"#"));
    Fit::surely_if(comments.any(|line| marks.iter().any(|mark| line.starts_with(mark.as_bytes()))))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (mut text, mut reading) = (reading.text(input)?, reading.clone());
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
    let stored_weights = own.as_ref().and_then(Description::weight_type);
    let mut chosen = Chosen::leading(stored_weights.is_some());
    if reading.flags.columns.is_some() && own.is_some() {
        let in_header = |names: [&str; 3]| {
            Header::read(&names.map(String::from)[..chosen.count()], &reading.flags)
                .map(|header| header.chosen)
        };
        chosen = in_header(["src", "dst", "weight"])
            .or_else(|_| in_header(["FromNodeId", "ToNodeId", "Weight"]))
            .map_err(|e| e.at(&name))?;
    }
    let renumbers = reading.flags.base == Some(1) || reading.flags.names || reading.flags.sides;
    let ends = EndsRead::new(chosen, own.as_ref().map(|_| (0, 1)), renumbers);
    let Some(stored) = own else {
        let mut opened =
            edge_list::open_text(text, Expected::Anything, !undirected || saved_twice, &reading)?;
        opened.understood_as =
            opened.understood_as.map(|flags| flags.replace("--from el", "--from snap"));
        return Ok(if undirected && saved_twice {
            opened.then(move |graph| graph.folded(&name, None))
        } else {
            opened
        });
    };
    let header = match (ends, chosen.weight) {
        (EndsRead::Renumbered | EndsRead::Unrelated, _) => None,
        (_, weight) if weight == stored_weights.map(|_| 2) => Some(stored.clone()),
        (_, weight) => {
            Some(stored.with_weights(weight.map(|_| WeightType::Int)).keeping(stored.guarantees()))
        }
    };
    let (claimed, own) = (header.clone(), stored.clone());
    let load = move || {
        let syntax = syntax_of(&mut text, &reading)?;
        let limits =
            claimed.as_ref().map_or([reading.id_limit(); 2].into(), |d| (d.rows(), d.columns()));
        let related = ends != EndsRead::Unrelated;
        let dialect = Dialect {
            syntax,
            columns: if claimed.is_some() { Chosen { src: 0, dst: 1, ..chosen } } else { chosen },
            named: reading.flags.names,
            two_sided: reading.flags.sides || related && own.shape().is_rectangle(),
            ..Dialect::fixed(false, 0, limits, &reading)
        };
        let collector = read_rows(&mut text, &dialect, &reading.context)?;
        require_count(&text, own.edges().unwrap_or(collector.edges), collector.edges)?;
        Ok(match claimed {
            Some(description) => collector.finish(description).checked(&name),
            None => collector.into_graph(own.is_directed() || !related, dialect.weights()),
        })
    };
    Ok(Opened::new(header, load).read_as(ends, Some(&stored)))
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (graph, edges) = graph.counted()?;
    let mut description = graph.description().clone();
    if description.vertex_weights().is_some() {
        let kept = description.guarantees();
        description =
            description.with_vertices(description.vertex_set().without_weights()).keeping(kept);
    }
    // A list of them would not fit the header's line.
    if description.vertex_set().communities().is_some_and(|all| all.bytes() > 0) {
        let kept = description.guarantees();
        description =
            description.with_vertices(description.vertex_set().without_communities()).keeping(kept);
        writing
            .lose("the communities after `relabel` (.bin, .parquet and --vertex-file keep them)");
    }
    if description.names().is_some() && description.shape().first_side().is_some() {
        writing.lose("which side each name is on");
    }
    let kind = if description.is_directed() { "Directed" } else { "Undirected" };
    let (second, columns) = match description.names() {
        Some(_) => ("# Vertices are named".to_string(), NAMED_COLUMNS),
        None => (format!("{DESCRIPTION}{}", description.to_json()), "# FromNodeId\tToNodeId"),
    };
    let weight = if description.weight_type().is_some() { "\tWeight" } else { "" };
    let header = format!(
        "# {kind} graph\n{second}\n# Nodes: {} Edges: {edges}\n{columns}{weight}\n",
        description.vertices()
    );
    writing.main.put(header.as_bytes())?;
    write_rows(graph, &mut writing.main, b'\t', false).map(Written::Edges)
}
