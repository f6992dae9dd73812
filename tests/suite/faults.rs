//! Whatever goes wrong, an existing output stays as it was and nothing else is left.

use crate::support::*;
use std::io::{Read, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Stdio;

fn with_old_output() -> Folder {
    let folder = Folder::new();
    folder.put("g.bin", "old");
    folder
}

fn assert_untouched(folder: &Folder) {
    assert_eq!(folder.files(), ["g.bin"]);
    assert_eq!(folder.get("g.bin"), b"old");
}

#[test]
fn a_stage_killed_mid_stream_fails_the_last_one() {
    let folder = with_old_output();
    let mut source =
        folder.command("exec rmat-pipe gen -s 20 -m 2^40").stdout(Stdio::piped()).spawn().unwrap();
    let mut rest = folder.command("undirect | scramble | rmat-pipe convert --to parquet -o g.bin");
    let mut rest = rest.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut from, mut to) = (source.stdout.take().unwrap(), rest.stdin.take().unwrap());
    std::io::copy(&mut from.by_ref().take(8 << 20), &mut to).unwrap();
    source.kill().unwrap();
    std::io::copy(&mut from, &mut to).unwrap();
    drop(to);
    source.wait().unwrap();
    let end = rest.wait_with_output().unwrap();
    assert_eq!(end.status.code(), Some(1));
    assert!(
        String::from_utf8_lossy(&end.stderr)
            .contains("convert: error: standard input: the stream stops before its end marker")
    );
    assert_untouched(&folder);
}

#[test]
fn a_stage_that_wrote_nothing_or_no_end_marker_fails_the_next() {
    let folder = with_old_output();
    folder.fails("rmat-pipe gen -s 99 | csr -o g.bin", 1, &["standard input is empty"]);
    folder.fails("rmat-pipe gen -s 9 | head -c -8 | csr -o g.bin", 1, &["end marker"]);
    folder.fails(
        "(rmat-pipe gen -s 9; rmat-pipe gen -s 9) | csr -o g.bin",
        1,
        &["follows the stream's end"],
    );
    assert_untouched(&folder);
}

#[test]
fn signals_leave_nothing_behind() {
    let stream = Folder::new().run("rmat-pipe gen -s 18").stdout;
    for (signal, number) in [("INT", 2), ("TERM", 15), ("KILL", 9)] {
        let folder = with_old_output();
        let mut stage = folder
            .command("exec csr --memory 16M -o g.bin")
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // Once this much is taken the output is open and the sort has spilled.
        let mut input = stage.stdin.take().unwrap();
        input.write_all(&stream[..stream.len() - 8]).unwrap();
        folder.ok(&format!("kill -{signal} {}", stage.id()));
        let end = stage.wait_with_output().unwrap();
        assert_eq!(end.status.signal(), Some(number));
        if signal != "KILL" {
            assert!(
                String::from_utf8_lossy(&end.stderr).contains(&format!("stopped by SIG{signal}"))
            );
        } else if cfg!(not(target_os = "linux")) {
            // Only Linux has nameless files.
            folder.ok("rm .rmat-pipe-*.tmp");
        }
        assert_untouched(&folder);
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let stream = Folder::new().run("rmat-pipe gen -s 14").stdout;
    for signal in ["INT", "TERM", "HUP"] {
        let folder = Folder::new();
        let script = format!("trap '' {signal}; exec rmat-pipe convert -o g.bin");
        let mut stage = folder.command(&script).stdin(Stdio::piped()).spawn().unwrap();
        // This is more than the pipe holds, so the stage is running once it is taken.
        let (start, end) = stream.split_at(stream.len() - 8);
        let mut input = stage.stdin.take().unwrap();
        input.write_all(start).unwrap();
        folder.ok(&format!("kill -{signal} {}", stage.id()));
        input.write_all(end).unwrap();
        drop(input);
        assert!(stage.wait().unwrap().success());
        assert_eq!(folder.read("g.bin").unwrap().count().unwrap(), 16 << 14);
    }
}

#[test]
fn ctrl_c_ends_a_loop_of_pipelines() {
    let folder = with_old_output();
    let script = "set +e +o pipefail; for i in 1 2; do rmat-pipe gen -s 40 | scramble --to el; done; touch went-on";
    let mut shell = folder
        .command(script)
        .process_group(0)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut edges = shell.stdout.take().unwrap();
    edges.read_exact(&mut [0; 100]).unwrap();
    folder.ok(&format!("kill -INT -- -{}", shell.id()));
    // A second round would write without end.
    assert!(std::io::copy(&mut edges.take(64 << 20), &mut std::io::sink()).unwrap() < 64 << 20);
    assert_eq!(shell.wait().unwrap().signal(), Some(2));
    assert_untouched(&folder);
}

#[test]
fn two_outputs_cannot_go_to_one_place() {
    let folder = with_old_output();
    folder.ok("ln -s . here");
    let runs = [
        "'gen -s 5 | relabel --map x.csv -o x.csv'",
        "'gen -s 5 | relabel --map x.csv | relabel --map ./x.csv -o g.bin'",
        "'gen -s 5 | relabel --map x.svg | stats --plot x.svg'",
        "'gen -s 5 | relabel --map -'",
        "'gen -s 5 | relabel --map x.v -o x.e'",
        "gen -s 5 -o x.csv --vertex-file here/x.csv",
    ];
    runs.iter().for_each(|run| folder.fails(&format!("rmat-pipe {run}"), 2, &["two outputs"]));
    folder.ok("rm here");
    assert_untouched(&folder);
}

#[test]
fn all_outputs_appear_or_none() {
    let folder = with_old_output();
    folder.fails(
        "rmat-pipe 'gen -s 5 | relabel --map m.csv | convert --to metis -o g.bin'",
        2,
        &["undirect"],
    );
    folder.fails("rmat-pipe gen -s 18 --to el --vertex-file v.csv | head -n 1", 1, &["left early"]);
    folder.fails(
        "mkfifo v.csv; trap 'rm v.csv' EXIT; head -n 1 v.csv & rmat-pipe gen -s 22 -m 9 -o g.bin --vertex-file v.csv",
        1,
        &["v.csv", "left early"],
    );
    assert_untouched(&folder);

    // The main output's name is taken by a folder after the run has opened it.
    folder.put("v.csv", "old");
    folder.fails(
        "rmat-pipe gen -s 17 > g.arrows; trap 'rm -r g.arrows late.bin' EXIT
         (head -c -8 g.arrows; mkdir late.bin; tail -c 8 g.arrows) | rmat-pipe convert -o late.bin --vertex-file v.csv",
        1,
        &["late.bin"],
    );
    assert_eq!(
        (folder.files(), folder.get("v.csv")),
        (vec!["g.bin".into(), "v.csv".into()], b"old".to_vec())
    );
}

#[test]
fn a_replaced_file_keeps_its_owner_where_that_is_allowed() {
    let folder = with_old_output();
    // Only root may give the file away; anyone else checks that it stays theirs.
    let _ = std::os::unix::fs::chown(folder.path("g.bin"), Some(1234), Some(4321));
    let owner = || folder.path("g.bin").metadata().map(|found| (found.uid(), found.gid())).unwrap();
    let before = owner();
    folder.ok("rmat-pipe gen -s 4 -o g.bin");
    assert_eq!(owner(), before);
}

#[test]
fn a_file_size_limit_or_a_full_disk_is_a_clear_error() {
    let folder = with_old_output();
    for flags in ["", "--to parquet", "--to npz", "--to el", "--memory 16M"] {
        folder.fails(
            &format!("ulimit -f 100; rmat-pipe 'gen -s 18 | csr -o g.bin {flags}'"),
            1,
            &["ulimit -f"],
        );
        folder.fails(
            &format!("rmat-pipe 'gen -s 12 | csr -o /dev/full {flags}'"),
            1,
            &["No space left", "free some space"],
        );
    }
    folder.fails(
        "ulimit -f 100; rmat-pipe gen -s 16 -o g.parquet --vertex-file v.parquet",
        1,
        &["ulimit -f"],
    );
    assert_untouched(&folder);
}

#[test]
fn too_little_disk_is_refused_at_the_start() {
    let folder = with_old_output();
    folder.fails("rmat-pipe gen -s 50 -o g.bin", 1, &["needs at least", "free"]);
    folder.fails("rmat-pipe 'gen -s 50 | dedup -o g.bin'", 1, &["must be spilled", "--tmp"]);
    assert_untouched(&folder);
}

#[test]
fn an_output_may_be_its_own_input() {
    let folder = Folder::new();
    for name in ["g.bin", "g.parquet", "g.txt"] {
        folder.ok(&format!("rmat-pipe gen -s 14 -o {name}; chmod 600 {name}; scramble {name} -o {name}; undirect {name} | dedup -o {name}"));
        assert!(
            pairs_of(folder.read(name).unwrap())
                == pairs("gen -s 14 | scramble | undirect | dedup")
        );
        assert!(folder.ok(&format!("ls -l {name}")).starts_with("-rw-------"));
    }
}

#[test]
fn a_stored_recipe_cannot_touch_files() {
    let folder = Folder::new();
    folder.ok("rmat-pipe gen -s 4 -o g.txt; rmat-pipe verify --regenerate g.txt");
    let honest = String::from_utf8(folder.get("g.txt")).unwrap();
    let endings = [
        " -o made.el",
        " | relabel --map made.csv",
        " | csr -o made.bin #",
        " | csr g.txt",
        " | stats --plot made.svg",
        " --tmp .",
        " | man made",
    ];
    let recipes = endings.map(|ending| honest.replace("--seed 1", &format!("--seed 1{ending}")));
    for forged in recipes
        .into_iter()
        .chain([honest.replace("\"gen --scale", "\"convert g.txt | gen --scale")])
    {
        folder.put("g.txt", forged);
        folder.fails("rmat-pipe verify --regenerate g.txt", 1, &["its recipe"]);
        folder.ok("rmat-pipe stats g.txt");
        assert_eq!(folder.files(), ["g.txt"]);
    }
    folder.put("g.txt", honest.replace("--seed 1", "--seed 2"));
    folder.fails(
        "rmat-pipe verify --regenerate g.txt",
        1,
        &["not the graph that its recipe makes"],
    );
}
