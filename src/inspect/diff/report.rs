//! The result of a comparison, as text and as JSON.

use super::pairing::Trait;
use crate::units::{counted, grouped};
use serde_json::{Value, json};
use std::fmt::Write;

/// Of each kind of change.
const EXAMPLES: usize = 3;

#[derive(Clone, Copy)]
pub enum Change {
    /// In the first graph, 0, or in the second.
    OnlyIn(usize),
    Changed,
}

/// How the vertices, or the edges, differ.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    totals: [u64; 2],
    /// Only in the first, only in the second, and changed.
    counts: [u64; 3],
    findings: [usize; 3],
    /// Each as the first and the second graph have it.
    pub examples: Vec<[Option<String>; 2]>,
}

impl Tally {
    pub fn of(totals: [u64; 2]) -> Self {
        Self { totals, ..Self::default() }
    }

    /// Says whether an example is still wanted.
    pub fn count(&mut self, change: Change, count: u64) -> bool {
        let kind = if let Change::OnlyIn(side) = change { side } else { 2 };
        self.counts[kind] += count;
        self.findings[kind] += 1;
        self.findings[kind] <= EXAMPLES
    }

    fn as_json(&self) -> Value {
        let examples = self.examples.iter().map(|[a, b]| json!({"a": a, "b": b}));
        let ([a, b], [only_a, only_b, changed]) = (self.totals, self.counts);
        json!({"a": a, "b": b, "only_a": only_a, "only_b": only_b, "changed": changed, "examples": Vec::from_iter(examples)})
    }

    fn as_text(&self, what: &str) -> String {
        let ([a, b], [only_a, only_b, changed]) =
            (self.totals.map(grouped), self.counts.map(grouped));
        let mut text = format!(
            "{what:<10}{a} in A, {b} in B; {only_a} only in A, {only_b} only in B, {changed} changed\n"
        );
        for (side, example) in
            self.examples.iter().flat_map(|example| ["A", "B"].into_iter().zip(example))
        {
            example.iter().for_each(|example| _ = writeln!(text, "  {side}  {example}"));
        }
        text
    }
}

/// How two graphs differ. It displays as `diff` prints it, and serialises as `diff --json` does.
#[derive(Clone, Debug)]
pub struct Difference {
    pub(super) by_name: bool,
    pub(super) traits: Vec<Trait>,
    pub(super) vertices: Tally,
    pub(super) edges: Tally,
}

impl Difference {
    /// Whether the graphs are the same.
    pub fn is_empty(&self) -> bool {
        self.traits.is_empty() && self.vertices.counts == [0; 3] && self.edges.counts == [0; 3]
    }

    fn matched_by(&self) -> &'static str {
        if self.by_name { "name" } else { "id" }
    }

    pub(super) fn as_json(&self) -> Value {
        let traits = self
            .traits
            .iter()
            .map(|Trait { what, values: [a, b] }| json!({"what": what, "a": a, "b": b}));
        json!({
            "same": self.is_empty(),
            "matched_by": self.matched_by(),
            "traits": Vec::from_iter(traits),
            "vertices": self.vertices.as_json(),
            "edges": self.edges.as_json(),
        })
    }
}

impl serde::Serialize for Difference {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.as_json().serialize(serializer)
    }
}

impl std::fmt::Display for Difference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let by = self.matched_by();
        if self.is_empty() {
            let (vertices, edges) =
                (counted(self.vertices.totals[0], "vertex"), counted(self.edges.totals[0], "edge"));
            return writeln!(f, "the same graph, matched by {by}: {vertices}, {edges}");
        }
        writeln!(f, "the graphs differ, matched by {by}")?;
        for Trait { what, values: [a, b] } in &self.traits {
            writeln!(f, "{what}: {a} in A, {b} in B")?;
        }
        write!(f, "{}{}", self.vertices.as_text("vertices"), self.edges.as_text("edges"))
    }
}
