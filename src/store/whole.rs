//! Writes that a failure, a crash or a power cut leaves either whole or not begun. The bytes are
//! written aside and synced, then renamed into place, and then the folder is synced.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::seam::{self, sync_folder};
use crate::error::{Error, InFile, Result};

/// Replaces a file in a folder that only this process writes to. The name of its aside is fixed, so
/// what a crash leaves is used up by the next write.
pub(crate) fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let aside = path.with_file_name(format!(".{}.new", path.file_name().unwrap_or_default().display()));
    let file = seam::create(&aside)?;
    seam::write(&file, bytes)?;
    put_file(file, &aside, path)
}

/// Writes a file that the user named. A link is followed, a pipe or a device is written as it is,
/// and a file that is replaced hands on its permissions.
pub(crate) fn write_file(path: &Path, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let earlier = fs::metadata(path).ok();
    if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return write(&mut File::create(path).in_file(path)?);
    }
    let linked = path.canonicalize().or_else(|_| fs::read_link(path).map(|to| parent(path).join(to)));
    let target = linked.unwrap_or_else(|_| path.to_owned());
    let made = tempfile::Builder::new().make_in(parent(&target), |aside| File::create_new(aside));
    let (mut file, aside) = made.in_file(path)?.into_parts();
    // Some file systems have no permissions.
    drop(earlier.map(|earlier| file.set_permissions(earlier.permissions())));
    write(&mut file)?;
    put_file(file, &aside, &target).in_file(path)
}

fn put_file(file: File, aside: &Path, target: &Path) -> io::Result<()> {
    seam::sync(&file, aside)?;
    drop(file);
    seam::rename(aside, target)?;
    sync_folder(parent(target))
}

/// Files on their way to a folder. None appears before [`Self::publish`], and whatever is still
/// aside is removed when this is dropped, unless a failure has left a folder half replaced.
#[derive(Debug)]
pub(crate) struct Aside {
    folder: PathBuf,
    hidden: PathBuf,
    /// A power cut could still undo a swap, and so bring back what is aside.
    is_needed: Cell<bool>,
}

impl Drop for Aside {
    fn drop(&mut self) {
        if !self.is_needed.get() {
            drop(seam::remove_folder(&self.hidden));
        }
    }
}

impl Aside {
    /// `folder` need not exist. What a crash leaves has a name that starts with `prefix`.
    pub(crate) fn new(folder: &Path, prefix: &str) -> io::Result<Self> {
        let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
        let hidden = seam::create_unique_folder(nearest, prefix)?;
        Ok(Self { folder: folder.to_owned(), hidden, is_needed: Cell::new(false) })
    }

    /// Where `name`, a path within the folder, is while it is aside.
    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.hidden.join("files").join(name)
    }

    pub(crate) fn create(&self, name: impl AsRef<Path>) -> io::Result<File> {
        let path = self.path(name);
        seam::create_folders(parent(&path)).and_then(|()| seam::create(&path))
    }

    pub(crate) fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.create(&name).and_then(|file| seam::write(&file, bytes.as_ref())).in_file(self.folder.join(name))
    }

    /// A new folder appears at once. One that exists keeps its other files, and gets `names` in
    /// their order. A name that is a folder replaces the old one whole, which ends up aside.
    pub(crate) fn publish(&self, names: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        let staged = self.hidden.join("files");
        sync_tree(&staged).in_file(&self.folder)?;
        if !self.folder.exists() {
            return move_whole(&staged, &self.folder).in_file(&self.folder);
        }
        let mut changed = BTreeSet::new();
        for name in names {
            let target = self.folder.join(&name);
            let staged = staged.join(name);
            swap_in(&staged, &target).in_file(&target)?;
            self.is_needed.set(self.is_needed.get() || staged.exists());
            changed.insert(parent(&target).to_owned());
        }
        changed.iter().try_for_each(|folder| sync_folder(folder).in_file(folder))?;
        self.is_needed.set(false);
        Ok(())
    }
}

/// Moves a file or a folder that is synced already. A folder that was at `target` ends up at `new`.
pub(crate) fn move_whole(new: &Path, target: &Path) -> io::Result<()> {
    swap_in(new, target).and_then(|()| sync_folder(parent(target)))
}

fn swap_in(new: &Path, target: &Path) -> io::Result<()> {
    create_folder(parent(target))?;
    if !(new.is_dir() && target.is_dir()) {
        return seam::rename(new, target);
    }
    if seam::exchange(new, target)? {
        return Ok(());
    }
    let old = new.with_extension("old");
    seam::rename(target, &old)?;
    seam::rename(new, target).or_else(|error| seam::rename(&old, target).and(Err(error)))?;
    seam::rename(&old, new)
}

/// Makes a folder and those above it, so that they outlast a power cut.
pub(crate) fn create_folder(folder: &Path) -> io::Result<()> {
    let missing: Vec<_> = folder.ancestors().take_while(|path| *path != "" && !path.exists()).collect();
    seam::create_folders(folder)?;
    missing.into_iter().try_for_each(|made| sync_folder(parent(made)))
}

/// Makes a folder and tries writing to it, so that a long run does not fail at its end.
pub(crate) fn prepare_folder(folder: &Path) -> io::Result<()> {
    create_folder(folder).and_then(|()| tempfile::tempfile_in(folder)).map(drop)
}

/// Syncs a folder and all those above it. A process that died may have left any of their names unsynced.
pub(crate) fn sync_path(folder: &Path) -> io::Result<()> {
    sync_folder(folder)?;
    folder
        .ancestors()
        .filter(|path| path.file_name().is_some())
        .try_for_each(|path| sync_folder(parent(path)))
}

/// Makes a file safe that an earlier process has synced only up to `offset`. The rest is first written over
/// with itself: after a failed sync, the system shows such bytes but will never write them out.
pub(crate) fn sync_again(path: &Path, offset: u64) -> io::Result<()> {
    const BLOCK_BYTES: usize = 1 << 20;
    let (mut file, mut block) = (File::options().read(true).write(true).open(path)?, Vec::new());
    let before = file.metadata()?;
    for from in (offset..before.len()).step_by(BLOCK_BYTES) {
        block.resize((before.len() - from).min(BLOCK_BYTES as u64) as usize, 0);
        file.seek(SeekFrom::Start(from))?;
        file.read_exact(&mut block)?;
        file.seek(SeekFrom::Start(from))?;
        seam::write(&file, &block)?;
    }
    // Only its owner may set a file's time.
    drop(before.modified().and_then(|time| file.set_modified(time)));
    seam::sync(&file, path)
}

fn sync_tree(path: &Path) -> io::Result<()> {
    if !path.is_dir() {
        return seam::sync(&File::options().write(true).open(path)?, path);
    }
    let entries: io::Result<BTreeSet<_>> = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect();
    entries?.iter().try_for_each(|entry| sync_tree(entry))?;
    sync_folder(path)
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != "").unwrap_or(Path::new("."))
}

/// Fails if a file is both read and written, by any path. The two lists may come in either order,
/// and the error gives the path from the first. `flags` are those that choose the output.
pub(crate) fn refuse_overwrite(
    paths: impl IntoIterator<Item = impl AsRef<Path>>,
    others: impl IntoIterator<Item = impl AsRef<Path>>,
    flags: &str,
) -> Result<()> {
    let real = |path: &Path| path.canonicalize().ok().filter(|path| path.is_file());
    let others: BTreeSet<_> = others.into_iter().filter_map(|path| real(path.as_ref())).collect();
    match paths.into_iter().find(|path| real(path.as_ref()).is_some_and(|path| others.contains(&path))) {
        Some(path) => {
            Err(Error::new(format!("this input would be overwritten; choose another {flags}")).in_file(path))
        }
        None => Ok(()),
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Write;
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    fn names(folder: &Path) -> Vec<String> {
        let names =
            fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        BTreeSet::from_iter(names).into_iter().collect()
    }

    fn text(path: PathBuf) -> String {
        fs::read_to_string(path).unwrap()
    }

    fn mode(path: PathBuf) -> u32 {
        fs::metadata(path).unwrap().permissions().mode() & 0o777
    }

    fn write_text(path: PathBuf, text: &str) {
        write_file(&path, |file| Ok(file.write_all(text.as_bytes())?)).unwrap();
    }

    #[test]
    fn the_next_write_uses_up_what_a_crash_left() {
        let scratch = tempfile::tempdir().unwrap();
        let at = |name| scratch.path().join(name);
        fs::write(at(".state.new"), "half of a longer one").unwrap();
        replace_file(&at("state"), b"whole").unwrap();
        assert_eq!((names(scratch.path()), text(at("state"))), (vec!["state".into()], "whole".into()));
    }

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("day");
        write_text(path.clone(), "old");
        let failed =
            write_file(&path, |file| file.write_all(b"half").in_file("day").and(Err(Error::new("no"))));
        assert_eq!(failed.unwrap_err().to_string(), "no");
        assert_eq!((names(scratch.path()), text(path)), (vec!["day".into()], "old".into()));
    }

    #[test]
    fn a_link_is_followed_and_permissions_are_those_of_a_plain_write() {
        let scratch = tempfile::tempdir().unwrap();
        let at = |name| scratch.path().join(name);
        fs::write(at("plain"), "").unwrap();
        symlink("real", at("link")).unwrap();
        write_text(at("link"), "first");
        assert_eq!((text(at("real")), mode(at("real"))), ("first".into(), mode(at("plain"))));
        fs::set_permissions(at("real"), fs::Permissions::from_mode(0o640)).unwrap();
        write_text(at("link"), "second");
        assert_eq!((text(at("real")), mode(at("real"))), ("second".into(), 0o640));
        assert!(at("link").is_symlink());

        let refused = refuse_overwrite([at("plain"), at("link")], [at("real")], "--out").unwrap_err();
        assert_eq!(refused.file(), Some(&*at("link")));
        assert!(refuse_overwrite([at("plain"), at("absent")], [at("real"), at("absent")], "--out").is_ok());
    }

    #[test]
    fn files_appear_only_when_published_and_a_folder_is_replaced_whole() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path().join("new/out");
        let stage = |files: &[&str], text: &str| {
            let aside = Aside::new(&folder, ".test-").unwrap();
            files.iter().for_each(|name| aside.write(name, text).unwrap());
            aside
        };
        drop(stage(&["day/a"], "dropped"));
        assert!(names(scratch.path()).is_empty());

        stage(&["day/a", "other"], "first").publish(["day", "other"]).unwrap();
        let second = stage(&["day/b", "more/c"], "second");
        second.publish(["day", "more/c"]).unwrap();
        assert_eq!(text(second.path("day/a")), "first");
        drop(second);
        assert_eq!(names(&folder), ["day", "more", "other"]);
        assert_eq!(names(&folder.join("day")), ["b"]);
        assert_eq!([text(folder.join("more/c")), text(folder.join("other"))], ["second", "first"]);
    }
}
