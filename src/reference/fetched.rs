//! The folder that `bondtape fetch` writes, which stands for its files in `--bonds` and `--curve`.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub(crate) const BOARD_FILE: &str = "securities.json";
pub(crate) const SCHEDULES_FILE: &str = "schedules.json";
pub(crate) const CURVE_FILE: &str = "zcyc.json";

pub(super) fn bonds_files(paths: &[impl AsRef<Path>]) -> Result<Vec<PathBuf>> {
    files(paths, &[BOARD_FILE, SCHEDULES_FILE])
}

pub(super) fn curve_files(paths: &[impl AsRef<Path>]) -> Result<Vec<PathBuf>> {
    files(paths, &[CURVE_FILE])
}

fn files(paths: &[impl AsRef<Path>], names: &[&str]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        if path == "-" || !path.is_dir() {
            files.push(path.to_owned());
        } else if let Some(name) = names.iter().find(|name| !path.join(name).exists()) {
            let cause =
                format!("this folder has no {name}: give a file, or a folder that `bondtape fetch` wrote");
            return Err(Error::new(cause).in_file(path));
        } else {
            files.extend(names.iter().map(|name| path.join(name)));
        }
    }
    Ok(files)
}
