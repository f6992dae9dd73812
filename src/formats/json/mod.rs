//! Graphs in JSON: node-link data as NetworkX and D3 have it, Cytoscape's elements, and records
//! with an edge each. The first two share one reader, since both are often called `.json`.

mod elements;
mod ends;
mod members;
mod read;
mod records;
mod tokens;
mod write;

use crate::document::writing::{HOLDS, property_bytes};
use crate::error::Result;
use crate::format::{Fit, Format, Head, Kind, Needs, Reader, Writer};
use crate::text::scanner::Scanner;
use read::Section;
use tokens::{Token, Tokens};

const NEEDS: Needs = Needs { names: Some(|_| true), ..Needs::NOTHING };

pub const NODE_LINK: Format = Format {
    name: "json",
    suffixes: &["json"],
    summary: "node-link JSON, for NetworkX and D3",
    kind: Kind::Declared,
    fits: |head| Fit::surely_if(layout_of(head) == Some(Layout::NodeLink)),
    open: read::open,
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write: write::node_link,
        holds: HOLDS,
        adjacency: |_| false,
        needs: NEEDS,
        size: |x| {
            x.vertices * (8.0 + x.id_text)
                + x.edge_lines()
                + x.edges * (21.0 + x.per_weight(9.0))
                + property_bytes(x, 4.0)
        },
    }),
};

pub const CYTOSCAPE: Format = Format {
    name: "cytoscape",
    suffixes: &["cyjs"],
    summary: "Cytoscape's JSON",
    fits: |head| Fit::surely_if(layout_of(head) == Some(Layout::Cytoscape)),
    writer: Some(Writer {
        write: write::cytoscape,
        holds: HOLDS,
        adjacency: |_| false,
        needs: NEEDS,
        size: |x| {
            let key = if x.description.guarantees().is_unique() {
                0.0
            } else {
                7.0 + x.edges.max(1.0).log10()
            };
            x.vertices * (36.0 + 3.0 * x.id_text)
                + x.edge_lines()
                + x.edges * (30.0 + key + x.per_weight(9.0))
                + property_bytes(x, 4.0)
        },
    }),
    ..NODE_LINK
};

pub const LINES: Format = Format {
    name: "jsonl",
    suffixes: &["jsonl", "ndjson"],
    summary: "JSON Lines, or a JSON list, with an object for each edge (read only)",
    kind: Kind::Columnar,
    fits: |head| Fit::surely_if(layout_of(head) == Some(Layout::Records)),
    open: records::open,
    reader: Reader {
        peek: Some(records::peek),
        read_table: Some(records::read_table),
        ..Reader::PLAIN
    },
    writer: None,
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    NodeLink,
    Cytoscape,
    Records,
}

/// Looks at the keys of the first object. `if_cut` is what they suggest, should the head end first.
fn look(tokens: &mut Tokens, if_cut: &mut Option<Layout>) -> Result<Option<Layout>> {
    let (mut key, mut unused, mut keys) = (Vec::new(), Vec::new(), 0);
    let mut token = tokens.value(&mut unused)?;
    let is_in_list = token == Token::List;
    if is_in_list && tokens.next_item()? {
        token = tokens.value(&mut unused)?;
    }
    if token != Token::Object {
        return Ok(None);
    }
    let (mut has_data, mut has_target) = (false, false);
    while tokens.next_key(&mut key)? {
        let value = tokens.value(&mut unused)?;
        match (Section::of(&key).filter(|_| value.is_nested() && !is_in_list), &key[..]) {
            _ if has_target => {}
            (Some(Section::Elements), _) => return Ok(Some(Layout::Cytoscape)),
            (Some(Section::Nodes | Section::Edges), _) => return Ok(Some(Layout::NodeLink)),
            (Some(Section::Graph), _) | (_, b"directed" | b"multigraph") => {
                *if_cut = Some(Layout::NodeLink)
            }
            (_, b"format_version") => *if_cut = Some(Layout::Cytoscape),
            (_, b"data") => has_data = value == Token::Object,
            _ => {}
        }
        has_target |= ends::KEYS.iter().any(|keys| keys[1].as_bytes() == key);
        tokens.skip(value)?;
        key.clear();
        keys += 1;
    }
    Ok(match is_in_list {
        true if has_data && !has_target => Some(Layout::Cytoscape),
        true => (keys > 1).then_some(Layout::Records),
        false if tokens.peek()? == Some(b'{') => Some(Layout::Records),
        false => if_cut.filter(|_| !has_target),
    })
}

fn layout_of(head: &Head) -> Option<Layout> {
    let text = head.text().trim_ascii_start();
    if !text.starts_with(b"{") && !text.starts_with(b"[") {
        return None;
    }
    let mut if_cut = None;
    look(&mut Tokens::new(&mut Scanner::of_bytes(text)), &mut if_cut).unwrap_or(if_cut)
}
