//! The commands in the README, the manual and the help have to run.
//!
//! Each `sh` block is run, those of one page in one folder. A block that needs a cluster, an
//! installer or hours is marked `bash` instead.

use crate::support::*;
use std::path::Path;

#[test]
fn the_commands_of_the_manual_run() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = ["docs", "formats"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(root.join(folder)).unwrap())
        .map(|page| page.unwrap().path());
    let mut blocks = 0;
    for page in pages
        .chain([root.join("README.md")])
        .filter(|page| page.extension().is_some_and(|suffix| suffix == "md"))
    {
        let (folder, text) = (Folder::new(), std::fs::read_to_string(&page).unwrap());
        for block in text.split("```sh\n").skip(1) {
            folder.ok(block.split("```").next().unwrap());
            blocks += 1;
        }
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|link| !link.contains(':'))
        {
            assert!(
                page.with_file_name("").join(link).exists(),
                "{} links to {link}",
                page.display()
            );
        }
    }
    assert!(blocks >= 10);
}

#[test]
fn each_command_has_a_cost_an_example_that_runs_and_its_flags_in_the_manual() {
    let overview = Folder::new().ok("rmat-pipe --help");
    let listed = overview.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap();
    let commands: Vec<&str> = listed
        .lines()
        .filter_map(|line| line.split_whitespace().next())
        .filter(|&name| name != "help")
        .collect();
    assert!(commands.len() >= 15);
    for command in commands {
        let folder = Folder::new();
        let help = folder.ok(&format!("rmat-pipe {command} --help"));
        assert!(
            help.contains("Memory: ") || ["man", "completions"].contains(&command),
            "{command}"
        );
        folder.ok(help.split("Example:\n").nth(1).unwrap());
        for flag in help
            .split_whitespace()
            .filter(|word| word.starts_with("--"))
            .map(|flag| flag.trim_end_matches([',', '.', ';', ')', '\'']))
        {
            assert!(
                flag == "--help" || include_str!("../../docs/commands.md").contains(flag),
                "{flag} of {command}"
            );
        }
    }
}
