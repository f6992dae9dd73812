//! What GraphML, GML, GEXF, Pajek and DOT have in common: vertices that are declared, edges with
//! attributes, and a direction for each edge. A format parses its grammar into a [`Document`].

mod edges;
mod numbering;
pub mod writing;
pub mod xml;

pub use edges::{Direction, EdgeStore};

use crate::budget::{Purpose, Reservation};
use crate::collect::Names;
use crate::context::Context;
use crate::description::{Shape, Vertices};
use crate::edges::Weight;
use crate::error::{Error, Result, fail, refuse};
use crate::format::{Opened, Reading};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::io::input::Input;
use crate::table::choice::names;
use crate::text::number::{self, Numerals};
use crate::text::scanner::Scanner;
use crate::text::{decode, excerpt};

use indexmap::IndexSet;
use numbering::{Numbering, as_permutation};
use std::borrow::Cow;
use std::collections::BTreeSet;

/// Of elements, lists or subgraphs.
pub const DEEPEST: usize = 100;
const MOST_ATTRIBUTES_NAMED: usize = 20;
/// What a vertex costs in a set or a list.
const ENTRY_BYTES: u64 = 16;

pub fn too_deep() -> Error {
    Error::new(format!("it is nested deeper than the limit of {DEEPEST} levels; flatten it"))
}

/// The attribute that holds the weights.
enum WeightChoice {
    Usual,
    None,
    Named(String),
}

pub struct Document {
    name: String,
    pub context: Context,
    /// Of the edges that do not state their own direction.
    pub is_directed: bool,
    /// Where the left side of a two-sided graph ends.
    pub left: Option<u64>,
    pub edges: EdgeStore,
    ids: Numbering,
    /// Vertices that only edges have named so far.
    undeclared: BTreeSet<u64>,
    labels: Numbering,
    /// The vertex of each label.
    labelled: Vec<u64>,
    weights: WeightChoice,
    numerals: Numerals,
    left_out: IndexSet<String>,
    doubts: IndexSet<&'static str>,
    /// For whatever else grows with the vertices.
    pub reservation: Reservation,
}

impl Document {
    fn new(name: &str, reading: &Reading) -> Result<Self> {
        let (flags, context) = (&reading.flags, &reading.context);
        let weights = match &flags.columns {
            None => WeightChoice::Usual,
            Some(choice) => {
                let by_name = names::Names::new(choice.ends()).usual_ends();
                if choice.ends() != ["1", "2"] && by_name != Some((0, 1)) {
                    refuse!(
                        "{name}: its edges name their own ends; pass --columns source,target,ATTRIBUTE to choose the weight, or --columns source,target for none"
                    );
                }
                choice.weight().map_or(WeightChoice::None, |name| WeightChoice::Named(name.into()))
            }
        };
        let names = Names::new(context);
        Ok(Self {
            name: name.into(),
            context: context.clone(),
            is_directed: false,
            left: None,
            edges: EdgeStore::new(context),
            labels: Numbering::new(0, names.sibling()),
            ids: Numbering::new(0, names),
            undeclared: BTreeSet::new(),
            labelled: Vec::new(),
            weights,
            numerals: Numerals::new(flags.decimal),
            left_out: IndexSet::new(),
            doubts: IndexSet::new(),
            reservation: context.budget().open(Purpose::Names),
        })
    }

    /// For a format that numbers its vertices.
    pub fn declare_count(&mut self, count: u64) {
        self.ids = Numbering::new(count, Names::new(&self.context));
    }

    /// For a format in which naming a vertex declares it.
    pub fn mention(&mut self, id: &str) -> Result<u64> {
        self.ids.id(id)
    }

    pub fn declare(&mut self, id: &str) -> Result<u64> {
        let (known, vertex) = (self.ids.count(), self.ids.id(id)?);
        if vertex < known && !self.undeclared.remove(&vertex) {
            self.doubt("two vertices have the same id, and are read as one; give each its own");
        }
        Ok(vertex)
    }

    /// An end of an edge, which may be declared later.
    #[inline]
    pub fn end(&mut self, id: &str) -> Result<u64> {
        let (known, vertex) = (self.ids.count(), self.ids.id(id)?);
        if vertex == known {
            self.reservation.require(ENTRY_BYTES, "the vertices")?;
            self.undeclared.insert(vertex);
        }
        Ok(vertex)
    }

    /// Labels are the names if every vertex has its own.
    pub fn label(&mut self, vertex: u64, label: &str) -> Result<()> {
        self.reservation.require(ENTRY_BYTES, "the labels")?;
        self.labelled.push(vertex);
        self.labels.id(label).map(drop)
    }

    /// Bytes of the file as a name.
    pub fn text<'a>(&mut self, bytes: &'a [u8]) -> Cow<'a, str> {
        std::str::from_utf8(bytes).map(Cow::from).unwrap_or_else(|_| {
            self.doubt("a name is not valid UTF-8, and its bytes are read as windows-1252; state --encoding");
            decode(bytes)
        })
    }

    /// Whether the weights are in the edge attribute of this name.
    pub fn is_weight(&self, attribute: &str) -> bool {
        match &self.weights {
            WeightChoice::Usual => attribute.eq_ignore_ascii_case("weight"),
            WeightChoice::None => false,
            WeightChoice::Named(name) => name == attribute,
        }
    }

    /// Whether no flag has chosen the weights.
    pub fn has_usual_weights(&self) -> bool {
        matches!(self.weights, WeightChoice::Usual)
    }

    /// `None` for a blank.
    pub fn weight(&self, value: &[u8]) -> Result<Option<Weight>> {
        let value = Some(value.trim_ascii()).filter(|value| !value.is_empty());
        let parse = |value| {
            number::weight(Some(value), self.numerals).map_err(|cause| {
                Error::new(cause + " (or pass --columns source,target to read no weights)")
            })
        };
        value.map(parse).transpose()
    }

    /// Notes an attribute that is not read.
    pub fn leave_out(&mut self, attribute: &str) {
        let shown =
            attribute.char_indices().nth(60).map_or(attribute, |(end, _)| &attribute[..end]);
        if self.left_out.len() <= MOST_ATTRIBUTES_NAMED && !self.left_out.contains(shown) {
            self.left_out.insert(shown.into());
        }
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

    /// The labels by vertex, if every vertex has its own. The inner `None` is for 0 to n - 1.
    fn take_labels(&mut self) -> Result<Option<Option<Vec<String>>>> {
        let mut labels =
            std::mem::replace(&mut self.labels, Numbering::new(0, Names::new(&self.context)));
        let (mut vertices, count) = (self.labelled.clone(), self.ids.count());
        vertices.sort_unstable();
        if labels.count() != count || !vertices.into_iter().eq(0..count) {
            if !self.labelled.is_empty() {
                self.leave_out("label");
            }
            return Ok(None);
        } else if !self.labelled.is_sorted() {
            labels.spelled_out()?;
        }
        Ok(Some(labels.into_names().map(|names| {
            let mut by_vertex: Vec<_> = self.labelled.iter().zip(names).collect();
            by_vertex.sort_unstable();
            by_vertex.into_iter().map(|(_, name)| name).collect()
        })))
    }

    fn report(&mut self) -> Result<()> {
        if let WeightChoice::Named(name) = &self.weights
            && !self.edges.has_weights
        {
            fail!(
                "{}: no edge has an attribute `{name}`; check --columns against those it has: {}",
                self.name,
                listed(&self.left_out)
            );
        }
        if let Some(&first) = self.undeclared.first() {
            let id = excerpt(self.ids.spelled_out()?.name(first).as_bytes());
            self.context.warn(format!("{}: edges have ends that are not declared as vertices, such as {id}, and these are added; check that the file is whole", self.name))?;
        }
        self.doubts
            .iter()
            .try_for_each(|doubt| self.context.warn(format!("{}: {doubt}", self.name)))?;
        if !self.left_out.is_empty() {
            let more = if self.left_out.len() > MOST_ATTRIBUTES_NAMED { " and others" } else { "" };
            let names = listed(self.left_out.iter().take(MOST_ATTRIBUTES_NAMED));
            self.notice(&format!("attributes that are not read: {names}{more}"));
        }
        if self.edges.are_mixed(self.is_directed) {
            self.notice("it has both kinds of edge, so it is read as directed, with each undirected edge both ways");
        }
        Ok(())
    }

    fn into_graph(mut self) -> Result<Graph> {
        let labels = self.take_labels()?;
        self.report()?;
        let count = self.ids.count();
        let names = labels.unwrap_or_else(|| self.ids.into_names());
        // The sides depend on the order.
        let new_ids = names.as_deref().filter(|_| self.left.is_none()).and_then(as_permutation);
        let mut vertices = names
            .filter(|_| new_ids.is_none())
            .map_or(Shape::Square(count).into(), Vertices::named);
        if let Some(left) = self.left.filter(|_| !self.edges.has_arcs(self.is_directed)) {
            vertices = vertices.reshaped(Shape::Bipartite { left, right: count - left })?;
        }
        self.edges.into_graph(vertices, self.is_directed, new_ids)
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
        let graph = document.into_graph()?;
        text.report(graph.description().names().is_some(), &context)?;
        Ok(graph)
    });
    opened.declares_vertices = true;
    Ok(opened)
}
