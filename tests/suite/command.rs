//! The command line's contract.

use crate::support::*;

#[test]
fn every_form_thread_count_and_instruction_set_writes_the_same_bytes() {
    let folder = Folder::new();
    let runs = [
        ("gen -s 14 | undirect | scramble | csr", "g.bin"),
        ("gen -s 40 -m 99k --noise .1 | scramble | bipartite | dedup", "g.arrows"),
        ("gen -s 32 -m 600k --table variable | scramble", "g.parquet"),
        ("gen -n 20000 --split pairs --part 1/3 | undirect | dedup | scramble", "g.el.zst"),
        ("gen -s 9 --initiator \"4,1,1;1,1,0;1,0,1\" | dedup | undirect | csr --simple", "g.sg"),
    ];
    for (pipeline, name) in runs {
        folder.ok(&format!("rmat-pipe '{pipeline} -o {name}' --threads 1"));
        let reference = folder.get(name);
        let scripts = [
            format!("rmat-pipe {pipeline} -o {name}"),
            format!("rmat-pipe {} -o {name}", pipeline.replace("| ", "| rmat-pipe ")),
            format!("rmat-pipe --threads 2 '{pipeline}' -o {name}"),
            format!("rmat-pipe '{pipeline} --threads 7 -o {name}'"),
            format!("RMAT_PIPE_SIMD=avx2 rmat-pipe '{pipeline} -o {name}'"),
            format!("RMAT_PIPE_SIMD=off rmat-pipe '{pipeline} -o {name}'"),
        ];
        for script in scripts {
            folder.ok(&format!("rm {name}; {script}"));
            assert!(folder.get(name) == reference, "{script}");
        }
    }
}

#[test]
fn bad_parameters_are_refused_with_a_remedy() {
    let folder = Folder::new();
    let cases = [
        ("gen -a -0.1", "from 0 to 1"),
        ("gen -b NaN", "from 0 to 1"),
        ("gen -a .7", "more than 1"),
        ("gen --scale 100000", "--vertices 100000"),
        ("gen -s 0", "from 1 to 62"),
        ("gen -s 62", "--edges"),
        ("gen -s 20 --initiator '1,1;1'", "k rows of k"),
        ("gen -s 40 --initiator '1,1,1;1,1,1;1,1,1'", "from 1 to 39"),
        ("gen --noise .2", "0.19"),
        ("gen --noise -.1", "0.19"),
        ("gen --noise .1 --table variable", "--table fixed"),
        ("gen -n 1025 -a 0 -b 0 -c 0", "--scale 11"),
        ("gen -s 4 -m 241 --simple directed", "240"),
        ("gen -s 4 -m 81 -a .5 -b .3 -c .2 --simple directed", "80 different"),
        ("gen -s 12 -m 8M --simple undirected", "limit"),
        ("gen --part 4/4", "from 0"),
        ("gen --part auto", "--part I/N"),
        ("gen -s 50 -o g.parqet", "`parquet`"),
        ("gen -s 50 --to mteis", "`metis`"),
        ("gen -s 50 -o missing/g.bin", "does not exist"),
        ("gen -o 'g-{part}.bin'", "--part"),
        ("gen --memory 4", "add a unit"),
        ("gen --tmp missing", "does not exist"),
        ("'gen | undirct'", "undirect"),
        ("scrambel", "scramble"),
        ("'gen -s 9x5 | undirect'", "`bipartite`"),
        ("gen -s 9x5 -o g.sg", "`bipartite`"),
        ("gen -s 9 -o g.graph", "`undirect`"),
        ("gen -s 9 -o g.wsg", "`weights`"),
        ("gen -s 40 -m 9 -o g.adj.zst --vertex-file v.txt", ".parquet"),
        ("'gen -o g.bin | csr'", "last stage"),
        ("'gen | csr g.el'", "first stage"),
        ("'gen | | csr'", "empty stage"),
    ];
    for (arguments, remedy) in cases {
        folder.fails(&format!("rmat-pipe {arguments}"), 2, &[remedy]);
    }
    folder.fails("RMAT_PIPE_SIMD=sse rmat-pipe gen", 2, &["avx2"]);
    assert_eq!(folder.files(), [""; 0]);
}

#[test]
fn devices_fifos_and_links_are_written_to_and_not_replaced() {
    let folder = Folder::new();
    folder.ok(
        "rmat-pipe gen -s 9 | csr -o g.bin; rmat-pipe gen -s 9 -o /dev/null; test -c /dev/null",
    );
    folder.ok("mkfifo f.bin; cat f.bin > copy & rmat-pipe gen -s 9 | csr -o f.bin; wait; test -p f.bin; cmp copy g.bin");
    folder.ok("rmat-pipe gen -s 9 | csr --to bin -o /dev/stdout | cmp - g.bin");
    folder.ok("ln -s real.bin link.bin; rmat-pipe gen -s 9 | csr -o link.bin; test -L link.bin; cmp real.bin g.bin");
    folder.ok(
        "echo first > log; rmat-pipe gen -s 1 -m 1 -a 1 -b 0 -c 0 --to el -o /dev/stdout >> log",
    );
    assert_eq!(folder.get("log"), b"first\n0 0\n");
}

#[test]
fn a_closed_pipe_is_quiet_and_redirected_errors_are_plain() {
    let folder = Folder::new();
    let (out, err) = folder.both("rmat-pipe gen -s 40 | scramble --to el | head -n 1");
    assert_eq!((out.lines().count(), err.as_str()), (1, ""));
    let (_, notice) = folder.both("printf '0 0\\n0 1\\n1 0\\n0 1\\n' | undirect -o g.sg");
    assert!(
        notice.contains("1 self-loop and 2 duplicate edges")
            && !notice.trim_end().contains(char::is_control),
        "{notice}"
    );
}

#[test]
fn what_a_format_cannot_hold_is_reported_in_one_line() {
    let folder = Folder::new();
    let (_, notice) = folder.both("rmat-pipe 'gen -s 20 -m 9 | undirect | weights -o g.npy'");
    assert_eq!(notice.lines().count(), 1);
    assert!(
        ["undirected", "edge weights", "vertex count"].iter().all(|loss| notice.contains(loss)),
        "{notice}"
    );
    assert!(folder.both("echo 'a b' | rmat-pipe convert -o g.mtx").1.contains("--map"));
    assert_eq!(folder.both("echo 'a b' | rmat-pipe convert -o g.mtx --map g.csv").1, "");
    assert_eq!(folder.get("g.csv"), b"id,name\n0,a\n1,b\n");
    assert_eq!(
        folder.ok("printf '1 0\\n2 2\\n' | undirect --both-directions --to el"),
        "0 1\n1 0\n2 2\n"
    );
}

#[test]
fn huge_sparse_ids_name_relabel() {
    let folder = Folder::new();
    folder.put("g.el", "5 900000000000000\n");
    for output in ["g.bin", "g.sg", "g.graph", "g.npz", "g.e", "- --to metis"] {
        let run = folder.run(&format!("undirect g.el | csr -o {output}"));
        assert!(
            !run.status.success() && String::from_utf8_lossy(&run.stderr).contains("`relabel`"),
            "{output}"
        );
    }
    assert_eq!(folder.ok("rmat-pipe relabel g.el | csr --to el"), "0 1\n");
}

#[test]
fn completions_and_man_pages_have_the_flags() {
    let folder = Folder::new();
    assert!(
        folder
            .ok("rmat-pipe completions bash > c.bash; bash -n c.bash; cat c.bash")
            .contains("--drop-loops")
    );
    assert!(folder.ok("rmat-pipe man pages; cat pages/rmat-pipe-gen.1").contains("initiator"));
}
