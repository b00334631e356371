//! The run's temporary folder. It holds hundreds of megabytes, so Ctrl-C removes it too.

use std::fs::File;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::bench::Children;
use crate::cli::signal::stop_signal;
use crate::error::{InFile, Result};
use crate::table::is_ordinary_file;

pub(super) struct Scratch {
    folder: TempDir,
    pub(super) children: Children,
}

impl Scratch {
    pub(super) fn new() -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        let stop = runtime.block_on(async { stop_signal().map(Box::pin) })?;
        let folder =
            tempfile::Builder::new().prefix("bondtape-bench-").tempdir().in_file(std::env::temp_dir())?;
        let scratch = Self { folder, children: Children::default() };
        let (path, children) = (scratch.path().to_owned(), scratch.children.clone());
        std::thread::spawn(move || {
            runtime.block_on(stop);
            let _none_can_start = children.end();
            tracing::error!("interrupted");
            drop(std::fs::remove_dir_all(path));
            std::process::exit(1);
        });
        Ok(scratch)
    }

    pub(super) fn path(&self) -> &Path {
        self.folder.path()
    }

    /// `path` itself, or a copy if it is a pipe, which can be read only once.
    pub(super) fn keep(&self, path: &Path) -> Result<PathBuf> {
        if path != "-" && (is_ordinary_file(path) || path.is_dir() || !path.exists()) {
            return Ok(path.to_owned());
        }
        // The name may hold the date.
        let copy = tempfile::tempdir_in(self.path())?.keep().join(path.file_name().unwrap_or_default());
        let mut file = File::create(&copy).in_file(&copy)?;
        let copied = match path.to_str() {
            Some("-") => std::io::copy(&mut std::io::stdin(), &mut file),
            _ => File::open(path).and_then(|mut pipe| std::io::copy(&mut pipe, &mut file)),
        };
        copied.and_then(|_| file.sync_data()).in_file(path).map(|()| copy)
    }
}
