//! From a document that is read to its graph: the names, the checks of the flags, and the notes.

use super::numbering::as_permutation;
use super::vertices::NameList;
use super::{Document, LABEL};
use crate::description::{Shape, Vertices};
use crate::error::{Error, Result, fail, refuse};
use crate::format::Missing;
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::properties::Owner;
use indexmap::IndexSet;

impl Document {
    /// The caller puts the input's name before an error.
    fn warn(&self, doubt: &str) -> Result<()> {
        self.context.warn_about(&self.name, doubt)
    }

    /// The attributes that are read, and the first of those that are not.
    fn known_attributes(&self) -> Vec<String> {
        let read = self.edges.attributes.names().chain(self.vertices.attributes.names());
        let all: IndexSet<&String> = read.chain(self.left_out.names()).collect();
        all.into_iter().cloned().collect()
    }

    fn unknown(&self, what: String, flag: &str) -> Error {
        let known = self.known_attributes();
        let known = if known.is_empty() { "none".into() } else { listed(&known) };
        Error::new(format!("{what}; check {flag} against the attributes that it has: {known}"))
    }

    /// An attribute that could have been the weight, and was not, is one like any other.
    fn settle_weights(&mut self) -> Result<()> {
        let (taken, mut others) = (self.weights.names(true), self.weights.names(false));
        if let [first, second, ..] = &taken[..] {
            self.warn(&format!(
                "some edges have the attribute `{first}` and others `{second}`, and each is read as the weight; pass --columns source,target,{first} to read only one"
            ))?;
            others.extend(taken.into_iter().filter(|name| name != "weight"));
        }
        others.iter().for_each(|name| self.offer(Owner::Edges, name));
        match self.weights.named().filter(|_| !self.edges.has_weights) {
            Some(name) => {
                Err(self.unknown(format!("no edge has an attribute `{name}`"), "--columns"))
            }
            None => Ok(()),
        }
    }

    /// The names that `--vertex-id` asks for, else the labels if they will do. `None` for the ids.
    fn names_other_than_ids(&mut self) -> Result<Option<NameList>> {
        let Some(name) = self.flags.vertex_id.clone() else {
            let labels = self.vertices.names_from_labels()?;
            if labels.is_none() && self.vertices.has_labels() {
                self.offer(Owner::Vertices, LABEL);
            }
            return Ok(labels);
        };
        if self.vertices.has_labels() {
            self.offer(Owner::Vertices, LABEL);
        }
        let falls_back = name == LABEL && self.ids_are_default_labels;
        match self.vertices.attributes.position(&name) {
            Some(column) => self.vertices.names_from_column(column, &name, falls_back).map(Some),
            None if name == "id" || falls_back || self.vertices.count() == 0 => Ok(None),
            None => {
                Err(self.unknown(format!("no vertex has an attribute `{name}`"), "--vertex-id"))
            }
        }
    }

    fn report(&self) -> Result<()> {
        if let Some(keep) = &self.flags.keep {
            keep.require_known(&self.known_attributes())?;
        }
        if let Some(id) = self.vertices.first_undeclared() {
            let doubt = format!("edges have ends that are not declared as vertices, such as {id}");
            match self.flags.missing {
                Some(Missing::Vertex) => {}
                Some(Missing::Skip) => refuse!(
                    "{doubt}, and a document's edges cannot be skipped; pass --missing vertex to add those ends"
                ),
                Some(Missing::Error) => fail!("{doubt}; pass --missing vertex to add them"),
                None => self.warn(&format!(
                    "{doubt}, and these are added; check that the file is whole, or pass --missing vertex"
                ))?,
            }
        }
        self.doubts.iter().try_for_each(|doubt| self.warn(doubt))?;
        let notes = [
            self.left_out.listed().map(|names| {
                format!("attributes that are not read: {names} (--keep all reads them)")
            }),
            self.passed_over.listed().map(|names| format!("not read even with --keep: {names}")),
        ];
        let notes: Vec<String> = notes.into_iter().flatten().collect();
        if !notes.is_empty() {
            self.notice(&notes.join("; "));
        }
        if self.edges.are_mixed(self.is_directed) {
            self.notice("it has both kinds of edge, so it is read as directed, with each undirected edge both ways");
        }
        Ok(())
    }

    pub(super) fn into_graph(mut self) -> Result<Graph> {
        let names = self.names_other_than_ids()?;
        self.settle_weights()?;
        self.report()?;
        let count = self.vertices.count();
        let names = names.unwrap_or_else(|| self.vertices.names_from_ids());
        // Names that are the numbers 0 to n - 1 become the ids, unless sides depend on the order.
        let new_ids = names.as_deref().filter(|_| self.left.is_none()).and_then(as_permutation);
        let mut vertices = names
            .filter(|_| new_ids.is_none())
            .map_or(Shape::Square(count).into(), Vertices::named);
        if let Some(left) = self.left.filter(|_| !self.edges.has_arcs(self.is_directed)) {
            vertices = vertices.reshaped(Shape::Bipartite { left, right: count - left })?;
        }
        let vertices =
            vertices.with_properties(self.vertices.into_properties(new_ids.as_deref())?)?;
        self.edges.into_graph(vertices, self.is_directed, new_ids)
    }
}
