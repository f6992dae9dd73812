//! `--vertex-column`: one value for each vertex in order, such as a partitioner writes.

use crate::budget::Purpose;
use crate::convert::Inputs;
use crate::convert::detect::detect;
use crate::error::{Result, fail, refuse};
use crate::format::{Head, ReadFlags, Reading};
use crate::io::input::{Input, Unwrapping};
use crate::properties::{Kept, Owner, Table, TextColumns};
use crate::text::{Text, decode};
use crate::units::counted;
use std::path::PathBuf;

const WHAT: &str = "the values of --vertex-column";

#[derive(Clone, Debug)]
pub struct VertexColumn {
    pub name: String,
    pub path: PathBuf,
}

impl VertexColumn {
    pub fn parse(text: &str) -> Result<Self> {
        let (name, path) = text.split_once('=').unwrap_or(("", ""));
        Self::new(name, path.into())
    }

    pub fn new(name: &str, path: PathBuf) -> Result<Self> {
        if name.is_empty() || path.as_os_str().is_empty() {
            refuse!("expected NAME=FILE, such as part=g.graph.part.4");
        } else if Owner::Vertices.reserved_names().contains(&name) {
            refuse!("outputs use `{name}` for the vertex itself; give the column another name");
        }
        Ok(Self { name: name.into(), path })
    }

    /// A line is a value, and an empty one is null. It stops early where there are too many.
    fn read_lines(&self, input: Input, vertices: u64, inputs: &Inputs) -> Result<Table> {
        let stated = inputs.flags().keep.as_ref().and_then(|keep| keep.stated_type(&self.name));
        let mut cells = TextColumns::new(&[Kept { position: 0, name: self.name.clone(), stated }]);
        let (mut text, memory) = (
            Text::new(input, inputs.flags().encoding)?,
            inputs.context.budget().open(Purpose::PerVertex),
        );
        let mut rows = 0;
        while let Some(line) = text.next_line()? {
            let value = line.trim_ascii();
            if rows as u64 >= vertices && !value.is_empty() {
                return Err(text.error(format!(
                    "the graph has only {}; give one value for each, and no header",
                    counted(vertices, "vertex")
                )));
            } else if !value.is_empty() {
                memory.require(value.len() as u64 + 12, WHAT)?;
                cells.set(0, rows, &decode(value)).map_err(|error| text.error(error))?;
            }
            rows += usize::from((rows as u64) < vertices);
        }
        text.report(true, &inputs.context)?;
        cells.finish(rows)
    }

    /// The column, with a row for each of so many vertices.
    pub fn read(&self, vertices: u64, inputs: &Inputs) -> Result<Table> {
        let context = &inputs.context;
        let input = Input::open(&self.path, Unwrapping::by_content(context))?;
        let name = input.name.clone();
        let format = detect(&input, 0, context).ok().filter(|format| !format.is_text());
        let table = match format.and_then(|format| format.reader.read_table) {
            Some(read) => {
                read(input, &Reading::new(&ReadFlags::for_table(None, None), context))?.table
            }
            None if format.is_some() || Head::of(&input, 0).is_binary() => {
                fail!(
                    "{name} is no list of values; give --vertex-column a text with one in each line, or a .npy"
                )
            }
            None => self.read_lines(input, vertices, inputs)?,
        };
        let [column] = table.columns() else {
            fail!(
                "{name} has {} columns, and --vertex-column takes one; pass it as --vertex-table",
                table.columns().len()
            );
        };
        if column.len() as u64 != vertices {
            fail!(
                "{name}: it has {}, and the graph {}; give one for each vertex, in the order of their ids",
                counted(column.len() as u64, "value"),
                counted(vertices, "vertex")
            );
        }
        drop(context.budget().require(Purpose::PerVertex, table.bytes() as u64, WHAT)?);
        Table::of([(self.name.clone(), column.clone())])
    }
}
