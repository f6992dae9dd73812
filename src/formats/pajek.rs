//! Pajek: `*Vertices`, then sections of arcs, edges, lists or a matrix; ids from 1.

use super::edge_list;
use crate::document::writing::{HOLDS, Outline};
use crate::document::{self, Direction, Document, EdgeStore};
use crate::edges::Weight;
use crate::error::{Error, Result, fail};
use crate::format::{
    Fit, Format, Head, Kind, Needs, Opened, Reader, Reading, Writer, Writing, Written,
};
use crate::graph::Graph;
use crate::io::input::Input;
use crate::text::excerpt;
use crate::text::lines::{is_content, words};
use crate::text::number::{self, push_int, push_weight};
use crate::text::scanner::Scanner;

const COMMENTS: &[u8] = b"%#";

pub const FORMAT: Format = Format {
    name: "pajek",
    suffixes: &["net", "paj"],
    summary: "Pajek",
    kind: Kind::Declared,
    fits,
    open,
    reader: Reader { first_id: 1, ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: HOLDS,
        adjacency: |_| false,
        needs: Needs { names: Some(holds), ..Needs::NOTHING },
        size: |x| x.vertices * (2.0 + 2.0 * x.id_text) + x.edge_lines(),
    }),
};

/// A label has no escapes, though NetworkX takes a backslash before a quote or another for one.
fn holds(name: &str) -> bool {
    !name.contains(|c: char| c == '"' || c.is_control() && c != '\t')
        && !name.ends_with('\\')
        && !name.contains("\\\\")
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Start,
    Vertices,
    Pairs(Direction),
    Lists(Direction),
    /// With the number of cells so far.
    Matrix(u64),
    /// A partition, a vector or the like, which has a `*Vertices` of its own.
    Other,
}

struct Network<'a> {
    document: &'a mut Document,
    section: Section,
    base: u64,
    vertices: Option<u64>,
    first_mode: Option<u64>,
}

impl Network<'_> {
    fn id(&self, word: Option<&[u8]>) -> Result<u64> {
        let word = word.map(|word| word.strip_prefix(b"-").unwrap_or(word));
        number::id(word, self.base, self.vertices.unwrap_or(0)).map_err(Error::new)
    }

    /// The rows, the first column's vertex, and the columns.
    fn matrix_shape(&self) -> (u64, u64, u64) {
        let vertices = self.vertices.unwrap_or(0);
        self.first_mode.map_or((vertices, 0, vertices), |rows| (rows, rows, vertices - rows))
    }

    fn end_section(&self) -> Result<()> {
        let (rows, _, columns) = self.matrix_shape();
        match self.section {
            Section::Matrix(cells) if Some(cells) != rows.checked_mul(columns) => fail!(
                "the matrix ends after {cells} cells, and needs {rows} rows of {columns}; check that the file is whole"
            ),
            _ => Ok(()),
        }
    }

    fn count_vertices<'w>(&mut self, mut words: impl Iterator<Item = &'w [u8]>) -> Result<()> {
        let vertices = number::count(words.next(), "the vertex count").map_err(Error::new)?;
        self.first_mode =
            words.next().and_then(number::whole).filter(|&left| left > 0 && left != vertices);
        if vertices > EdgeStore::MOST_VERTICES || self.first_mode > Some(vertices) {
            fail!(
                "the vertex count is above the limit of 2^61, or below that of the first mode; correct it"
            );
        }
        (self.vertices, self.document.left) = (Some(vertices), self.first_mode);
        self.document.declare_count(vertices);
        Ok(())
    }

    /// Returns whether the network goes on.
    fn start_section(&mut self, line: &[u8]) -> Result<bool> {
        self.end_section()?;
        let line = line.to_ascii_lowercase();
        let (keyword, rest) = line.trim_ascii().split_at(
            line.trim_ascii().iter().take_while(|byte| byte.is_ascii_alphabetic()).count(),
        );
        self.section = match (keyword, self.vertices) {
            (b"network", None) => Section::Start,
            (b"partition" | b"vector" | b"permutation" | b"cluster" | b"hierarchy", _) => {
                self.document.leave_out(&String::from_utf8_lossy(keyword));
                Section::Other
            }
            (b"vertices", _) if self.section == Section::Other => Section::Other,
            (b"network" | b"vertices", Some(_)) => {
                self.document.has_another_graph();
                return Ok(false);
            }
            (b"vertices", None) => self.count_vertices(words(rest)).map(|()| Section::Vertices)?,
            (b"description", _) => self.section,
            (_, None) => fail!("expected `*Vertices N` first; add it"),
            (b"arcs", _) => Section::Pairs(Direction::Directed),
            (b"edges", _) => Section::Pairs(Direction::Undirected),
            (b"arcslist", _) => Section::Lists(Direction::Directed),
            (b"edgeslist", _) => Section::Lists(Direction::Undirected),
            (b"matrix", _) => Section::Matrix(0),
            _ => fail!(
                "the section {} is not read; make it *Arcs or *Edges, or remove it",
                excerpt(keyword)
            ),
        };
        if rest.trim_ascii().starts_with(b":") {
            self.document.leave_out("relations");
        }
        self.document.is_directed |= keyword.starts_with(b"arcs");
        Ok(true)
    }

    fn vertex(&mut self, line: &[u8]) -> Result<()> {
        fn first_word(text: &[u8]) -> (&[u8], &[u8]) {
            text.split_at(text.iter().take_while(|byte| !byte.is_ascii_whitespace()).count())
        }
        let (id, rest) = first_word(line);
        let (vertex, rest) = (self.id(Some(id))?, rest.trim_ascii());
        let (label, rest) = match rest.strip_prefix(b"\"") {
            None if rest.is_empty() => return Ok(()),
            None => first_word(rest),
            Some(inside) => {
                // A quote that is not followed by a blank is part of the label.
                let closes = |&i: &usize| {
                    inside[i] == b'"' && inside.get(i + 1).is_none_or(u8::is_ascii_whitespace)
                };
                let Some(end) = (0..inside.len()).find(closes) else {
                    fail!("a quote is not closed; add the closing one")
                };
                (&inside[..end], &inside[end + 1..])
            }
        };
        if !rest.is_empty() {
            self.document.leave_out("positions and shapes");
        }
        let label = self.document.text(label);
        self.document.label(vertex, &label)
    }

    fn push(&mut self, ends: [u64; 2], direction: Direction, weight: Option<Weight>) -> Result<()> {
        // An edge within one mode makes it a graph without sides.
        self.document.left.take_if(|&mut left| (ends[0] < left) == (ends[1] < left));
        self.document.edges.push(ends, direction, weight, None)
    }

    fn row(&mut self, line: &[u8]) -> Result<()> {
        let mut words = words(line).peekable();
        if self.section != Section::Other && words.next_if(|word| word.ends_with(b":")).is_some() {
            self.document.leave_out("relations");
        }
        let has_weights = self.document.is_weight("weight");
        match self.section {
            Section::Start if number::whole(words.next().unwrap_or(b"")).is_some() => {
                fail!("expected `*Vertices N`; for another format pass --from")
            }
            Section::Start => {
                self.document.leave_out("the text before *Vertices");
                Ok(())
            }
            Section::Other => Ok(()),
            Section::Vertices => self.vertex(line),
            Section::Pairs(direction) => {
                let ends = [self.id(words.next())?, self.id(words.next())?];
                let is_number = |word: &&[u8]| {
                    b"0123456789+-.".contains(&word[0])
                        || word.eq_ignore_ascii_case(b"inf")
                        || word.eq_ignore_ascii_case(b"nan")
                };
                let weight = words
                    .next_if(|word| has_weights && is_number(word))
                    .map(|word| self.document.weight(word))
                    .transpose()?
                    .flatten();
                if words.next().is_some() {
                    self.document.leave_out("the rest of each edge's line");
                }
                self.push(ends, direction, weight)
            }
            Section::Lists(direction) => {
                let src = self.id(words.next())?;
                words.try_for_each(|word| self.push([src, self.id(Some(word))?], direction, None))
            }
            Section::Matrix(mut cell) => {
                let (rows, first_column, columns) = self.matrix_shape();
                let direction = if self.first_mode.is_some() {
                    Direction::Undirected
                } else {
                    Direction::Directed
                };
                for word in words {
                    let Some(row) = cell.checked_div(columns).filter(|&row| row < rows) else {
                        fail!(
                            "the matrix has more than {rows} rows of {columns} cells; correct it or the vertex count"
                        )
                    };
                    if let Some(weight) =
                        self.document.weight(word)?.filter(|weight| weight.as_f64() != 0.0)
                    {
                        let weight =
                            Some(weight).filter(|weight| has_weights && weight.as_f64() != 1.0);
                        self.push([row, first_column + cell % columns], direction, weight)?;
                    }
                    cell += 1;
                }
                self.section = Section::Matrix(cell);
                Ok(())
            }
        }
    }
}

fn read(scanner: &mut Scanner, document: &mut Document, base: u64) -> Result<()> {
    let mut network =
        Network { document, section: Section::Start, base, vertices: None, first_mode: None };
    let mut line = Vec::new();
    loop {
        line.clear();
        scanner.start_token();
        scanner.skip_while(|byte| byte.is_ascii_whitespace())?;
        scanner.append_while(&mut line, |byte| byte != b'\n' && byte != b'\r')?;
        let goes_on = match line.strip_prefix(b"*") {
            Some(heading) => network.start_section(heading),
            None if is_content(&line, COMMENTS) => network.row(&line).map(|()| true),
            None if line.is_empty() && network.vertices.is_none() => {
                fail!("the file ends before `*Vertices`; check that it is whole")
            }
            None if line.is_empty() => {
                if network.section == Section::Vertices {
                    network.document.doubt("it ends among its vertices; check that it is whole, and that *Arcs or *Edges comes before its edges");
                }
                return network.end_section();
            }
            None => Ok(true),
        };
        if !goes_on.map_err(|error| error.at(excerpt(&line)))? {
            return Ok(());
        }
    }
}

fn fits(head: &Head) -> Fit {
    let starts = |line: &[u8]| line.to_ascii_lowercase().starts_with(b"*vertices");
    Fit::surely_if(head.lines(COMMENTS).take(10).any(starts))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    // Plain edge lists are called `.net` too.
    let has_sections = Head::of(&input, 0).lines(COMMENTS).any(|line| line.starts_with(b"*"));
    if !has_sections && !reading.format_is_stated {
        return (edge_list::EL.open)(input, reading);
    }
    let mut reading = reading.clone();
    let base = reading.flags.base.take().unwrap_or(1);
    document::open(input, &reading, move |scanner, document| read(scanner, document, base))
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let head = format!("*Vertices {}\n", graph.description().vertices());
    let outline = Outline {
        format: FORMAT.name,
        escape: |out, name| out.extend_from_slice(name.as_bytes()),
        frame: [&head, if graph.description().is_directed() { "*Arcs\n" } else { "*Edges\n" }, ""],
        vertex: |out, vertex, labels| {
            push_int(out, vertex + 1);
            labels.push(out, " \"", vertex, "\"\n");
        },
    };
    outline.write(graph, writing, |out, edge, _| {
        push_int(out, edge.src + 1);
        out.push(b' ');
        push_int(out, edge.dst + 1);
        if let Some(weight) = edge.weight {
            out.push(b' ');
            push_weight(out, weight);
        }
        out.push(b'\n');
    })
}
