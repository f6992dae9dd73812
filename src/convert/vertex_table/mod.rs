//! What other files say of a graph's vertices: `--vertex-table` and `--vertex-column`. They are
//! joined to the graph once it is loaded, so they work with every format.

mod aside;
mod column;
mod matching;
mod table;

pub use column::VertexColumn;

use super::sets::{FileSet, Source, parts_of_table};
use super::{Inputs, Loaded};
use crate::context::Context;
use crate::error::{Error, Result, refuse};
use crate::format::ReadFlags;
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::io::place;
use crate::io::remote::is_url;
use crate::properties::Table;
use crate::vertex_map::each_side;
use std::path::PathBuf;
use table::VertexTable;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct VertexArgs {
    /// The vertices in this table's order, with its other columns as properties; twice with --sides
    #[arg(long, value_name = "FILE", conflicts_with = "vertices")]
    pub vertex_table: Vec<PathBuf>,
    /// A vertex property with one value for each vertex in order, as lines or .npy
    #[arg(long, value_name = "NAME=FILE", value_parser = VertexColumn::parse)]
    pub vertex_column: Vec<VertexColumn>,
}

/// The columns of `had` and then those of `new`, which replace any of their names.
fn beside(had: &Table, new: &Table, context: &Context) -> Result<Table> {
    let names: foldhash::HashSet<&String> = new.fields().iter().map(|field| field.name()).collect();
    let (kept, replaced) = (
        had.filtered(|own| !names.contains(own.name())),
        had.filtered(|own| names.contains(own.name())),
    );
    if !replaced.is_empty() {
        context.notice(format!(
            "the new values replace the vertex properties {}",
            listed(replaced.fields().iter().map(|field| field.name()))
        ));
    }
    let fields = Table::fields_for(kept.iter().chain(new.iter()).map(|(field, _)| field))?;
    Ok(Table::new(fields, [kept.columns(), new.columns()].concat()))
}

/// The tables of a run. They are read before the edges, which may take long and depend on them.
pub struct VertexTables(Vec<VertexTable>);

impl VertexTables {
    pub fn read(set: &FileSet, inputs: &Inputs) -> Result<Self> {
        let (args, flags) = (inputs.vertex_args(), inputs.flags());
        for VertexColumn { path, .. } in args
            .vertex_column
            .iter()
            .filter(|column| column.path.as_os_str() != "-" && !is_url(&column.path))
        {
            std::fs::metadata(path)
                .map_err(|e| Error::io(format!("read {}", path.display()), e))?;
        }
        let paths: Vec<PathBuf> =
            args.vertex_table.iter().flat_map(|path| each_side(path)).collect();
        if paths.len() > 2 || paths.len() == 1 && flags.sides {
            refuse!(
                "give --vertex-table once, or with --sides twice: for the sources, and then for the targets"
            );
        } else if inputs.paths().is_empty() && paths.iter().any(|path| path.as_os_str() == "-") {
            refuse!(
                "the edges come from standard input, so the vertex table cannot; name its file"
            );
        }
        // Each side's table may have its own column of ids: `--vertex-id user,item`.
        let has_two = paths.len().max(set.vertex_tables.len()) == 2;
        let ids = flags
            .vertex_id
            .as_deref()
            .map(|ids| ids.split_once(',').filter(|_| has_two).unwrap_or((ids, ids)));
        let reading = |side: usize| {
            let id = ids.map(|ids| if side == 0 { ids.0 } else { ids.1 });
            inputs.with_flags(ReadFlags {
                encoding: flags.encoding,
                ..ReadFlags::for_table(flags.keep.as_ref(), id)
            })
        };
        let given = paths.iter().enumerate().map(|(side, path)| match set.member_called(path) {
            Some(member) => Ok(vec![member]),
            None if place::is_folder(path)? => parts_of_table(path, &reading(side)),
            None => Ok(vec![Source::file(path)]),
        });
        let tables = given.chain(set.vertex_tables.iter().cloned().map(Ok)).enumerate();
        tables
            .map(|(side, parts)| VertexTable::read(&parts?, &reading(side)))
            .collect::<Result<_>>()
            .map(Self)
    }

    pub fn are_none(&self) -> bool {
        self.0.is_empty()
    }

    pub fn columns(&self) -> impl Iterator<Item = &String> {
        self.0.iter().flat_map(|table| &table.columns)
    }

    /// Whether the ends have to be read as they are written, to be found in the tables.
    pub fn need_names(&self) -> bool {
        self.0.iter().any(VertexTable::needs_names)
    }

    /// Makes room for loading the edges. The next use of the tables has to be [`VertexTables::join`].
    pub fn set_aside(&mut self, context: &Context) -> Result<()> {
        self.0.iter_mut().try_for_each(|table| table.set_aside(context))
    }

    pub fn join(mut self, loaded: Loaded, flags: &ReadFlags) -> Result<Graph> {
        self.0.iter_mut().try_for_each(VertexTable::bring_back)?;
        let is_two_sided = loaded.graph.description().shape().first_side().is_some();
        match (self.0.len(), is_two_sided) {
            (0, _) => return Ok(loaded.graph),
            (1, true) => refuse!(
                "the graph has two sides; give --vertex-table twice: for the left side, and then for the right"
            ),
            (2, false) => refuse!(
                "there are two vertex tables, and the graph has one set of vertices; pass --sides, or give one table"
            ),
            _ => {}
        }
        // Beside a format that counts from 1, a table does so too, unless it has a vertex 0.
        let has_zero = self.0.iter().any(|table| table.row_of("0").is_some());
        let first_id = flags.base.unwrap_or(if has_zero { 0 } else { loaded.first_id });
        matching::join(loaded.graph, self.0, first_id, flags.missing.unwrap_or_default())
    }
}

/// Adds the properties of `--vertex-column`.
pub fn with_columns(mut graph: Graph, inputs: &Inputs) -> Result<Graph> {
    let columns = &inputs.vertex_args().vertex_column;
    for (i, column) in columns.iter().enumerate() {
        if columns[..i].iter().any(|earlier| earlier.name == column.name) {
            refuse!("--vertex-column names `{}` twice; give each its own name", column.name);
        }
        let before = graph.description();
        let new = column.read(before.shape().total(), inputs)?;
        let after = before.with_vertex_properties(beside(
            before.vertex_set().properties(),
            &new,
            &inputs.context,
        )?)?;
        let origin = after.origin().without_recipe();
        graph = graph.described_as(after.with_origin(origin));
    }
    Ok(graph)
}
