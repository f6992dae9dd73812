//! Whatever goes wrong, an existing output stays as it was and nothing else is left.

use crate::support::*;
use std::io::{Read, Write};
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
    for signal in ["INT", "TERM", "KILL"] {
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
        if signal != "KILL" {
            assert_eq!(end.status.code(), Some(1));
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
