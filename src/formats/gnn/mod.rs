//! A folder of NumPy arrays for PyTorch Geometric, with the `metadata.yaml` of DGL's GraphBolt.

mod vertices;

use super::npy;
use crate::context::Context;
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::format::{
    DataSetFlags, Fit, Format, Holds, Kind, Needs, Reader, Writer, Writing, Written,
};
use crate::graph::Graph;
use crate::io::outputs::Outputs;
use crate::parallel;
use bytemuck::cast_slice;
use std::ops::Range;
use vertices::VertexData;

const EDGES: &str = "edge_index.npy";
/// Each set's name in our files, and in GraphBolt's.
const SETS: [(&str, &str); 3] =
    [("train", "train_set"), ("val", "validation_set"), ("test", "test_set")];
/// The bytes of an array that one task makes.
const PIECE: u64 = 256 << 10;

pub const FORMAT: Format = Format {
    name: "gnn",
    suffixes: &[],
    summary: "a folder with features, labels and masks for PyG and DGL; write it with `--to gnn`",
    kind: Kind::Binary,
    fits: |_| Fit::No,
    open: npy::open,
    reader: Reader { folder: &[EDGES, "x.npy"], ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: &[Holds::VertexCount, Holds::Repeats, Holds::Communities],
        adjacency: |_| false,
        needs: Needs {
            held: |x| x.if_arcs_uncounted(8.0 * x.arcs),
            folder: &[
                EDGES,
                "x.npy",
                "y.npy",
                "metadata.yaml",
                "train_mask.npy",
                "train_ids.npy",
                "train_labels.npy",
                "val_mask.npy",
                "val_ids.npy",
                "val_labels.npy",
                "test_mask.npy",
                "test_ids.npy",
                "test_labels.npy",
                // GraphBolt's copy of the graph, which would be stale.
                "preprocessed",
            ],
            takes_data_set_flags: true,
            check,
            ..Needs::NOTHING
        },
        size: |x| 16.0 * x.arcs + (27.0 + 4.0 * x.features) * x.vertices,
    }),
};

struct Arrays<'a> {
    outputs: &'a mut Outputs,
    context: Context,
    vertices: u64,
}

impl Arrays<'_> {
    /// `fill` appends the entries of some vertices. It runs in parallel.
    fn write(
        &mut self,
        name: &str,
        dtype: &str,
        shape: &[u64],
        fill: impl Fn(Range<u64>, &mut Vec<u8>) + Sync,
    ) -> Result<()> {
        let mut sink = self.outputs.create_inside(name)?;
        sink.put(&npy::header(dtype, shape))?;
        let (appender, vertices, step) =
            (sink.appender()?, self.vertices, PIECE / shape.get(1).map_or(8, |width| 4 * width));
        parallel::ordered_then(
            self.context.workers(),
            (0..vertices).step_by(step as usize).map(Ok),
            |(bytes, _): &mut (Vec<u8>, _), first| {
                bytes.clear();
                fill(first..vertices.min(first + step), bytes);
                Ok(1)
            },
            |(bytes, claim): &mut (Vec<u8>, _)| {
                appender.claim(bytes).map(|claimed| *claim = claimed)
            },
            Some(&|(bytes, claim): &mut (Vec<u8>, _)| appender.fill(bytes, std::mem::take(claim))),
        )?;
        self.outputs.finish(sink).map(drop)
    }
}

fn metadata(vertices: u64, classes: u32) -> String {
    let array = |name: &str, file: String| {
        format!("          - {{name: {name}, format: numpy, path: {file}.npy}}\n")
    };
    let sets = SETS.map(|(set, key)| {
        format!(
            "    {key}:\n      - data:\n{}{}",
            array("seeds", format!("{set}_ids")),
            array("labels", format!("{set}_labels"))
        )
    });
    format!(
        "dataset_name: rmat-pipe\n\
         graph:\n  nodes: [{{num: {vertices}}}]\n  edges: [{{format: numpy, path: {EDGES}}}]\n\
         feature_data:\n  - {{domain: node, name: feat, format: numpy, path: x.npy}}\n\
         tasks:\n  - name: node_classification\n    num_classes: {classes}\n{}",
        sets.concat()
    )
}

fn check(description: &Description, _: &DataSetFlags) -> Result<()> {
    description.require_square(FORMAT.name)?;
    if description.part().is_some_and(|part| part.count() > 1) {
        refuse!(
            "gnn does not go with --part, as a data set is one whole graph; write .parquet parts, and convert their folder"
        );
    }
    Ok(())
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (description, context) = (graph.description().clone(), graph.context.clone());
    let (data, vertices) =
        (VertexData::new(&description, writing.data_set), description.vertices());
    if description.communities().is_none() {
        context.notice(format!(
            "the graph has no communities, so the {} labels are random, and its edges say nothing about them; `gen --communities K` plants some",
            data.classes
        ));
    }
    let written = npy::write(graph, writing)?;
    let mut arrays = Arrays { outputs: writing.companions, context, vertices };
    let labels =
        |ids: Vec<u64>, bytes: &mut Vec<u8>| bytes.extend_from_slice(cast_slice(&data.labels(ids)));
    let shape = [vertices, writing.data_set.features().into()];
    arrays.write("x.npy", "<f4", &shape, |ids, bytes| data.push_features(ids, bytes))?;
    arrays.write("y.npy", "<i8", &[vertices], |ids, bytes| labels(ids.collect(), bytes))?;
    for ((name, _), set) in SETS.into_iter().zip(&data.sets) {
        let len = [set.end - set.start];
        arrays.write(&format!("{name}_mask.npy"), "|b1", &[vertices], |ids, bytes| {
            bytes.extend(data.mask(ids, set).map(u8::from))
        })?;
        arrays.write(&format!("{name}_ids.npy"), "<i8", &len, |ids, bytes| {
            bytes.extend_from_slice(cast_slice(&data.members(ids, set)))
        })?;
        arrays.write(&format!("{name}_labels.npy"), "<i8", &len, |ids, bytes| {
            labels(data.members(ids, set), bytes)
        })?;
    }
    let mut sink = arrays.outputs.create_inside("metadata.yaml")?;
    sink.put(metadata(vertices, data.classes).as_bytes())?;
    arrays.outputs.finish(sink).map(|_| written)
}
