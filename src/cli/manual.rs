//! Shell completions and man pages, made from the commands' own definitions.

use crate::context::Context;
use crate::error::{Error, Result};
use crate::io::outputs::Outputs;
use clap::{Arg, ArgMatches, Command, value_parser};
use clap_complete::Shell;
use std::path::{Path, PathBuf};

const LAUNCHERS: [&str; 5] = ["undirect", "scramble", "dedup", "bipartite", "csr"];

pub fn commands() -> [Command; 2] {
    [
        Command::new("completions")
            .about("Print shell completions")
            .arg(
                Arg::new("shell")
                    .value_name("SHELL")
                    .required(true)
                    .value_parser(value_parser!(Shell)),
            )
            .after_help("Example:\n  rmat-pipe completions bash > rmat-pipe.bash"),
        Command::new("man")
            .about("Write the man pages to a folder, or print the main one")
            .arg(Arg::new("folder").value_name("DIR").value_parser(value_parser!(PathBuf)))
            .after_help("Example:\n  rmat-pipe man man1"),
    ]
}

fn print(bytes: &[u8]) -> Result<()> {
    Outputs::publishing(&Context::new(), |outputs| {
        let mut sink = outputs.create_main(Path::new("-"))?;
        sink.put(bytes).and_then(|()| outputs.finish(sink)).map(drop)
    })
}

/// Runs the command if it is one of [`commands`].
pub fn run(mut root: Command, matches: &ArgMatches) -> Option<Result<()>> {
    let (mut bytes, failed) = (Vec::new(), |error| Error::io("write the man pages", error));
    match matches.subcommand()? {
        ("completions", flags) => {
            let shell = *flags.get_one::<Shell>("shell")?;
            clap_complete::generate(shell, &mut root, "rmat-pipe", &mut bytes);
            // The other shells want one command per file.
            for name in LAUNCHERS.into_iter().filter(|_| matches!(shell, Shell::Bash | Shell::Fish))
            {
                clap_complete::generate(
                    shell,
                    &mut root.find_subcommand(name)?.clone(),
                    name,
                    &mut bytes,
                );
            }
            Some(print(&bytes))
        }
        ("man", flags) => Some(match flags.get_one::<PathBuf>("folder") {
            Some(folder) => std::fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(root, folder))
                .map_err(failed),
            None => clap_mangen::Man::new(root)
                .render(&mut bytes)
                .map_err(failed)
                .and_then(|()| print(&bytes)),
        }),
        _ => None,
    }
}
