//! The header of a file for Neo4j's importer, whose columns are `name:type`.

use crate::properties::{Guess, TextType};

/// A column as a header declares it.
pub struct Declared {
    pub name: String,
    /// `None` where the values have to tell.
    pub guess: Option<Guess>,
    /// Whether the header says not to read it.
    pub is_ignored: bool,
}

/// The name and the type in lower case, without the id space or the options after it.
fn split(column: &str) -> (&str, String) {
    let column = &column[..column.find(['(', '{']).unwrap_or(column.len())];
    let (name, kind) = column.rsplit_once(':').unwrap_or((column, "string"));
    (name, kind.to_ascii_lowercase())
}

/// In a header that starts as ours do, a name such as `dc:id` is only a name.
pub fn is_neo4j(header: &[String]) -> bool {
    let is_ours =
        header.first().is_some_and(|first| ["src", "src_name", "id"].contains(&first.as_str()));
    header.iter().any(|column| match split(column).1.as_str() {
        "start_id" => true,
        "id" => !is_ours || column.starts_with(':'),
        _ => false,
    })
}

/// Neo4j has many spellings of times and truth values. A column with one that is not known stays text.
fn guess(kind: &str, column: &str) -> Guess {
    let item = match kind.trim_end_matches("[]") {
        "int" | "long" | "short" | "byte" => Guess::new(Some(TextType::Int)),
        "float" | "double" => Guess::new(Some(TextType::Float)),
        "boolean" => Guess::text_unless(TextType::Bool),
        "date" => Guess::text_unless(TextType::Date),
        "localdatetime" | "datetime" if !column.contains('{') => {
            Guess::text_unless(TextType::Timestamp)
        }
        _ => Guess::new(Some(TextType::Text)),
    };
    if kind.ends_with("[]") { item.of_lists() } else { item }
}

/// The columns of any header. Those without a name are called by their position.
pub fn declared(header: &[String]) -> Vec<Declared> {
    let is_neo4j = is_neo4j(header);
    let declare = |(position, column): (usize, &String)| {
        let (own, kind) = if is_neo4j { split(column) } else { (column.as_str(), String::new()) };
        let unless_taken = |name: &str| {
            let is_taken = header.iter().any(|other| other != column && split(other).0 == name);
            if is_taken { column.clone() } else { name.to_string() }
        };
        let name = match kind.as_str() {
            "type" => unless_taken("type"),
            "label" => unless_taken("labels"),
            "id" if own.is_empty() => unless_taken("id"),
            "start_id" | "end_id" | "ignore" => column.clone(),
            _ if own.is_empty() => format!("column{}", position + 1),
            _ => own.to_string(),
        };
        Declared {
            name,
            guess: is_neo4j.then(|| guess(&kind, column)),
            is_ignored: kind == "ignore",
        }
    };
    header.iter().enumerate().map(declare).collect()
}
