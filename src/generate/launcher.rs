//! Which part a process makes: as typed, or as its launcher says.

use crate::error::{Error, Result, refuse};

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
    // A batch script looks like task 0, though no other is ever started.
    let is_set = |name: &&str| read(name).is_some();
    let is_batch_script = is_set(&"SLURM_JOB_ID")
        && read("SLURM_PROCID") == Some(0)
        && !["SLURM_STEP_NUM_TASKS", "OMPI_COMM_WORLD_RANK", "PMI_RANK"].iter().any(is_set);
    let tasks = read("SLURM_NTASKS").or(read("SLURM_JOB_NUM_NODES")).unwrap_or(1);
    let parts = count.filter(|_| !is_set(&"SLURM_ARRAY_TASK_ID")).unwrap_or(1).max(tasks);
    if is_batch_script && parts > 1 {
        refuse!(
            "--part auto would make one of {parts} parts, as a batch script runs only once; put `srun` before \
             the command, or use a job array with one task each"
        );
    }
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
             start it with `srun` or `mpirun`, or write --part I/N"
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
        let script = "SLURM_JOB_ID=7 SLURM_PROCID=0";
        assert_eq!(parse("auto", &format!("{script} SLURM_NTASKS=4")), None);
        assert_eq!(parse("auto/4", script), None);
        assert_eq!(parse("auto", &format!("{script} {array} SLURM_NTASKS=2")), None);
        assert_eq!(parse("auto", &format!("{script} {array} SLURM_JOB_NUM_NODES=1")), Some((2, 5)));
        assert_eq!(
            parse("auto", &format!("{script} SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=4")),
            Some((0, 4))
        );
    }
}
