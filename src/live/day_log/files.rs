//! Every operation of the day log on the disk.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use chrono::NaiveDate;

use crate::error::{InFile, Result};
use crate::source::state_files::cannot_write;
use crate::store::{create_folder, seam, sync_again};

/// A change to any part's lines needs a new version, and files of it in `tests/fixtures/live`.
const VERSION: u32 = 1;

/// Each has a file for each day.
#[derive(Clone, Copy, Debug)]
pub(super) enum Part {
    Updates,
    Curves,
    Bonds,
    Trades,
}

impl Part {
    pub(super) const ALL: [Self; 4] = [Self::Updates, Self::Curves, Self::Bonds, Self::Trades];
}

#[derive(Clone, Debug)]
pub(super) struct Folder(Arc<Path>);

impl Folder {
    pub(super) fn create(path: &Path) -> Result<Self> {
        create_folder(path).in_file(path).map(|()| Self(path.into()))
    }

    pub(super) fn path(&self, date: NaiveDate, part: Part) -> PathBuf {
        let name = ["updates", "curves", "bonds", "trades"][part as usize];
        self.0.join(format!("{date}.{name}.v{VERSION}.jsonl"))
    }

    pub(super) fn dates(&self) -> Result<BTreeSet<NaiveDate>> {
        let mut dates = BTreeSet::new();
        for entry in fs::read_dir(&self.0).in_file(&self.0)? {
            let name = entry.in_file(&self.0)?.file_name();
            dates.extend(name.to_str().and_then(|name| name.split('.').next()?.parse::<NaiveDate>().ok()));
        }
        Ok(dates)
    }

    /// A folder inside this one, where a day's files stay until they are whole.
    pub(super) fn drafts(&self) -> Result<Self> {
        Self::create(&self.0.join("drafts"))
    }

    /// Moves a day's files here, and removes `drafts`. A crash in between leaves the day without some part.
    pub(super) fn take(&self, drafts: &Self, date: NaiveDate) -> Result<()> {
        self.remove(date)?;
        for part in Part::ALL {
            seam::rename(&drafts.path(date, part), &self.path(date, part))
                .in_file(drafts.path(date, part))?;
        }
        seam::remove_folder(&drafts.0).in_file(&drafts.0)
    }

    pub(super) fn remove(&self, date: NaiveDate) -> Result<()> {
        Part::ALL.map(|part| self.path(date, part)).iter().try_for_each(|path| {
            match seam::remove_file(path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
                removed => removed.in_file(path),
            }
        })
    }
}

#[derive(Debug)]
pub(super) struct LogFile {
    pub(super) path: PathBuf,
    file: File,
}

impl LogFile {
    pub(super) fn to_read(path: PathBuf) -> Result<Self> {
        Ok(Self { file: File::open(&path).in_file(&path)?, path })
    }

    /// It is made if it is missing.
    pub(super) fn to_append(path: PathBuf) -> Result<Self> {
        Ok(Self {
            file: seam::open(File::options().read(true).append(true).create(true), &path).in_file(&path)?,
            path,
        })
    }

    pub(super) fn length(&self) -> Result<u64> {
        Ok(self.file.metadata().in_file(&self.path)?.len())
    }

    /// Fails unless the file has all of these bytes.
    pub(super) fn read(&self, from: u64, to: u64) -> Result<Vec<u8>> {
        let (mut file, mut bytes) = (&self.file, vec![0; to.saturating_sub(from) as usize]);
        file.seek(SeekFrom::Start(from)).and_then(|_| file.read_exact(&mut bytes)).in_file(&self.path)?;
        Ok(bytes)
    }

    pub(super) fn append(&self, bytes: &[u8]) -> Result<()> {
        seam::write(&self.file, bytes).map_err(|error| cannot_write(&self.path, &error))
    }

    pub(super) fn cut(&self, length: u64) -> Result<()> {
        seam::cut(&self.file, length).map_err(|error| cannot_write(&self.path, &error))
    }

    pub(super) fn sync(&self) -> Result<()> {
        seam::sync(&self.file, &self.path).map_err(|error| cannot_write(&self.path, &error))
    }

    /// For when an earlier process may have failed to sync what follows `offset`.
    pub(super) fn sync_again(&self, offset: u64) -> Result<()> {
        sync_again(&self.path, offset).map_err(|error| cannot_write(&self.path, &error))
    }

    /// Makes its name safe, and every other change to its folder.
    pub(super) fn sync_name(&self) -> Result<()> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        seam::sync_folder(folder.unwrap_or(Path::new("."))).map_err(|error| cannot_write(&self.path, &error))
    }
}

pub(super) fn names_aside(path: &Path) -> impl Iterator<Item = PathBuf> {
    let extension = path.extension().map(|extension| format!(".{}", extension.display())).unwrap_or_default();
    (1..u32::MAX).map(move |number| path.with_extension(format!("{number}{extension}")))
}

/// Renames `updates.jsonl` to `updates.1.jsonl`, or to the first such name that is free, unless it is
/// empty or missing. Gives the new name.
pub(super) fn set_aside(path: &Path) -> Result<Option<PathBuf>> {
    if !path.metadata().is_ok_and(|file| file.len() > 0) {
        return Ok(None);
    }
    let mut names = names_aside(path);
    let free = names.find(|name| !name.exists());
    free.iter().try_for_each(|free| seam::rename(path, free)).in_file(path)?;
    Ok(free)
}
