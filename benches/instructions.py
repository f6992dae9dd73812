#!/usr/bin/env python3
"""Counts the instructions that ARM64 builds take per edge, under qemu-aarch64.

An emulator's time means nothing. Two runs differ only in their edges, so start-up cancels.
"""

import argparse
import os
import subprocess
import sys

BLOCK = 2**15
# The first has the SHA3 extension, and the second does not.
CPUS = ("max", "cortex-a72")
PIPELINES = ("gen -s 24 -m {}", "gen -s 24 -m {} | scramble")


def instructions(program: str, cpu: str, pipeline: str) -> int:
    """With one instruction to a block and no chaining, the log has a line for each."""
    usage = subprocess.run(["qemu-aarch64", "-h"], capture_output=True, text=True, check=False)
    single = "-one-insn-per-tb" if "one-insn-per-tb" in usage.stdout else "-singlestep"
    emulator = ["qemu-aarch64", "-cpu", cpu, single, "-d", "exec,nochain"]
    command = [*emulator, program, pipeline, "--threads", "1", "-o", os.devnull]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        lines = sum(line.startswith(b"Trace") for line in process.stderr or ())
    if process.returncode != 0 or lines == 0:
        sys.exit(f"{command} failed")
    return lines


def per_edge(program: str, cpu: str, pipeline: str) -> float:
    few, many = (instructions(program, cpu, pipeline.format(n * BLOCK)) for n in (2, 3))
    return (many - few) / BLOCK


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", nargs="+", help="builds of rmat-pipe for ARM64")
    parser.add_argument("--at-most", type=float, help="count only gen, and fail above this")
    options = parser.parse_args()
    for program in options.programs:
        for pipeline in PIPELINES[: 1 if options.at_most else None]:
            for cpu in CPUS:
                count = per_edge(program, cpu, pipeline)
                print(f"{count:6.1f}  {pipeline.format('M')} on {cpu}, {program}", flush=True)
                if options.at_most and count > options.at_most:
                    sys.exit(f"that is more than {options.at_most}")


if __name__ == "__main__":
    main()
