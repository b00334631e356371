//! Starts this program again as `bondtape live`, on free loopback ports.

use std::ffi::OsString;
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use tempfile::TempDir;

use crate::bench::program;
use crate::close::CloseFolder;
use crate::error::{Error, ErrorKind, InFile, Result};

/// A service that makes no progress for this long is taken for hung.
pub(super) const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) struct LiveOptions {
    /// Those of `live` that say what the market is.
    pub(crate) flags: Vec<OsString>,
    pub(crate) topics: Vec<String>,
    /// Each service gets a folder in this one.
    pub(crate) scratch: PathBuf,
    pub(crate) children: Children,
}

/// The service that is running, if any, so that an interrupted benchmark can end it.
#[derive(Clone, Default)]
pub(crate) struct Children(Arc<Mutex<Option<Child>>>);

impl Children {
    /// Ends it. No other can start while the guard is held.
    pub(crate) fn end(&self) -> MutexGuard<'_, Option<Child>> {
        let mut running = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        running.take().into_iter().for_each(|mut child| drop((child.kill(), child.wait())));
        running
    }
}

/// Ends the process when it is dropped.
struct Running(Children);

impl Drop for Running {
    fn drop(&mut self) {
        drop(self.0.end());
    }
}

pub(super) struct Service {
    pub(super) ingest: SocketAddr,
    pub(super) http: SocketAddr,
    running: Running,
    /// Gives the error that the service ended with, if it did.
    log: JoinHandle<Option<Error>>,
    folder: TempDir,
}

impl Service {
    /// Waits until it is ready.
    pub(super) fn start(options: &LiveOptions, streams: bool) -> Result<Self> {
        let (folder, program) = (tempfile::tempdir_in(&options.scratch)?, program::code()?);
        let mut command = program::command()?;
        command
            .args(["live", "--ingest", "tcp://127.0.0.1:0", "--listen", "127.0.0.1:0"])
            .args(&options.flags);
        for name in ["state", "out"].into_iter().chain(streams.then_some("updates")) {
            command.arg(format!("--{name}")).arg(folder.path().join(name));
        }
        command
            .env_remove("BONDTAPE_TOKEN")
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::piped());
        let running = Running(options.children.clone());
        let log = running.0.end().insert(command.spawn().in_file(&program)?).stderr.take();
        let mut lines = BufReader::new(log.expect("it is piped")).lines().map_while(Result::ok);
        let (mut ingest, mut http) = (None, None);
        while let Some(line) = lines.next() {
            let address = |label| line.strip_prefix(label).and_then(|address| address.parse().ok());
            (ingest, http) = (ingest.or(address("ingest: tcp://")), http.or(address("dashboard: http://")));
            if let Some(error) = failure(&line) {
                return Err(error);
            } else if let (Some(ingest), Some(http), "ready") = (ingest, http, line.as_str()) {
                let log = std::thread::spawn(move || lines.filter_map(|line| failure(&line)).last());
                return Ok(Self { ingest, http, running, log, folder });
            }
        }
        Err(connection_error("the service ended before it was ready"))
    }

    pub(super) fn closes(&self) -> CloseFolder {
        CloseFolder::new(&self.folder.path().join("out"))
    }

    pub(super) fn updates(&self) -> PathBuf {
        self.folder.path().join("updates")
    }

    /// Fails if it had already ended with an error.
    pub(super) fn stop(self) -> Result<()> {
        drop(self.running);
        self.log.join().ok().flatten().map_or(Ok(()), Err)
    }
}

/// Of a socket to the service. A bare `?` would make it an error of a file, or of our own output.
pub(super) fn connection_error(cause: impl std::fmt::Display) -> Error {
    ErrorKind::Connection.because(cause)
}

fn failure(line: &str) -> Option<Error> {
    line.strip_prefix("error: ").map(|cause| connection_error(format!("the service failed: {cause}")))
}
