//! The words of a quoted pipeline.

use crate::error::{Error, Result, refuse};
use std::ffi::OsString;

pub fn usage(error: clap::Error) -> Error {
    Error::usage(error.to_string().trim_start_matches("error: ").trim_end())
}

/// Splits a pipeline at each `|` outside quotes, and each stage into words as a shell would.
pub fn split(text: &str) -> Result<Vec<Vec<OsString>>> {
    let (mut quote, mut escaped) = (None, false);
    let is_pipe = |c: char| {
        match (std::mem::take(&mut escaped), quote, c) {
            (true, ..) => {}
            (_, None, '|') => return true,
            (_, None | Some('"'), '\\') => escaped = true,
            (_, None, '\'' | '"') => quote = Some(c),
            (_, Some(open), _) if open == c => quote = None,
            _ => {}
        }
        false
    };
    let words = |stage: &str| {
        let mut words = shlex::split(stage).ok_or_else(|| {
            Error::usage(format!("`{}` has a quote that is not closed", stage.trim()))
        })?;
        words.drain(..usize::from(words.first().is_some_and(|word| word == "rmat-pipe")));
        if words.is_empty() {
            refuse!(
                "the pipeline `{text}` has an empty stage; put a command on both sides of each `|`"
            );
        }
        Ok(words.into_iter().map(OsString::from).collect())
    };
    text.split(is_pipe).map(words).collect()
}
