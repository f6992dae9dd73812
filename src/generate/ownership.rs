//! Which vertices a part owns, and so which edges it holds.

use super::model::Model;
use crate::description::Split;
use crate::edges::{Columns, Id};
use std::ops::Range;

impl Split {
    /// Moves the edges of `range` that the part with the vertices `own` holds to its start, and
    /// returns where they end. `own` is not empty.
    pub(super) fn keep_own<I: Id>(
        self,
        own: &Range<u64>,
        edges: &mut Columns<I>,
        range: Range<usize>,
    ) -> usize {
        let [first, last] = [own.start, own.end - 1].map(I::of);
        let owns = |id: I| (first <= id) & (id <= last);
        match self {
            Self::Edges | Self::Rows => edges.compact(range, |u, _| owns(u)),
            Self::Pairs => edges.compact(range, |u, v| owns(u.min(v))),
            Self::Incident => edges.compact(range, |u, v| owns(u) | owns(v)),
        }
    }

    /// Whether the part can hold any, and whether it holds all, of a tile's cells.
    pub(super) fn covers(
        self,
        own: &Range<u64>,
        rows: Range<u64>,
        columns: Range<u64>,
    ) -> (bool, bool) {
        let relate = |ids: Range<u64>| {
            let any = ids.start.max(own.start) < ids.end.min(own.end);
            (any, own.start <= ids.start && ids.end <= own.end)
        };
        match self {
            Self::Edges | Self::Rows => relate(rows),
            Self::Pairs => relate(rows.start.min(columns.start)..rows.end.min(columns.end)),
            Self::Incident => {
                let (by_row, by_column) = (relate(rows), relate(columns));
                (by_row.0 || by_column.0, by_row.1 || by_column.1)
            }
        }
    }

    /// What the vertices below `id` cost their parts, as a share of the draws.
    fn load_before(self, model: &Model, id: u64) -> f64 {
        let (rows, columns) = model.whole_size();
        let below = |r: u64, c: u64| model.whole_mass_below(r, c);
        match self {
            Self::Edges | Self::Rows => below(id, columns),
            Self::Pairs => below(id, columns) + below(rows, id) - below(id, id),
            Self::Incident => below(id, columns) + below(rows, id),
        }
    }

    /// The share of the edges that the part with the vertices `own` expects.
    pub(super) fn share_of(self, model: &Model, own: &Range<u64>) -> f64 {
        let below = |r: u64, c: u64| model.whole_mass_below(r, c);
        let (start, end) = (own.start, own.end);
        let mut load = self.load_before(model, end) - self.load_before(model, start);
        if self == Self::Incident {
            // An edge within the part was counted at both ends.
            load -= below(end, end) - below(start, end) - below(end, start) + below(start, start);
        }
        (load / model.mass_inside()).clamp(0.0, 1.0)
    }

    /// The vertices of part `index`, chosen so that all parts expect the same number of edges.
    pub(super) fn own_vertices(self, model: &Model, index: u64, count: u64) -> Range<u64> {
        let (rows, columns) = model.whole_size();
        let end = match self {
            Self::Edges | Self::Rows => rows,
            Self::Pairs | Self::Incident => rows.max(columns),
        };
        let load_before = |id: u64| self.load_before(model, id);
        let boundary = |index: u64| {
            if index == 0 || index == count {
                return if index == 0 { 0 } else { end };
            }
            let target = load_before(end) * (index as f64 / count as f64);
            let (mut low, mut high) = (0, end);
            while low < high {
                let middle = low + (high - low) / 2;
                if load_before(middle) < target { low = middle + 1 } else { high = middle }
            }
            low
        };
        boundary(index)..boundary(index + 1)
    }
}
