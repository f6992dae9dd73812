//! Which file of an archive or a folder is the graph, by its name.

use crate::error::{Result, fail};
use crate::io::compress::suffix;
use crate::io::decompress::Compression;
use std::path::Path;

/// For an archive that is piped or lies within another input, of which only one file can be read.
pub const ONE_AT_A_TIME: &str =
    "it has a header in a file of its own; save the archive, and name it as the only input";

/// More names than this are not kept in memory.
pub const MOST_MEMBERS: usize = 100_000;

/// A file whose name starts with one of these is a document, unless the name speaks of edges.
const DOCUMENTS: &[&str] = &[
    "readme",
    "copying",
    "changelog",
    "checksums",
    "md5sums",
    "sha256sums",
    "thumbs",
    "makefile",
    "dockerfile",
];
/// These also start the names of data, such as `citation_network.txt` and `license_plates.csv`.
const DOCUMENTS_OR_DATA: &[&str] =
    &["license", "licence", "citation", "notice", "manifest", "desktop"];
/// Of documents, pictures, scripts and settings.
const OTHER_SUFFIXES: &[&str] = &[
    "md", "rst", "html", "htm", "pdf", "doc", "docx", "rtf", "bib", "tex", "cff", "png", "jpg",
    "jpeg", "gif", "svg", "py", "pyc", "m", "r", "rmd", "jl", "js", "ts", "pl", "awk", "sh",
    "bash", "zsh", "bat", "ps1", "c", "cc", "cpp", "h", "hpp", "java", "scala", "rs", "go",
    "ipynb", "md5", "sha256", "crc", "log", "yaml", "yml", "toml", "ini", "cfg", "conf", "lock",
];
const TABLE_SUFFIXES: &[&str] =
    &["csv", "tsv", "parquet", "arrow", "arrows", "feather", "npy", "npz", "bin"];
/// They are read with their main file.
const COMPANION_SUFFIXES: &[&str] = &["v", "properties", "weights", "offsets", "obl"];
const VERTEX_WORDS: &[&str] = &[
    "indicator",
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
/// After a word for edges, these name a list of values, as in `edge_labels.txt`.
const VALUE_WORDS: &[&str] =
    &["label", "labels", "feat", "features", "attr", "attributes", "type", "types", "gt"];
const PART_WORDS: &[&str] = &["part", "parts", "chunk", "shard"];
const GRAPH_SUFFIXES: &[&str] = &[
    "mtx", "el", "wel", "e", "graph", "metis", "gr", "col", "clq", "gml", "graphml", "gexf", "net",
    "paj", "dot", "gv", "sif", "adjlist", "adj", "sg", "wsg", "konect",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// Hidden files, markers, documents, and the companions of a main file.
    Clutter,
    /// It is about the vertices, or has values without their edges.
    SideData,
    Possible,
    Likely,
    /// KONECT's `out.NAME`, or SuiteSparse's `NAME/NAME.mtx`.
    Sure,
}

fn words_of(name: &str) -> impl Iterator<Item = &str> + Clone {
    name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn has_word(name: &str, known: &[&str]) -> bool {
    let lower = name.to_lowercase();
    words_of(&lower)
        .any(|word| known.contains(&word.trim_end_matches(|c: char| c.is_ascii_digit())))
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

pub fn is_table(name: &str) -> bool {
    let name = Compression::strip_suffix(Path::new(name)).unwrap_or(name.into());
    TABLE_SUFFIXES.contains(&&*suffix(&name))
}

pub fn is_called_header(name: &str) -> bool {
    has_word(file_name(name), &["header", "headers"])
}

/// Whether a name marks a piece of one table, as Spark, Hive and Neo4j's importer name them.
pub fn is_called_part(name: &str) -> bool {
    has_word(name, PART_WORDS) || name.contains('=')
}

/// What the names of one table's parts have in common: the words without numbers, unique ids,
/// compression and the values of Hive's keys.
pub fn family(name: &Path) -> String {
    let name = Compression::strip_suffix(name).unwrap_or(name.into());
    let (mut family, mut previous) = (String::new(), String::new());
    for step in name.to_string_lossy().to_lowercase().split('/') {
        for word in words_of(step.split_once('=').map_or(step, |(key, _)| key)) {
            let is_hex = word.bytes().all(|byte| byte.is_ascii_hexdigit());
            // `split` counts in letters: `xaa`, `part-aa`.
            let is_count = word.len() == 3 && word == step && word.starts_with('x')
                || word.len() == 2
                    && PART_WORDS.contains(&&*previous)
                    && !step.ends_with(&format!(".{word}"));
            if !(is_hex && word.len() >= 4 || is_count) {
                family.extend(word.chars().filter(|c| !c.is_ascii_digit()));
            }
            family.push(' ');
            previous = word.into();
        }
    }
    family
}

pub fn rank(name: &Path) -> Rank {
    let name = Compression::strip_suffix(name).unwrap_or(name.into());
    let lower =
        |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().to_lowercase();
    let (file, stem, suffix) = (lower(name.file_name()), lower(name.file_stem()), suffix(&name));
    let folder = lower(name.parent().and_then(Path::file_name));
    let words = || words_of(&file);
    let has = |known: &[&str]| words().any(|word| known.contains(&word));
    let is_hidden = name
        .iter()
        .any(|step| step != "." && step != ".." && step.to_string_lossy().starts_with(['.', '_']));
    let first_word = words().next().unwrap_or("");
    let has_data_suffix = TABLE_SUFFIXES.contains(&&*suffix) || GRAPH_SUFFIXES.contains(&&*suffix);
    let is_capitalised = name
        .file_name()
        .is_some_and(|own| own.as_encoded_bytes().get(1).is_some_and(u8::is_ascii_uppercase));
    let is_document = DOCUMENTS.contains(&first_word) && !has_data_suffix
        || DOCUMENTS_OR_DATA.contains(&first_word)
            && !has_data_suffix
            && (is_capitalised || stem == first_word && first_word != "citation");
    let lists_values = words()
        .zip(words().skip(1))
        .any(|(word, next)| word == "edge" && VALUE_WORDS.contains(&next));
    if is_hidden || is_document && !has(EDGE_WORDS) {
        Rank::Clutter
    } else if file.starts_with("out.") && suffix == folder || suffix == "mtx" && stem == folder {
        Rank::Sure
    } else if suffix == "mtx" && !folder.is_empty() && stem.starts_with(&format!("{folder}_")) {
        Rank::SideData
    } else if OTHER_SUFFIXES.contains(&&*suffix) || COMPANION_SUFFIXES.contains(&&*suffix) {
        Rank::Clutter
    } else if lists_values
        || stem == "manifest"
        || stem == "gprops"
        || stem == "citation" && !has_data_suffix
    {
        Rank::SideData
    } else if has(EDGE_WORDS) || file.starts_with("out.") {
        Rank::Likely
    } else if has(VERTEX_WORDS) || file.starts_with("ent.") || stem == "v" || stem.ends_with("-v") {
        if GRAPH_SUFFIXES.contains(&&*suffix) && suffix != "mtx" {
            Rank::Possible
        } else {
            Rank::SideData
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

/// Whether a pattern with `*` for any text matches a member's name, or its end.
pub fn matches_pattern(member: &str, pattern: &str) -> bool {
    let matches = |name: &str| {
        let mut pieces = pattern.split('*');
        let (first, last) = (pieces.next().unwrap_or(""), pieces.next_back().unwrap_or(""));
        let between = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
        between
            .and_then(|rest| pieces.try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1)))
            .is_some()
    };
    let mut ends = member.match_indices('/').map(|(at, _)| &member[at + 1..]);
    pattern.contains('*') && (matches(member) || ends.any(matches))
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
    if wanted.is_none() {
        super::data_sets::refuse_unread(members.iter().map(String::as_str))?;
        super::data_sets::refuse_whole_folders(members)?;
    }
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
        [_] if wanted.is_none()
            && members
                .iter()
                .any(|member| is_called_header(member) && rank_of(member) > Rank::Clutter) =>
        {
            fail!("{ONE_AT_A_TIME}")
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
