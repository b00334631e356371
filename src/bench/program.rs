//! The running program, which is an executable of its own or a library in a host such as Python.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

static HOST: OnceLock<Host> = OnceLock::new();

/// A program that runs the command from a shared library.
#[derive(Debug)]
pub struct Host {
    /// Its executable.
    pub program: PathBuf,
    /// What makes it run the command. The command's own arguments follow.
    pub arguments: Vec<OsString>,
    /// The file that holds bondtape's code.
    pub library: PathBuf,
}

pub(crate) fn set_host(host: Host) {
    HOST.get_or_init(|| host);
}

/// The file that holds this code.
pub(super) fn code() -> io::Result<PathBuf> {
    HOST.get().map_or_else(std::env::current_exe, |host| Ok(host.library.clone()))
}

/// Starts the command again.
pub(super) fn command() -> io::Result<Command> {
    let Some(host) = HOST.get() else { return std::env::current_exe().map(Command::new) };
    let mut command = Command::new(&host.program);
    command.args(&host.arguments);
    Ok(command)
}
