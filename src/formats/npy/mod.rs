//! NumPy's `.npy` as PyG's and DGL's `edge_index`: 64-bit, shape (2, arcs), with an undirected
//! edge both ways.

mod column;

pub use column::Column;

use crate::arrays::encode::ids;
use crate::arrays::{Array, Element, require_end};
use crate::collect::collect_ranges;
use crate::error::{Error, Result, fail};
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Opened, Reading};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::file_bytes::FileBytes;
use crate::io::input::Input;
use crate::io::section::Section;
use std::sync::Arc;

const MAGIC: &[u8] = b"\x93NUMPY";
/// Enough for any type and shape that is written here.
const HEADER: usize = 128;

pub const FORMAT: Format = Format {
    name: "npy",
    suffixes: &["npy"],
    summary: "NumPy `edge_index` for PyG and DGL",
    kind: Kind::Binary,
    fits: |head| Fit::surely_if(head.bytes.starts_with(MAGIC)),
    open,
    reader: Reader { read_table: Some(column::read_table), ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: &[Holds::Repeats],
        adjacency: |_| false,
        needs: Needs { held: |x| x.if_arcs_uncounted(8.0 * x.arcs), seeks: true, ..Needs::NOTHING },
        size: |x| HEADER as f64 + 16.0 * x.arcs,
    }),
};

/// The header of an array in C order.
pub fn header(dtype: &str, shape: &[u64]) -> Vec<u8> {
    let shape: Vec<String> = shape.iter().map(|len| format!("{len},")).collect();
    let text =
        format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({}), }}", shape.join(" "));
    [MAGIC, &[1, 0, HEADER as u8 - 10, 0], format!("{text:0$}\n", HEADER - 11).as_bytes()].concat()
}

/// A mapped `.npy`.
pub struct Npy {
    pub file: Arc<FileBytes>,
    pub start: usize,
    pub dtype: String,
    pub fortran: bool,
    pub shape: Vec<u64>,
}

impl Npy {
    pub fn new(file: Arc<FileBytes>) -> Result<Self> {
        let parse = || {
            let (text_start, len) = match *file.strip_prefix(MAGIC)? {
                [1, _, a, b, ..] => (10, u16::from_le_bytes([a, b]).into()),
                [2 | 3, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
                _ => return None,
            };
            let text = std::str::from_utf8(file.get(text_start..text_start + len)?).ok()?;
            let value = |key: &str| Some(text.split_once(key)?.1.split_once(':')?.1.trim_start());
            let dtype = value("descr")?.split(['\'', '"']).nth(1)?.to_string();
            let lens =
                value("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
            let shape = lens
                .filter(|len| !len.is_empty())
                .map(|len| len.parse().ok())
                .collect::<Option<_>>()?;
            let fortran = value("fortran_order")?.starts_with("True");
            Some(Self { file: file.clone(), start: text_start + len, dtype, fortran, shape })
        };
        let npy = parse().ok_or_else(|| Error::damaged("its NumPy header does not parse"))?;
        file.release(0..npy.start);
        Ok(npy)
    }

    /// All elements, as they lie.
    pub fn flat(&self) -> Result<Array> {
        let Some(element) = Element::parse(&self.dtype) else {
            fail!(
                "it holds the type {}; save it as little-endian integers or floats",
                self.dtype.escape_debug()
            );
        };
        let count = self.shape.iter().fold(1, |count: u64, &len| count.saturating_mul(len));
        let array = Array::new(&self.file, self.start as u64, count, element)?;
        require_end(&self.file, array.end()).map(|()| array)
    }

    pub fn integers(&self) -> Result<Array> {
        match self.flat()? {
            Array { element: Element::Float(_), .. } => {
                fail!("it holds floats where ids belong; save it as integers")
            }
            array => Ok(array),
        }
    }

    /// The sources and the targets of an array of shape (2, m) or (m, 2).
    pub fn ends(&self) -> Result<[Array; 2]> {
        let element = self.integers()?.element;
        let (edges, interleaved) = match self.shape[..] {
            [2, edges] => (edges, self.fortran),
            [edges, 2] => (edges, !self.fortran),
            _ => fail!("its shape is {:?}; edges need (2, m) or (m, 2)", self.shape),
        };
        let size = element.size();
        let (gap, stride) =
            if interleaved { (size as u64, 2 * size) } else { (edges * size as u64, size) };
        let column = |start: u64| Array::strided(&self.file, start, edges, element, stride);
        Ok([column(self.start as u64)?, column(self.start as u64 + gap)?])
    }
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (name, reading) = (input.name.clone(), reading.clone());
    let ends =
        Npy::new(reading.bytes_of(input)?).and_then(|npy| npy.ends()).map_err(|e| e.at(&name))?;
    Ok(Opened::new(None, move || {
        collect_ranges(ends[0].count, |i| [ends[0].get(i), ends[1].get(i)], &ends, None, &reading)
            .map_err(|e| e.at(name))
    }))
}

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (graph, sink) = (graph.mirrored(), &writing.main);
    let second = graph
        .description()
        .edges()
        .and_then(|arcs| arcs.checked_mul(8)?.checked_add(HEADER as u64));
    let (sources, targets) =
        (Section::at(sink, HEADER as u64), Section::new(sink, second, &graph.context));
    let arcs = graph.write_numbered(|batch, spare, before| {
        sources.put_at(ids(batch, 0, 8, spare), before * 8)?;
        targets.put_at(ids(batch, 1, 8, spare), before * 8)
    })?;
    targets.finish_at(sources.finish()?.end)?;
    sink.put_at(&header("<i8", &[2, arcs]), 0)?;
    Ok(Written::Arcs(arcs))
}
