//! Which share of the graph a process makes.

use super::model::Model;
use crate::error::{Error, Result, refuse};
use crate::graph::{Columns, Id};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// How a graph is divided into parts. `Rows`, `Pairs` and `Incident` divide one tiled graph, which
/// is another draw from the model than the untiled graph that `Edges` divides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Split {
    /// A slice of the edge sequence
    #[default]
    Edges,
    /// The edges whose source is in the part's vertex range
    Rows,
    /// The edges whose smaller end is in the range
    Pairs,
    /// The edges with either end in the range; parts overlap
    Incident,
}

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

    /// The vertices of part `index`, chosen so that all parts expect the same number of edges.
    pub(super) fn own_vertices(self, model: &Model, index: u64, count: u64) -> Range<u64> {
        let (rows, columns) = (model.rows, model.columns);
        let end = match self {
            Self::Edges | Self::Rows => rows,
            Self::Pairs | Self::Incident => rows.max(columns),
        };
        let below = |r: u64, c: u64| model.mass_below(0, r.min(rows), c.min(columns));
        let load_before = |id: u64| match self {
            Self::Edges | Self::Rows => below(id, columns),
            Self::Pairs => below(id, columns) + below(rows, id) - below(id, id),
            Self::Incident => below(id, columns) + below(rows, id),
        };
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

/// Rank and size variables. An MPI launcher inside a Slurm job knows better than the job.
const LAUNCHERS: [(&str, &[&str]); 4] = [
    ("OMPI_COMM_WORLD_RANK", &["OMPI_COMM_WORLD_SIZE"]),
    ("PMI_RANK", &["PMI_SIZE"]),
    ("SLURM_PROCID", &["SLURM_STEP_NUM_TASKS", "SLURM_NTASKS"]),
    ("JOB_COMPLETION_INDEX", &[]),
];

/// Parses `I/N`, `auto` or `auto/N`, reading the launcher's variables through `variable`.
pub fn parse_part(text: &str, variable: impl Fn(&str) -> Option<String>) -> Result<(u64, u64)> {
    let number = |text: &str| {
        crate::units::parse_count(text).map_err(|_| {
            Error::usage(format!("--part: `{text}` is no number; write I/N, auto or auto/N"))
        })
    };
    let (index, count) = text.split_once('/').map_or((text, None), |(i, n)| (i, Some(n)));
    let count = count.map(number).transpose()?;
    match (index, count) {
        ("auto", _) => {}
        (_, Some(count)) => return Ok((number(index)?, count)),
        (_, None) => refuse!("--part {text} lacks the number of parts; write I/N, auto or auto/N"),
    }
    let read = |name: &str| variable(name).and_then(|value| value.trim().parse::<u64>().ok());
    let task = LAUNCHERS
        .iter()
        .find_map(|(rank, sizes)| Some((read(rank)?, sizes.iter().find_map(|s| read(s)))));
    // Each job of an array may itself have tasks.
    let job = read("SLURM_ARRAY_TASK_ID").map(|id| {
        let (rank, tasks) = task.map_or((0, 1), |(rank, size)| (rank, size.unwrap_or(1)));
        // With a stated size the ids are the parts, so that failed ones can be run again alone.
        let first = read("SLURM_ARRAY_TASK_MIN").filter(|_| count.is_none()).unwrap_or(0);
        let step = read("SLURM_ARRAY_TASK_STEP").filter(|_| count.is_none()).unwrap_or(1).max(1);
        let jobs = read("SLURM_ARRAY_TASK_COUNT").filter(|_| count.is_none());
        let job = id.saturating_sub(first) / step;
        (
            job.saturating_mul(tasks).saturating_add(rank),
            jobs.map(|jobs| jobs.saturating_mul(tasks)),
        )
    });
    match (job.or(task), count) {
        (None, _) => refuse!(
            "--part auto found no rank from Slurm, Open MPI, MPICH or a Kubernetes indexed job; \
             start it with one of them, or write --part I/N"
        ),
        (Some((_, Some(size))), Some(count)) if size != count => {
            refuse!("--part auto/{count}, but the launcher started {size} tasks; write --part auto")
        }
        (Some((rank, Some(size))), _) | (Some((rank, None)), Some(size)) => Ok((rank, size)),
        (Some((_, None)), None) => {
            refuse!("the launcher gives a rank but no size; write --part auto/N")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str, variables: &str) -> Option<(u64, u64)> {
        let value = |name: &str| {
            variables
                .split(' ')
                .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
                .map(String::from)
        };
        parse_part(text, value).ok()
    }

    #[test]
    fn each_launcher_gives_rank_and_size() {
        let array = "SLURM_ARRAY_TASK_ID=3 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_COUNT=5";
        assert_eq!(parse("2/7", ""), Some((2, 7)));
        assert_eq!(parse("auto", "SLURM_PROCID=2 SLURM_NTASKS=4"), Some((2, 4)));
        assert_eq!(parse("auto", "PMI_RANK=1 PMI_SIZE=3"), Some((1, 3)));
        let mpi_in_slurm =
            "SLURM_PROCID=0 SLURM_NTASKS=1 OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=8";
        assert_eq!(parse("auto", mpi_in_slurm), Some((5, 8)));
        assert_eq!(parse("auto", &format!("{array} SLURM_PROCID=0")), Some((2, 5)));
        assert_eq!(parse("auto", &format!("{array} SLURM_PROCID=1 SLURM_NTASKS=2")), Some((5, 10)));
        assert_eq!(parse("auto/64", array), Some((3, 64)));
        assert_eq!(parse("auto/9", "JOB_COMPLETION_INDEX=4"), Some((4, 9)));
        assert_eq!(parse("auto", "JOB_COMPLETION_INDEX=4"), None);
        assert_eq!(parse("auto/9", "PMI_RANK=1 PMI_SIZE=3"), None);
        assert_eq!(parse("auto", ""), None);
    }
}
