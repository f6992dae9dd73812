//! Which of a set's tables list the vertices of its edges, for `--keep all` to take.

use super::groups::Group;
use super::roles::Set;
use crate::io::archive::choice::Rank;
use crate::table::choice::names::Names;

/// The id space in Neo4j's `:ID(Person)`.
fn id_space(table: &Group) -> Option<&str> {
    let header = table.header()?;
    let column = &header[Names::new(header).vertex_id()?];
    let start = column.to_ascii_uppercase().find(":ID(")? + ":ID(".len();
    Some(column[start..].split_once(')')?.0)
}

impl Set<'_> {
    pub fn is_vertex_table(&self, group: &Group) -> bool {
        let name = self.first(group).inner_name().to_lowercase();
        let has_header = group.header().is_some() || group.has_commented_header;
        let is_called_so =
            group.rank == Rank::SideData && ["node", "vert"].iter().any(|word| name.contains(word));
        self.lists_vertices(group) || has_header && is_called_so && group.ends(self.flags).is_none()
    }

    /// The groups that make up each side's table, or the only table. `None` unless that is clear:
    /// by Neo4j's id spaces, of which each may have several tables, or because there is just one.
    pub fn vertex_tables<'g>(
        &self,
        passed: &[&'g Group],
        edges: &Group,
    ) -> Option<Vec<Vec<&'g Group>>> {
        let mut spaces = Vec::from(edges.id_spaces(self.flags).unwrap_or_default());
        spaces.dedup();
        if self.flags.sides && spaces.len() == 1 {
            return None;
        }
        let of_space = |space: &Option<&str>| {
            let tables = passed.iter().copied().filter(|group| self.is_vertex_table(group));
            let tables: Vec<&Group> = tables.filter(|group| id_space(group) == *space).collect();
            let is_clear = match tables[..] {
                [] => false,
                [only] if only.families.len() == 1 => true,
                _ => tables.iter().all(|group| group.has_marked_id()),
            };
            is_clear.then_some(tables)
        };
        spaces.iter().map(of_space).collect()
    }
}
