//! Kinds of file that are known and not read: what each is, and how to get one that is.

use crate::format::Head;

struct Kind {
    name: &'static str,
    /// Of the bytes, or of the first line in lower case.
    starts: &'static [&'static [u8]],
    suffixes: &'static [&'static str],
    remedy: &'static str,
}

const fn kind(
    name: &'static str,
    starts: &'static [&'static [u8]],
    suffixes: &'static [&'static str],
    remedy: &'static str,
) -> Kind {
    Kind { name, starts, suffixes, remedy }
}

const UNPACK: &str = "unpack it first";
const EXPORT: &str = "export the edges as CSV or Parquet";
const VIA_GEPHI: &str = "open it in Gephi, and export GraphML";
const JSON: Kind = kind(
    "JSON that starts with neither nodes, edges nor records",
    &[],
    &["cx", "cx2", "geojson"],
    "pass --from json if they come later, or write its edges as CSV, as with `jq -r '.[] | @csv'`",
);
const DL: Kind = kind(
    "UCINET's DL",
    &[],
    &["dl"],
    "export it from UCINET as Pajek or an edge list, or pass --from matrix --skip N for the lines after `DATA:`",
);
const XML: Kind =
    kind("XML of another kind than GraphML and GEXF", &[], &["xgmml"], "export GraphML or GEXF");

const KINDS: &[Kind] = &[
    kind(
        "a Git LFS pointer saved in the file's place",
        &[b"version https://git-lfs"],
        &[],
        "fetch the file itself with `git lfs pull`",
    ),
    kind(
        "an HTML page, perhaps saved in the file's place",
        &[b"<!doctype html", b"<html", b"<head"],
        &["html", "htm"],
        "download the raw file",
    ),
    kind("HDF5", &[b"\x89HDF"], &[], "save the edges with numpy.save"),
    kind("an old or encrypted spreadsheet", &[b"\xd0\xcf\x11\xe0"], &[], "save it as .xlsx or CSV"),
    kind(
        "a Python pickle",
        &[b"\x80\x02", b"\x80\x03", b"\x80\x04\x95", b"\x80\x05\x95"],
        &["pkl", "pickle", "gpickle"],
        "load it in Python, and save the graph as GraphML or the edges with numpy.save",
    ),
    kind(
        "R data",
        &[b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"],
        &["rds", "rda", "rdata"],
        "load it in R, and save it with write.csv or igraph's write_graph",
    ),
    kind("an SQLite database", &[b"SQLite format 3"], &[], EXPORT),
    kind("ORC or Avro", &[b"Obj\x01"], &["orc", "avro"], EXPORT),
    kind("a PDF document", &[b"%PDF-"], &[], "name the file that has the edges"),
    kind(
        "a picture",
        &[b"\x89PNG", b"\xff\xd8\xff", b"GIF8"],
        &["svg"],
        "name the file that has the edges",
    ),
    kind("a 7z or RAR archive", &[b"7z\xbc\xaf", b"Rar!\x1a"], &[], UNPACK),
    kind(
        "compressed with LZ4, lzip or compress",
        &[b"\x04\x22\x4d\x18", b"LZIP\x01", b"\x1f\x9d"],
        &[],
        UNPACK,
    ),
    kind(
        "text in UTF-32",
        &[b"\xff\xfe\0\0", b"\0\0\xfe\xff"],
        &[],
        "convert it with `iconv -f utf-32 -t utf-8`",
    ),
    kind("graph-tool's binary", &[b"\xe2\x9b\xbe gt"], &[], "save it from graph-tool as GraphML"),
    kind("LGL", &[], &["lgl"], "load it with igraph's Graph.Read_Lgl, and save it as GraphML"),
    kind(
        "graph6, sparse6 or digraph6",
        &[b">>graph6<<", b">>sparse6<<", b">>digraph6<<"],
        &["g6", "s6", "d6"],
        "load it with NetworkX, and save it with write_edgelist",
    ),
    kind(
        "LEDA's format",
        &[b"leda.graph"],
        &["gw", "leda"],
        "load it with NetworkX's read_leda, and save it as GraphML",
    ),
    kind("GUESS's GDF", &[b"nodedef>"], &["gdf"], VIA_GEPHI),
    kind("Tulip's TLP", &[b"(tlp "], &["tlp"], VIA_GEPHI),
    kind("Netdraw's VNA", &[b"*node data", b"*tie data"], &["vna"], VIA_GEPHI),
    kind(
        "RDF in Turtle",
        &[b"@prefix ", b"@base "],
        &["ttl", "n3", "rdf", "owl"],
        "convert it to N-Triples, and read that with --columns 1,3",
    ),
    kind(
        "a TNTP file without metadata",
        &[],
        &["tntp"],
        "name the file that ends in _net.tntp, or pass --from el if its rows are links",
    ),
    kind(
        "SteinLib's STP",
        &[b"33d32945"],
        &["stp"],
        "keep its lines that start with E, and read those with --columns 2,3,4",
    ),
    kind(
        "TSPLIB",
        &[],
        &["tsp", "atsp", "hcp", "vrp"],
        "cut out its section of edges or its matrix",
    ),
    kind(
        "Harwell-Boeing or Rutherford-Boeing",
        &[],
        &["rb", "rua", "rsa", "psa", "pua"],
        "download the matrix as Matrix Market",
    ),
    kind(
        "a hypergraph",
        &[],
        &["hgr"],
        "pass --from adjlist only if each row is a vertex and its neighbours",
    ),
    kind("YAML", &[], &["yaml", "yml"], EXPORT),
    kind(
        "Cypher or SQL",
        &[b"create (", b"create table", b"insert into", b"merge ("],
        &["cypher", "cql", "sql"],
        "load it into its database, and export the edges as CSV",
    ),
    JSON,
    DL,
    XML,
];

fn by_grammar(head: &Head, first: &[u8]) -> Option<&'static Kind> {
    let words: Vec<&[u8]> =
        first.split(|byte| b" \t,=".contains(byte)).filter(|word| !word.is_empty()).collect();
    let second = head.lines(b"").nth(1).unwrap_or(b"").to_ascii_lowercase();
    let starts_dl = |line: &[u8]| {
        [&b"n="[..], b"n =", b"nr=", b"nr =", b"nm", b"format"]
            .iter()
            .any(|key| line.starts_with(key))
    };
    let packed: Vec<u8> = head
        .lines(b"")
        .flatten()
        .filter(|byte| !byte.is_ascii_whitespace())
        .take(2)
        .copied()
        .collect();
    let is_one_list = first.starts_with(b"[")
        && first
            .windows(2)
            .any(|pair| pair == b",[" || pair == b" [" || pair == b",(" || pair == b" (");
    match &words[..] {
        [b"dl"] if starts_dl(&second) => Some(&DL),
        [b"dl", b"n" | b"nr" | b"nm", _, ..] => Some(&DL),
        _ if matches!(packed[..], [b'{', b'"' | b'}'] | [b'[', b'[' | b'{' | b']'])
            || first == b"["
            || is_one_list =>
        {
            Some(&JSON)
        }
        _ if first.starts_with(b"<?xml")
            || first.starts_with(b"<!--")
            || first.starts_with(b"<svg") =>
        {
            Some(&XML)
        }
        _ => None,
    }
}

/// "it is ...; do ...", if the start or the suffix is that of such a file.
pub fn explain(head: &Head, suffix: &str) -> Option<String> {
    let first = head.lines(b"").next().unwrap_or(b"").to_ascii_lowercase();
    let by_start = |kind: &&Kind| {
        kind.starts.iter().any(|start| head.bytes.starts_with(start) || first.starts_with(start))
    };
    let is_page = || {
        head.lines(b"")
            .take(10)
            .any(|line| line.to_ascii_lowercase().starts_with(b"<html"))
            .then_some(&KINDS[1])
    };
    let kind = KINDS.iter().find(by_start).or_else(is_page).or_else(|| by_grammar(head, &first));
    // A single record looks like any other JSON.
    let kind = kind.filter(|kind| kind.name != JSON.name || !["jsonl", "ndjson"].contains(&suffix));
    let kind = kind.or_else(|| KINDS.iter().find(|kind| kind.suffixes.contains(&suffix)))?;
    Some(format!("it is {}, which is not read; {}", kind.name, kind.remedy))
}
