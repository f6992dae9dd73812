//! Imports run one way.

use std::path::{Path, PathBuf};

/// A module may use only those before it.
const ORDER: &[&str] = &[
    "error",
    "hash",
    "units",
    "sys",
    "parallel",
    "progress",
    "budget",
    "machine_share",
    "context",
    "io",
    "properties",
    "edges",
    "description",
    "sort",
    "graph",
    "algorithms",
    "text",
    "vertex_map",
    "expression",
    "generate",
    "stages",
    "recipe",
    "format",
    "arrays",
    "collect",
    "table",
    "arrow",
    "document",
    "formats",
    "convert",
    "inspect",
    "fit",
    "plan",
    "cli",
];

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match std::fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn no_module_uses_a_later_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let rank = |module: &str| ORDER.iter().position(|&known| known == module);
    let mut uses = 0;
    for file in sources(root.clone()) {
        let inside = file.strip_prefix(&root).unwrap().with_extension("");
        let module = inside.iter().next().unwrap().to_str().unwrap();
        if ["lib", "main", "bin"].contains(&module) {
            continue;
        }
        let own = rank(module).unwrap_or_else(|| panic!("{module} has no place in the order"));
        let depth = inside.iter().filter(|&step| step != "mod").count();
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text.split("#[cfg(test)]\nmod").next().unwrap();
        for line in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
            assert!(!line.contains(&"super::".repeat(depth)), "{}: {line}", file.display());
            for path in line.split("crate::").skip(1) {
                let used = path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
                assert!(rank(used).is_some_and(|used| used <= own), "{}: {line}", file.display());
                uses += 1;
            }
        }
    }
    assert!(uses > 300);
}

/// What sets a format apart is in its declaration, so that a new format is one file.
#[test]
fn the_conversion_names_no_format() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let stem = |path: PathBuf| path.file_stem().unwrap().to_str().unwrap().to_string();
    let listed = std::fs::read_dir(root.join("formats")).unwrap();
    let formats: Vec<String> = listed.map(|entry| stem(entry.unwrap().path())).collect();
    assert!(formats.len() > 20);
    // `MappedCsr` is the library's view of one format, and no part of a conversion.
    for file in sources(root.join("convert")).iter().filter(|file| !file.ends_with("mapped_csr.rs"))
    {
        let text = std::fs::read_to_string(file).unwrap();
        for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
            // This is the module that Parquet and the pipe share, and no format.
            let line = line.replace("use crate::arrow::", "");
            let names = |format: &String| {
                [" X::", "(X::", "&X::", "::X::", "::X;", "== \"X\"", "!= \"X\"", "is_X("]
                    .iter()
                    .any(|pattern| line.contains(&pattern.replace('X', format)))
            };
            let compares = ["format.name ==", "format.name !=", "::FORMAT."];
            let is_named = formats.iter().any(names) || compares.iter().any(|c| line.contains(c));
            assert!(!is_named, "{}: {line}", file.display());
        }
    }
}
