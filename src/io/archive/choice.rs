//! Which file of an archive or a folder is the graph, by its name.

use crate::error::{Result, fail};
use crate::io::compress::suffix;
use crate::io::decompress::Compression;
use std::path::Path;

/// More names than this are not kept in memory.
pub const MOST_MEMBERS: usize = 100_000;

const DOCUMENTS: &[&str] = &[
    "readme",
    "license",
    "licence",
    "copying",
    "changelog",
    "citation",
    "notice",
    "manifest",
    "checksums",
    "md5sums",
    "sha256sums",
    "thumbs",
    "desktop",
];
const OTHER_SUFFIXES: &[&str] = &[
    "md", "rst", "html", "htm", "pdf", "doc", "docx", "rtf", "bib", "tex", "png", "jpg", "jpeg",
    "gif", "svg", "py", "m", "r", "sh", "ipynb", "md5", "sha256", "crc", "log", "yaml", "yml",
];
/// They are read with their main file.
const COMPANION_SUFFIXES: &[&str] = &["v", "properties", "weights", "offsets", "obl"];
const VERTEX_WORDS: &[&str] = &[
    "node",
    "nodes",
    "nodelist",
    "vertex",
    "vertices",
    "label",
    "labels",
    "feature",
    "features",
    "feat",
    "attributes",
    "attrs",
    "types",
    "content",
    "target",
    "names",
    "nodename",
    "coord",
    "meta",
];
const EDGE_WORDS: &[&str] =
    &["edge", "edges", "edgelist", "links", "arcs", "rels", "relationships", "cites"];
const GRAPH_SUFFIXES: &[&str] = &[
    "mtx", "el", "wel", "e", "graph", "metis", "gr", "col", "clq", "gml", "graphml", "gexf", "net",
    "paj", "dot", "gv", "sif", "adjlist", "adj", "sg", "wsg", "konect",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// Hidden files, markers, documents, and the companions of a main file.
    Clutter,
    VertexData,
    Possible,
    Likely,
    /// KONECT's `out.NAME`, or SuiteSparse's `NAME/NAME.mtx`.
    Sure,
}

pub fn rank(name: &Path) -> Rank {
    let name = Compression::strip_suffix(name).unwrap_or(name.into());
    let lower =
        |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().to_lowercase();
    let (file, stem, suffix) = (lower(name.file_name()), lower(name.file_stem()), suffix(&name));
    let folder = lower(name.parent().and_then(Path::file_name));
    let words = || file.split(|c: char| !c.is_alphanumeric());
    let has = |known: &[&str]| words().any(|word| known.contains(&word));
    let is_hidden = name
        .iter()
        .any(|step| step != "." && step != ".." && step.to_string_lossy().starts_with(['.', '_']));
    if is_hidden || words().next().is_some_and(|first| DOCUMENTS.contains(&first)) {
        Rank::Clutter
    } else if file.starts_with("out.") && suffix == folder || suffix == "mtx" && stem == folder {
        Rank::Sure
    } else if suffix == "mtx" && !folder.is_empty() && stem.starts_with(&format!("{folder}_")) {
        Rank::VertexData
    } else if OTHER_SUFFIXES.contains(&&*suffix) || COMPANION_SUFFIXES.contains(&&*suffix) {
        Rank::Clutter
    } else if has(EDGE_WORDS) || file.starts_with("out.") {
        Rank::Likely
    } else if has(VERTEX_WORDS) || file.starts_with("ent.") || stem == "v" || stem.ends_with("-v") {
        if GRAPH_SUFFIXES.contains(&&*suffix) && suffix != "mtx" {
            Rank::Possible
        } else {
            Rank::VertexData
        }
    } else if GRAPH_SUFFIXES.contains(&&*suffix) {
        Rank::Likely
    } else {
        Rank::Possible
    }
}

/// A few of `names`, safe to print.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    const SHOWN: usize = 20;
    let mut names = names.into_iter().map(|name| name.replace(char::is_control, "\u{fffd}"));
    let shown = names.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// Whether `--member` means this one: by its whole name, or by its end.
pub fn is_meant(member: &str, wanted: &str) -> bool {
    Path::new(member).ends_with(wanted)
}

pub struct Choice {
    pub member: String,
    /// Of other files that might have been meant.
    pub notice: Option<String>,
}

/// `None` if the `wanted` one is not there.
pub fn choose(members: &[String], wanted: Option<&str>) -> Result<Option<Choice>> {
    let rank_of = |member: &String| match wanted {
        Some(wanted) if member == wanted => Rank::Sure,
        Some(wanted) if is_meant(member, wanted) => Rank::Likely,
        Some(_) => Rank::Clutter,
        None => rank(Path::new(member)),
    };
    let best = members.iter().map(rank_of).max().unwrap_or(Rank::Clutter);
    let tied: Vec<&String> = members.iter().filter(|member| rank_of(member) == best).collect();
    match tied[..] {
        _ if best == Rank::Clutter && wanted.is_some() => Ok(None),
        _ if best == Rank::Clutter => {
            fail!(
                "none of its files looks like a graph ({}); name one with --member",
                listed(members)
            )
        }
        [member] => {
            let is_rival = |other: &&String| *other != member && rank_of(other) > Rank::Clutter;
            let others = listed(members.iter().filter(is_rival));
            let notice = (wanted.is_none() && best < Rank::Sure && !others.is_empty()).then(|| {
                format!("{} is read, and not {others} (--member chooses another)", listed([member]))
            });
            Ok(Some(Choice { member: member.clone(), notice }))
        }
        _ => fail!("it holds several graphs ({}); choose one with --member", listed(tied)),
    }
}
