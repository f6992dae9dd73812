//! Tables of vertices beside a graph: `--map` and `--vertex-file`.

use super::parquet;
use super::shared::names::numbers_in;
use crate::error::{Result, refuse};
use crate::graph::{Description, Graph};
use crate::io::compress::{Codec, suffix};
use crate::io::sink::Sink;
use crate::text::fields::push_name;
use crate::text::number::push_int;
use std::path::Path;

fn separator(sink: &Sink) -> u8 {
    if sink.path.as_deref().is_some_and(|path| ["tsv", "txt"].contains(&suffix(path).as_str())) {
        b'\t'
    } else {
        b','
    }
}

/// Rows of a new id and what the vertex was called before.
pub struct VertexMap<'a> {
    sink: &'a mut Sink,
    separator: u8,
    line: Vec<u8>,
}

impl<'a> VertexMap<'a> {
    pub fn new(sink: &'a mut Sink) -> Result<Self> {
        let separator = separator(sink);
        sink.put(&[b"id", &[separator][..], b"name\n"].concat())?;
        Ok(Self { sink, separator, line: Vec::new() })
    }

    pub fn add(&mut self, id: u64, name: &str) -> Result<()> {
        self.line.clear();
        push_int(&mut self.line, id);
        self.line.push(self.separator);
        push_name(&mut self.line, name, self.separator, true);
        self.line.push(b'\n');
        self.sink.put(&self.line)
    }
}

pub fn write_names(description: &Description, sink: &mut Sink) -> Result<()> {
    let Some(names) = description.names() else {
        refuse!(
            "--map has nothing to write, as the vertices have no names; leave it out, or give it to `relabel`"
        );
    };
    let mut map = VertexMap::new(sink)?;
    (0..).zip(names).try_for_each(|(id, name)| map.add(id, name))
}

pub fn check_vertex_file(path: &Path) -> Result<()> {
    match suffix(&Codec::split_suffix(path).0).as_str() {
        "parquet" | "csv" | "tsv" => Ok(()),
        _ => refuse!("--vertex-file {} must end in .parquet, .csv or .tsv", path.display()),
    }
}

/// One `id` per vertex, of the kind that the edges use.
pub fn write_vertex_file(graph: &Graph, ends_are_names: bool, sink: &mut Sink) -> Result<()> {
    graph.require_square("--vertex-file")?;
    let description = &graph.description;
    if description.vertices > 1 << 32
        && description.rough_edges().is_some_and(|edges| edges < description.vertices / 1024)
    {
        refuse!(
            "--vertex-file would list {} vertices, nearly all without edges; put `relabel` first",
            description.vertices
        );
    }
    let names = description.names().filter(|_| ends_are_names);
    if sink.path.as_deref().is_some_and(|path| suffix(path) == "parquet") {
        return parquet::write_vertices(description, names, names.and_then(numbers_in), sink);
    }
    let (separator, mut line) = (separator(sink), Vec::new());
    sink.put(b"id\n")?;
    (0..description.vertices).try_for_each(|id| {
        line.clear();
        match names {
            Some(names) => push_name(&mut line, &names[id as usize], separator, true),
            None => push_int(&mut line, id),
        }
        line.push(b'\n');
        sink.put(&line)
    })
}
