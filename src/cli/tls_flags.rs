//! `--ca-file`, for every subcommand that connects to a server.

use std::path::PathBuf;

use crate::error::Result;
use crate::source::Tls;

#[derive(Debug, clap::Args)]
pub(super) struct TlsFlags {
    /// Root certificates to trust, besides the system's and those of `$SSL_CERT_FILE`
    #[arg(long, value_name = "PEM")]
    ca_file: Vec<PathBuf>,
}

impl TlsFlags {
    pub(super) fn load(&self) -> Result<Tls> {
        Tls::load(&self.ca_file)
    }
}
