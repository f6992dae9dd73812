//! SNAP's edge list, with our description among its `#` comments. `formats/snap.md` specifies it.

use super::edge_list;
use crate::collect::Collector;
use crate::description::Description;
use crate::edges::WeightType;
use crate::error::Result;
use crate::format::{Chosen, EndsRead, FirstRows, Fit, Format, Head, Holds, Kind, Needs};
use crate::format::{Opened, Reader, Reading, SuffixTrust, Writer, Writing, Written};
use crate::format::{RowKind, TableStart};
use crate::graph::Graph;
use crate::io::input::Input;
use crate::table::choice::Header;
use crate::table::recognise::peek;
use crate::table::recognise::{Expected, syntax_of};
use crate::table::rows::dialect::Dialect;
use crate::table::rows::write::write_rows;
use crate::table::rows::{read_rows, require_count};
use crate::table::whole::read_table;
use crate::text::lines::{Lines, is_content, words};
use crate::text::syntax::{Marks, Syntax};
use crate::text::{Text, fields, number};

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
    reader: Reader {
        suffix: SuffixTrust::LastResort,
        peek: Some(peek_at_rows),
        read_table: Some(read_table),
        ..Reader::PLAIN
    },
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

/// Below our header for names, a first row such as `from to` is an edge too.
fn peek_at_rows(input: Input, reading: &Reading) -> Result<TableStart> {
    let is_ours = Head::of(&input, 0)
        .lines(b"")
        .take(4)
        .any(|line| line.starts_with(NAMED_COLUMNS.as_bytes()));
    let start = peek(input, reading)?;
    Ok(match is_ours {
        true => TableStart {
            first_row: RowKind::Data,
            has_commented_header: true,
            is_prose: false,
            ..start
        },
        false => start,
    })
}

/// What the comments above the rows say.
#[derive(Default)]
struct Comments {
    stored: Option<Description>,
    /// Of our file with names: whether it has weights.
    named: Option<bool>,
    edges: Option<u64>,
    undirected: bool,
    saved_twice: bool,
}

impl Comments {
    fn read(text: &mut Text) -> Result<Self> {
        let (mut comments, name) = (Self::default(), text.name.clone());
        for line in Lines::new(text.peek()?, None).take_while(|line| !is_content(line, b"#")) {
            if let Some(json) = line.strip_prefix(DESCRIPTION.as_bytes()) {
                comments.stored = Some(Description::from_json(json).map_err(|e| e.at(&name))?);
            } else if let Some(rest) = line.strip_prefix(NAMED_COLUMNS.as_bytes()) {
                comments.named = Some(rest.trim_ascii() == b"Weight");
            } else if line.starts_with(b"# Nodes: ") {
                comments.edges = words(line).nth(4).and_then(number::whole);
            }
            let lower = String::from_utf8_lossy(line).to_lowercase();
            comments.undirected |=
                lower.starts_with("# undirected") || lower.contains("graph is undirected");
            comments.saved_twice |= lower.contains("saved twice");
        }
        Ok(comments)
    }
}

/// Whether one of the first rows passes `test`, or there are no rows to tell by.
fn some_row(
    text: &mut Text,
    syntax: &Syntax,
    test: impl Fn(&[fields::Field]) -> bool,
) -> Result<bool> {
    let lines = Lines::new(text.peek()?, syntax.before_a_field());
    let (mut rows, mut split) =
        (lines.filter(|line| syntax.is_content(line)).peekable(), Vec::new());
    // A lone row may be cut short, which reading it will report.
    let is_short = rows.clone().nth(1).is_none();
    Ok(is_short
        || rows
            .by_ref()
            .take(20)
            .any(|row| fields::split(row, syntax, &mut split).is_err() || test(&split)))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (mut text, mut reading) = (reading.text(input)?, reading.clone());
    let comments = Comments::read(&mut text)?;
    // Another program may have kept our header and changed the columns below it.
    let width = |weighted: bool| 2 + usize::from(weighted);
    if let Some(stored) = &comments.stored {
        let (syntax, width) =
            (syntax_of(&mut text, &reading)?, width(stored.weight_type().is_some()));
        let is_edge = |row: &[fields::Field]| {
            row.len() == width && row[..2].iter().all(|id| number::looks_numeric(id.bytes))
        };
        if some_row(&mut text, &syntax, is_edge)? {
            return open_described(text, stored.clone(), syntax, reading);
        }
    } else if let Some(weighted) = comments.named {
        reading.flags.names = true;
        let separator = reading.flags.separator.unwrap_or(Marks::TAB);
        let comment_marks = reading.flags.comment.unwrap_or(Marks::USUAL_COMMENTS);
        let syntax = Syntax { comments: comment_marks, ..Syntax::with(separator) };
        if some_row(&mut text, &syntax, |row| row.len() == width(weighted))? {
            return open_named(text, &comments, syntax, reading);
        }
    }
    let (name, Comments { undirected, saved_twice, .. }) = (text.name.clone(), comments);
    // Only all edges show that each is there both ways.
    reading.slice_offer.take_if(|_| undirected && saved_twice);
    let mut opened =
        edge_list::open_text(text, Expected::Anything, !undirected || saved_twice, &reading)?;
    opened.understood_as =
        opened.understood_as.map(|flags| flags.replace("--from el", "--from snap"));
    Ok(if undirected && saved_twice {
        opened.then(move |graph| graph.folded(&name, None))
    } else {
        opened
    })
}

/// The columns of our file that the flags ask for. `ends` are their names in its header.
fn chosen(ends: [&str; 2], weighted: bool, text: &Text, reading: &Reading) -> Result<Chosen> {
    let among = |[src, dst]: [&str; 2]| {
        let names = [src, dst, "Weight"].map(String::from);
        Header::read(&names[..2 + usize::from(weighted)], &reading.flags)
            .map(|header| header.chosen)
    };
    if let Some(keep) = &reading.flags.keep {
        keep.require_known(&[]).map_err(|e| e.at(&text.name))?;
    }
    among(["src", "dst"]).or_else(|_| among(ends)).map_err(|e| e.at(&text.name))
}

/// Whether there are as many rows as the header states. Fewer are an error, as the file may be cut
/// short; more can only have been added.
fn check_count(text: &Text, stated: Option<u64>, found: u64, reading: &Reading) -> Result<bool> {
    let stated = stated.unwrap_or(found);
    if found <= stated {
        return require_count(text, stated, found).map(|()| true);
    }
    let doubt = format!(
        "{}: it has {found} edges where its header states {stated}, and all are read; correct the header if edges were added on purpose",
        text.name
    );
    reading.context.warn(doubt).map(|()| false)
}

/// Our file of a graph with names. Every row is an edge, whatever it looks like.
fn open_named(
    mut text: Text,
    comments: &Comments,
    syntax: Syntax,
    reading: Reading,
) -> Result<Opened> {
    let (weighted, stated) = (comments.named == Some(true), comments.edges);
    let dialect = Dialect {
        syntax,
        columns: chosen(["FromNodeName", "ToNodeName"], weighted, &text, &reading)?,
        named: true,
        two_sided: reading.flags.sides,
        ..Dialect::fixed(false, 0, (0, 0), &reading)
    };
    let directed = !comments.undirected;
    Ok(Opened::new(None, move || {
        let collector = read_rows(&mut text, &dialect, &reading.context)?;
        check_count(&text, stated, collector.rows(), &reading)?;
        Ok(collector.into_graph(directed, dialect.weights()))
    }))
}

/// The graph with as much of `claimed` as is true of its edges. Another program may have sorted
/// them anew, or changed them, and kept the header.
fn with_true_claims(
    collector: Collector,
    claimed: Description,
    name: &str,
    reading: &Reading,
) -> Result<Graph> {
    let (sources, targets) = collector.bounds;
    if sources > claimed.rows() || targets > claimed.columns() {
        reading.context.warn(format!(
            "{name}: it has ids beyond the {} vertices that its header states, and is read as a plain table; remove the line that starts with `{}` if the ids were changed on purpose",
            claimed.vertices(),
            DESCRIPTION.trim_end()
        ))?;
        return Ok(collector.into_graph(claimed.is_directed(), claimed.weight_type()));
    } else if claimed.guarantees() == claimed.changed().guarantees()
        && claimed.shape().left().is_none()
    {
        return Ok(collector.finish(claimed));
    }
    let edges = collector.into_replay(claimed);
    let claimed = edges.description.clone();
    let holds = |description: &Description| {
        let graph = edges.graph().with_ends_ordered(description.clone());
        graph.checked(name).fold("checking", |(): &mut (), _| Ok(())).is_ok()
    };
    let description = if holds(&claimed) {
        claimed
    } else {
        reading.context.notice(format!(
            "{name}: another program has changed its rows, so they are read as a plain table"
        ));
        Some(claimed.changed())
            .filter(holds)
            .unwrap_or_else(|| claimed.with_vertices(claimed.vertex_set().without_sides()))
    };
    Ok(edges.into_graph().with_ends_ordered(description))
}

/// Our file of a graph with ids, whose header has the description `stored`.
fn open_described(
    mut text: Text,
    stored: Description,
    syntax: Syntax,
    reading: Reading,
) -> Result<Opened> {
    let stored_weights = stored.weight_type();
    let chosen = chosen(["FromNodeId", "ToNodeId"], stored_weights.is_some(), &text, &reading)?;
    let renumbers = reading.flags.base == Some(1) || reading.flags.names || reading.flags.sides;
    let ends = EndsRead::new(chosen, Some((0, 1)), renumbers);
    let header = match (ends, chosen.weight) {
        (EndsRead::Renumbered | EndsRead::Unrelated, _) => None,
        (_, weight) if weight == stored_weights.map(|_| 2) => Some(stored.clone()),
        (_, weight) => {
            Some(stored.with_weights(weight.map(|_| WeightType::Int)).keeping(stored.guarantees()))
        }
    };
    let (claimed, own) = (header.clone(), stored.clone());
    let load = move || {
        let limit = reading.id_limit();
        let related = ends != EndsRead::Unrelated;
        let dialect = Dialect {
            syntax,
            columns: if claimed.is_some() { Chosen { src: 0, dst: 1, ..chosen } } else { chosen },
            named: reading.flags.names,
            two_sided: reading.flags.sides || related && own.shape().is_rectangle(),
            ..Dialect::fixed(false, 0, (limit, limit), &reading)
        };
        let collector = read_rows(&mut text, &dialect, &reading.context)?;
        let has_its_count = check_count(&text, own.edges(), collector.rows(), &reading)?;
        match claimed {
            Some(claimed) if has_its_count && collector.incomplete == 0 => {
                with_true_claims(collector, claimed, &text.name, &reading)
            }
            Some(claimed) => with_true_claims(collector, claimed.changed(), &text.name, &reading),
            None => Ok(collector.into_graph(own.is_directed() || !related, dialect.weights())),
        }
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
    // After `relabel` each vertex's community is listed, which would not fit the header's line.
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
    let edges = write_rows(graph, writing, &header, b'\t', false)?;
    // The header states the layout, so no row can be mistaken for something else.
    writing.first_rows = FirstRows::default();
    Ok(Written::Edges(edges))
}
