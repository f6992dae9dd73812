//! Parquet and Arrow: a table gets the answer that its CSV gets, and our files keep properties.

use crate::support::*;
use arrow_array::builder::{ListBuilder, StringBuilder};
use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow_cast::display::array_value_to_string;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmat_pipe::{Context, Graph, ReadOptions};
use std::sync::{Arc, Mutex};

fn csv(table: &RecordBatch) -> Vec<u8> {
    let names: Vec<&str> = table.schema_ref().fields().iter().map(|f| f.name().as_str()).collect();
    let line = |row: usize| {
        let cells =
            table.columns().iter().map(|column| array_value_to_string(column, row).unwrap());
        cells.collect::<Vec<_>>().join(",") + "\n"
    };
    (names.join(",") + "\n" + &String::from_iter((0..table.num_rows()).map(line))).into_bytes()
}

fn parquet(table: &RecordBatch) -> Vec<u8> {
    let mut writer =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), table.schema(), None).unwrap();
    writer.write(table).unwrap();
    writer.into_inner().unwrap()
}

/// In batches of 50 rows.
fn arrow(table: &RecordBatch) -> Vec<u8> {
    let mut writer =
        arrow_ipc::writer::FileWriter::try_new(Vec::new(), table.schema_ref()).unwrap();
    for start in (0..table.num_rows()).step_by(50) {
        writer.write(&table.slice(start, 50.min(table.num_rows() - start))).unwrap();
    }
    writer.into_inner().unwrap()
}

/// A table, and the graph that it stands for.
struct Case {
    table: RecordBatch,
    /// The columns of the source, the target and any weight.
    meant: Vec<&'static str>,
    is_two_sided: bool,
    is_undirected: bool,
}

fn random_case(rng: &mut Pcg64) -> Case {
    let rows = rng.random_range(180..300);
    let numbers = |rng: &mut Pcg64, range: std::ops::Range<i64>| -> ArrayRef {
        Arc::new(Int64Array::from_iter_values((0..rows).map(|_| rng.random_range(range.clone()))))
    };
    let words = |rng: &mut Pcg64, stem: &str, count: u32| -> ArrayRef {
        let word = |_| format!("{stem}{}", rng.random_range(0..count));
        Arc::new(StringArray::from_iter_values((0..rows).map(word)))
    };
    let constant = |text: &str| -> ArrayRef { Arc::new(StringArray::from(vec![text; rows])) };
    let pairs = [("src", "dst"), ("from_node", "to_node"), ("user", "item"), ("caller", "callee")];
    let &(src, dst) = pairs.choose(rng).unwrap();
    // In a CSV file, unknown words above other words may also be an edge.
    let is_named = src != "caller" && src != "user" && rng.random_bool(0.4);
    let end = |rng: &mut Pcg64| if is_named { words(rng, "v", 40) } else { numbers(rng, 2..40) };
    let (mut columns, mut meant) = (vec![(src, end(rng)), (dst, end(rng))], vec![src, dst]);
    let (mut is_two_sided, mut is_undirected) = (src == "user", false);
    if rng.random_bool(0.4) {
        let halves = (0..rows).map(|_| f64::from(rng.random_range(1..99)) + 0.5);
        let floats = Arc::new(Float64Array::from_iter_values(halves));
        let digits = words(rng, "1", 9);
        columns.push(("weight", [floats, digits, numbers(rng, 2..9)].choose(rng).unwrap().clone()));
        meant.push("weight");
    }
    match rng.random_range(0..6) {
        0 => columns.insert(0, ("trip", Arc::new(Int64Array::from_iter_values(0..rows as i64)))),
        1 => columns.insert(1, ("relation", words(rng, "r", 3))),
        2 if !is_named => {
            columns.extend([("src_type", constant("shop")), ("dst_type", constant("town"))]);
            is_two_sided = true;
        }
        3 if src == "src" => {
            columns.push(("Type", constant("Undirected")));
            is_undirected = true;
        }
        _ => {}
    }
    if src == "src" {
        columns.shuffle(rng);
    }
    Case { table: RecordBatch::try_from_iter(columns).unwrap(), meant, is_two_sided, is_undirected }
}

/// The edges, whether they are directed, and whether there was a warning.
fn outcome(folder: &Folder, name: &str, options: &ReadOptions) -> (String, bool, bool) {
    let has_warned = Arc::new(Mutex::new(false));
    let seen = has_warned.clone();
    let context = Context::new()
        .on_notice(move |notice| *seen.lock().unwrap() |= notice.starts_with("warning"));
    let graph = Graph::read_with(folder.path(name), options, &context).unwrap();
    let is_directed = graph.description().is_directed();
    (edge_list(graph), is_directed, *has_warned.lock().unwrap())
}

#[test]
fn one_table_has_one_outcome_in_every_format() {
    let mut warnings = [0, 0];
    for seed in cases(0..24) {
        let (mut rng, folder) = (Pcg64::seed_from_u64(seed), Folder::new());
        let Case { table, meant, is_two_sided, is_undirected } = random_case(&mut rng);
        let (rows, cut) = (table.num_rows(), rng.random_range(80..100));
        let mut names = Vec::new();
        for (suffix, encode) in
            [("csv", csv as fn(&_) -> _), ("parquet", parquet), ("arrow", arrow)]
        {
            std::fs::create_dir(folder.path(suffix)).unwrap();
            folder.put(&format!("g.{suffix}"), encode(&table));
            folder.put(&format!("{suffix}/part-0.{suffix}"), encode(&table.slice(0, cut)));
            folder.put(&format!("{suffix}/part-1.{suffix}"), encode(&table.slice(cut, rows - cut)));
            names.extend([format!("g.{suffix}"), suffix.to_string()]);
        }
        let plain = outcome(&folder, "g.csv", &ReadOptions::new());
        let stated = ReadOptions::new().columns(meant.iter().copied());
        let settled = stated.clone().no_sides(true);
        let cell = |column: &str, row| array_value_to_string(&table[column], row).unwrap();
        let edges = (0..rows).map(|row| {
            let weight =
                meant.get(2).map_or(String::new(), |name| format!(" = {}", cell(name, row)));
            format!("{} -> {}{weight}", cell(meant[0], row), cell(meant[1], row))
        });
        let edges = edges.collect::<Vec<_>>().join("; ");
        for name in &names {
            let place = format!("case {seed}, {name}: {:?}", table.schema_ref().fields());
            assert_eq!(outcome(&folder, name, &ReadOptions::new()), plain, "{place}");
            assert_eq!(outcome(&folder, name, &stated).2, is_two_sided, "{place}");
            assert_eq!(outcome(&folder, name, &settled), (edges.clone(), true, false), "{place}");
        }
        assert_eq!(plain.1, !is_undirected, "case {seed}");
        assert!(
            plain.2 || is_undirected || plain.0 == edges && !is_two_sided,
            "case {seed} is misread"
        );
        warnings[usize::from(plain.2)] += 1;
    }
    assert!(warnings.iter().all(|&count| count > 0), "{warnings:?}");
}

/// Rows of very different sizes, with nulls.
fn wide_rows(rows: usize) -> RecordBatch {
    let mut rng = Pcg64::seed_from_u64(1);
    let mut names = |_| format!("v{}", rng.random_range(0..5000));
    let ends = [0, 1]
        .map(|_| Arc::new(StringArray::from_iter_values((0..rows).map(&mut names))) as ArrayRef);
    let text = |row: usize| {
        (!row.is_multiple_of(7)).then(|| "x".repeat(if row % 100 == 1 { 30_000 } else { row % 50 }))
    };
    let mut tags = ListBuilder::new(StringBuilder::new());
    (0..rows)
        .for_each(|row| tags.append_option((row % 5 != 0).then(|| vec![Some("tag"); row % 4])));
    let [src, dst] = ends;
    let (texts, numbers) =
        ((0..rows).map(text), (0..rows as i64).map(|row| (row % 3 != 0).then_some(row)));
    RecordBatch::try_from_iter([
        ("src", src),
        ("dst", dst),
        ("text", Arc::new(StringArray::from_iter(texts))),
        ("row", Arc::new(Int64Array::from_iter(numbers))),
        ("tags", Arc::new(tags.finish())),
    ])
    .unwrap()
}

#[test]
fn properties_give_the_same_bytes_whatever_the_resources_and_the_way() {
    let (folder, table) = (Folder::new(), wide_rows(40_000));
    folder.put("g.parquet", parquet(&table));
    folder.put("g.arrow", arrow(&table));
    for suffix in ["parquet", "arrows"] {
        folder.ok(&format!(
            "rmat-pipe convert g.parquet --keep all -o a.{suffix}
             rmat-pipe convert g.arrow --keep all --threads 1 --memory 16M -o b.{suffix}
             rmat-pipe convert a.parquet --threads 3 | rmat-pipe convert -o c.{suffix}
             cmp a.{suffix} b.{suffix}; cmp a.{suffix} c.{suffix}"
        ));
    }
    let file = std::fs::File::open(folder.path("a.parquet")).unwrap();
    let reader =
        parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder::try_new(file).unwrap();
    assert!(reader.metadata().num_row_groups() > 1, "groups end by their bytes");
    let batches: Vec<RecordBatch> = reader.build().unwrap().map(Result::unwrap).collect();
    let whole = arrow_select::concat::concat_batches(&batches[0].schema(), &batches).unwrap();
    assert!(whole.columns() == table.columns());
}

#[test]
fn a_flipped_bit_of_parquet_with_properties_is_caught() {
    let folder = Folder::new();
    let whole = include_bytes!("../../formats/golden/properties.parquet");
    // The last bytes have the checksum and the writer's name, which decide whether it is checked.
    for byte in (0..whole.len()).filter(|byte| byte % 13 == 0 || whole.len() - byte < 100) {
        let mut flipped = whole.to_vec();
        flipped[byte] ^= 1 << (byte % 8);
        folder.put("g.parquet", flipped);
        assert!(folder.read("g.parquet").and_then(Graph::count).is_err(), "byte {byte}");
    }
}

/// The pipe has no checksum, so every decoder behind it sees the damage.
#[test]
fn a_flipped_bit_of_the_pipe_with_properties_causes_no_panic() {
    let (folder, mut errors) = (Folder::new(), 0);
    let whole = include_bytes!("../../formats/golden/properties.arrows");
    for byte in (0..whole.len()).step_by(7) {
        let mut flipped = whole.to_vec();
        flipped[byte] ^= 1 << (byte % 8);
        folder.put("g.arrows", flipped);
        errors += usize::from(folder.read("g.arrows").and_then(Graph::count).is_err());
    }
    assert!(errors > 0);
}
