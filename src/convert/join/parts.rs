//! Parts have to be of one recipe, and all there, once.

use crate::description::{Origin, Part};
use crate::error::{Error, Result, fail};

/// A part's recipe without its own number.
pub fn recipe_of_whole(origin: &Origin) -> Option<String> {
    let recipe = origin.recipe_of_edges()?;
    Some(origin.part().map_or(recipe.to_string(), |part| recipe.replacen(&part.flag(), "", 1)))
}

fn missing(index: u64, count: u64) -> Error {
    Error::new(format!("part {index} of {count} is missing; make it with --part {index}/{count}"))
}

/// What files state of themselves as parts. A file is known by its position.
#[derive(Default)]
pub struct Parts {
    /// The first file that is a part, with the recipe of the whole.
    first: Option<(usize, Part, Option<String>)>,
    /// The first file that is no part of that whole, with its recipe.
    stranger: Option<(usize, Option<String>)>,
    /// Each part's number and file.
    numbers: Vec<(u64, usize)>,
}

impl Parts {
    pub fn add(&mut self, file: usize, origin: &Origin) {
        let belongs = |own: &Part| {
            let recipe = recipe_of_whole(origin);
            let (_, first, whole) = self.first.get_or_insert_with(|| (file, *own, recipe.clone()));
            (own.count(), own.split(), own.input()) == (first.count(), first.split(), first.input())
                && recipe == *whole
        };
        match origin.part().filter(belongs) {
            Some(part) => self.numbers.push((part.index(), file)),
            None => {
                _ = self.stranger.get_or_insert_with(|| (file, origin.recipe().map(String::from)))
            }
        }
    }

    /// Any files pass if none is a part.
    pub fn check(mut self, name_of: impl Fn(usize) -> String) -> Result<()> {
        let Some((first_file, first, recipe)) = self.first else { return Ok(()) };
        if let Some((file, own)) = self.stranger {
            if first.input().is_some() {
                fail!(
                    "{} and {} are not parts of one input, made by one command; read them apart, or remove the stale one",
                    name_of(file),
                    name_of(first_file)
                );
            }
            fail!(
                "{} and {} are not parts of one graph: the recipe of the first is `{}`, of the \
                 second `{}` in {} parts; read them apart, or remove the stale one",
                name_of(file),
                name_of(first_file),
                own.as_deref().unwrap_or("unknown"),
                recipe.as_deref().unwrap_or("unknown"),
                first.count()
            );
        }
        self.numbers.sort_unstable();
        for (expected, &(number, file)) in (0..).zip(&self.numbers) {
            if number < expected {
                let (name, other) = (name_of(file), name_of(self.numbers[expected as usize - 1].1));
                fail!("part {number} is there twice, as {name} and {other}; remove one");
            } else if number > expected {
                return Err(missing(expected, first.count()));
            }
        }
        if (self.numbers.len() as u64) < first.count() {
            return Err(missing(self.numbers.len() as u64, first.count()));
        }
        Ok(())
    }
}
