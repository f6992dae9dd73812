//! Properties through random pipelines, against the naive model.

use crate::property_model::{Cell, Float, Model, Row, column};
use crate::support::{Folder, cases};
use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch};
use arrow_schema::{DataType, Field, TimeUnit};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;
use std::sync::Arc;

fn random_fields(rng: &mut Pcg64Mcg, prefix: &str) -> Vec<(String, DataType)> {
    let list = |kind| DataType::new_list(kind, true);
    let members = vec![
        Field::new("valid", DataType::Utf8, true),
        Field::new("b", list(DataType::Int64), true),
    ];
    let kinds = [
        DataType::Boolean,
        DataType::Int64,
        DataType::Float64,
        DataType::Date32,
        DataType::Timestamp(TimeUnit::Microsecond, None),
        DataType::Timestamp(TimeUnit::Microsecond, Some("Europe/Oslo".into())),
        DataType::Utf8,
        list(DataType::Float64),
        list(list(DataType::Utf8)),
        DataType::Struct(members.into()),
    ];
    (0..rng.random_range(1..5))
        .map(|i| (format!("{prefix}{i}"), kinds.choose(rng).unwrap().clone()))
        .collect()
}

fn random_cell(rng: &mut Pcg64Mcg, kind: &DataType) -> Cell {
    match kind {
        _ if rng.random_bool(0.15) => Cell::Null,
        DataType::Boolean => Cell::Bool(rng.random()),
        DataType::Float64 if rng.random_bool(0.01) => Cell::Float(Float(f64::NAN)),
        DataType::Float64 => Cell::Float(Float(rng.random_range(-9.0..9.0))),
        DataType::Utf8 => {
            let text = ["", "a", "two\nlines\r\n", "\"=é,\0", "007"].choose(rng).unwrap();
            Cell::Text(text.repeat(rng.random_range(1..9)))
        }
        DataType::List(item) => Cell::List(
            (0..rng.random_range(0..3)).map(|_| random_cell(rng, item.data_type())).collect(),
        ),
        DataType::Struct(members) => {
            Cell::List(members.iter().map(|own| random_cell(rng, own.data_type())).collect())
        }
        _ => Cell::Int(rng.random_range(-20..20)),
    }
}

/// With `hub`, most edges are copies of one.
fn random_model(rng: &mut Pcg64Mcg, vertices: u64, edges: usize, hub: bool) -> Model {
    let (edge_fields, vertex_fields, weighted) =
        (random_fields(rng, "e"), random_fields(rng, "v"), rng.random_bool(0.6));
    let cells = |rng: &mut Pcg64Mcg, fields: &[(String, DataType)]| {
        fields.iter().map(|own| random_cell(rng, &own.1)).collect()
    };
    let edges = (0..edges).map(|_| Row {
        ends: match hub && rng.random_bool(0.7) {
            true => (vertices / 2, vertices / 3),
            false => (
                rng.random_range(0..vertices).min(rng.random_range(0..vertices)),
                rng.random_range(0..vertices),
            ),
        },
        weight: weighted.then(|| Float(f64::from(rng.random_range(1..6)) / 10.0)),
        cells: cells(rng, &edge_fields),
    });
    let edges = edges.collect();
    let vertices = (0..vertices).map(|_| cells(rng, &vertex_fields)).collect();
    Model { directed: true, edge_fields, edges, vertex_fields, vertices }
}

fn put_table(
    folder: &Folder,
    name: &str,
    mut columns: Vec<(String, ArrayRef)>,
    fields: &[(String, DataType)],
    rows: &[&Vec<Cell>],
) {
    for (i, (name, kind)) in fields.iter().enumerate() {
        columns.push((
            name.clone(),
            column(kind, &Vec::from_iter(rows.iter().map(|cells| &cells[i]))),
        ));
    }
    let table = RecordBatch::try_from_iter_with_nullable(
        columns.into_iter().map(|(name, column)| (name, column, true)),
    )
    .unwrap();
    let mut writer = arrow_ipc::writer::StreamWriter::try_new(Vec::new(), &table.schema()).unwrap();
    for start in (0..table.num_rows()).step_by(5000) {
        writer.write(&table.slice(start, 5000.min(table.num_rows() - start))).unwrap();
    }
    folder.put(name, writer.into_inner().unwrap());
}

fn put_model(folder: &Folder, model: &Model) {
    let ids = |name: &str, ids: Vec<u64>| {
        (
            name.to_string(),
            Arc::new(Int64Array::from_iter_values(ids.into_iter().map(|id| id as i64))) as ArrayRef,
        )
    };
    let (src, dst) = model.edges.iter().map(|edge| edge.ends).unzip();
    let mut ends = vec![ids("src", src), ids("dst", dst)];
    let weights: Vec<f64> = model.edges.iter().filter_map(|edge| Some(edge.weight?.0)).collect();
    ends.extend(
        (!weights.is_empty())
            .then(|| ("weight".into(), Arc::new(Float64Array::from(weights)) as ArrayRef)),
    );
    put_table(
        folder,
        "edges.arrows",
        ends,
        &model.edge_fields,
        &Vec::from_iter(model.edges.iter().map(|edge| &edge.cells)),
    );
    let id = vec![ids("id", (0..model.vertices.len() as u64).collect())];
    put_table(
        folder,
        "vertices.arrows",
        id,
        &model.vertex_fields,
        &Vec::from_iter(&model.vertices),
    );
}

fn random_dedup(rng: &mut Pcg64Mcg, model: &mut Model, weighted: bool) -> String {
    let merges: &[_] =
        &[None, Some("min"), Some("max"), Some("count"), Some("sum")][..4 + usize::from(weighted)];
    let merge = *merges.choose(rng).unwrap();
    let mut pick = || {
        Some(rng.random_range(0..2 * model.edge_fields.len()))
            .filter(|&i| i < model.edge_fields.len())
    };
    let (latest, combined) = (pick().filter(|&i| !model.edge_fields[i].1.is_nested()), pick());
    let combine = combined.map(|i| {
        let kind = &model.edge_fields[i].1;
        let allowed = if kind.is_numeric() {
            6
        } else if kind.is_nested() {
            2
        } else {
            4
        };
        (i, *["first", "last", "min", "max", "sum", "mean"][..allowed].choose(rng).unwrap())
    });
    let mut words = "dedup".to_string();
    merge.inspect(|merge| words += &format!(" --merge {merge}"));
    latest.inspect(|&i| words += &format!(" --latest {}", model.edge_fields[i].0));
    combine.inspect(|&(i, how)| words += &format!(" --combine {}={how}", model.edge_fields[i].0));
    model.dedup(merge, latest, combine);
    words
}

/// Applies a random stage to the model, and returns its words.
fn random_stage(rng: &mut Pcg64Mcg, model: &mut Model, weighted: &mut bool, sorts: bool) -> String {
    let choice = if sorts { rng.random_range(0..4) } else { rng.random_range(0..13) };
    match choice {
        0 => {
            model.edges.sort_by_key(|edge| (edge.ends, edge.weight));
            "csr".into()
        }
        1 => {
            model.dedup(None, None, None);
            model.edges.retain(|edge| edge.ends.0 != edge.ends.1);
            "csr --simple".into()
        }
        2 | 3 => {
            let words = random_dedup(rng, model, *weighted);
            *weighted |= words.contains("count");
            words
        }
        4 | 5 => {
            model.directed = false;
            model.move_ends(|u, v| (u, v));
            "undirect".into()
        }
        6 => {
            model.move_ends(|u, v| (v, u));
            "transpose".into()
        }
        7 => {
            model.scramble();
            "scramble".into()
        }
        8 => {
            model.relabel();
            "relabel".into()
        }
        9 => {
            model.mirror();
            "convert --both-directions".into()
        }
        10 => {
            model.edges.retain(|edge| {
                edge.cells[0] != Cell::Null || model.vertices[edge.ends.1 as usize][0] == Cell::Null
            });
            format!("filter --where \"{} IS NOT NULL OR dst.v0 IS NULL\"", model.edge_fields[0].0)
        }
        11 => {
            let name = format!("copy{}", model.edge_fields.len());
            model.edge_fields.push((name.clone(), model.vertex_fields[0].1.clone()));
            model
                .edges
                .iter_mut()
                .for_each(|edge| edge.cells.push(model.vertices[edge.ends.0 as usize][0].clone()));
            format!("properties --set {name}=src.v0")
        }
        _ => {
            let (old, new) = (model.edge_fields[0].0.clone(), model.edge_fields[0].0.clone() + "x");
            model.edge_fields[0].0 = new.clone();
            format!("properties --rename {old}={new}")
        }
    }
}

fn check(seed: u64, vertices: u64, edges: usize, hub: bool) {
    let (mut rng, folder) = (Pcg64Mcg::new(seed.into()), Folder::new());
    let mut model = random_model(&mut rng, vertices, edges, hub);
    put_model(&folder, &model);
    let mut weighted = model.edges[0].weight.is_some();
    let mut stages =
        vec!["convert edges.arrows --keep all --vertex-table vertices.arrows".to_string()];
    for _ in 0..rng.random_range(0..4) {
        stages.push(random_stage(&mut rng, &mut model, &mut weighted, false));
    }
    if edges > 1000 || rng.random() {
        stages.push(random_stage(&mut rng, &mut model, &mut weighted, true));
    }
    let suffix = ["bin", "bin", "arrows", "parquet"].choose(&mut rng).unwrap();
    let in_the_shell =
        Vec::from_iter(stages.iter().map(|stage| format!("rmat-pipe {stage}"))).join(" | ");
    let quoted = stages.join(" | ");
    folder.ok(&format!(
        "rmat-pipe '{quoted}' --threads 1 -o a.{suffix}; rmat-pipe '{quoted}' --threads 3 --memory {}M -o b.{suffix}
        {in_the_shell} -o c.{suffix}; cmp a.{suffix} b.{suffix}; cmp a.{suffix} c.{suffix}",
        [16, 24].choose(&mut rng).unwrap()
    ));
    let found = Model::of(folder.read(&format!("a.{suffix}")).unwrap());
    let case = format!("seed {seed}: {quoted} -o a.{suffix}");
    assert_eq!(
        (&found.edge_fields, &found.vertex_fields),
        (&model.edge_fields, &model.vertex_fields),
        "{case}"
    );
    assert_eq!(found.edges.iter().zip(&model.edges).find(|(a, b)| a != b), None, "{case}");
    assert!(found == model, "{case}");
}

#[test]
fn small_graphs_follow_the_model() {
    cases(0..60).for_each(|seed| check(seed, 1 + seed % 30, 1 + seed as usize * 7 % 200, false));
}

#[test]
fn graphs_beyond_the_budget_follow_the_model() {
    cases(0..6).for_each(|seed| check(seed, 3000, 120_000, seed % 2 == 0));
}

const PAYMENTS: &str = "from,to,weight,time,kind\na,b,5,2021-03-02,x\na,b,3,2021-03-01,y\na,b,9,2021-03-02,z\nb,c,1,,\n";

#[test]
fn dedup_says_when_it_drops_other_weights_unasked() {
    let folder = Folder::new();
    folder.put("p.csv", PAYMENTS);
    assert_eq!(folder.both("rmat-pipe gen -s 8 --simple undirected -o g.bin").1, "");
    for keep in ["", "--keep all"] {
        let said = |words: &str| {
            folder
                .both(&format!("rmat-pipe 'convert p.csv {keep} | {words}'"))
                .1
                .contains("--merge sum")
        };
        for words in [
            "dedup -o g.bin",
            "csr --simple -o g.bin",
            "undirect -o g.graph",
            "dedup | csr -o g.bin",
        ] {
            assert!(said(words), "{words} {keep}");
        }
        for words in [
            "dedup --merge min | csr -o g.bin",
            "undirect | dedup --merge sum -o g.graph",
            "weights | dedup -o g.bin",
            "stats",
        ] {
            assert!(!said(words), "{words} {keep}");
        }
    }
}

#[test]
fn stats_and_info_list_the_properties() {
    let folder = Folder::new();
    folder.put("p.csv", PAYMENTS);
    let stats = folder.json("rmat-pipe 'convert p.csv --keep all | component --annotate -o g.bin'; rmat-pipe stats --json g.bin");
    let expected = serde_json::json!([
        {"name": "time", "type": "date", "nulls": 1, "min": "2021-03-01", "max": "2021-03-02"},
        {"name": "kind", "type": "text", "nulls": 1, "min": "x", "max": "z"},
    ]);
    assert_eq!(stats["edge_properties"], expected);
    assert_eq!(stats["vertex_properties"][0]["max"], 0);
    let info = folder.json("rmat-pipe info --json g.bin");
    assert_eq!(info["edge_properties"][1], serde_json::json!({"name": "kind", "type": "text"}));
    assert_ne!(stats["fingerprint"], folder.json("rmat-pipe stats --json p.csv")["fingerprint"]);
    assert_eq!(
        stats["fingerprint"],
        folder.json("rmat-pipe stats --json p.csv --keep all")["fingerprint"]
    );
}

#[test]
fn a_recipe_makes_its_properties_again() {
    let folder = Folder::new();
    let stages = "gen -s 8 | properties --set \"a b=src % 7\" --weight \"dst + 1\" | filter --where \"\\\"a b\\\" IN (1, 2)\" | dedup --latest \"a b\"";
    for suffix in ["bin", "parquet", "txt"] {
        folder.ok(&format!(
            "rmat-pipe '{stages} -o g.{suffix}'; rmat-pipe verify --regenerate g.{suffix}"
        ));
    }
}

#[test]
fn wrong_flags_and_expressions_name_the_place_and_the_remedy() {
    let folder = Folder::new();
    folder.put("p.csv", PAYMENTS);
    let deep = format!("filter --where '{}1'", "(".repeat(5000));
    for (words, status, said) in [
        (
            "filter --where 'weight > 1 AND kidn = 1'",
            2,
            &["`kidn`", "kind", "\n                   ^", "time (date)"][..],
        ),
        ("filter --where 'weight >'", 2, &["expected a value"]),
        ("filter --where 'kind > 1'", 2, &["single quotes"]),
        ("filter --where weight", 2, &["a condition"]),
        ("filter --where \"time > '03/04/2021'\"", 2, &["2021-03-04"]),
        (&deep, 2, &["limit of 100"]),
        ("filter --where 'weight * 4611686018427387904 > 0'", 1, &["overflows", "^"]),
        ("properties --weight 'coalesce(NULL, NULL) + 1'", 1, &["(a, b)", "coalesce"]),
        ("properties --weight kind", 2, &["a number"]),
        ("properties --vertex-weight 0.5", 1, &["vertex a", "round"]),
        ("properties --set weight=1", 2, &["--weight"]),
        ("properties --rename time=kind", 2, &["one name"]),
        ("properties --drop tiem", 2, &["time"]),
        ("dedup --latest when", 2, &["time, kind"]),
        ("dedup --combine kind=sum", 2, &["first or last"]),
    ] {
        folder.fails(&format!("rmat-pipe {words} p.csv --keep all -o g.bin"), status, said);
    }
    assert_eq!(folder.files(), ["p.csv"]);
}
