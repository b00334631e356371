//! The calls by which stored files change. Each is the system's own, except in a unit test that has put
//! a simulated disk under its thread. Reads need no seam, as that disk keeps its cache in real files.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[cfg(all(test, unix))]
use super::simulated::with_disk;

/// A simulated disk may fail here. `needs_room` is whether a full one does.
#[cfg_attr(not(all(test, unix)), expect(unused_variables))]
fn before_change(needs_room: bool) -> io::Result<()> {
    #[cfg(all(test, unix))]
    with_disk(|disk| disk.step(needs_room)).transpose()?;
    Ok(())
}

/// For `options` that may create or empty the file.
pub(crate) fn open(options: &OpenOptions, path: &Path) -> io::Result<File> {
    before_change(true).and_then(|()| options.open(path))
}

pub(crate) fn create(path: &Path) -> io::Result<File> {
    open(File::options().write(true).create(true).truncate(true), path)
}

pub(crate) fn write(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    #[cfg(all(test, unix))]
    if let Some(outcome) = with_disk(|disk| disk.write(file, bytes)) {
        return outcome;
    }
    file.write_all(bytes)
}

pub(crate) fn cut(file: &File, length: u64) -> io::Result<()> {
    before_change(false).and_then(|()| file.set_len(length))
}

/// Makes a file's bytes and length outlast a power cut, but not its name.
#[cfg_attr(not(all(test, unix)), expect(unused_variables))]
pub(crate) fn sync(file: &File, path: &Path) -> io::Result<()> {
    #[cfg(all(test, unix))]
    if let Some(outcome) = with_disk(|disk| disk.sync(path)) {
        return outcome;
    }
    file.sync_data()
}

/// Makes the names in a folder outlast a power cut, where the system offers a way.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, ReadOnlyFilesystem, Unsupported};
    #[cfg(all(test, unix))]
    if let Some(outcome) = with_disk(|disk| disk.sync(folder)) {
        return outcome;
    }
    let has_no_way =
        |kind| matches!(kind, InvalidInput | PermissionDenied | ReadOnlyFilesystem | Unsupported);
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if has_no_way(error.kind()) => Ok(()),
        result => result,
    }
}

pub(crate) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    before_change(true).and_then(|()| fs::rename(from, to))
}

/// Swaps two names in one step. False where the system cannot.
pub(super) fn exchange(one: &Path, other: &Path) -> io::Result<bool> {
    before_change(true)?;
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        Ok(renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE).is_ok())
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = (one, other);
        Ok(false)
    }
}

pub(super) fn create_folders(folder: &Path) -> io::Result<()> {
    if folder.is_dir() { Ok(()) } else { before_change(true).and_then(|()| fs::create_dir_all(folder)) }
}

/// Makes a new folder in `parent`, whose name starts with `prefix`.
pub(super) fn create_unique_folder(parent: &Path, prefix: &str) -> io::Result<PathBuf> {
    before_change(true)?;
    Ok(tempfile::Builder::new().prefix(prefix).tempdir_in(parent)?.keep())
}

pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    before_change(false).and_then(|()| fs::remove_file(path))
}

/// With all that is in it.
pub(crate) fn remove_folder(folder: &Path) -> io::Result<()> {
    before_change(false).and_then(|()| fs::remove_dir_all(folder))
}
