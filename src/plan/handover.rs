//! Plans in a shell pipeline. A stage whose edges a recipe can make offers that recipe to the next
//! one, and the last that takes it runs them all, as if they were quoted.

use super::{End, Plan, Source};
use crate::context::Context;
use crate::error::Result;
use crate::formats::arrow;
use crate::io::handover::{self, Received};
use crate::io::target::Target;
use crate::recipe::Recipe;

impl Plan {
    /// For a plan that reads standard input with no flags. Puts the stages before it in its place
    /// if they hand their recipe down.
    pub fn take_over_upstream(&mut self) -> Result<()> {
        if matches!(self.end, End::Info(_) | End::Verify(_) | End::Diff(_)) {
            return Ok(());
        }
        self.refuse_a_bad_output()?;
        let Source::Read(args) = &mut self.source else { return Ok(()) };
        match handover::receive()? {
            Received::Bytes(bytes) => args.read_ahead = bytes.into(),
            Received::Recipe(text) => {
                self.start_from(Recipe::parse(&text).map_err(|e| e.at("standard input"))?)
            }
        }
        Ok(())
    }

    /// Called before any input is read, so that a mistake in `-o` costs no time.
    pub fn refuse_a_bad_output(&self) -> Result<()> {
        match &self.end {
            End::Write(output) if !output.names_a_part() => output.destination().map(drop),
            End::Split(split) => split.check_name(),
            _ => Ok(()),
        }
    }

    /// Puts a recipe in the place of the source.
    pub fn start_from(&mut self, recipe: Recipe) {
        let (generator, stages) = recipe.followed_by(std::mem::take(&mut self.stages));
        (self.source, self.stages) = (Source::Generate(generator), stages);
    }

    /// The recipe of what goes down the pipe, if sending that is all that the plan does. Files
    /// are never left to another process, which may not see the same ones.
    pub fn recipe_to_hand_down(&self, context: &Context) -> Result<Option<String>> {
        let (Source::Generate(generator), End::Write(output)) = (&self.source, &self.end) else {
            return Ok(None);
        };
        if output.names_a_part() || self.stages.iter().any(|(_, stage)| stage.output().is_some()) {
            return Ok(None);
        }
        let (to, spec) = (output.destination()?, generator.resolve()?);
        let is_the_pipe = to.target == Target::Stdout && to.format.name == arrow::FORMAT.name;
        if !is_the_pipe || to.is_compressed() || to.companions().next().is_some() {
            return Ok(None);
        }
        // Tables that are too large are reported here, by the process whose flags ask for them.
        spec.table_memory(context)?;
        let planned = self.describe_output(&spec.description, &to, context)?;
        Ok(planned.recipe().filter(|recipe| recipe.starts_with("gen ")).map(String::from))
    }
}
