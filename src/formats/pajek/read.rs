//! The sections of a Pajek network.

use super::COMMENTS;
use super::parameters::{self, first_word, split_word};
use crate::document::{Attribute, Direction, Document, EdgeAttributes, EdgeStore};
use crate::error::{Error, Result, fail};
use crate::text::excerpt;
use crate::text::lines::{is_content, words};
use crate::text::number;
use crate::text::scanner::Scanner;
use std::collections::{HashMap, HashSet};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Start,
    Vertices,
    Pairs(Direction),
    Lists(Direction),
    /// With the number of cells so far.
    Matrix(u64),
    /// A partition or a vector, before its own `*Vertices`.
    ValuesHeading,
    /// Its values, one for each vertex, with the number so far.
    Values(u64),
    /// A permutation, a cluster or the like.
    Other,
}

struct Network<'a> {
    document: &'a mut Document,
    section: Section,
    base: u64,
    vertices: Option<u64>,
    first_mode: Option<u64>,
    /// The name of the last partition or vector, and of all so far.
    title: String,
    titles: HashSet<String>,
    /// The names of the relations by their numbers, and that of the section.
    relation_names: HashMap<Vec<u8>, Vec<u8>>,
    relation: Option<Vec<u8>>,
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
        self.document.vertices.declare_count(vertices);
        Ok(())
    }

    /// Two partitions of one name are told apart by a number.
    fn set_title(&mut self, title: &[u8]) -> Result<()> {
        self.title = String::from_utf8_lossy(title).trim_matches('"').into();
        if self.titles.contains(&self.title) {
            self.title = format!("{} {}", self.title, self.titles.len() + 1);
        }
        self.titles.insert(self.title.clone());
        self.document.reservation.require(title.len() as u64 + 128, "the partitions")
    }

    /// Returns whether the network goes on.
    fn start_section(&mut self, line: &[u8]) -> Result<bool> {
        self.end_section()?;
        let line = line.trim_ascii();
        let (keyword, rest) =
            line.split_at(line.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
        let (keyword, rest) = (&keyword.to_ascii_lowercase()[..], rest.trim_ascii());
        self.section = match (keyword, self.vertices) {
            (b"network", None) => Section::Start,
            (b"partition" | b"vector", Some(_)) => self
                .set_title(if rest.is_empty() { keyword } else { rest })
                .map(|()| Section::ValuesHeading)?,
            (b"vertices", vertices) if self.section == Section::ValuesHeading => {
                if words(rest).next().and_then(number::whole) == vertices {
                    Section::Values(0)
                } else {
                    self.document.pass_over(&self.title);
                    Section::Other
                }
            }
            (b"partition" | b"vector" | b"permutation" | b"cluster" | b"hierarchy", _) => {
                self.document.pass_over(&String::from_utf8_lossy(keyword));
                Section::Other
            }
            (b"vertices", _) if matches!(self.section, Section::Other | Section::Values(_)) => {
                Section::Other
            }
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
        self.relation =
            rest.strip_prefix(b":").and_then(split_word).map(|(number, _)| number.text.into());
        if let Some((number, rest)) = rest.strip_prefix(b":").and_then(split_word)
            && let Some((name, _)) = split_word(rest)
        {
            self.document.reservation.require(2 * line.len() as u64 + 128, "the relations")?;
            self.relation_names.insert(number.text.into(), name.text.into());
        }
        self.document.is_directed |= keyword.starts_with(b"arcs");
        Ok(true)
    }

    fn vertex(&mut self, line: &[u8]) -> Result<()> {
        let (id, rest) = first_word(line);
        let vertex = self.id(Some(id))?;
        let (label, rest) = match split_word(rest) {
            Some(split) => split,
            None if rest.trim_ascii().is_empty() => return Ok(()),
            None => fail!("a quote is not closed; add the closing one"),
        };
        let label = self.document.text(label.text);
        self.document.label(vertex, &label)?;
        if !parameters::of_vertex(rest, |attribute| self.document.set_on_vertex(vertex, attribute))?
        {
            self.document.pass_over("the rest of a vertex's line");
        }
        Ok(())
    }

    fn values(&mut self, mut vertex: u64, line: &[u8]) -> Result<()> {
        for word in words(line) {
            if Some(vertex) >= self.vertices {
                self.document.pass_over(&format!("the end of {}", self.title));
                break;
            }
            self.document.set_on_vertex(vertex, Attribute::new(&self.title, None, word))?;
            vertex += 1;
        }
        self.section = Section::Values(vertex);
        Ok(())
    }

    #[inline]
    fn push(
        &mut self,
        ends: [u64; 2],
        direction: Direction,
        own: &EdgeAttributes,
        of_line: &EdgeAttributes,
    ) -> Result<()> {
        // An edge within one mode makes it a graph without sides.
        self.document.left.take_if(|&mut left| (ends[0] < left) == (ends[1] < left));
        self.document.add_edge(ends, direction, own, of_line)
    }

    /// `u v [weight] [name value]...`
    fn pair(&mut self, line: &[u8], direction: Direction, of_line: &EdgeAttributes) -> Result<()> {
        let (src, rest) = first_word(line);
        let (dst, mut rest) = first_word(rest);
        let [src, dst] = [src, dst].map(|word| Some(word).filter(|word| !word.is_empty()));
        let (ends, mut own) = ([self.id(src)?, self.id(dst)?], EdgeAttributes::default());
        let (word, after) = first_word(rest);
        if matches!(word, [b'0'..=b'9' | b'+' | b'-' | b'.', ..])
            || word.eq_ignore_ascii_case(b"inf")
            || word.eq_ignore_ascii_case(b"nan")
        {
            self.document.set_on_edge(&mut own, Attribute::new("weight", None, word))?;
            rest = after;
        }
        if !rest.is_empty()
            && !parameters::pairs(rest, |attribute| self.document.set_on_edge(&mut own, attribute))?
        {
            self.document.pass_over("the rest of an edge's line");
        }
        self.push(ends, direction, &own, of_line)
    }

    fn matrix_row(&mut self, mut cell: u64, line: &[u8], of_line: &EdgeAttributes) -> Result<()> {
        let (rows, first_column, columns) = self.matrix_shape();
        let direction =
            if self.first_mode.is_some() { Direction::Undirected } else { Direction::Directed };
        for word in words(line) {
            let Some(row) = cell.checked_div(columns).filter(|&row| row < rows) else {
                fail!(
                    "the matrix has more than {rows} rows of {columns} cells; correct it or the vertex count"
                )
            };
            let (value, mut own) =
                (self.document.weights.parse(word)?.as_f64(), EdgeAttributes::default());
            // A matrix of zeros and ones has no weights.
            let is_plain = value == 1.0 && self.document.weights.sureness("weight").is_some();
            if value != 0.0 {
                if !is_plain {
                    self.document.set_on_edge(&mut own, Attribute::new("weight", None, word))?;
                }
                self.push([row, first_column + cell % columns], direction, &own, of_line)?;
            }
            cell += 1;
        }
        self.section = Section::Matrix(cell);
        Ok(())
    }

    /// The relation of a line's edges, which is the section's unless it starts with one such as
    /// `2:`, and the rest of the line.
    #[inline(always)]
    fn relation_of<'l>(&mut self, line: &'l [u8]) -> Result<(EdgeAttributes, &'l [u8])> {
        let (word, rest) = first_word(line);
        let own = word.strip_suffix(b":").map(|number| (number, rest));
        let mut of_line = EdgeAttributes::default();
        if let Some(number) = own.map(|own| own.0).or(self.relation.as_deref()) {
            let name = self.relation_names.get(number).map_or(number, Vec::as_slice);
            self.document.set_on_edge(&mut of_line, Attribute::new("relation", None, name))?;
        }
        Ok((of_line, own.map_or(line, |own| own.1)))
    }

    fn row(&mut self, line: &[u8]) -> Result<()> {
        match self.section {
            Section::Start if words(line).next().and_then(number::whole).is_some() => {
                fail!("expected `*Vertices N`; for another format pass --from")
            }
            Section::Start => self.document.pass_over("the text before *Vertices"),
            Section::ValuesHeading => self.document.pass_over(&self.title),
            Section::Other => {}
            Section::Values(vertex) => self.values(vertex, line)?,
            Section::Vertices => self.vertex(line)?,
            Section::Pairs(direction) => {
                let (of_line, line) = self.relation_of(line)?;
                self.pair(line, direction, &of_line)?;
            }
            Section::Lists(direction) => {
                let (of_line, line) = self.relation_of(line)?;
                let mut words = words(line);
                let src = self.id(words.next())?;
                for word in words {
                    self.push([src, self.id(Some(word))?], direction, &of_line, &of_line)?;
                }
            }
            Section::Matrix(cell) => {
                let (of_line, line) = self.relation_of(line)?;
                self.matrix_row(cell, line, &of_line)?;
            }
        }
        Ok(())
    }
}

pub fn read(scanner: &mut Scanner, document: &mut Document, base: u64) -> Result<()> {
    let mut network = Network {
        document,
        section: Section::Start,
        base,
        vertices: None,
        first_mode: None,
        title: String::new(),
        titles: HashSet::new(),
        relation_names: HashMap::new(),
        relation: None,
    };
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
