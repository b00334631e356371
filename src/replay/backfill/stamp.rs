//! How a worker finds a task's files among its own, and knows them for the same.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};

use super::Digest;
use crate::error::{Error, InFile, Result};
use crate::table::{self, quoted};

/// Read at each end of a file. To read all of years of logs would hold every worker up.
const END_BYTES: u64 = 64 << 10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stamp {
    /// Of the file on disk, without its folder.
    name: PathBuf,
    /// If that is an archive.
    member: Option<PathBuf>,
    size_bytes: u64,
    modified_s: u64,
    /// Copies may lose it, so it tells one run's work from another's but is not compared.
    modified_ns: u32,
    ends: Digest,
}

impl Stamp {
    pub(crate) fn of(path: &Path) -> Result<Self> {
        let (stored, member) = table::locate(path);
        let read = || {
            let mut file = File::open(stored)?;
            let (metadata, mut ends) = (file.metadata()?, Vec::new());
            for start in [0, metadata.len().saturating_sub(END_BYTES)] {
                file.seek(SeekFrom::Start(start))?;
                file.by_ref().take(END_BYTES).read_to_end(&mut ends)?;
            }
            let modified = metadata.modified()?.duration_since(UNIX_EPOCH).unwrap_or_default();
            Ok::<_, Error>(Self {
                name: stored.file_name().unwrap_or_default().into(),
                member: member.map(PathBuf::from),
                size_bytes: metadata.len(),
                modified_s: modified.as_secs(),
                modified_ns: modified.subsec_nanos(),
                ends: Digest::of(&ends),
            })
        };
        read().in_file(stored)
    }

    fn check(&self, path: &Path) -> Result<()> {
        let found = Self::of(path)?;
        let cause = if (found.size_bytes, found.ends) != (self.size_bytes, self.ends) {
            "this is not the file that was queued: its bytes differ"
        } else if found.modified_s != self.modified_s {
            "this may not be the file that was queued: its time differs; copy with `cp -p` or `rsync -a`"
        } else {
            return Ok(());
        };
        Err(Error::new(cause).in_file(path))
    }
}

/// The files and folders that a worker was given. It opens nothing else, whatever a task names.
#[derive(Clone, Debug)]
pub(crate) struct Shelf(Vec<PathBuf>);

impl Shelf {
    pub(crate) fn new(paths: Vec<PathBuf>) -> Result<Self> {
        super::refuse_pipes(&paths)?;
        paths.iter().try_for_each(|path| path.metadata().map(drop).in_file(path))?;
        Ok(Self(paths))
    }

    pub(crate) fn find(&self, stamp: &Stamp) -> Result<PathBuf> {
        let stays_inside = |path: &Path| path.components().all(|step| matches!(step, Component::Normal(_)));
        let is_plain = stamp.name.file_name() == Some(stamp.name.as_os_str())
            && stamp.member.as_deref().is_none_or(stays_inside);
        let name = quoted(&stamp.name.to_string_lossy());
        let mut refusal = Error::new(format!("{name} is not among the worker's inputs"));
        for given in self.0.iter().filter(|_| is_plain) {
            let path = if given.is_dir() { given.join(&stamp.name) } else { given.clone() };
            if path.ends_with(&stamp.name) && path.is_file() {
                match stamp.check(&path) {
                    Ok(()) => return Ok(stamp.member.iter().fold(path, |path, member| path.join(member))),
                    Err(error) => refusal = error,
                }
            }
        }
        Err(refusal)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::time::Duration;

    use super::*;

    fn write(path: &Path, text: &str, modified_s: u64) -> Stamp {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
        let file = File::options().write(true).open(path).unwrap();
        file.set_modified(UNIX_EPOCH + Duration::from_secs(modified_s)).unwrap();
        Stamp::of(path).unwrap()
    }

    #[test]
    fn only_a_true_copy_is_found() {
        let scratch = tempfile::tempdir().unwrap();
        let log = |folder: &str| scratch.path().join(folder).join("log.txt");
        let stamp = write(&log("queued"), "rows", 7);
        for (folder, text, modified_s) in [("edited", "rowz", 7), ("touched", "rows", 8), ("copy", "rows", 7)]
        {
            write(&log(folder), text, modified_s);
        }
        let find = |paths: &[&str]| {
            let shelf = Shelf::new(paths.iter().map(|path| scratch.path().join(path)).collect()).unwrap();
            shelf.find(&stamp).map_err(|error| error.to_string())
        };
        assert_eq!(find(&["edited", "copy", "touched"]), Ok(log("copy")));
        assert_eq!(find(&["copy/log.txt"]), Ok(log("copy")));
        assert!(find(&["edited"]).unwrap_err().contains("its bytes differ"));
        assert!(find(&["touched"]).unwrap_err().contains("its time differs"));
        assert!(find(&["."]).unwrap_err().contains("is not among the worker's inputs"));
    }

    #[test]
    fn a_task_cannot_name_a_file_outside_the_inputs() {
        let scratch = tempfile::tempdir().unwrap();
        let outside = scratch.path().join("other.txt");
        let stamp = write(&outside, "rows", 7);
        let inside = write(&scratch.path().join("logs/log.txt"), "rows", 7);
        let shelf = Shelf::new(vec![scratch.path().join("logs")]).unwrap();
        for path in [outside, "../other.txt".into()] {
            assert!(shelf.find(&Stamp { name: path.clone(), ..stamp.clone() }).is_err());
            assert!(shelf.find(&Stamp { member: Some(path), ..inside.clone() }).is_err());
        }
        assert!(shelf.find(&inside).is_ok());
    }
}
