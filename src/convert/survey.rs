//! What the headers of the inputs say, before any edge is read.

use super::Inputs;
use super::join::{Parts, Types, Whole, with_keys};
use super::sets::{FileSet, Wanted};
use crate::description::{Description, Origin, Part};
use crate::error::Result;
use crate::format::Format;
use crate::graph::rehearsal::Rehearsal;

pub struct Survey {
    /// Of the first input.
    pub format: &'static Format,
    /// `None` unless all have a header, and no table has a say in the vertices.
    pub description: Option<Description>,
    /// Of `--part`, or as the only input states it.
    pub part: Option<Part>,
    pub holds_edges: bool,
    held_bytes: f64,
    can_reread: bool,
}

impl Survey {
    pub fn rehearse(&self, run: &mut Rehearsal) {
        run.hold(self.held_bytes);
        run.can_reread = self.can_reread;
    }
}

impl Inputs {
    pub fn survey(&self) -> Result<Survey> {
        let set = FileSet::of(self, Wanted::OneGraph)?;
        let tables = super::vertex_table::VertexTables::read(&set, self)?;
        let (inputs, is_joined) = (self.for_edges(&set, &tables)?, self.is_joined(&set));
        let (mut whole, mut parts, mut types) =
            (Whole::new(&self.context), Parts::default(), Types::default());
        let (mut format, mut last, mut held, mut copied_in_turn) = (None, None, None, 0);
        let mut is_described = tables.are_none() && self.vertex_args().vertex_column.is_empty();
        let mut can_reread = !is_joined && self.stamp().is_some();
        for (position, source) in set.edges.iter().enumerate() {
            let file = inputs.open(source)?;
            last = inputs.header_of(&file)?;
            can_reread &= file.is_cheap_to_reread();
            is_described &= last.is_some();
            if let Some(header) = last.as_ref().filter(|_| is_described && is_joined) {
                parts.add(position, &file.opened.origin);
                types.add(
                    &with_keys(header.edge_properties(), &set.kept_keys),
                    &file.name,
                    None,
                )?;
                whole.add(&file.name, header)?;
            }
            match file.opened.held {
                Some(bytes) => *held.get_or_insert(0.0) += bytes + file.copied as f64,
                None => copied_in_turn = copied_in_turn.max(file.copied),
            }
            format.get_or_insert(file.format);
        }
        if is_described && is_joined {
            parts.check(|position| set.edges[position].name())?;
            last = Some(whole.finish(types.fields())?);
        }
        let (whole, asked) = (last.filter(|_| is_described), self.share_args().part()?);
        let part = asked.or(whole.as_ref().and_then(Description::part));
        let of_part = |whole: Description| match asked {
            Some(part) => whole
                .with_count(whole.count().about_times(1.0 / part.count() as f64))
                .with_origin(Origin::new(None, asked)),
            None => whole,
        };
        Ok(Survey {
            part,
            format: format.unwrap_or(crate::formats::FOR_PIPES),
            description: whole.map(of_part),
            holds_edges: held.is_some(),
            held_bytes: held.unwrap_or(0.0) + copied_in_turn as f64,
            can_reread,
        })
    }
}
