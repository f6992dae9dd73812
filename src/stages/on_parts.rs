//! Refuses a stage on a part of an input, where the parts would no longer add up to the whole.

use super::Stage;
use super::step::OnParts;
use crate::description::{Description, Split};
use crate::error::{Result, refuse};

pub fn check(name: &str, stage: &dyn Stage, graph: &Description) -> Result<()> {
    let of_input =
        graph.part().filter(|part| part.count() > 1).and_then(|part| Some((part, part.input()?)));
    let Some((part, input)) = of_input else { return Ok(()) };
    if input.own_vertices && name != "convert" {
        refuse!(
            "this part has only the vertices of its own edges, so `{name}` would differ from part to part; run it on the folder of all parts, or quote it in one pipeline with --part, without --own-vertices"
        );
    }
    let copies_meet = match part.split() {
        Split::Edges => false,
        // (u, v) and (v, u) are in the parts of u and of v.
        Split::Rows => !graph.recipe().is_some_and(|recipe| recipe.contains("| undirect")),
        Split::Pairs | Split::Incident => true,
    };
    if stage.on_parts() == OnParts::SameIfCopiesMeet
        && !copies_meet
        && !graph.guarantees().is_unique()
    {
        refuse!(
            "the copies of an edge can be in different parts, so `{name}` would miss some; make the parts with --split pairs"
        );
    }
    Ok(())
}
