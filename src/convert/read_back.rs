//! Warns of an output that would be misread. A bare table has no header to state its layout, so
//! names such as `from`, `a:` or `<html>` in its first rows can make it look like something else.

use super::detect::detect;
use crate::context::Context;
use crate::error::Result;
use crate::format::{FirstRows, Format, ReadFlags, Reading};
use crate::io::input::{Input, Unwrapping};
use std::io::Cursor;
use std::path::PathBuf;

/// The names at the ends of each edge, as a later run would find them.
fn read(
    rows: &FirstRows,
    path: Option<PathBuf>,
    context: &Context,
) -> Result<Option<Vec<[String; 2]>>> {
    let (text, how) = (Box::new(Cursor::new(rows.text.clone())), Unwrapping::by_content(context));
    let mut input = Input::of_stream(text, "the output", how)?.into_one_file(how)?;
    input.path = path;
    let flags = ReadFlags { names: rows.needs_names_flag, ..ReadFlags::default() };
    let format = detect(&input, 0, context)?;
    let graph = (format.open)(input, &Reading::new(&flags, context))?.load()?;
    let description = graph.description().clone();
    let is_same_kind =
        description.is_directed() && description.weight_type().is_some() == rows.has_weights;
    let Some([sources, targets]) =
        description.vertex_set().names_of_ends().filter(|_| is_same_kind)
    else {
        return Ok(None);
    };
    let mut ends = Vec::new();
    graph.drain("checking", |batch| {
        ends.extend(
            batch.edges().map(|edge| {
                [sources[edge.src as usize].clone(), targets[edge.dst as usize].clone()]
            }),
        );
        Ok(())
    })?;
    Ok(Some(ends))
}

/// Reads the first rows of an output back. `suffix` is the output's own.
pub fn check(rows: &FirstRows, format: &Format, suffix: &str, context: &Context) -> Result<()> {
    if rows.ends.is_empty() {
        return Ok(());
    }
    let path = format.suffixes.contains(&suffix).then(|| format!("output.{suffix}").into());
    // A context of its own keeps this reading out of the run's notices and progress.
    let aside = Context::new().threads(1).on_notice(|_| {});
    match read(rows, path, &aside) {
        Ok(Some(ends)) if ends == rows.ends => Ok(()),
        _ => context.warn(format!(
            "the {} output would not be read back as it is written, as the names in its first rows look like a header or like another format; write .txt or .parquet, which state their layout",
            format.name
        )),
    }
}
