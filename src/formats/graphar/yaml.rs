//! A YAML file as a tree of texts, within limits of size and nesting.

use crate::error::{Error, Result, damaged, fail};
use saphyr_parser::{Event, Parser, ScalarStyle};

/// Of one file, in MiB.
pub const LARGEST: u64 = 1;
const DEEPEST: usize = 16;

pub enum Yaml {
    /// Empty for a null.
    Text(String),
    List(Vec<Yaml>),
    /// Each key, and then its value.
    Map(Vec<Yaml>),
}

impl Yaml {
    /// The first document.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = str::from_utf8(bytes).map_err(Error::damaged)?.trim_start_matches('\u{feff}');
        let mut open: Vec<Vec<Self>> = Vec::new();
        for event in Parser::new_from_str(text) {
            let value = match event.map_err(Error::damaged)?.0 {
                Event::Alias(_) => {
                    fail!("it has a YAML alias, which is not read; write the value out")
                }
                Event::SequenceStart(..) | Event::MappingStart(..) if open.len() == DEEPEST => {
                    fail!(
                        "it is nested deeper than the limit of {DEEPEST} levels; check that it is GraphAr's"
                    )
                }
                Event::SequenceStart(..) | Event::MappingStart(..) => {
                    open.push(Vec::new());
                    continue;
                }
                Event::SequenceEnd => Self::List(open.pop().unwrap_or_default()),
                Event::MappingEnd => Self::Map(open.pop().unwrap_or_default()),
                Event::Scalar(text, ScalarStyle::Plain, ..) if text == "~" || text == "null" => {
                    Self::Text(String::new())
                }
                Event::Scalar(text, ..) => Self::Text(text.into()),
                _ => continue,
            };
            match open.last_mut() {
                Some(parent) => parent.push(value),
                None => return Ok(value),
            }
        }
        damaged!("it is empty")
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self {
            Some(text.as_str()).filter(|text| !text.is_empty())
        } else {
            None
        }
    }

    fn get(&self, key: &str) -> Option<&Self> {
        let Self::Map(entries) = self else { return None };
        entries
            .as_chunks()
            .0
            .iter()
            .find(|[own, _]| own.as_text() == Some(key))
            .map(|[_, value]| value)
    }

    pub fn text(&self, key: &str) -> Option<String> {
        self.get(key)?.as_text().map(String::from)
    }

    /// Empty if there is none.
    pub fn list(&self, key: &str) -> std::slice::Iter<'_, Self> {
        if let Some(Self::List(items)) = self.get(key) { items.iter() } else { [].iter() }
    }
}
