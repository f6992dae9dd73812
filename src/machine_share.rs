//! This process's share of the machine, where a cluster's launcher runs several on it.
//!
//! Slurm enforces a job's limits only where it is set up to, so its variables are read too.

use crate::sys::memory::free_memory;

#[derive(Debug, PartialEq)]
pub struct MachineShare {
    pub memory: u64,
    pub cores: usize,
}

/// The entry for `node` of a list such as `2(x3),1`, which is 2, 2, 2, 1.
fn tasks_on_node(list: &str, mut node: u64) -> Option<u64> {
    for run in list.split(',') {
        let (tasks, nodes) = run.trim_end_matches(')').split_once("(x").unwrap_or((run, "1"));
        match node.checked_sub(nodes.parse().ok()?) {
            Some(later) => node = later,
            None => return tasks.parse().ok(),
        }
    }
    None
}

impl MachineShare {
    pub fn of_this_process() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self { memory: free_memory(), cores }.share(|name| std::env::var(name).ok())
    }

    fn share(self, variable: impl Fn(&str) -> Option<String>) -> Self {
        let number = |name: &str| variable(name)?.trim().parse::<u64>().ok();
        // To Slurm, 0 bytes are all of the node's.
        let positive = |name: &str| number(name).filter(|&value| value > 0);
        let of_step = || {
            tasks_on_node(
                &variable("SLURM_STEP_TASKS_PER_NODE")?,
                number("SLURM_NODEID").unwrap_or(0),
            )
        };
        let tasks = positive("OMPI_COMM_WORLD_LOCAL_SIZE")
            .or_else(|| positive("MPI_LOCALNRANKS"))
            .or_else(of_step);
        let cpus = positive("SLURM_CPUS_ON_NODE");
        let mebibytes = positive("SLURM_MEM_PER_NODE")
            .or_else(|| Some(positive("SLURM_MEM_PER_CPU")?.saturating_mul(cpus?)));
        let memory =
            mebibytes.map_or(u64::MAX, |limit| limit.saturating_mul(1 << 20)).min(self.memory);
        // A batch script has all CPUs of its node, and may start its tasks by hand.
        let own_cpus = [
            cpus.map(|cpus| cpus / tasks.unwrap_or(1).max(1)),
            tasks.and(positive("SLURM_CPUS_PER_TASK")),
        ];
        Self {
            memory: memory
                / tasks.or_else(|| positive("SLURM_NTASKS_PER_NODE")).unwrap_or(1).max(1),
            cores: own_cpus.into_iter().flatten().fold(self.cores as u64, u64::min).max(1) as usize,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// MiB and cores, of a machine with 1200 and 64.
    fn share(variables: &str) -> (u64, usize) {
        let value = |name: &str| {
            variables
                .split(' ')
                .find_map(|pair| Some(pair.strip_prefix(name)?.strip_prefix('=')?.into()))
        };
        let own = MachineShare { memory: 1200 << 20, cores: 64 }.share(value);
        (own.memory >> 20, own.cores)
    }

    #[test]
    fn tasks_divide_the_job_and_not_only_the_machine() {
        assert_eq!(share(""), (1200, 64));
        assert_eq!(share("OMPI_COMM_WORLD_LOCAL_SIZE=4 SLURM_STEP_TASKS_PER_NODE=1"), (300, 64));
        assert_eq!(
            share("SLURM_STEP_TASKS_PER_NODE=4(x2),3 SLURM_NODEID=1 SLURM_CPUS_ON_NODE=8"),
            (300, 2)
        );
        assert_eq!(
            share("SLURM_STEP_TASKS_PER_NODE=4(x2),3 SLURM_NODEID=2 SLURM_MEM_PER_NODE=600"),
            (200, 64)
        );
        assert_eq!(
            share(
                "SLURM_STEP_TASKS_PER_NODE=2 SLURM_CPUS_ON_NODE=8 SLURM_CPUS_PER_TASK=3 SLURM_MEM_PER_CPU=100"
            ),
            (400, 3)
        );
        assert_eq!(
            share("SLURM_CPUS_ON_NODE=8 SLURM_CPUS_PER_TASK=2 SLURM_MEM_PER_NODE=0"),
            (1200, 8)
        );
        assert_eq!(share("SLURM_STEP_TASKS_PER_NODE=0(x SLURM_MEM_PER_NODE=1e99"), (1200, 64));
    }
}
