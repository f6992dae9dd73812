//! In a shell pipeline stages hand their plan down. Anything else on the pipe gets edges.
#![cfg(target_os = "linux")]

use crate::support::*;

const SOURCE: &str = "gen -s 16";
const JOB: &str = "gen -s 16 | undirect | scramble | csr";

fn with_expected() -> Folder {
    let folder = Folder::new();
    folder.ok(&format!("rmat-pipe '{JOB} -o expected.bin'; rmat-pipe {SOURCE} -o expected.arrows"));
    folder
}

/// Only a stage that does its own work to the end reports its memory.
fn stages_at_work(folder: &Folder, script: &str) -> usize {
    let script = format!("export RMAT_PIPE_PEAK=1; rm -f g.bin; {script}; cmp g.bin expected.bin");
    folder.both(&script).1.matches("peak memory").count()
}

#[test]
fn the_last_stage_does_the_work_however_late_it_starts() {
    let folder = with_expected();
    for pipeline in [
        format!("rmat-pipe {JOB} -o g.bin"),
        format!("rmat-pipe {SOURCE} | undirect | scramble | (sleep 1; csr -o g.bin)"),
        format!("(sleep 1; rmat-pipe {SOURCE}) | undirect | scramble | csr -o g.bin"),
        format!("rmat-pipe '{SOURCE} | undirect' | (sleep 1; rmat-pipe 'scramble | csr -o g.bin')"),
    ] {
        assert_eq!(stages_at_work(&folder, &pipeline), 1, "{pipeline}");
    }
    let off = format!("export RMAT_PIPE_HANDOVER=off; rmat-pipe {JOB} -o g.bin");
    assert_eq!(stages_at_work(&folder, &off), 4);
    folder.fails("RMAT_PIPE_HANDOVER=no rmat-pipe gen -o g.bin", 2, &["RMAT_PIPE_HANDOVER", "off"]);
}

#[test]
fn a_stage_with_resources_or_outputs_of_its_own_does_its_own_work() {
    let folder = with_expected();
    for flag in ["--threads 1", "--memory 64M", "--vertex-file v.csv"] {
        let pipeline = format!("rmat-pipe {SOURCE} | undirect {flag} | scramble | csr -o g.bin");
        assert_eq!(stages_at_work(&folder, &pipeline), 3, "{flag}");
    }
    assert_eq!(folder.ok("wc -l < v.csv").trim(), "65537");
}

#[test]
fn other_neighbours_get_edges() {
    let folder = with_expected();
    let rest = "undirect | scramble | csr -o g.bin";
    assert_eq!(stages_at_work(&folder, &format!("rmat-pipe {SOURCE} | tee copy | {rest}")), 4);
    folder.ok("cmp copy expected.arrows");
    folder.ok(&format!("rmat-pipe {SOURCE} > file; cmp file expected.arrows"));
    folder.ok(&format!("rmat-pipe {SOURCE} | (sleep 1; cmp - expected.arrows)"));
    assert_eq!(stages_at_work(&folder, &format!("cat < file | {rest}")), 3);
    // Another build, such as a release, locks other bytes or none.
    let other = format!("cp '{PROGRAM}' other; touch -d 2020-01-01 other");
    assert_eq!(stages_at_work(&folder, &format!("{other}; ./other {SOURCE} | {rest}")), 4);
    let reader = format!("rmat-pipe {SOURCE} | ./other 'undirect | scramble | csr -o g.bin'");
    assert_eq!(stages_at_work(&folder, &reader), 2);
}

#[test]
fn a_second_stream_is_an_error_as_it_is_with_edges() {
    let folder = with_expected();
    for scale in [4, 16] {
        let (ours, theirs) =
            (format!("rmat-pipe gen -s {scale}"), "cat expected.arrows".to_string());
        for (first, second) in [(&ours, &ours), (&ours, &theirs), (&theirs, &ours)] {
            let script = format!("({first}; {second} || true) | csr -o g.bin");
            folder.fails(&script, 1, &["follows the stream's end"]);
        }
    }
    assert!(!folder.path("g.bin").exists());
}

#[test]
fn errors_and_deaths_keep_their_statuses() {
    let folder = with_expected();
    let statuses = |pipeline: &str| {
        let (out, err) = folder.both(&format!("set +e; {pipeline}; echo ${{PIPESTATUS[@]}}"));
        (out.trim().to_string(), err)
    };
    let (codes, message) = statuses("rmat-pipe gen -s 99 | undirect | csr -o g.bin");
    assert!(codes == "2 1 1" && message.contains("rmat-pipe gen: error"), "{codes} {message}");
    let (codes, message) = statuses("rmat-pipe gen -s 9x8 | undirect | csr -o g.bin");
    assert!(codes == "0 2 1" && message.contains("undirect: error"), "{codes} {message}");
    let (codes, message) = statuses("rmat-pipe gen | undirect | csr -o absent/g.bin");
    assert!(codes.starts_with("0 0 ") && codes != "0 0 0" && message.contains("absent"));
    // Neither a reader that dies with the plan nor one that never reads leaves a writer behind.
    let endless = "rmat-pipe gen -s 40 | undirect";
    assert_eq!(
        statuses(&format!("{endless} | timeout --foreground -s KILL 1 scramble -o /dev/null")).0,
        "0 0 137"
    );
    assert_eq!(statuses(&format!("{endless} | sleep 1")).0, "0 0 0");
    // The shell keeps the descriptor, and the next reader is not the one that took the lock.
    folder.ok(&format!(
        "(sleep 2; rmat-pipe {SOURCE}) | (timeout --foreground -s KILL .5 csr -o g.bin || cmp - expected.arrows)"
    ));
    assert!(!folder.path("g.bin").exists());
}
