use super::{print, printable, property_lines, traits};
use crate::convert::{Inputs, OpenedFile};
use crate::description::Listed;
use crate::error::Result;
use crate::units::grouped;
use serde_json::{Value, json};
use std::fmt::Write;

/// Print a file's header without reading its edges
///
/// For a .bin, --json gives each array's offset, NumPy dtype and count. What a header does not
/// state is null; `stats` counts it.
///
/// Memory: constant.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 | csr -o g.bin && rmat-pipe info --json g.bin"
)]
pub struct InfoArgs {
    /// Print JSON: one object per file
    #[arg(long)]
    json: bool,
}

fn as_json(file: &OpenedFile) -> Value {
    let header = file.opened.header.as_ref();
    let targets = file.opened.sections.get("targets").map(|targets| targets.count);
    json!({
        "file": file.name,
        "format": file.format.name,
        "vertices": header.map(|d| d.vertices()),
        "edges": header.and_then(|d| d.edges()),
        "arcs": targets.or(header.filter(|d| d.is_directed()).and_then(|d| d.edges())),
        "directed": header.map(|d| d.is_directed()),
        "weighted": header.map(|d| d.weight_type().is_some()),
        "weight_type": header.and_then(|d| d.weight_type()),
        "rows": header.map(|d| d.rows()),
        "columns": header.map(|d| d.columns()),
        "left": header.and_then(|d| d.shape().left()),
        "row_range": header.and_then(|d| d.guarantees().row_range),
        "csr": header.map(|d| d.guarantees().is_csr()),
        "sorted": header.map(|d| d.guarantees().is_sorted()),
        "unique": header.map(|d| d.guarantees().is_unique()),
        "loop_free": header.map(|d| d.guarantees().loop_free),
        "named": header.map(|d| d.names().is_some()),
        "communities": header.and_then(|d| d.communities()),
        "edge_properties": header.map(|d| Listed::all(d.edge_properties())),
        "vertex_properties": header.map(|d| Listed::all(d.vertex_set().properties().fields())),
        "part": header.and_then(|d| d.part()),
        "recipe": header.and_then(|d| d.recipe()),
        "sections": file.opened.sections,
        "flags": file.opened.understood_as,
    })
}

fn as_text(file: &OpenedFile) -> String {
    let mut text = format!("file      {}\nformat    {}\n", file.name, file.format.name);
    if let Some(flags) = &file.opened.understood_as {
        let _ = writeln!(text, "read as   {flags}");
    }
    let Some(header) = &file.opened.header else {
        return text
            + "It has no header that states counts; `rmat-pipe stats` reads the edges and counts them.\n";
    };
    let edges = header.edges().map_or("not stated".to_string(), grouped);
    let _ = write!(
        text,
        "vertices  {}\nedges     {edges}\nkind      {}\n",
        grouped(header.vertices()),
        traits(header)
    );
    if let Some(recipe) = header.recipe() {
        let _ = writeln!(text, "recipe    {}", printable(recipe));
    }
    text += &property_lines(header);
    for (name, section) in &file.opened.sections {
        let _ = writeln!(
            text,
            "{:<9} {} of {} at byte {}",
            printable(name),
            grouped(section.count),
            printable(&section.dtype),
            section.offset
        );
    }
    text
}

impl InfoArgs {
    pub fn run(&self, inputs: &Inputs) -> Result<()> {
        for (i, source) in inputs.sources()?.iter().enumerate() {
            let file = inputs.open(source)?;
            let gap = if i > 0 { "\n" } else { "" };
            print(
                &if self.json {
                    format!("{:#}\n", as_json(&file))
                } else {
                    format!("{gap}{}", as_text(&file))
                },
                &inputs.context,
            )?;
        }
        Ok(())
    }
}
