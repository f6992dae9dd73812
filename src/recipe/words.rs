//! The words of a quoted pipeline.

use crate::error::{Error, Result, refuse};
use std::ffi::OsString;

pub fn usage(error: clap::Error) -> Error {
    Error::usage(error.to_string().trim_start_matches("error: ").trim_end())
}

/// A test for `mark` outside quotes and escapes. It has to see each character of a text in turn.
fn unquoted(mark: char) -> impl FnMut(char) -> bool {
    let (mut quote, mut escaped) = (None, false);
    move |c| {
        match (std::mem::take(&mut escaped), quote, c) {
            (true, ..) => {}
            (_, None, _) if c == mark => return true,
            (_, None | Some('"'), '\\') => escaped = true,
            (_, None, '\'' | '"') => quote = Some(c),
            (_, Some(open), _) if open == c => quote = None,
            _ => {}
        }
        false
    }
}

pub fn has_comment(text: &str) -> bool {
    text.chars().any(unquoted('#'))
}

/// A text that does not split into words, up to its first URL, which may hold a secret.
fn shown(text: &str) -> String {
    text.split_once("://").map_or(text.into(), |(before, _)| format!("{before}://..."))
}

/// Splits a pipeline at each `|` outside quotes, and each stage into words as a shell would.
pub fn split(text: &str) -> Result<Vec<Vec<OsString>>> {
    let words = |stage: &str| {
        let mut words = shlex::split(stage).ok_or_else(|| {
            Error::usage(format!("`{}` has a quote that is not closed", shown(stage.trim())))
        })?;
        words.drain(..usize::from(words.first().is_some_and(|word| word == "rmat-pipe")));
        if words.is_empty() {
            refuse!(
                "the pipeline `{}` has an empty stage; put a command on both sides of each `|`",
                shown(text)
            );
        }
        Ok(words.into_iter().map(OsString::from).collect())
    };
    text.split(unquoted('|')).map(words).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stages::quoted;

    #[test]
    fn a_quoted_value_reads_back_as_one_word() {
        for value in ["a", "", "kind = 'a|b' # \"c\"", "$x `y` \\", "two\nlines\\\n", "zoë"] {
            let text = format!("filter --where {} | csr", quoted(value));
            assert!(!has_comment(&text));
            assert_eq!(split(&text).unwrap(), [vec!["filter", "--where", value], vec!["csr"]]);
        }
    }
}
