//! The outline of node-link data and of Cytoscape's JSON: where the nodes and the edges are.

use super::elements::Elements;
use super::tokens::{Token, Tokens};
use crate::document::{self, Document};
use crate::error::{Result, fail};
use crate::format::{Opened, Reading};
use crate::io::file_bytes::{FileBytes, Passing};
use crate::io::held::HeldBytes;
use crate::io::input::Input;
use crate::text::excerpt;
use crate::text::scanner::Scanner;
use std::sync::Arc;

/// A key of the outermost object that can lead to nodes or edges.
#[derive(Clone, Copy)]
pub enum Section {
    Nodes,
    Edges,
    Elements,
    /// NetworkX has the attributes of the graph there, and others the graph itself.
    Graph,
}

impl Section {
    pub fn of(key: &[u8]) -> Option<Self> {
        match key {
            b"nodes" | b"vertices" => Some(Self::Nodes),
            b"links" | b"edges" => Some(Self::Edges),
            b"elements" => Some(Self::Elements),
            b"graph" => Some(Self::Graph),
            _ => None,
        }
    }
}

/// Keys that say which program wrote the file, and nothing about the graph.
const VERSION_KEYS: [&[u8]; 3] =
    [b"format_version", b"generated_by", b"target_cytoscapejs_version"];

struct Parser<'a> {
    elements: Elements<'a>,
    reading: &'a Reading,
    directed: Option<bool>,
    has_nodes: bool,
    has_edges: bool,
    /// Edges that came before the nodes, which tell what their ends mean, with their first line.
    waiting: Option<(FileBytes, u64)>,
}

impl Parser<'_> {
    fn edges(&mut self, tokens: &mut Tokens) -> Result<()> {
        if std::mem::replace(&mut self.has_edges, true) {
            fail!("it has a second list of edges; remove one of the two");
        } else if self.has_nodes {
            return self.elements.edges(tokens);
        }
        let (held, line, mut len) =
            (HeldBytes::new(&self.reading.context), tokens.scanner.line(), 0);
        tokens.copy_list(|piece| held.write_at(piece, len).map(|()| len += piece.len() as u64))?;
        self.waiting = Some((held.into_file_bytes()?, line));
        Ok(())
    }

    /// The members of the outermost object, or of one that wraps the graph.
    fn sections(&mut self, tokens: &mut Tokens, is_outermost: bool) -> Result<()> {
        let (mut key, mut text, mut is_networkx) = (Vec::new(), Vec::new(), false);
        while tokens.next_key(&mut key)? {
            match (Section::of(&key), tokens.peek()?) {
                (Some(Section::Edges), Some(b'[')) => self.edges(tokens)?,
                (Some(Section::Nodes), Some(b'[' | b'{')) => {
                    if std::mem::replace(&mut self.has_nodes, true) {
                        fail!("it has a second list of nodes; remove one of the two");
                    }
                    self.elements.nodes(tokens)?;
                }
                (Some(Section::Elements), Some(b'[' | b'{')) if is_outermost => {
                    self.cytoscape(tokens)?
                }
                (Some(Section::Graph), Some(b'{'))
                    if is_outermost && !(is_networkx || self.has_nodes || self.has_edges) =>
                {
                    tokens.value(&mut text)?;
                    self.sections(tokens, false)?;
                }
                _ => {
                    is_networkx |= key == b"directed" || key == b"multigraph";
                    self.other(tokens, &key, &mut text)?
                }
            }
            key.clear();
        }
        Ok(())
    }

    fn other(&mut self, tokens: &mut Tokens, key: &[u8], text: &mut Vec<u8>) -> Result<()> {
        text.clear();
        let token = tokens.value(text)?;
        let truth = match &text[..] {
            b"true" | b"True" | b"1" => Some(true),
            b"false" | b"False" | b"0" => Some(false),
            _ => None,
        };
        let is_empty = token.is_nested() && matches!(tokens.peek()?, Some(b'}' | b']'));
        match key {
            b"directed" if truth.is_some() || token == Token::Null => self.directed = truth,
            b"directed" => fail!("`directed` is {}; make it true or false", excerpt(text)),
            b"multigraph" => self.elements.is_multigraph = truth == Some(true),
            b"adjacency" if token == Token::List => fail!(
                "it is NetworkX's adjacency data, which is not read; load it with adjacency_graph, and save node_link_data"
            ),
            _ if is_empty || VERSION_KEYS.contains(&key) => {}
            _ => self.elements.document.pass_over(&String::from_utf8_lossy(key)),
        }
        tokens.skip(token)
    }

    /// Cytoscape's elements are one list, or an object with a list of each kind.
    fn cytoscape(&mut self, tokens: &mut Tokens) -> Result<()> {
        self.elements.ends.are_always_ids = true;
        if tokens.value(&mut Vec::new())? == Token::Object {
            return self.sections(tokens, false);
        }
        self.elements.ends.start_nodes();
        self.elements.of_both_kinds(tokens)
    }

    fn read(mut self, scanner: &mut Scanner) -> Result<()> {
        let mut tokens = Tokens::new(scanner);
        if tokens.peek()? == Some(b'[') {
            self.cytoscape(&mut tokens)?;
        } else if tokens.value(&mut Vec::new())? == Token::Object {
            self.sections(&mut tokens, true)?;
        }
        let is_cytoscape = self.elements.ends.are_always_ids;
        if !self.has_edges && !is_cytoscape {
            fail!(
                "this JSON has no list called `edges`, `links` or `elements`; rename the list of edges, or cut it out, as with `jq .NAME`"
            );
        }
        match tokens.peek()? {
            None => {}
            Some(b'{') => self.elements.document.has_another_graph(),
            Some(other) => fail!("{} follows the end of the JSON; remove it", excerpt(&[other])),
        }
        if let Some((bytes, line)) = self.waiting {
            // Errors are placed by this scanner's line.
            *scanner = Scanner::resuming(Passing::new(Arc::new(bytes), 0), line);
            self.elements.edges(&mut Tokens::new(scanner))?;
        }
        let document = self.elements.finish();
        document.is_directed = self.directed.unwrap_or(true);
        if self.directed.is_none() && !is_cytoscape {
            document.notice(
                "it has no key `directed`, so it is read as directed; `undirect` changes that",
            );
        }
        Ok(())
    }
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let own = reading.clone();
    document::open(input, reading, move |scanner, document: &mut Document| {
        let (elements, reading) = (Elements::new(document, &own), &own);
        Parser {
            elements,
            reading,
            directed: None,
            has_nodes: false,
            has_edges: false,
            waiting: None,
        }
        .read(scanner)
    })
}
