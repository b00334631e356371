//! `bondtape simulate`

use crate::error::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_: Args) -> Result<()> {
    Err(crate::error::Error::new("this command is not built yet"))
}
