//! `bondtape repair`.

use std::io::Write;
use std::path::PathBuf;

use chrono::NaiveDate;

use crate::error::Result;
use crate::live::Repair;
use crate::text::printable;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The state folder of a service that is stopped
    #[arg(long, value_name = "DIR", default_value = "state")]
    state: PathBuf,
    /// The service's folder of closes [default: out]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Mend what is damaged, and keep every record that can be read
    #[arg(long)]
    salvage: bool,
    /// Reopen this trading day, which was closed by mistake
    #[arg(long, value_name = "YYYY-MM-DD")]
    reopen: Option<NaiveDate>,
    /// Take every row dated after the reopened day for wrong, even if it looks true
    #[arg(long, requires = "reopen")]
    drop_later: bool,
}

pub(super) fn run(args: Args) -> Result<()> {
    let Args { state, out, salvage, reopen, drop_later } = args;
    let mut lines = Vec::new();
    let outcome =
        Repair { state, out, salvages: salvage, reopens: reopen, drops_later: drop_later }.run(&mut lines);
    // The status must tell of a fault even if nobody reads the words.
    let printed = lines.iter().try_for_each(|line| writeln!(std::io::stdout(), "{}", printable(line)));
    outcome.and(printed.map_err(Into::into))
}
