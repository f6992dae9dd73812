//! The evidence against a choice of columns. Each doubt names the flags for both readings, and only
//! a flag that settles it silences it.

use super::names::Names;
use super::values::{is_mostly_numeric, is_weight, most, shared, starts_with_row_numbers};
use super::{Cells, Header};
use crate::format::{Chosen, ReadFlags, columns_flag};

/// Why the first two of at least three columns may not be the ends, where no name says which are.
/// `header` is empty if there is none, and then the rows may also be lists of neighbours.
pub fn doubt_of_ends(header: &[String], rows: &[impl Cells], named: bool) -> Option<String> {
    let [first, second, third] = [0, 1, 2].map(|column| is_mostly_numeric(rows, column));
    let is_dictionary = rows.iter().all(|row| row.cell(2).starts_with('{'));
    let third_has_names = named && !most(rows, |row| is_weight(row.cell(2)));
    let [outer, last_two] = [[0, 2], [1, 2]].map(|ends| columns_flag(header, &ends));
    let or_lists =
        if header.is_empty() { ", or --from adjlist if rows list neighbours" } else { "" };
    Some(if is_dictionary {
        return None;
    } else if first != second && first == third {
        format!(
            "the first and the third column are of one kind, and the second of another; pass {outer} if it is a relation between them"
        )
    } else if first != second {
        format!(
            "the second and the third column are of one kind, and the first of another; pass {last_two} if they are the ends"
        )
    } else if third_has_names && shared(rows, 0, 1) <= shared(rows, 0, 2).max(shared(rows, 1, 2)) {
        format!(
            "the third column has names too; pass {outer} if the second is a relation, {last_two} if the first is a label{or_lists}"
        )
    } else if third_has_names && shared(rows, 0, 2) > 0 {
        format!("the third column has vertices too; pass {outer} if it has the targets{or_lists}")
    } else if starts_with_row_numbers(rows) {
        format!(
            "the first column counts the rows; pass {last_two} if the next two are the ends{or_lists}"
        )
    } else {
        return None;
    })
}

impl Header {
    /// The warnings that `header` and the first `rows` call for.
    pub fn doubts(&self, header: &[String], rows: &[impl Cells], flags: &ReadFlags) -> Vec<String> {
        let Chosen { src, dst, .. } = self.chosen;
        let are_numbers = is_mostly_numeric(rows, src) && is_mostly_numeric(rows, dst);
        let of_columns = self
            .doubt_of_columns(header, rows, flags.names || !are_numbers)
            .map(|doubt| self.chosen.with_confirmation(&doubt, header));
        // One count of vertices says that there is one set of them.
        let are_sides_settled = self.two_sided || flags.no_sides || flags.vertices.is_some();
        let of_sides =
            self.doubt_of_sides(header, rows).filter(|_| are_numbers && !are_sides_settled);
        let of_sides = of_sides.map(|evidence| {
            format!(
                "{evidence}, and are numbered as one; pass --sides to number them apart, or --no-sides if a number is the same vertex in both columns"
            )
        });
        of_columns.into_iter().chain(of_sides).collect()
    }

    fn doubt_of_columns(
        &self,
        header: &[String],
        rows: &[impl Cells],
        named: bool,
    ) -> Option<String> {
        match header.len() {
            _ if self.is_known => None,
            3 => doubt_of_ends(header, rows, named),
            _ => Some(
                "none of its columns has the name of a source or a target; choose them with --columns"
                    .to_string(),
            ),
        }
    }

    fn doubt_of_sides(&self, header: &[String], rows: &[impl Cells]) -> Option<&'static str> {
        let names = Names::new(header);
        let types_differ = |(src, dst): (usize, usize)| {
            !rows.is_empty() && rows.iter().all(|row| row.cell(src) != row.cell(dst))
        };
        if names.suggest_two_sides(self.chosen.src, self.chosen.dst) {
            Some("the ends are named as two kinds of thing")
        } else {
            names
                .types_of_ends()
                .is_some_and(types_differ)
                .then_some("the ends are of different types")
        }
    }
}
