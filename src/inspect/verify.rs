use super::count::Fingerprint;
use super::print;
use crate::error::{Result, fail};
use crate::formats::merge::order_parts;
use crate::formats::read::Reading;
use crate::graph::{Description, Graph};
use crate::pipeline::Pipeline;
use crate::units::counted;

/// Check a file's structure and checksums
///
/// Every edge is read and held against the header. Our .bin and .parquet also have checksums.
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
}

fn regenerate(stored: &Description, found: Fingerprint, reading: &Reading) -> Result<()> {
    let Some(recipe) = stored.recipe() else {
        fail!("it stores no recipe to run again; leave --regenerate out")
    };
    let again = Pipeline::from_recipe(recipe)?.graph(&reading.context)?;
    let outline = |d: &Description| (d.vertices, d.shape, d.left, d.directed, d.weights);
    let same_outline = outline(&again.description) == outline(stored);
    let made = Fingerprint::of(again)?;
    if !same_outline || made != found {
        fail!(
            "it is not the graph that its recipe makes: it has {} edges with fingerprint {found}, the recipe gives {} with {made}; generate it again",
            found.edges,
            made.edges
        );
    }
    Ok(())
}

impl VerifyArgs {
    pub fn run(&self, reading: &Reading) -> Result<()> {
        let mut checked = Vec::new();
        for path in reading.paths()? {
            let file = reading.open(&path)?;
            let (name, has_checksums) = (file.name.clone(), file.opened.has_checksums);
            let graph = reading.load(file)?;
            let (description, found) = (graph.description.clone(), Fingerprint::of(graph)?);
            if self.regenerate {
                regenerate(&description, found, reading).map_err(|e| e.at(&name))?;
            }
            let checks =
                [("structure", true), ("checksums", has_checksums), ("recipe", self.regenerate)];
            let checks: Vec<&str> =
                checks.into_iter().filter(|check| check.1).map(|check| check.0).collect();
            let counts = format!(
                "{}, {}",
                counted(description.vertices, "vertex"),
                counted(found.edges, "edge")
            );
            print(
                &format!("{name}: ok ({}); {counts}, fingerprint {found}\n", checks.join(", ")),
                &reading.context,
            )?;
            checked.push((name, Graph::hollow(description, &reading.context)));
        }
        if checked.len() > 1 || reading.flags.files.iter().any(|path| path.is_dir()) {
            order_parts(&mut checked)?;
        }
        Ok(())
    }
}
