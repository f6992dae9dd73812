//! Writes the table `edge`, and `vertex`, or for a rectangle `left` and `right`.

use super::{TARGET, VERSION};
use crate::error::Result;
use crate::format::{Writing, Written};
use crate::formats::parquet::TableWriter;
use crate::formats::tables::fitting::{Rules, VertexType};
use crate::formats::tables::lists::{EdgeValues, Offsets, ends_of};
use crate::graph::Graph;
use crate::sort::Tidy;
use arrow_schema::{DataType, Field, TimeUnit};

const RULES: Rules = Rules {
    nearest: |kind| nearest(kind).map(|(kind, _)| kind),
    // A name is put in backticks, and scripts are cut at semicolons and lines.
    is_in_names: |c| !c.is_control() && !"`;".contains(c),
    reserved: &[
        TARGET,
        "_id",
        "_label",
        "_src",
        "_dst",
        "_direction",
        "_length",
        "_nodes",
        "_rels",
        "_place_holder",
        "*",
    ],
};

/// The nearest type that Ladybug reads, and its name there.
fn nearest(kind: &DataType) -> Option<(DataType, String)> {
    use DataType::*;
    let (kind, name) = match kind {
        Boolean => (Boolean, "BOOL"),
        Float16 | Float32 => (Float32, "FLOAT"),
        Float64 => (Float64, "DOUBLE"),
        Utf8 | LargeUtf8 => (Utf8, "STRING"),
        Binary | LargeBinary | FixedSizeBinary(_) => (Binary, "BLOB"),
        Date32 | Date64 => (Date32, "DATE"),
        Timestamp(..) => (Timestamp(TimeUnit::Microsecond, None), "TIMESTAMP"),
        List(item) | LargeList(item) | FixedSizeList(item, _)
            if !matches!(item.data_type(), Timestamp(..)) =>
        {
            let (item, name) = nearest(item.data_type())?;
            return Some((List(Field::new_list_field(item, true).into()), format!("{name}[]")));
        }
        whole if whole.is_integer() => {
            return Some((whole.clone(), whole.to_string().to_uppercase()));
        }
        _ => return None,
    };
    Some((kind, name.into()))
}

/// `storage` is empty, so that the folder can move: Ladybug then looks in the current one.
fn statement(kind: &str, name: &str, items: &[String]) -> String {
    format!(
        "CREATE {kind} TABLE `{name}`({}) WITH (storage = '', format = 'icebug-disk');\n",
        items.join(", ")
    )
}

fn declarations(fields: &[Field]) -> Vec<String> {
    let type_of = |field: &Field| nearest(field.data_type()).expect("the fields are fitted").1;
    fields.iter().map(|field| format!("`{}` {}", field.name(), type_of(field))).collect()
}

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (description, context) = (graph.description().clone(), graph.context.clone());
    let values = EdgeValues::new(&description, &RULES, &context);
    let fields = [vec![Field::new(TARGET, DataType::UInt64, false)], values.fields()].concat();
    let indices =
        TableWriter::new(writing.companions.create_inside("indices_edge.parquet")?, fields)?;
    let sink = writing.companions.create_inside("indptr_edge.parquet")?;
    let mut offsets = Offsets::new(sink, "ptr", DataType::UInt64, 0..description.rows())?;
    offsets.write_edges(graph.arcs(Tidy::NONE, true).0, |group| {
        indices.add(
            group.index,
            &[vec![ends_of(group, 1, &DataType::UInt64)], values.columns(group)?].concat(),
        )
    })?;
    indices.finish(&[VERSION], writing.companions)?;
    let arcs = offsets.finish(&[VERSION], writing.companions)?;
    values.fitting.report(writing);

    let types = VertexType::all(description.vertex_set(), &RULES, &context);
    for vertices in &types {
        let sink = writing.companions.create_inside(&format!("nodes_{}.parquet", vertices.name))?;
        let table = TableWriter::new(sink, vertices.fields())?;
        vertices.write(0..vertices.count(), false, &table, &context)?;
        table.finish(&[VERSION], writing.companions)?;
        vertices.fitting.report(writing);
        let items =
            [declarations(&vertices.fields()), vec![format!("PRIMARY KEY(`{}`)", VertexType::KEY)]];
        writing.main.put(statement("NODE", vertices.name, &items.concat()).as_bytes())?;
    }
    let ends = format!("FROM `{}` TO `{}`", types[0].name, types[types.len() - 1].name);
    let items = [vec![ends], declarations(&values.fields())];
    writing.main.put(statement("REL", "edge", &items.concat()).as_bytes())?;
    Ok(if description.is_directed() { Written::Edges(arcs) } else { Written::Arcs(arcs) })
}
