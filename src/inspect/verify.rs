use super::fingerprint::Fingerprint;
use super::print;
use crate::context::Context;
use crate::convert::{Inputs, Parts};
use crate::description::Description;
use crate::error::{Result, fail, refuse};
use crate::format::Format;
use crate::formats::dataset::Sealing;
use crate::graph::Graph;
use crate::recipe::Recipe;
use crate::sort::Tidy;
use crate::units::counted;
use std::path::Path;

/// Check a file's structure and checksums
///
/// Every edge is read and held against the header. Our .bin, .parquet and data sets also have checksums.
/// Several parts, or a folder of them, have to share a recipe and be complete.
///
/// Memory: as reading the file; --regenerate also needs what its recipe does, within --memory.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 | csr -o g.bin && rmat-pipe verify --regenerate g.bin"
)]
pub struct VerifyArgs {
    /// Also run the stored recipe again and compare
    #[arg(long)]
    regenerate: bool,
    /// Make a data set of the Parquet parts in FOLDER/edges, which stay as they are
    #[arg(long)]
    seal: bool,
}

fn regenerate(
    stored: &Description,
    format: &Format,
    found: Fingerprint,
    context: &Context,
) -> Result<()> {
    let Some(recipe) = stored.origin().recipe_of_edges() else {
        fail!("it stores no recipe to run again; leave --regenerate out")
    };
    let mut again = Recipe::parse(recipe)?.graph(context)?;
    // A format may have left properties out, and said so.
    if stored.edge_properties().is_empty() {
        again = again.without_edge_properties();
    }
    let on_vertices = stored.vertex_set().properties();
    if !on_vertices.is_empty() && on_vertices != again.description().vertex_set().properties() {
        fail!("its vertex properties are not those that its recipe makes; generate it again");
    }
    let sorts_any_graph =
        format.writer.as_ref().is_some_and(|writer| (writer.adjacency)(&Description::default()));
    if sorts_any_graph {
        again = again.sorted(Tidy::NONE);
    }
    let outline = |d: &Description| (d.shape(), d.is_directed(), d.weight_type());
    let same_outline = outline(again.description()) == outline(stored);
    let made = Fingerprint::of(again)?;
    if !same_outline || !made.has_same_edges(found) {
        fail!(
            "it is not the graph that its recipe makes: it has {} edges with fingerprint {found}, the recipe gives {} with {made}; generate it again",
            found.edges,
            made.edges
        );
    } else if made != found || stored.recipe().is_none() && !sorts_any_graph {
        fail!(
            "it is not the file that its recipe makes: it has the same edges, in another order or layout; generate it again, or leave --regenerate out"
        );
    }
    Ok(())
}

impl VerifyArgs {
    pub fn run(&self, inputs: &Inputs) -> Result<()> {
        if !self.seal {
            return self.check(inputs, |_, graph| Ok(graph));
        }
        let [folder] = inputs.paths() else { refuse!("--seal takes one folder; name only that") };
        let mut sealing = Sealing::new(folder, inputs.flags(), &inputs.context)?;
        let parts = inputs.with_paths(vec![sealing.edges()]);
        self.check(&parts, |file, graph| sealing.add(file, graph))?;
        sealing.finish(parts.graph()?.0.description())
    }

    /// `watch` is given each file's name within its folder, and its graph.
    fn check(
        &self,
        inputs: &Inputs,
        mut watch: impl FnMut(&Path, Graph) -> Result<Graph>,
    ) -> Result<()> {
        let (sources, mut parts) = (inputs.sources()?, Parts::default());
        for (position, source) in sources.iter().enumerate() {
            let file = inputs.open(source)?;
            let (name, format, has_checksums) =
                (file.name.clone(), file.format, file.opened.has_checksums);
            parts.add(position, &file.opened.origin);
            let graph = watch(source.inner_path(), inputs.load(file)?)?;
            let (description, found) = (graph.description().clone(), Fingerprint::of(graph)?);
            if self.regenerate {
                regenerate(&description, format, found, &inputs.context)
                    .map_err(|e| e.at(&name))?;
            }
            let checks =
                [("structure", true), ("checksums", has_checksums), ("recipe", self.regenerate)];
            let checks: Vec<&str> =
                checks.into_iter().filter(|check| check.1).map(|check| check.0).collect();
            let counts = format!(
                "{}, {}",
                counted(description.vertices(), "vertex"),
                counted(found.edges, "edge")
            );
            print(
                &format!("{name}: ok ({}); {counts}, fingerprint {found}\n", checks.join(", ")),
                &inputs.context,
            )?;
        }
        if inputs.are_parts(&sources) {
            parts.check(|position| sources[position].name())?;
        }
        Ok(())
    }
}
