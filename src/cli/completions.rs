//! `bondtape completions`

use std::io::Write;

use crate::error::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    shell: clap_complete::Shell,
}

pub(super) fn run(args: &Args, mut command: clap::Command) -> Result<()> {
    // The generator panics if it cannot write, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "bondtape", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}
