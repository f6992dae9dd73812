//! Parts have to be of one recipe, and all there, once.

use crate::description::Origin;
use crate::error::{Error, Result, fail};

/// A part's recipe without its own number.
pub fn recipe_of_whole(origin: &Origin) -> Option<String> {
    let recipe = origin.recipe_of_edges()?;
    Some(origin.part().map_or(recipe.to_string(), |part| recipe.replacen(&part.flag(), "", 1)))
}

fn missing(index: u64, count: u64) -> Error {
    Error::new(format!("part {index} of {count} is missing; make it with --part {index}/{count}"))
}

/// Checks files by their names and what they state, if any is a part.
pub fn check_parts(files: &[(String, Origin)]) -> Result<()> {
    let is_part = |(name, origin): &(String, Origin)| {
        origin.part().map(|part| (name.clone(), part, recipe_of_whole(origin)))
    };
    let Some((first_name, first, recipe)) = files.iter().find_map(is_part) else { return Ok(()) };
    let mut files: Vec<_> = files.iter().collect();
    files.sort_by_key(|(_, origin)| origin.part().map(|part| part.index()));
    for (expected, (name, origin)) in (0..).zip(&files) {
        let part = origin.part().filter(|part| {
            (part.count(), part.split()) == (first.count(), first.split())
                && recipe_of_whole(origin) == recipe
        });
        let Some(part) = part else {
            fail!(
                "{name} and {first_name} are not parts of one graph: the recipe of the first is `{}`, of the \
                 second `{}` in {} parts; read them apart, or remove the stale one",
                origin.recipe().unwrap_or("unknown"),
                recipe.as_deref().unwrap_or("unknown"),
                first.count()
            );
        };
        if part.index() < expected {
            let other = &files[expected as usize - 1].0;
            fail!("part {} is there twice, as {name} and {other}; remove one", part.index());
        } else if part.index() > expected {
            return Err(missing(expected, first.count()));
        }
    }
    if (files.len() as u64) < first.count() {
        return Err(missing(files.len() as u64, first.count()));
    }
    Ok(())
}
