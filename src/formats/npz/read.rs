//! Reads a sparse matrix, whose arrays may be behind a prefix, or an `edge_index`.

use super::archive::Archive;
use super::{DESCRIPTION, properties};
use crate::arrays::{Array, CsrArrays};
use crate::collect::collect_ranges;
use crate::description::Description;
use crate::edges::{MOST_VERTICES, tasks, with_columns};
use crate::error::{Result, damaged, fail};
use crate::format::{Opened, Reading};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::io::input::Input;

/// The graph of arrays of sources and targets. `stated` has its vertices, if the file states them.
fn from_ends(
    archive: &mut Archive,
    ends: [Array; 2],
    weights: Option<Array>,
    stated: Option<&Description>,
) -> Result<Graph> {
    let (count, reading) = (ends[0].count, archive.reading.clone());
    let mut graph = collect_ranges(
        count,
        |i| [ends[0].get(i), ends[1].get(i)],
        &ends,
        weights.as_ref(),
        &reading,
    )?;
    let mut description = graph.description().clone();
    if let Some(stated) = stated {
        description = description.with_vertices(stated.vertex_set().clone());
    } else if let Some(vertices) = reading.flags.vertices.filter(|_| reading.flags.keep.is_some()) {
        description = description
            .with_vertices(crate::description::Shape::Square(vertices.min(MOST_VERTICES)));
    }
    let may_grow = stated.is_none() && reading.flags.vertices.is_none();
    let (description, of_edges) = properties::take(archive, description, count, may_grow)?;
    archive.report_unread();
    if !of_edges.fields().is_empty() {
        // Collecting has counted the vertices. The arrays are read again, each with the same rows.
        let name = archive.name.clone();
        let batches = tasks(of_edges.ranges(count), move |rows, batch| {
            ends[1].fill_targets(weights.as_ref(), &rows, true, batch);
            with_columns!(&mut batch.ends, columns => ends[0].copy(rows.start, &mut columns.src));
            of_edges.table(rows).map(|table| batch.properties = table).map_err(|e| e.at(&name))
        });
        graph = Graph::new(description.clone(), &reading.context, batches);
    }
    Ok(graph.described_as(description).checked(&archive.name))
}

/// The names of an array with the two ends of each edge.
const EDGE_ARRAYS: [&str; 4] = ["edge_index", "edges", "edge_list", "edgelist"];

/// As PyG and OGB save a graph.
fn edge_index(archive: &mut Archive, array: &str) -> Result<Graph> {
    let mut ends = archive.required(array)?;
    // Two edges fit either shape. An `edge_index` has a column for each, and a list has a row.
    ends.fortran ^= ends.shape == [2, 2] && array != "edge_index";
    let ends = ends.ends()?;
    let weights = archive.take("edge_weight")?.map(|weights| weights.flat()).transpose()?;
    let sizes = archive.unpack("num_nodes_list")?.map(|sizes| sizes.flat()).transpose()?;
    if weights.as_ref().is_some_and(|weights| weights.count != ends[0].count) {
        fail!("`edge_weight` does not have one number for each edge; save it without that");
    } else if sizes.is_some_and(|sizes| sizes.count > 1) {
        fail!("it holds several graphs, each numbered from 0; save one of them");
    }
    from_ends(archive, ends, weights, None)
}

/// What the names of the adjacency matrix's arrays start with, as in `adj_matrix.indptr`. A data set
/// may have its features as a second matrix.
fn find_prefix(archive: &Archive) -> Result<String> {
    let prefixes = archive.unread.iter().filter_map(|array| array.strip_suffix("shape"));
    let is_matrix = |prefix: &&str| {
        ["indptr", "row", "coords"].iter().any(|end| archive.has(&format!("{prefix}{end}")))
    };
    let prefixes: Vec<String> = prefixes.filter(is_matrix).map(String::from).collect();
    let is_named = |prefix: &String, words: &[&str]| {
        words.iter().any(|word| prefix.to_lowercase().contains(word))
    };
    let mut likely: Vec<&String> =
        prefixes.iter().filter(|prefix| is_named(prefix, &["adj", "graph", "edge"])).collect();
    if likely.is_empty() {
        likely = prefixes
            .iter()
            .filter(|prefix| !is_named(prefix, &["attr", "feat", "label"]))
            .collect();
    }
    match likely[..] {
        _ if archive.has("format") => Ok(String::new()),
        _ if prefixes.is_empty() => fail!(
            "none of its arrays ({}) is named as edges are; save those as `edge_index`, or a matrix with scipy.sparse.save_npz",
            listed(&archive.unread)
        ),
        [only] => Ok(only.clone()),
        _ => fail!(
            "it is unclear which of its sparse matrices is the graph, by their prefixes {}; save that one with scipy.sparse.save_npz",
            listed(&prefixes)
        ),
    }
}

struct Matrix {
    archive: Archive,
    prefix: String,
}

impl Matrix {
    fn named(&self, array: &str) -> String {
        format!("{}{array}", self.prefix)
    }

    fn integers(&mut self, array: &str) -> Result<Array> {
        self.archive.required(&self.named(array))?.integers()
    }

    fn description(&mut self) -> Result<Description> {
        let [rows, columns] = self.integers("shape")?.values().take(3).collect::<Vec<_>>()[..]
        else {
            damaged!("its shape is not that of a matrix")
        };
        let own = self.archive.take(DESCRIPTION)?;
        let own = own.map(|json| Description::from_json(&json.file[json.start..])).transpose()?;
        let description = own.unwrap_or_else(|| Description::matrix(rows, columns));
        if (description.rows(), description.columns()) != (rows, columns)
            || description.guarantees().row_range.is_some()
            || description.vertices() > MOST_VERTICES
        {
            damaged!("its shape and its description disagree");
        }
        Ok(description)
    }

    /// Whether our own description says that all values are 1.
    fn is_stated_unweighted(&self, description: &Description) -> bool {
        description.weight_type().is_none() && self.archive.has(DESCRIPTION)
    }

    /// The bytes that reading it holds.
    fn unpacked_size(&mut self, description: &Description) -> u64 {
        let data = (!self.is_stated_unweighted(description)).then_some("data");
        let arrays = ["indptr", "indices", "row", "col", "coords"].into_iter().chain(data);
        arrays.map(|array| self.archive.size_of(&self.named(array))).fold(0, u64::saturating_add)
    }

    fn weights(&mut self, description: &Description) -> Result<Option<Array>> {
        let name = self.named("data");
        if self.is_stated_unweighted(description) {
            return self.archive.pass_over(&name).map(|()| None);
        } else if !self.archive.has(&name) && !self.archive.has(&self.named("format")) {
            return Ok(None);
        }
        let data = self.archive.required(&name)?.flat()?;
        let is_one = |bits: u64| data.element.weight_type().decode(bits).as_whole() == Some(1);
        let weighted = description.weight_type().is_some() || !data.values().all(is_one);
        Ok(weighted.then_some(data))
    }

    /// SciPy states it. Arrays that were saved one by one are taken for CSR, as data sets have them.
    fn layout(&mut self) -> Result<Vec<u8>> {
        self.archive.unread.shift_remove(&self.named("_is_array"));
        Ok(match self.archive.take(&self.named("format"))? {
            Some(text) => {
                text.file[text.start..].iter().copied().filter(|&byte| byte != 0).take(8).collect()
            }
            None if self.archive.has(&self.named("indptr")) => b"csr".to_vec(),
            None => b"coo".to_vec(),
        })
    }

    fn coordinates(&mut self, description: &Description, weights: Option<Array>) -> Result<Graph> {
        let ends = match self.archive.take(&self.named("coords"))? {
            Some(coords) => coords.ends()?,
            None => [self.integers("row")?, self.integers("col")?],
        };
        if [&ends[1]].into_iter().chain(&weights).any(|array| array.count != ends[0].count) {
            damaged!("the lengths of its arrays disagree");
        }
        from_ends(&mut self.archive, ends, weights, Some(description))
    }

    fn graph(&mut self, description: Description) -> Result<Graph> {
        let (layout, weights) = (self.layout()?, self.weights(&description)?);
        let by_column = match &layout[..] {
            b"coo" => return self.coordinates(&description, weights),
            b"csr" => false,
            b"csc" => true,
            _ => fail!("its layout is `{}`; save it as csr, csc or coo", layout.escape_ascii()),
        };
        let (indptr, indices) = (self.integers("indptr")?, self.integers("indices")?);
        let (description, of_edges) =
            properties::take(&mut self.archive, description, indices.count, false)?;
        let stored = if by_column { description.transposed().changed() } else { description };
        if indptr.count != stored.rows() + 1 {
            damaged!("its offsets do not match its shape");
        }
        self.archive.report_unread();
        let (ranges, name) = (of_edges.ranges(indices.count), self.archive.name.clone());
        let add_properties = move |rows, batch: &mut crate::edges::Batch| {
            of_edges.table(rows).map(|table| batch.properties = table).map_err(|e| e.at(&name))
        };
        let (lists, Archive { name, reading, .. }) =
            (CsrArrays::with_offsets(&indptr, indices, weights)?, &self.archive);
        let graph = lists.into_graph_with(stored, ranges, add_properties, name, &reading.context);
        Ok(if by_column { graph.transpose().without_origin() } else { graph })
    }
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let mut archive = Archive::open(input, reading)?;
    let name = archive.name.clone();
    if let Some(array) =
        EDGE_ARRAYS.into_iter().find(|array| archive.has(array) && !archive.has("format"))
    {
        return Ok(Opened::new(None, move || {
            edge_index(&mut archive, array).map_err(|e| e.at(name))
        }));
    }
    let mut matrix = Matrix { prefix: find_prefix(&archive).map_err(|e| e.at(&name))?, archive };
    let description = matrix.description().map_err(|e| e.at(&name))?;
    let held = matrix.unpacked_size(&description);
    // The header would lack the properties, which only the lengths of the arrays tell.
    let header = reading.flags.keep.is_none().then(|| description.clone());
    let mut opened = Opened::new(header, move || matrix.graph(description).map_err(|e| e.at(name)));
    opened.declares_vertices = true;
    Ok(opened.holding(held as f64))
}
