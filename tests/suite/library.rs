//! What a Rust program uses.

use crate::support::*;
use rmat_pipe::*;
use std::error::Error as _;
use std::sync::Mutex;

const PIPELINE: &str = "gen -s 12 -m 100k | undirect | weights";

#[test]
fn every_way_of_visiting_gives_the_same_edges() {
    let expected = weighted(graph(PIPELINE));
    let one_by_one = graph(PIPELINE).edges().map(|edge| edge.unwrap());
    assert!(one_by_one.map(|e| (e.src, e.dst, e.weight.unwrap().as_f64())).eq(expected.clone()));

    let from_columns = Mutex::new(Vec::new());
    let visited = graph(PIPELINE).par_for_each_batch(|batch| {
        let (Ids::U32(src), Ids::U32(dst), Some(Weights::Int(weights))) =
            (batch.sources(), batch.targets(), batch.weights())
        else {
            return Err(Error::new("other types than the description's"));
        };
        assert_eq!((batch.sources().len(), batch.targets().get(batch.len())), (batch.len(), None));
        let edges = (0..batch.len()).map(|i| (src[i].into(), dst[i].into(), weights[i] as f64));
        from_columns.lock().unwrap().extend(edges);
        Ok(())
    });
    visited.unwrap();
    assert!(sorted(from_columns.into_inner().unwrap()) == sorted(expected));
}

#[test]
fn the_iterator_ends_after_an_error() {
    let mut edges = Graph::from_weighted_edges(2, [(0, 1, f64::NAN)], &context()).edges();
    assert!(edges.next().unwrap().unwrap_err().to_string().contains("NaN"));
    assert!(edges.next().is_none());
}

#[test]
fn csr_in_memory_is_that_of_a_file() {
    let folder = Folder::new();
    for pipeline in
        [PIPELINE, "gen -s 10 --split rows --part 1/3", "gen -s 4x40 -m 99", "gen -s 3 -m 0"]
    {
        graph(pipeline).csr().write(folder.path("g.bin")).unwrap();
        let mapped = MappedCsr::open(folder.path("g.bin"), &context()).unwrap();
        let held = graph(pipeline).into_csr().unwrap();
        assert_eq!((held.offsets(), held.first_row()), (mapped.offsets(), mapped.first_row()));
        assert_eq!(held.description().edges(), mapped.description().edges());
        assert!((0..1024).all(|id| held.neighbours(id).iter().eq(mapped.neighbours(id).iter())));
        let weight = |arc: usize| held.weights().and_then(|weights| weights.get(arc));
        assert!((0..held.targets().len()).all(|arc| weight(arc) == mapped.weight(arc as u64)));
    }
    assert!(graph("gen -s 60 -m 1").into_csr().unwrap_err().to_string().contains("relabel"));
}

#[test]
fn streams_carry_what_files_do() {
    let folder = Folder::new();
    for format in ["bin", "parquet", "arrows", "txt", "mtx", "npz"] {
        let (mut bytes, name) = (Vec::new(), format!("g.{format}"));
        graph(PIPELINE).write_to(&mut bytes, &WriteOptions::new().format(format)).unwrap();
        graph(PIPELINE).write(folder.path(&name)).unwrap();
        assert!(bytes == folder.get(&name), "{format}");
        let read = Graph::read_from(std::io::Cursor::new(bytes), &ReadOptions::new(), &context());
        assert!(weighted(read.unwrap()) == weighted(folder.read(&name).unwrap()), "{format}");
    }
    let full = graph(PIPELINE).write_to(&mut [0; 100][..], &WriteOptions::new()).unwrap_err();
    let cause = full.source().unwrap().downcast_ref::<std::io::Error>().unwrap();
    assert_eq!(cause.kind(), std::io::ErrorKind::WriteZero);
}

#[test]
fn options_do_what_flags_do() {
    let folder = Folder::new();
    folder.put("in.dat", "7;1,500;9\n");
    let options =
        ReadOptions::new().format("csv").columns([3, 1, 2]).names(true).decimal(Decimal::Comma);
    let read = Graph::read_with(folder.path("in.dat"), &options, &context()).unwrap();
    let options = WriteOptions::new()
        .format("mtx")
        .map(folder.path("m.csv"))
        .vertex_file(folder.path("v.csv"));
    read.write_with(folder.path("out.dat"), &options).unwrap();
    assert_eq!(
        folder.ok("tail -n 1 out.dat; cat m.csv v.csv"),
        "1 2 1.5\nid,name\n0,9\n1,7\nid\n0\n1\n"
    );
    for bad in [
        ReadOptions::new().base(2),
        ReadOptions::new().format("mteis"),
        ReadOptions::new().columns([1]),
    ] {
        let error = Graph::read_with(folder.path("in.dat"), &bad, &context()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage);
    }
}

#[test]
fn a_recipe_from_the_library_runs() {
    let summed = graph("gen -s 5").dedup_with(Merge::Sum, false);
    let recipe = summed.description().recipe().unwrap().to_string();
    assert_eq!(pairs(&recipe), pairs_of(summed));
}

/// Programs rely on these without naming them, so losing one would break them.
#[test]
fn public_types_keep_their_traits() {
    fn shareable<T: Send + Sync + std::fmt::Debug>() {}
    fn plain_data<T: Send + Sync + Clone + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    let _ = (shareable::<Context>, shareable::<Pipeline>, shareable::<MappedCsr>);
    let _ = (
        plain_data::<Error>,
        plain_data::<Description>,
        plain_data::<Batch>,
        plain_data::<Generator>,
    );
    let description = graph("gen -s 4x3 --part 1/2 | dedup").description().clone();
    let json = serde_json::to_string(&description).unwrap();
    assert_eq!(serde_json::from_str::<Description>(&json).unwrap(), description);
}
