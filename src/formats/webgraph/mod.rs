//! WebGraph's BV format: a bit stream in `NAME.graph`, and its parameters in `NAME.properties`.

mod bits;
mod compress;
mod lists;
mod write;

use crate::budget::Purpose;
use crate::context::Context;
use crate::description::Description;
use crate::edges::tasks;
use crate::edges::{BATCH, Batch, MOST_VERTICES};
use crate::error::{Error, Result, damaged, fail};
use crate::format::java_properties::Properties;
use crate::format::{Companion, Fit, Format, Holds, Kind, Needs, Opened, Reader, Reading, Writer};
use crate::graph::Graph;
use crate::io::input::{Input, Unwrapping};
use crate::text::excerpt;
use bits::{Bits, Code};
use lists::{Coding, Lists};

pub const FORMAT: Format = Format {
    name: "webgraph",
    suffixes: &[],
    summary: "WebGraph's BV `.graph`, with its `.properties`; write it with `--to webgraph`",
    kind: Kind::Binary,
    fits: |head| Fit::surely_if(head.lines(b"#").any(|line| line.starts_with(b"graphclass="))),
    open,
    reader: Reader {
        companion: Some(Companion {
            suffix: "graph",
            is_beside: has_properties,
            if_missing: "it is binary, as WebGraph's are; put its .properties file beside it, or state another format with --from",
        }),
        ..Reader::PLAIN
    },
    writer: Some(Writer {
        write: write::write,
        holds: &[Holds::VertexCount],
        adjacency: |_| true,
        needs: Needs { compresses: true, ..Needs::ARCS },
        // Without locality, a gap takes about the bits of the ratio of vertices to neighbours.
        size: |x| {
            let gap = (x.vertices * x.vertices / x.arcs.max(1.0)).max(2.0).log2();
            (x.vertices + x.arcs * gap) / 8.0
        },
    }),
};

const REMEDY: &str = "compress it again as a BVGraph with the default settings";

fn beside(input: &Input, suffix: &str, context: &Context) -> Result<Option<Input>> {
    let path = input.path.clone().unwrap_or_default().with_extension(suffix);
    input.neighbours.open(&path, Unwrapping::by_content(context))
}

/// Whether the properties beside a `.graph` file are WebGraph's. Its own bytes have no signature.
fn has_properties(input: &Input, context: &Context) -> Result<bool> {
    // A METIS file can have replaced a WebGraph of the same name.
    if input.head.len() > 3 && input.head.iter().all(|byte| b"0123456789 \n".contains(byte)) {
        return Ok(false);
    }
    let properties = beside(input, "properties", context)?.map(Properties::read).transpose()?;
    Ok(properties.is_some_and(|properties| properties.get("graphclass").is_some()))
}

fn number(properties: &Properties, key: &str, most: u64) -> Result<u64> {
    let value =
        properties.get(key).and_then(|value| value.parse().ok()).filter(|&value| value <= most);
    value.ok_or_else(|| {
        Error::new(format!("`{key}` is missing, or is no number from 0 to {most}; correct it"))
    })
}

fn coding(properties: &Properties) -> Result<Coding> {
    let class = properties.get("graphclass").unwrap_or("");
    if !class.ends_with("BVGraph") {
        fail!("its graphclass, {}, is not read; {REMEDY}", excerpt(class.as_bytes()));
    }
    for (key, usual) in [("endianness", "big"), ("version", "0")] {
        if let Some(other) = properties.get(key).filter(|&value| value != usual) {
            fail!("its {key}, {}, is not read; {REMEDY}", excerpt(other.as_bytes()));
        }
    }
    let zeta = Code::Zeta(
        properties.get("zetak").map_or(Ok(3), |_| number(properties, "zetak", 32))?.max(1) as u32,
    );
    let mut coding = Coding {
        vertices: number(properties, "nodes", MOST_VERTICES)?,
        window: number(properties, "windowsize", 1 << 16)? as usize,
        shortest_interval: number(properties, "minintervallength", u32::MAX.into())?,
        degrees: Code::Gamma,
        references: Code::Unary,
        residuals: zeta,
    };
    let flags = properties.get("compressionflags").unwrap_or("").split('|').map(str::trim);
    for flag in flags.filter(|flag| !flag.is_empty()) {
        let (field, name) = flag.rsplit_once('_').unwrap_or((flag, ""));
        let codes = [
            ("UNARY", Code::Unary),
            ("GAMMA", Code::Gamma),
            ("DELTA", Code::Delta),
            ("ZETA", zeta),
        ];
        match (field, codes.iter().find(|code| code.0 == name).map(|code| code.1)) {
            ("OUTDEGREES", Some(code)) => coding.degrees = code,
            ("REFERENCES", Some(code)) => coding.references = code,
            ("RESIDUALS", Some(code)) => coding.residuals = code,
            // The two implementations differ on which numbers the flags for blocks cover.
            ("OFFSETS", _) | ("BLOCKS" | "BLOCK_COUNT" | "INTERVALS", Some(Code::Gamma)) => {}
            _ => fail!("its compression flag {} is not read; {REMEDY}", excerpt(flag.as_bytes())),
        }
    }
    Ok(coding)
}

/// Cuts the lists into batches.
struct Arcs {
    lists: Lists,
    description: Description,
    decoded: u64,
    /// Of the last list.
    unread: usize,
    /// In the lists to come, by the properties.
    remaining: u64,
}

impl Arcs {
    fn next_batch(&mut self) -> Result<Option<Batch>> {
        let mut batch = Batch::default();
        batch.reshape(0, self.description.is_wide(), None);
        while batch.len() < BATCH {
            if self.unread > 0 {
                let (vertex, taken) = (self.decoded - 1, self.unread.min(BATCH - batch.len()));
                let list = self.lists.of(vertex);
                list[list.len() - self.unread..][..taken]
                    .iter()
                    .for_each(|&dst| batch.push(vertex, dst, 0));
                self.unread -= taken;
            } else if self.decoded < self.description.vertices() {
                self.lists.decode(self.decoded, self.remaining)?;
                self.unread = self.lists.of(self.decoded).len();
                (self.decoded, self.remaining) =
                    (self.decoded + 1, self.remaining - self.unread as u64);
            } else if self.remaining > 0 {
                damaged!("it has fewer arcs than its properties state");
            } else {
                break;
            }
        }
        Ok((!batch.is_empty()).then_some(batch))
    }
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (context, name) = (&reading.context, input.name.clone());
    let missing = |suffix: &str| {
        Error::new(format!(
            "{name}: there is no .{suffix} file beside it; a WebGraph needs both, so name one of them in their folder"
        ))
    };
    let (properties, stream) = if input.suffix() == "properties" {
        let stream = beside(&input, "graph", context)?.ok_or_else(|| missing("graph"))?;
        (input, stream)
    } else {
        (beside(&input, "properties", context)?.ok_or_else(|| missing("properties"))?, input)
    };
    let (place, properties) = (properties.name.clone(), Properties::read(properties)?);
    let coding = coding(&properties).map_err(|error| error.at(&place))?;
    let remaining = number(&properties, "arcs", MOST_VERTICES).map_err(|error| error.at(&place))?;
    let description = Description::square(coding.vertices, true).counted(remaining);
    let description = description.clone().keeping(description.guarantees().sorted(true));
    let name = stream.name.clone();
    let lists =
        Lists::new(Bits::new(stream.into_reader()), coding, context.budget().open(Purpose::Names));
    let mut arcs =
        Some(Arcs { lists, description: description.clone(), decoded: 0, unread: 0, remaining });
    let batches = std::iter::from_fn(move || {
        let next = arcs.as_mut()?.next_batch().map_err(|error| error.at(&name));
        arcs.take_if(|_| next.is_err());
        next.transpose()
    });
    let fill = |decoded, batch: &mut Batch| {
        *batch = decoded;
        Ok(())
    };
    Ok(Opened::ready(Graph::new(description, context, tasks(batches, fill))))
}
