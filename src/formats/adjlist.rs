//! Writes adjacency lists as NetworkX and DeepWalk read them: a line for each vertex, with its
//! neighbours after it.

use crate::arrays::adjacency::find_rows;
use crate::description::Description;
use crate::edges::Batch;
use crate::error::Result;
use crate::format::{Holds, Needs, Writer, Writing, Written};
use crate::graph::Graph;
use crate::sort::Tidy;
use crate::table::rows::write::names_look_numeric;
use crate::text::fields::MissingValue;
use crate::text::number::push_int;

pub const WRITER: Writer = Writer {
    write,
    holds: &[Holds::VertexCount, Holds::Repeats, Holds::NameList],
    adjacency: |_| true,
    needs: Needs { names: Some(holds), ..Needs::NOTHING },
    size: |x| (x.vertices + x.arcs) * x.id_text,
};

/// The format has no quotes, so a name cannot have what a reader takes for syntax.
fn holds(name: &str) -> bool {
    let is_syntax =
        |c: char| c.is_whitespace() || c.is_control() || "#\",;|[]{}()\u{feff}".contains(c);
    !name.is_empty()
        && !name.contains(is_syntax)
        && !["::", "->", "--"].iter().any(|mark| name.contains(mark))
        && !name.starts_with(['%', '\'', '*', '<'])
        && !name.ends_with(':')
        && MissingValue::of(name.as_bytes()).is_none()
}

fn push_vertex(out: &mut Vec<u8>, description: &Description, vertex: u64) {
    match description.names() {
        Some(names) => out.extend_from_slice(names[vertex as usize].as_bytes()),
        None => push_int(out, vertex),
    }
}

/// The neighbours in one batch.
#[derive(Default)]
struct Lists {
    text: Vec<u8>,
    /// Each source, with the end of its neighbours in `text`.
    runs: Vec<(u64, usize)>,
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let description = graph.description().clone();
    if names_look_numeric(&description) {
        graph.context.notice("some names look like numbers; read the output with --names");
    }
    let (sink, mut started, mut arcs, mut head) = (&mut writing.main, 0, 0, Vec::new());
    // A list can go on in the next batch, so a line is ended when the next one starts.
    let mut put = |vertices_so_far: u64, neighbours: &[u8]| {
        for vertex in std::mem::replace(&mut started, vertices_so_far)..vertices_so_far {
            head.clear();
            head.extend((vertex > 0).then_some(b'\n'));
            push_vertex(&mut head, &description, vertex);
            sink.put(&head)?;
        }
        sink.put(neighbours)
    };
    let encode = |batch: &mut Batch, Lists { text, runs }: &mut Lists| {
        find_rows(batch, runs);
        text.clear();
        let mut start = 0;
        for (_, end) in runs {
            for arc in std::mem::replace(&mut start, *end)..*end {
                text.push(b' ');
                push_vertex(text, &description, batch.pair(arc).1);
            }
            *end = text.len();
        }
        Ok(())
    };
    graph.arcs(Tidy::NONE, true).0.drive("writing", encode, |batch, Lists { text, runs }| {
        arcs += batch.len() as u64;
        let mut start = 0;
        runs.iter().try_for_each(|&(source, end)| {
            put(source + 1, &text[std::mem::replace(&mut start, end)..end])
        })
    })?;
    put(description.vertices(), if description.vertices() > 0 { b"\n" } else { b"" })?;
    Ok(Written::Arcs(arcs))
}
