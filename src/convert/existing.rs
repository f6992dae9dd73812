//! `--skip-existing`: whether an output is there already.

use super::sets::Source;
use super::{Destination, InputArgs, Inputs};
use crate::context::Context;
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::format::Holds;
use crate::io::target::Target;

impl Destination {
    /// Whether the main file has the recipe of `planned`, and checksums that show it to be as it
    /// was written. For one without checksums, only making it again can tell.
    pub fn is_vouched_for(&self, planned: &Description, context: &Context) -> Result<bool> {
        let Some(recipe) = planned.recipe().filter(|recipe| recipe.starts_with("gen ")) else {
            refuse!(
                "--skip-existing compares recipes, and this graph has none that starts from `gen`; leave it out"
            );
        };
        if !(self.holds(Holds::Sides) && self.holds(Holds::VertexCount)) {
            refuse!(
                "--skip-existing compares recipes, which {} does not store; write .parquet or .bin",
                self.format.name
            );
        }
        if !matches!(self.target, Target::File(_)) {
            return Ok(false);
        }
        let args = InputArgs { from: Some(self.format), ..InputArgs::default() };
        let inputs = Inputs::new(&args, context);
        let main =
            self.writer.needs.folder.first().map_or(self.path.clone(), |main| self.path.join(main));
        let candidate = inputs.open(&Source::file(&main)).ok().filter(|file| {
            file.opened.has_checksums && file.opened.origin.recipe() == Some(recipe)
        });
        let graph = candidate.and_then(|file| inputs.load(file).ok());
        Ok(graph
            .is_some_and(|old| old.description().recipe() == Some(recipe) && old.count().is_ok()))
    }
}
