//! A folder of NumPy arrays for PyTorch Geometric, with the `metadata.yaml` of DGL's GraphBolt.

mod drawn;
mod features;
mod labels;
mod sets;

use super::npy;
use crate::budget::Purpose;
use crate::context::Context;
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::format::{
    DataSetFlags, Fit, Format, Holds, Kind, Needs, Reader, Writer, Writing, Written,
};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::io::outputs::Outputs;
use crate::parallel;
use crate::properties::position_of;
use bytemuck::cast_slice;
use drawn::Drawn;
use features::{Features, is_feature};
use labels::Labels;
use sets::Sets;
use std::ops::Range;

const EDGES: &str = "edge_index.npy";
/// Each set's name in our files, and in GraphBolt's.
const SETS: [(&str, &str); 3] =
    [("train", "train_set"), ("val", "validation_set"), ("test", "test_set")];
/// What numbering the classes and dealing the sets take for each vertex.
const LABEL_BYTES: u64 = 24;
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
        holds: &[Holds::VertexCount, Holds::Repeats, Holds::Communities, Holds::VertexProperties],
        adjacency: |_| false,
        needs: Needs {
            held: |x| x.if_arcs_uncounted(8.0 * x.arcs),
            folder: &[
                EDGES,
                "x.npy",
                "y.npy",
                "metadata.yaml",
                "columns.json?",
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
                "preprocessed?",
            ],
            takes_data_set_flags: true,
            check,
            ..Needs::NOTHING
        },
        size: |x| {
            let properties = x.description.vertex_set().properties().fields();
            let numeric = properties.iter().filter(|field| is_feature(field.data_type())).count();
            let features = if numeric > 0 { numeric as f64 } else { x.features };
            16.0 * x.arcs + (27.0 + 4.0 * features) * x.vertices
        },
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
        fill: impl Fn(Range<u64>, &mut Vec<u8>) -> Result<()> + Sync,
    ) -> Result<()> {
        let mut sink = self.outputs.create_inside(name)?;
        sink.put(&npy::header(dtype, shape))?;
        let (appender, vertices, step) = (
            sink.appender()?,
            self.vertices,
            PIECE.div_ceil(shape.get(1).map_or(8, |width| 4 * width)),
        );
        parallel::ordered_then(
            self.context.workers(),
            (0..vertices).step_by(step as usize).map(Ok),
            |(bytes, _): &mut (Vec<u8>, _), first| {
                bytes.clear();
                fill(first..vertices.min(first + step), bytes).map(|()| 1)
            },
            |(bytes, claim): &mut (Vec<u8>, _)| {
                appender.claim(bytes).map(|claimed| *claim = claimed)
            },
            Some(&|(bytes, claim): &mut (Vec<u8>, _)| appender.fill(bytes, std::mem::take(claim))),
        )?;
        self.outputs.finish(sink).map(drop)
    }

    fn write_text(&mut self, name: &str, text: &str) -> Result<()> {
        let mut sink = self.outputs.create_inside(name)?;
        sink.put(text.as_bytes())?;
        self.outputs.finish(sink).map(drop)
    }

    /// Writes `y.npy`, the sets and GraphBolt's description. `labels` gives those of some vertices.
    fn write_task(
        &mut self,
        sets: &Sets,
        classes: usize,
        labels: impl Fn(Vec<u64>) -> Vec<u64> + Sync,
    ) -> Result<()> {
        let all = [self.vertices];
        let push = |numbers: Vec<u64>, bytes: &mut Vec<u8>| {
            bytes.extend_from_slice(cast_slice(&numbers));
            Ok(())
        };
        self.write("y.npy", "<i8", &all, |ids, bytes| push(labels(ids.collect()), bytes))?;
        for ((name, _), set) in SETS.into_iter().zip(&sets.ranges) {
            let len = [set.end - set.start];
            self.write(&format!("{name}_mask.npy"), "|b1", &all, |ids, bytes| {
                bytes.extend(sets.mask(ids, set).map(u8::from));
                Ok(())
            })?;
            self.write(&format!("{name}_ids.npy"), "<i8", &len, |ids, bytes| {
                push(sets.members(ids, set), bytes)
            })?;
            self.write(&format!("{name}_labels.npy"), "<i8", &len, |ids, bytes| {
                push(labels(sets.members(ids, set)), bytes)
            })?;
        }
        self.write_text("metadata.yaml", &metadata(self.vertices, classes))
    }
}

fn metadata(vertices: u64, classes: usize) -> String {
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

/// Whether the features and labels come from the vertex properties, and are not drawn at random.
fn is_real(description: &Description, flags: &DataSetFlags) -> bool {
    let mut fields = description.vertex_set().properties().fields().iter();
    flags.labels.is_some() || fields.any(|field| is_feature(field.data_type()))
}

fn check(description: &Description, flags: &DataSetFlags) -> Result<()> {
    description.require_square(FORMAT.name)?;
    if description.part().is_some_and(|part| part.count() > 1) {
        refuse!(
            "gnn does not go with --part, as a data set is one whole graph; write .parquet parts, and convert their folder"
        );
    } else if let Some(name) = &flags.labels {
        let fields = description.vertex_set().properties().fields();
        labels::check_type(name, fields[position_of(fields, name, "vertices")?].data_type())?;
    }
    if is_real(description, flags) && (flags.features.is_some() || flags.signal.is_some()) {
        refuse!(
            "--features and --signal are for random features, and this graph's come from its vertex properties; leave them out"
        );
    }
    Ok(())
}

fn write_drawn(description: &Description, flags: &DataSetFlags, arrays: &mut Arrays) -> Result<()> {
    let data = Drawn::new(description, flags);
    if description.communities().is_none() {
        arrays.context.notice(format!(
            "the graph has no communities, so the {} labels are random, and its edges say nothing about them; `gen --communities K` plants some, and --labels NAME takes a vertex property",
            data.classes
        ));
    }
    arrays.write("x.npy", "<f4", &[arrays.vertices, flags.features().into()], |ids, bytes| {
        data.push_features(ids, bytes);
        Ok(())
    })?;
    let sets = Sets::new(arrays.vertices, None, flags.masks(), drawn::key_of_sets(description));
    arrays.write_task(&sets, data.classes as usize, |ids| data.labels(ids))
}

/// The property of `--labels`, else the communities, else none.
fn real_labels(
    description: &Description,
    flags: &DataSetFlags,
    context: &Context,
) -> Result<Labels> {
    let vertices = description.vertex_set();
    if let Some(name) = &flags.labels {
        let properties = vertices.properties();
        return Labels::new(
            name,
            &properties.columns()[position_of(properties.fields(), name, "vertices")?],
        );
    }
    let mut labels = Labels::none(description.vertices() as usize);
    match description.communities().zip(vertices.labels_of(0..description.vertices())) {
        Some((count, communities)) => {
            labels.of_vertices = communities.into_iter().map(|class| class as i64).collect();
            labels.classes = (0..count).map(Into::into).collect();
        }
        None => context.notice("no vertex has a class, so the three sets are empty; --labels NAME takes the classes from a vertex property"),
    }
    Ok(labels)
}

fn write_real(description: &Description, flags: &DataSetFlags, arrays: &mut Arrays) -> Result<()> {
    let (vertices, context) = (arrays.vertices, arrays.context.clone());
    let _room =
        context.budget().require(Purpose::PerVertex, LABEL_BYTES * vertices, "the labels")?;
    let labels = real_labels(description, flags, &context)?;
    let features = Features::new(&description.vertex_set().properties().filtered(|field| {
        is_feature(field.data_type()) && flags.labels.as_ref() != Some(field.name())
    }))?;
    arrays.write("x.npy", "<f4", &[vertices, features.width() as u64], |ids, bytes| {
        features.push(ids, bytes)
    })?;
    let missing = features.missing();
    if features.is_empty() {
        context.notice("no vertex property can be a feature, so x.npy is one column of ones");
    } else if !missing.is_empty() {
        context.notice(format!(
            "features that are null or NaN are written as 0: {}",
            listed(&missing)
        ));
    }
    let sets = Sets::new(
        vertices,
        Some(&labels.of_vertices),
        flags.masks(),
        drawn::key_of_sets(description),
    );
    let labels_of =
        |ids: Vec<u64>| ids.into_iter().map(|id| labels.of_vertices[id as usize] as u64).collect();
    arrays.write_task(&sets, labels.classes.len(), labels_of)?;
    let columns =
        serde_json::json!({ "features": features.described(), "classes": labels.classes });
    arrays.write_text("columns.json", &format!("{columns:#}\n"))
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (description, flags) = (graph.description().clone(), writing.data_set);
    let unused = description.vertex_set().properties().filtered(|field| {
        !is_feature(field.data_type()) && flags.labels.as_ref() != Some(field.name())
    });
    if !unused.is_empty() {
        let names = listed(unused.fields().iter().map(|field| field.name()));
        writing.lose(format!(
            "the vertex properties that are not numbers, {names} (--vertex-file FILE keeps them)"
        ));
    }
    let (context, vertices) = (graph.context.clone(), description.vertices());
    let written = npy::write(graph, writing)?;
    let write_vertices = if is_real(&description, flags) { write_real } else { write_drawn };
    write_vertices(
        &description,
        flags,
        &mut Arrays { outputs: writing.companions, context, vertices },
    )
    .map(|()| written)
}
