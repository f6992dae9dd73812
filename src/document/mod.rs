//! What GraphML, GML, GEXF, Pajek and DOT have in common: vertices that are declared, edges with
//! attributes, and a direction for each edge. A format parses its grammar into a [`Document`].

mod attributes;
mod edges;
mod finish;
mod hex_float;
mod numbering;
mod vertices;
mod weights;
pub mod writing;
pub mod xml;

pub use attributes::Row;
pub use edges::{Direction, EdgeAttributes, EdgeStore};
pub use weights::Sureness;

use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::error::{Error, Result, refuse};
use crate::format::{Opened, ReadFlags, Reading};
use crate::io::input::Input;
use crate::properties::{Owner, TextType};
use crate::text::decode;
use crate::text::scanner::Scanner;
use attributes::{Attributes, Cell, Mentions};
use hex_float::hex_float;
use indexmap::IndexSet;
use std::borrow::Cow;
use vertices::VertexStore;
use weights::Weights;

/// The limit on elements, lists or subgraphs within each other.
pub const DEEPEST: usize = 100;
/// The attribute that GML and Pajek name their vertices by.
pub const LABEL: &str = "label";

pub fn too_deep() -> Error {
    Error::new(format!("it is nested deeper than the limit of {DEEPEST} levels; flatten it"))
}

/// An attribute, as one edge or vertex has it.
#[derive(Clone, Copy)]
pub struct Attribute<'a> {
    pub name: &'a str,
    /// `None` leaves the type to be inferred.
    pub kind: Option<TextType>,
    /// `None` is a null, whatever the default is.
    pub value: Option<&'a [u8]>,
}

impl<'a> Attribute<'a> {
    pub fn new(name: &'a str, kind: Option<TextType>, value: &'a [u8]) -> Self {
        Self { name, kind, value: Some(value) }
    }

    pub fn text(name: &'a str, value: &'a [u8]) -> Self {
        Self::new(name, Some(TextType::Text), value)
    }
}

pub struct Document {
    name: String,
    pub context: Context,
    flags: ReadFlags,
    /// The direction of the edges that do not state their own.
    pub is_directed: bool,
    /// Where the left side of a two-sided graph ends.
    pub left: Option<u64>,
    /// Whether the format labels a vertex with its id unless it is given another label.
    pub ids_are_default_labels: bool,
    pub edges: EdgeStore,
    pub vertices: VertexStore,
    pub weights: Weights,
    /// The attributes that `--keep` would read.
    left_out: Mentions,
    /// What no flag reads.
    passed_over: Mentions,
    doubts: IndexSet<&'static str>,
    /// For whatever else a grammar has to remember.
    pub reservation: Reservation,
}

impl Document {
    fn new(name: &str, Reading { flags, context, .. }: &Reading) -> Result<Self> {
        let of_edges = Attributes::new(Owner::Edges, flags.keep.clone(), None);
        let of_vertices =
            Attributes::new(Owner::Vertices, flags.keep.clone(), flags.vertex_id.clone());
        Ok(Self {
            name: name.into(),
            context: context.clone(),
            flags: flags.clone(),
            is_directed: false,
            left: None,
            ids_are_default_labels: false,
            edges: EdgeStore::new(of_edges, context),
            vertices: VertexStore::new(of_vertices, context),
            weights: Weights::new(name, flags)?,
            left_out: Mentions::default(),
            passed_over: Mentions::default(),
            doubts: IndexSet::new(),
            reservation: context.budget().open(Purpose::Names),
        })
    }

    pub fn declare(&mut self, id: &str) -> Result<u64> {
        let (vertex, is_first) = self.vertices.declare(id)?;
        if !is_first {
            self.doubt("two vertices have the same id, and are read as one; give each its own");
        }
        Ok(vertex)
    }

    /// Labels are the names if every vertex has its own, and else an attribute like any other.
    pub fn label(&mut self, vertex: u64, label: &str) -> Result<()> {
        self.vertices.label(vertex, label)?;
        self.set_in_use(vertex, Attribute::text(LABEL, label.as_bytes()))
    }

    /// Bytes of the file as text.
    pub fn text<'a>(&mut self, bytes: &'a [u8]) -> Cow<'a, str> {
        std::str::from_utf8(bytes).map(Cow::from).unwrap_or_else(|_| {
            self.doubt("a name or a value is not valid UTF-8, and its bytes are read as windows-1252; state --encoding");
            decode(bytes)
        })
    }

    fn attributes(&mut self, owner: Owner) -> &mut Attributes {
        match owner {
            Owner::Edges => &mut self.edges.attributes,
            Owner::Vertices => &mut self.vertices.attributes,
        }
    }

    pub fn keeps_attributes(&self) -> bool {
        self.flags.keep.is_some()
    }

    /// Whether the values of an attribute are of any use. If not, it is noted as left out.
    #[inline]
    pub fn wants(&mut self, owner: Owner, name: &str) -> bool {
        let is_weight = owner == Owner::Edges && self.weights.sureness(name).is_some();
        let is_wanted = is_weight || self.attributes(owner).is_wanted(name);
        if !is_wanted {
            self.left_out.add(name);
        }
        is_wanted
    }

    /// Makes a declared attribute a property, if it is kept, even though nothing may have a value.
    pub fn declare_attribute(
        &mut self,
        owner: Owner,
        name: &str,
        kind: Option<TextType>,
    ) -> Result<()> {
        if owner == Owner::Vertices || self.weights.sureness(name).is_none() {
            let attributes = self.attributes(owner);
            attributes.column(name, kind)?.inspect(|&column| attributes.offer(column));
        }
        Ok(())
    }

    /// Lets `--keep all` take an attribute, or else notes that it is left out.
    pub fn offer(&mut self, owner: Owner, name: &str) {
        match self.attributes(owner).position(name) {
            Some(column) => self.attributes(owner).offer(column),
            None => self.left_out.add(name),
        }
    }

    /// The column and the cell of an attribute that is wanted.
    fn cell(
        &mut self,
        owner: Owner,
        Attribute { name, kind, value }: Attribute,
    ) -> Result<Option<(usize, Cell)>> {
        let Some(column) = self.attributes(owner).column(name, kind)? else { return Ok(None) };
        let cell = match value.map(|value| self.text(value)) {
            Some(text) => self.attributes(owner).cell(column, &text)?,
            None => None,
        };
        Ok(Some((column, cell)))
    }

    /// Sets an attribute in the row of an edge, or in one of defaults.
    pub fn set_in_row(&mut self, owner: Owner, row: &mut Row, attribute: Attribute) -> Result<()> {
        match self.cell(owner, attribute)? {
            Some((column, cell)) => {
                self.attributes(owner).offer(column);
                row.set(column, cell);
            }
            None => self.left_out.add(attribute.name),
        }
        Ok(())
    }

    pub fn set_on_vertex(&mut self, vertex: u64, attribute: Attribute) -> Result<()> {
        self.set_in_use(vertex, attribute).map(|()| self.offer(Owner::Vertices, attribute.name))
    }

    /// For an attribute that may only repeat the vertex's name. It is kept if `--keep` names it, or
    /// once it is offered.
    pub fn set_in_use(&mut self, vertex: u64, attribute: Attribute) -> Result<()> {
        match self.cell(Owner::Vertices, attribute)? {
            Some((column, cell)) => self.vertices.set(vertex, column, cell),
            None => Ok(()),
        }
    }

    pub fn set_row_on_vertex(&mut self, vertex: u64, row: &Row) -> Result<()> {
        row.cells()
            .iter()
            .try_for_each(|(column, cell)| self.vertices.set(vertex, *column, cell.clone()))
    }

    #[inline(always)]
    pub fn set_on_edge(&mut self, edge: &mut EdgeAttributes, attribute: Attribute) -> Result<()> {
        match self.weights.sureness(attribute.name) {
            Some(sureness) => self.set_weight(edge, sureness, attribute),
            None => self.set_in_row(Owner::Edges, &mut edge.row, attribute),
        }
    }

    /// For an attribute that may be the weight. A blank states nothing.
    #[inline]
    pub fn set_weight(
        &mut self,
        edge: &mut EdgeAttributes,
        sureness: Sureness,
        attribute: Attribute,
    ) -> Result<()> {
        let Attribute { name, value, .. } = attribute;
        if value.is_some_and(|value| value.trim_ascii().is_empty()) {
            return Ok(());
        }
        edge.propose_weight(self.weights.candidate(name, sureness, value)?);
        // Only the end of the document shows whether a less sure one is a property instead.
        if (sureness < Sureness::Exact || self.edges.attributes.is_kept_by_name(name))
            && let Some((column, cell)) = self.cell(Owner::Edges, attribute)?
        {
            edge.row.set(column, cell);
        }
        Ok(())
    }

    /// For the id that XML gives each edge, which is kept only if `--keep` names it.
    pub fn set_edge_id(&mut self, edge: &mut EdgeAttributes, id: Attribute) -> Result<()> {
        match self.edges.attributes.is_kept_by_name(id.name) {
            true => self.set_in_row(Owner::Edges, &mut edge.row, id),
            false => Ok(()),
        }
    }

    #[inline]
    pub fn add_edge(
        &mut self,
        ends: [u64; 2],
        direction: Direction,
        own: &EdgeAttributes,
        defaults: &EdgeAttributes,
    ) -> Result<()> {
        let weight = self.weights.take(own.weight, defaults.weight)?;
        self.edges.push(ends, direction, weight, [&own.row, &defaults.row])
    }

    /// Notes something that no flag reads, such as an attribute of the whole graph.
    pub fn pass_over(&mut self, what: &str) {
        self.passed_over.add(what);
    }

    /// Warns once, at the end.
    pub fn doubt(&mut self, doubt: &'static str) {
        self.doubts.insert(doubt);
    }

    pub fn has_another_graph(&mut self) {
        self.doubt(
            "it holds several graphs, and only the first is read; save each to a file of its own",
        );
    }

    pub fn notice(&self, notice: &str) {
        self.context.notice(format!("{}: {notice}", self.name));
    }
}

/// Opens an input that `parse` reads whole. An error is placed at the line that it had reached.
pub fn open(
    input: Input,
    reading: &Reading,
    parse: impl FnOnce(&mut Scanner, &mut Document) -> Result<()> + 'static,
) -> Result<Opened> {
    if reading.flags.base == Some(1) {
        refuse!(
            "{}: its vertices are declared, so --base has no meaning; leave it out",
            input.name
        );
    }
    let (mut document, mut text) = (Document::new(&input.name, reading)?, reading.text(input)?);
    let mut opened = Opened::new(None, move || {
        let mut scanner = Scanner::new(&mut text);
        document.context.progress.begin("parsing", "edges", None);
        parse(&mut scanner, &mut document)
            .map_err(|error| error.at(format!("{}: line {}", text.name, scanner.line())))?;
        let context = document.context.clone();
        let graph = document.into_graph().map_err(|error| error.at(&text.name))?;
        text.report(graph.description().names().is_some(), &context)?;
        Ok(graph)
    });
    opened.declares_vertices = true;
    Ok(opened)
}
