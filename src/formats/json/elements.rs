//! The nodes and the edges of a graph in JSON, with their attributes.

use super::ends::{Ends, KEYS};
use super::members::{Member, Members, Nested};
use super::tokens::{Token, Tokens};
use crate::document::{Attribute, Direction, Document, EdgeAttributes, Sureness};
use crate::error::{Result, fail};
use crate::format::Reading;
use crate::properties::{Owner, TextType};
use crate::text::scanner::Scanner;

/// What names a node that has no `id`.
const NAME_KEYS: [&str; 3] = ["name", "label", "key"];
/// Cytoscape has an element's id, ends and attributes in an object under this key.
const DATA: &str = "data.";

pub struct Elements<'a> {
    pub document: &'a mut Document,
    pub ends: Ends,
    pub is_multigraph: bool,
    members: Members,
    /// That of `--vertex-id`, or else the one that the first node has.
    name_key: Option<String>,
    name_is_stated: bool,
    /// Whether a flag may ask for an attribute, so that nested values have to be gathered.
    keeps_values: bool,
}

fn attribute<'a>(name: &'a str, member: Member<'a>) -> Attribute<'a> {
    let is_text = member.token == Token::Text || member.token.is_nested();
    let value = (member.token != Token::Null).then_some(member.text);
    Attribute { name, kind: is_text.then_some(TextType::Text), value }
}

fn end_positions(members: &Members) -> Option<[usize; 2]> {
    KEYS.iter().find_map(|[src, dst]| Some([members.position(src)?, members.position(dst)?]))
}

impl<'a> Elements<'a> {
    pub fn new(document: &'a mut Document, reading: &Reading) -> Self {
        let name_key = reading.flags.vertex_id.clone();
        Self {
            keeps_values: document.keeps_attributes() || name_key.is_some(),
            document,
            ends: Ends::new(reading),
            is_multigraph: false,
            members: Members::default(),
            name_is_stated: name_key.is_some(),
            name_key,
        }
    }

    /// Adds the members of the object that comes next. Returns whether it is one of Cytoscape's.
    fn gather(&mut self, tokens: &mut Tokens) -> Result<bool> {
        let keeps_values = self.keeps_values;
        let nested = |name: &[u8]| match name.strip_prefix(DATA.as_bytes()).unwrap_or(name) {
            _ if name == b"data" || name == b"position" => Nested::Flatten,
            b"id" => Nested::AsJson,
            key if keeps_values || KEYS.as_flattened().iter().any(|own| own.as_bytes() == key) => {
                Nested::AsJson
            }
            _ => Nested::Skip,
        };
        if tokens.value(&mut Vec::new())? != Token::Object {
            fail!(
                "expected an object for a node or an edge; write it as in {{\"source\": 0, \"target\": 1}}"
            );
        }
        self.members.read(tokens, &nested)?;
        let has = |name: &str| self.members.position(name).is_some();
        let is_wrapped = (has("data.source") || has("data.id"))
            && !has("id")
            && end_positions(&self.members).is_none();
        if is_wrapped {
            self.members.strip(DATA);
            self.ends.are_always_ids = true;
        }
        Ok(is_wrapped)
    }

    fn node(&mut self, is_wrapped: bool) -> Result<()> {
        let Self { members, document, name_key, .. } = self;
        let find =
            |key: &str| members.position(key).filter(|&at| members.get(at).token != Token::Null);
        let id = find("id");
        if id.is_none() && name_key.is_none() {
            *name_key = NAME_KEYS.into_iter().find(|key| find(key).is_some()).map(String::from);
        }
        let name = name_key.as_deref().and_then(find).filter(|_| id.is_none());
        let [id_member, name_member] = [id, name].map(|at| at.map(|at| members.get(at)));
        let vertex = self.ends.declare(document, id_member, name_member)?;
        for (at, member) in members.iter().enumerate().filter(|(at, _)| Some(*at) != id) {
            // NetworkX repeats the id under these keys.
            let repeats_id = is_wrapped
                && matches!(member.name, b"name" | b"value")
                && id_member.is_some_and(|id| id.text == member.text);
            let key = document.text(member.name);
            if repeats_id || Some(at) == name {
                document.set_in_use(vertex, attribute(&key, member))?;
            } else if !is_group(member, is_wrapped) && document.wants(Owner::Vertices, &key) {
                document.set_on_vertex(vertex, attribute(&key, member))?;
            }
        }
        Ok(())
    }

    /// The vertex of an end that is a copy of its node, as D3 leaves it after a simulation.
    fn copied_end(&mut self, json: &[u8]) -> Result<u64> {
        let (mut scanner, mut node) = (Scanner::of_bytes(json), Members::default());
        let mut tokens = Tokens::new(&mut scanner);
        tokens.value(&mut Vec::new())?;
        node.read(&mut tokens, &|_| Nested::AsJson)?;
        let keys = [Some("id"), self.name_key.as_deref(), Some("index")];
        match keys.into_iter().flatten().find_map(|key| node.position(key)) {
            Some(at) => self.ends.vertex(self.document, node.get(at)),
            None => {
                fail!("the end of an edge is an object without an `id`; put the id in its place")
            }
        }
    }

    #[inline]
    fn end(&mut self, at: usize) -> Result<u64> {
        let end = self.members.get(at);
        match end.token {
            Token::Null => fail!("the end of an edge is null; remove the edge, or complete it"),
            Token::Object => {
                let json = end.text.to_vec();
                self.copied_end(&json)
            }
            _ => self.ends.vertex(self.document, end),
        }
    }

    fn edge(&mut self, is_wrapped: bool) -> Result<()> {
        let Some(positions) = end_positions(&self.members) else {
            fail!(
                "an edge lacks its `source` or its `target`; add it, or rename the keys of the ends"
            )
        };
        let (ends, mut own) =
            ([self.end(positions[0])?, self.end(positions[1])?], EdgeAttributes::default());
        let document = &mut *self.document;
        for at in (0..self.members.len()).filter(|at| !positions.contains(at)) {
            let member = self.members.get(at);
            let key = document.text(member.name);
            let (attribute, is_number) = (attribute(&key, member), member.token == Token::Number);
            match &*key {
                "id" if is_wrapped => document.set_edge_id(&mut own, attribute)?,
                // NetworkX numbers the edges between one pair.
                "key" if is_number && self.is_multigraph && document.weights.named().is_none() => {
                    document.set_edge_id(&mut own, attribute)?
                }
                "value" if is_number && document.weights.are_usual() => {
                    document.set_weight(&mut own, Sureness::Synonym, attribute)?
                }
                _ if is_group(member, is_wrapped) || !document.wants(Owner::Edges, &key) => {}
                _ => document.set_on_edge(&mut own, attribute)?,
            }
        }
        document.add_edge(ends, Direction::AsTheGraph, &own, &EdgeAttributes::default())
    }

    /// A list of objects or of bare ids, or an object with an entry for each id.
    pub fn nodes(&mut self, tokens: &mut Tokens) -> Result<()> {
        let mut id = Vec::new();
        let is_keyed = tokens.value(&mut id)? == Token::Object;
        self.ends.start_nodes();
        while if is_keyed { tokens.next_key(&mut id)? } else { tokens.next_item()? } {
            self.members.clear();
            if is_keyed {
                self.members.push("id", Token::Text, &std::mem::take(&mut id));
            }
            let is_wrapped = match is_keyed || tokens.peek()? == Some(b'{') {
                true => self.gather(tokens)?,
                false => self.members.read_value(tokens, "id").map(|()| false)?,
            };
            self.node(is_wrapped)?;
        }
        if let Some(key) = self.name_key.as_deref().filter(|_| !self.name_is_stated)
            && !self.ends.give_names(self.document)?
        {
            self.document.offer(Owner::Vertices, key);
        }
        Ok(())
    }

    /// `[source, target]`, with a weight or an object of attributes after them.
    fn gather_tuple(&mut self, tokens: &mut Tokens) -> Result<()> {
        tokens.value(&mut Vec::new())?;
        for name in ["source", "target", "weight"] {
            if !tokens.next_item()? {
                return Ok(());
            } else if name == "weight" && tokens.peek()? == Some(b'{') {
                self.gather(tokens)?;
            } else {
                self.members.read_value(tokens, name)?;
            }
        }
        if tokens.next_item()? {
            fail!("an edge is a list of more than three values; write it as an object");
        }
        Ok(())
    }

    /// The list that comes next.
    pub fn edges(&mut self, tokens: &mut Tokens) -> Result<()> {
        tokens.value(&mut Vec::new())?;
        while tokens.next_item()? {
            self.members.clear();
            let is_wrapped = match tokens.peek()? {
                Some(b'[') => self.gather_tuple(tokens).map(|()| false)?,
                _ => self.gather(tokens)?,
            };
            self.edge(is_wrapped)?;
        }
        Ok(())
    }

    /// An open list in which an edge is an element that has a source or a target.
    pub fn of_both_kinds(&mut self, tokens: &mut Tokens) -> Result<()> {
        while tokens.next_item()? {
            self.members.clear();
            let is_wrapped = self.gather(tokens)?;
            let group = self.members.iter().find(|&member| is_group(member, true));
            let has_end = || KEYS[0].iter().any(|key| self.members.position(key).is_some());
            match group.map_or_else(has_end, |group| group.text == b"edges") {
                true => self.edge(is_wrapped)?,
                false => self.node(is_wrapped)?,
            }
        }
        Ok(())
    }

    pub fn finish(self) -> &'a mut Document {
        self.ends.check(self.document);
        self.document
    }
}

/// Whether it only says which kind of Cytoscape's elements it is in.
fn is_group(member: Member, is_wrapped: bool) -> bool {
    is_wrapped && member.name == b"group" && matches!(member.text, b"nodes" | b"edges")
}
