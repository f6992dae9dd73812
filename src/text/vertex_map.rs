//! The text of `--map`.

use super::fields::push_name;
use super::number::push_int;
use crate::error::Result;
use crate::io::compress::suffix;
use crate::io::sink::Sink;

/// Tabs or commas, by the suffix.
pub fn separator(sink: &Sink) -> u8 {
    if sink.path.as_deref().is_some_and(|path| ["tsv", "txt"].contains(&suffix(path).as_str())) {
        b'\t'
    } else {
        b','
    }
}

/// Rows of a new id and what the vertex was called before.
pub struct VertexMap<'a> {
    sink: &'a mut Sink,
    separator: u8,
    line: Vec<u8>,
}

impl<'a> VertexMap<'a> {
    pub fn new(sink: &'a mut Sink) -> Result<Self> {
        let separator = separator(sink);
        sink.put(&[b"id", &[separator][..], b"name\n"].concat())?;
        Ok(Self { sink, separator, line: Vec::new() })
    }

    pub fn add(&mut self, id: u64, name: &str) -> Result<()> {
        self.line.clear();
        push_int(&mut self.line, id);
        self.line.push(self.separator);
        push_name(&mut self.line, name, self.separator, true);
        self.line.push(b'\n');
        self.sink.put(&self.line)
    }
}
