//! What GraphML and GEXF do alike with the attributes of their `<node>` and `<edge>` elements.

use super::Element;
use crate::document::{Attribute, Direction, Document, EdgeAttributes};
use crate::error::Result;
use crate::properties::{Owner, TextType};
use std::borrow::Cow;
use std::collections::HashSet;

/// What a value belongs to.
#[derive(Clone, Copy, PartialEq)]
pub enum Holder {
    Vertex(u64),
    /// The innermost one that is open.
    Edge,
}

impl Holder {
    pub fn owner(self) -> Owner {
        if self == Self::Edge { Owner::Edges } else { Owner::Vertices }
    }
}

/// The type that GraphML or GEXF calls so. Lists and all others are text.
pub fn declared_type(name: &str) -> TextType {
    match name.to_ascii_lowercase().as_str() {
        "boolean" | "bool" => TextType::Bool,
        "int" | "integer" | "long" | "short" | "byte" => TextType::Int,
        "float" | "double" => TextType::Float,
        _ => TextType::Text,
    }
}

struct OpenEdge {
    ends: [u64; 2],
    direction: Direction,
    attributes: EdgeAttributes,
}

#[derive(Default)]
pub struct Elements {
    /// In GraphML an edge may hold a graph, with edges of its own.
    edges: Vec<OpenEdge>,
    edge_defaults: EdgeAttributes,
    /// The names that the document declares, by [`Owner`].
    declared: [HashSet<String>; 2],
}

impl Elements {
    pub fn declare(&mut self, owner: Owner, name: &str, document: &Document) -> Result<()> {
        self.declared[owner as usize].insert(name.into());
        document.reservation.require(3 * name.len() as u64 + 256, "the attributes")
    }

    /// The name for what XML itself has on an element, which must not be that of a declared attribute.
    pub fn undeclared<'a>(&self, owner: Owner, name: &'a str) -> Cow<'a, str> {
        let is_taken = self.declared[owner as usize].contains(name);
        if is_taken { format!("xml_{name}").into() } else { name.into() }
    }

    pub fn set_default(
        &mut self,
        owner: Owner,
        attribute: Attribute,
        document: &mut Document,
    ) -> Result<()> {
        if owner == Owner::Edges {
            return document.set_on_edge(&mut self.edge_defaults, attribute);
        }
        let mut defaults = std::mem::take(&mut document.vertices.defaults);
        document.set_in_row(owner, &mut defaults, attribute)?;
        document.vertices.defaults = defaults;
        Ok(())
    }

    #[inline]
    pub fn open_edge(
        &mut self,
        [source, target]: [&str; 2],
        element: &Element,
        direction: Direction,
        document: &mut Document,
    ) -> Result<()> {
        let ends = [document.vertices.end(source)?, document.vertices.end(target)?];
        let mut attributes = EdgeAttributes::default();
        if document.keeps_attributes()
            && let [Some(id)] = element.attributes(["id"])?
        {
            let name = self.undeclared(Owner::Edges, "id");
            document.set_edge_id(&mut attributes, Attribute::new(&name, None, id.as_bytes()))?;
        }
        self.edges.push(OpenEdge { ends, direction, attributes });
        Ok(())
    }

    #[inline]
    pub fn close_edge(&mut self, document: &mut Document) -> Result<()> {
        let Some(OpenEdge { ends, direction, attributes }) = self.edges.pop() else {
            return Ok(());
        };
        document.add_edge(ends, direction, &attributes, &self.edge_defaults)
    }

    #[inline]
    pub fn set(
        &mut self,
        holder: Holder,
        attribute: Attribute,
        document: &mut Document,
    ) -> Result<()> {
        match (holder, self.edges.last_mut()) {
            (Holder::Vertex(vertex), _) => document.set_on_vertex(vertex, attribute),
            (Holder::Edge, Some(edge)) => document.set_on_edge(&mut edge.attributes, attribute),
            (Holder::Edge, None) => Ok(()),
        }
    }

    /// Sets the XML attributes of `element` other than `id` and those in `read`, under the names that `rename`
    /// gives.
    pub fn set_others(
        &mut self,
        holder: Holder,
        element: &Element,
        read: &[&str],
        rename: impl Fn(&str) -> Cow<'_, str>,
        document: &mut Document,
    ) -> Result<()> {
        element.for_each_attribute(|own, value| {
            if read.contains(&own) || own == "id" || own.starts_with("xmlns") {
                return Ok(());
            }
            let renamed = rename(own);
            let name = self.undeclared(holder.owner(), &renamed);
            if !document.wants(holder.owner(), &name) {
                return Ok(());
            }
            let kind = (own == "label").then_some(TextType::Text);
            self.set(holder, Attribute::new(&name, kind, value()?.as_bytes()), document)
        })
    }
}
