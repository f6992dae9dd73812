//! What the launchers share. They do not use the library, so they stay tiny.

use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

/// Becomes `rmat-pipe STAGE ARGS...`, with the `rmat-pipe` beside this program.
pub fn launch(stage: &str) -> ExitCode {
    let program = std::env::current_exe().unwrap_or_default().with_file_name("rmat-pipe");
    let error = Command::new(&program).arg(stage).args(std::env::args_os().skip(1)).exec();
    eprintln!(
        "{stage}: cannot run {}: {error}; install rmat-pipe in the same folder",
        program.display()
    );
    ExitCode::FAILURE
}
