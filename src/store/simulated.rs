//! A disk for tests, which promises no more than POSIX does.
//!
//! Real files in a scratch folder stand for the system's cache. A sync notes what is safe, and a power cut
//! writes the folder anew from that and from a seeded choice of the rest. So a write that goes round the
//! seam can be lost like any other.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Seek, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Dice;

/// What is written whole or not at all. A real one is larger, and would tear fewer of a test's records.
const SECTOR_BYTES: usize = 128;

thread_local! {
    static DISK: RefCell<Option<SimulatedDisk>> = const { RefCell::new(None) };
}

/// `None` if this thread has the real disk.
pub(crate) fn with_disk<T>(work: impl FnOnce(&mut SimulatedDisk) -> T) -> Option<T> {
    DISK.with_borrow_mut(|disk| disk.as_mut().map(work))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mishap {
    /// The process ends, so no later call has any effect.
    Death,
    /// Nothing more fits, after a part of the write that was under way.
    Full,
    /// The next sync fails. Its bytes stay in the cache, and no later sync writes them.
    FailedSync,
}

/// Tells by its path within the root whether a sync is to do nothing.
pub(crate) type Ignores = fn(&str) -> bool;

type Inode = u64;
type Names = BTreeMap<String, Inode>;

enum Node {
    File {
        safe: Vec<u8>,
        /// The offsets that a failed sync has dropped, and that have not been written since.
        dropped: BTreeSet<usize>,
    },
    /// While it is open, no other folder gets its inode.
    Folder { safe: Names, _open: File },
}

enum Survivor {
    File(Vec<u8>),
    Folder(Vec<(String, Survivor)>),
}

pub(crate) struct SimulatedDisk {
    root: PathBuf,
    /// It has a link to each known file, by inode, so that a removed one can come back.
    links: PathBuf,
    nodes: HashMap<Inode, Node>,
    dice: Dice,
    ignores: Ignores,
    /// What is to happen, after so many more calls.
    planned: Option<(Mishap, u32)>,
    pub(crate) happened: Option<Mishap>,
}

/// The thread has the real disk again once this is dropped.
pub(crate) struct Mounted;

impl Drop for Mounted {
    fn drop(&mut self) {
        DISK.set(None);
    }
}

impl SimulatedDisk {
    /// Makes the folder `root`, and one beside it.
    pub(crate) fn mount(root: &Path, seed: u64, ignores: Ignores) -> Mounted {
        let (links, dice) = (root.with_extension("links"), Dice::seed_from_u64(seed));
        let (nodes, planned, happened) = Default::default();
        let mut disk = Self { root: root.to_owned(), links, nodes, dice, ignores, planned, happened };
        disk.start_with(&Survivor::Folder(Vec::new()));
        DISK.set(Some(disk));
        Mounted
    }

    /// Ends any earlier mishap.
    pub(crate) fn plan(&mut self, planned: Option<(Mishap, u32)>) {
        (self.planned, self.happened) = (planned, None);
    }

    pub(super) fn step(&mut self, needs_room: bool) -> io::Result<()> {
        match &mut self.planned {
            Some((_, calls @ 1..)) => *calls -= 1,
            Some((mishap @ (Mishap::Death | Mishap::Full), _)) => self.happened = Some(*mishap),
            _ => {}
        }
        match self.happened {
            Some(Mishap::Death) => Err(io::Error::other("the process has died")),
            Some(Mishap::Full) if needs_room => Err(io::ErrorKind::StorageFull.into()),
            _ => Ok(()),
        }
    }

    pub(super) fn write(&mut self, mut file: &File, bytes: &[u8]) -> io::Result<()> {
        let (was_sound, outcome) = (self.happened.is_none(), self.step(!bytes.is_empty()));
        let length = match outcome {
            Ok(()) => bytes.len(),
            Err(_) if was_sound => self.dice.random_range(0..=bytes.len()),
            Err(_) => 0,
        };
        file.write_all(&bytes[..length])?;
        if let Some(Node::File { dropped, .. }) = self.nodes.get_mut(&file.metadata()?.ino()) {
            let end = file.stream_position()? as usize;
            dropped.retain(|at| !(end - length..end).contains(at));
        }
        outcome
    }

    pub(super) fn sync(&mut self, path: &Path) -> io::Result<()> {
        let Ok(within) = path.strip_prefix(&self.root) else { return Ok(()) };
        self.step(false)?;
        if self.planned.take_if(|planned| *planned == (Mishap::FailedSync, 0)).is_some() {
            self.happened = Some(Mishap::FailedSync);
            self.drop_unsynced(path);
            return Err(io::Error::other("the sync has failed"));
        }
        if !(self.ignores)(&within.to_string_lossy()) {
            self.make_safe(path);
        }
        Ok(())
    }

    /// Each unsynced sector, length and name is kept or lost on its own.
    pub(crate) fn cut_power(&mut self) {
        let (mut listed, root) = (HashMap::new(), self.root.clone());
        let (inode, seed) = (self.list_all(&root, &mut listed), self.dice.random());
        let survivor = self.survivor(inode, &listed, seed);
        [&self.root, &self.links].into_iter().for_each(|folder| fs::remove_dir_all(folder).unwrap());
        self.start_with(&survivor);
    }

    fn start_with(&mut self, survivor: &Survivor) {
        self.nodes.clear();
        fs::create_dir(&self.links).unwrap();
        self.restore(&self.root.clone(), survivor);
    }

    fn restore(&mut self, path: &Path, survivor: &Survivor) {
        match survivor {
            Survivor::File(bytes) => fs::write(path, bytes).unwrap(),
            Survivor::Folder(children) => {
                fs::create_dir(path).unwrap();
                children.iter().for_each(|(name, child)| self.restore(&path.join(name), child));
            }
        }
        self.make_safe(path);
    }

    /// One that is new has nothing safe.
    fn know(&mut self, path: &Path) -> Inode {
        let found = path.metadata().unwrap();
        self.nodes.entry(found.ino()).or_insert_with(|| {
            if found.is_dir() {
                return Node::Folder { safe: Names::new(), _open: File::open(path).unwrap() };
            }
            fs::hard_link(path, self.links.join(found.ino().to_string())).unwrap();
            Node::File { safe: Vec::new(), dropped: BTreeSet::new() }
        });
        found.ino()
    }

    fn list(&mut self, folder: &Path) -> Names {
        let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
        entries.map(|entry| (entry.file_name().into_string().unwrap(), self.know(&entry.path()))).collect()
    }

    fn list_all(&mut self, folder: &Path, listed: &mut HashMap<Inode, Names>) -> Inode {
        let (inode, names) = (self.know(folder), self.list(folder));
        for (name, child) in &names {
            if matches!(self.nodes[child], Node::Folder { .. }) {
                self.list_all(&folder.join(name), listed);
            }
        }
        listed.insert(inode, names);
        inode
    }

    fn make_safe(&mut self, path: &Path) {
        let inode = self.know(path);
        let names = matches!(self.nodes[&inode], Node::Folder { .. }).then(|| self.list(path));
        match self.nodes.get_mut(&inode).unwrap() {
            Node::Folder { safe, .. } => *safe = names.unwrap(),
            Node::File { safe, dropped } => *safe = written_back(path, safe, dropped),
        }
    }

    fn drop_unsynced(&mut self, path: &Path) {
        let inode = self.know(path);
        if let Some(Node::File { safe, dropped }) = self.nodes.get_mut(&inode) {
            let cached = fs::read(path).unwrap();
            dropped.extend((0..cached.len()).filter(|&at| safe.get(at) != Some(&cached[at])));
        }
    }

    /// Each name has dice of its own, so that a folder's random name changes nothing.
    fn survivor(&self, inode: Inode, listed: &HashMap<Inode, Names>, seed: u64) -> Survivor {
        let safe = match &self.nodes[&inode] {
            Node::Folder { safe, .. } => safe,
            Node::File { safe, dropped } => {
                let new = written_back(&self.links.join(inode.to_string()), safe, dropped);
                return Survivor::File(torn(safe, &new, &mut Dice::seed_from_u64(seed)));
            }
        };
        let new = listed.get(&inode);
        let names = BTreeSet::from_iter(safe.keys().chain(new.into_iter().flat_map(Names::keys)));
        let children = names.into_iter().filter_map(|name| {
            let mut hasher = DefaultHasher::new();
            (seed, name.split('-').next().filter(|_| name.starts_with('.')).unwrap_or(name))
                .hash(&mut hasher);
            let seed = hasher.finish();
            let child = if seed.is_multiple_of(2) { safe.get(name) } else { new?.get(name) }?;
            Some((name.clone(), self.survivor(*child, listed, seed)))
        });
        Survivor::Folder(children.collect())
    }
}

/// What the disk has of a file once the system has written all that it means to.
fn written_back(path: &Path, safe: &[u8], dropped: &BTreeSet<usize>) -> Vec<u8> {
    let mut bytes = fs::read(path).unwrap();
    dropped.range(..bytes.len()).for_each(|&at| bytes[at] = safe.get(at).copied().unwrap_or(0));
    bytes
}

/// A sector that was never written reads as zeros.
fn torn(old: &[u8], new: &[u8], dice: &mut Dice) -> Vec<u8> {
    let between = dice.random_range(old.len().min(new.len())..=old.len().max(new.len()));
    let mut bytes = old.to_vec();
    bytes.resize([old.len(), between, new.len(), new.len()][dice.random_range(0..4)], 0);
    // Losing only the first that has changed leaves a hole with whole records after it.
    let first_changed = old.iter().zip(new).take_while(|(old, new)| old == new).count() / SECTOR_BYTES;
    let (written_share, hole) =
        [(0.0, None), (0.7, None), (1.0, None), (1.0, Some(first_changed)), (1.0, Some(first_changed))]
            [dice.random_range(0..5)];
    for (at, (sector, written)) in bytes.chunks_mut(SECTOR_BYTES).zip(new.chunks(SECTOR_BYTES)).enumerate() {
        if dice.random_bool(written_share) && Some(at) != hole {
            sector.iter_mut().zip(written).for_each(|(byte, written)| *byte = *written);
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::seam;

    /// All that a file may hold after `work` and a power cut. `None` is no file.
    fn outcomes(work: impl Fn(&File, &Path)) -> BTreeSet<Option<Vec<u8>>> {
        let outcome = |seed| {
            let scratch = tempfile::tempdir().unwrap();
            let (root, path) = (scratch.path().join("disk"), scratch.path().join("disk/file"));
            let _mounted = SimulatedDisk::mount(&root, seed, |_| false);
            let file = seam::create(&path).unwrap();
            seam::write(&file, b"a").unwrap();
            work(&file, &path);
            with_disk(SimulatedDisk::cut_power);
            fs::read(path).ok()
        };
        (0..60).map(outcome).collect()
    }

    #[test]
    fn only_what_is_synced_is_sure_to_outlast_a_power_cut() {
        let all = |texts: &[Option<&str>]| BTreeSet::from_iter(texts.iter().map(|text| text.map(Vec::from)));
        let sync = |file: &File, path: &Path| seam::sync(file, path).unwrap();
        let sync_name = |_: &File, path: &Path| seam::sync_folder(path.parent().unwrap()).unwrap();
        assert_eq!(outcomes(sync), all(&[None, Some("a")]));
        assert_eq!(outcomes(sync_name), all(&[Some(""), Some("\0"), Some("a")]));
        let removed = outcomes(|file, path| {
            sync(file, path);
            sync_name(file, path);
            seam::remove_file(path).unwrap();
        });
        assert_eq!(removed, all(&[None, Some("a")]));
        let failed = outcomes(|file, path| {
            with_disk(|disk| disk.plan(Some((Mishap::FailedSync, 0))));
            seam::sync(file, path).unwrap_err();
            seam::write(file, b"b").unwrap();
            sync(file, path);
            sync_name(file, path);
            assert_eq!(fs::read(path).unwrap(), b"ab");
        });
        assert_eq!(failed, all(&[Some("\0b")]));
    }
}
