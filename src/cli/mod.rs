//! The command: arguments, signals, progress, messages and the exit status.

mod manual;

use crate::context::Context;
use crate::convert::{Destination, Report};
use crate::error::{ErrorKind, Result, refuse};
use crate::format::Written;
use crate::io::file_writer::DIRECT_VARIABLE;
use crate::io::handover::{HANDOVER_VARIABLE, Offer};
use crate::io::remote;
use crate::io::target::Target;
use crate::plan::Pipeline;
use crate::plan::syntax::{self, RunArgs};
use crate::progress::Progress;
use crate::sys::{files, memory, process, simd};
use crate::units::{counted, size};
use clap::{ArgMatches, Command};
use std::ffi::OsString;
use std::io::IsTerminal;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileTypeExt;
use std::process::ExitCode;
use std::time::{Duration, Instant};

fn is_set(variable: &str) -> bool {
    std::env::var_os(variable).is_some_and(|value| !value.is_empty())
}

/// Whether standard error takes control characters.
fn is_live_terminal() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

fn is_pipe(stream: BorrowedFd) -> bool {
    files::metadata(stream)
        .is_ok_and(|found| found.file_type().is_fifo() || found.file_type().is_socket())
}

/// The words of each stage. Arguments around a quoted pipeline go to its last stage.
fn stages(root: &Command, mut words: Vec<OsString>) -> Result<Vec<Vec<OsString>>> {
    let is_quoted = |word: &str| word.contains([' ', '|', '\n']);
    let is_value =
        |i: usize| i > 0 && ["--tmp", "-o", "--output"].iter().any(|flag| words[i - 1] == *flag);
    let first = (0..words.len()).find(|&i| {
        !is_value(i)
            && words[i].to_str().is_some_and(|word| {
                !word.starts_with('-') && is_quoted(word) || root.find_subcommand(word).is_some()
            })
    });
    let Some(quoted) = first.filter(|&i| is_quoted(&words[i].to_string_lossy())) else {
        return Ok(vec![words]);
    };
    let mut stages = crate::recipe::words::split(&words.remove(quoted).to_string_lossy())?;
    stages.last_mut().into_iter().for_each(|last| last.append(&mut words));
    Ok(stages)
}

/// Refuses settings that are wrong whatever the input is.
fn check_settings(run: &RunArgs) -> Result<()> {
    if let Err(value) = simd::cap() {
        refuse!("{} is `{value}`; set it to avx512, avx2, neon or off", simd::CAP_VARIABLE);
    }
    for variable in [HANDOVER_VARIABLE, DIRECT_VARIABLE] {
        let value = std::env::var(variable).unwrap_or_default();
        if !["", "on", "off"].contains(&value.as_str()) {
            refuse!("{variable} is `{value}`; set it to on or off");
        }
    }
    if let Some(folder) = run.tmp.as_ref().filter(|folder| !folder.is_dir()) {
        refuse!("the --tmp folder {} does not exist; create it first", folder.display());
    }
    Ok(())
}

fn context(Pipeline { run, plan, .. }: &Pipeline) -> Context {
    // Two stages of a shell pipeline can hold edges at once, so each takes half of the memory.
    // Only a pipe that carries edges counts: a cluster's launcher gives pipes to every task.
    let piped = plan.reads_a_stream() && is_pipe(std::io::stdin().as_fd())
        || plan.writes_a_stream() && is_pipe(std::io::stdout().as_fd());
    let context = Context::new();
    let usual = context.memory_limit() / if piped { 2 } else { 1 };
    let mut context = context.memory(run.memory.unwrap_or(usual));
    if let Some(threads) = run.threads {
        context = context.threads(threads.into());
    }
    run.tmp.iter().fold(context, Context::tmp)
}

fn summary(destination: &Destination, report: &Report, elapsed: Duration) -> String {
    let (count, noun) = match report.written {
        Written::Edges(edges) => (edges, "edge"),
        Written::Arcs(arcs) => (arcs, "arc"),
    };
    let (vertices, bytes) = (counted(report.vertices, "vertex"), size(report.bytes as f64));
    format!(
        "wrote {}: {vertices}, {}, {bytes} in {:.2} s",
        destination.path.display(),
        counted(count, noun),
        elapsed.as_secs_f64()
    )
}

/// Lets the next stage of a shell pipeline take this one's work, and then ends the process.
fn offer(pipeline: &Pipeline, context: &Context) -> Result<Option<Offer>> {
    let progress = context.progress.clone();
    let end_process = move || {
        progress.end();
        std::process::exit(0)
    };
    let recipe = pipeline.recipe_to_hand_down(context)?;
    Ok(recipe.and_then(|recipe| Offer::new(&recipe, end_process)))
}

fn run(commands: &[ArgMatches], prefix: &str) -> Result<()> {
    let (started, mut pipeline) = (Instant::now(), Pipeline::from_matches(commands)?);
    check_settings(&pipeline.run)?;
    // `--explain` describes its own stage, unless the answer depends on those before it.
    let may_take_over = pipeline.reads_the_pipe && (!pipeline.run.explain || pipeline.run.no_spill);
    if may_take_over {
        pipeline.plan.take_over_upstream()?;
    }
    let context = context(&pipeline);
    let (progress, live, notices) =
        (context.progress.clone(), is_live_terminal(), format!("{prefix}: "));
    let voice = progress.clone();
    let context = context.on_notice(move |notice| voice.say(&format!("{notices}{notice}"), live));
    let is_last = !is_pipe(std::io::stdout().as_fd());
    let prints_text = matches!(&pipeline.plan.end, crate::plan::End::Write(output) if output.output.is_none() && output.to.is_some());
    if live && !pipeline.run.quiet && !(prints_text && std::io::stdout().is_terminal()) {
        let label =
            commands.last().and_then(ArgMatches::subcommand_name).unwrap_or_default().to_string();
        progress.clone().show(
            label,
            Duration::from_millis(if is_last { 300 } else { 600 }),
            !is_set("NO_COLOR"),
        );
    }
    let offer = offer(&pipeline, &context)?;
    if pipeline.run.memory.is_some() {
        memory::release_start_up_pages();
    }
    let outcome = pipeline.execute(&context);
    drop(offer);
    progress.end();
    if is_set("RMAT_PIPE_TIMING") {
        let all = started.elapsed();
        let [serial, all] =
            [crate::parallel::clock::serial_part(all), all].map(|time| time.as_secs_f64());
        progress.say(&format!("serial {serial:.4} s of {all:.4} s"), live);
    }
    if let Some(peak) = memory::peak_memory().filter(|_| is_set("RMAT_PIPE_PEAK")) {
        progress.say(&format!("peak memory {peak} bytes"), live);
    }
    if let Some((destination, report)) = outcome?
        && matches!(destination.target, Target::File(_))
        && std::io::stderr().is_terminal()
        && !pipeline.run.quiet
    {
        progress.say(&summary(&destination, &report, started.elapsed()), live);
    }
    Ok(())
}

/// Removes unfinished outputs. Until the result is dropped, no thread can create or rename a file.
fn clean_up(signal: &str) -> impl Sized + use<> {
    let no_more_files = crate::io::staged::remove_all();
    remote::give_up_all();
    Progress::default().say(
        &format!("rmat-pipe: stopped by {signal}; no unfinished output is left"),
        is_live_terminal(),
    );
    no_more_files
}

/// Runs the `rmat-pipe` command on this process's arguments. It takes over the process's signals
/// and panic hook, so call it only as all of `main`.
pub fn run_command_line() -> ExitCode {
    let signals = process::on_stop_signal(clean_up);
    process::raise_open_file_limit();
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::arrow::is_decoding() {
            report_panic(panic);
        }
    }));

    let mut root = syntax::commands().subcommands(manual::commands());
    let mut prefix = "rmat-pipe".to_string();
    let outcome = stages(&root, std::env::args_os().skip(1).collect()).and_then(|stages| {
        let parse = |words: Vec<OsString>| {
            root.try_get_matches_from_mut(
                [OsString::from("rmat-pipe")]
                    .into_iter()
                    .chain(words.into_iter().map(remote::typed_word)),
            )
        };
        let commands: Vec<ArgMatches> = stages
            .into_iter()
            .map(parse)
            .collect::<Result<_, _>>()
            .unwrap_or_else(|error| error.exit());
        if let [only] = &commands[..] {
            prefix = format!("rmat-pipe {}", only.subcommand_name().unwrap_or_default());
            if let Some(outcome) = manual::run(root, only) {
                return outcome;
            }
        }
        run(&commands, &prefix)
    });
    signals.settle();
    match outcome {
        Err(error) if error.kind() == ErrorKind::Different => ExitCode::from(1),
        Err(error) if error.kind() != ErrorKind::ClosedPipe => {
            Progress::default().say(&format!("{prefix}: error: {error}"), is_live_terminal());
            // For `diff`, 1 means that the graphs differ.
            ExitCode::from(if error.kind() == ErrorKind::Usage || prefix.ends_with(" diff") {
                2
            } else {
                1
            })
        }
        _ => ExitCode::SUCCESS,
    }
}
