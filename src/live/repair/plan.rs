//! A repair's changes, made so that a crash cannot leave half of them in use.
//!
//! New files are written aside first. Then the list of renames is stored, and it is removed once they
//! are all done. While it is there the service does not start, and a repair finishes it.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{ErrorKind, InFile, Result};
use crate::store::{create_folder, move_whole, replace_file};

const PLAN: &str = "repair.json";
const VERSION: u32 = 1;
const STATE_KEEP: &str = "repairs";
const OUT_KEEP: &str = ".repairs";

/// A path is absolute, or within the state folder.
#[derive(Serialize, Deserialize)]
struct Renames {
    version: u32,
    /// Each is done unless its target exists.
    renames: Vec<(PathBuf, PathBuf)>,
}

/// Of the state folder or of the output folder.
pub(super) struct Changes {
    root: PathBuf,
    /// Files and folders that go.
    old: Vec<PathBuf>,
    new: Vec<(PathBuf, Vec<u8>)>,
}

impl Changes {
    pub(super) fn new(root: &Path) -> Self {
        Self { root: root.to_owned(), old: Vec::new(), new: Vec::new() }
    }

    pub(super) fn set_aside(&mut self, path: &Path) {
        let name = self.name(path);
        self.new.retain(|(other, _)| *other != name);
        if path.exists() && !self.old.contains(&name) {
            self.old.push(name);
        }
    }

    pub(super) fn replace(&mut self, path: &Path, bytes: Vec<u8>) {
        self.set_aside(path);
        self.new.push((self.name(path), bytes));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.old.is_empty() && self.new.is_empty()
    }

    fn name(&self, path: &Path) -> PathBuf {
        path.strip_prefix(&self.root).unwrap_or(path).to_owned()
    }

    /// Writes the new files aside, and gives the renames with `base` for its root.
    fn stage(&self, keep: &Path, base: &Path) -> Result<Vec<(PathBuf, PathBuf)>> {
        let mut renames =
            Vec::from_iter(self.old.iter().map(|name| (base.join(name), base.join(keep).join(name))));
        for (at, (name, bytes)) in self.new.iter().enumerate() {
            let (folder, staged) = (self.root.join(keep), format!("new-{at}"));
            create_folder(&folder)
                .and_then(|()| replace_file(&folder.join(&staged), bytes))
                .in_file(&folder)?;
            renames.push((base.join(keep).join(staged), base.join(name)));
        }
        Ok(renames)
    }
}

/// Gives the folders that keep the originals.
pub(super) fn carry_out(state: &Changes, out: &Changes) -> Result<Vec<PathBuf>> {
    let keeps = |number: u32| [STATE_KEEP, OUT_KEEP].map(|keep| Path::new(keep).join(number.to_string()));
    let is_free = |[a, b]: &[PathBuf; 2]| !state.root.join(a).exists() && !out.root.join(b).exists();
    let [state_keep, out_keep] = (1..u32::MAX).map(keeps).find(is_free).unwrap_or_else(|| keeps(0));
    let mut renames = state.stage(&state_keep, Path::new(""))?;
    renames.extend(out.stage(&out_keep, &std::path::absolute(&out.root).in_file(&out.root)?)?);
    let path = state.root.join(PLAN);
    let plan = serde_json::to_vec_pretty(&Renames { version: VERSION, renames })
        .map_err(|error| ErrorKind::Io.because(error).in_file(&path))?;
    replace_file(&path, &plan).in_file(&path)?;
    finish(&state.root)?;
    Ok([state.root.join(state_keep), out.root.join(out_keep)]
        .into_iter()
        .filter(|kept| kept.exists())
        .collect())
}

/// Does what is left of a stored plan. False if there is none.
pub(super) fn finish(state: &Path) -> Result<bool> {
    let path = state.join(PLAN);
    if !path.exists() {
        return Ok(false);
    }
    let plan = serde_json::from_slice::<Renames>(&fs::read(&path).in_file(&path)?).ok();
    let Some(plan) = plan.filter(|plan| plan.version == VERSION) else {
        return Err(ErrorKind::Stored.because("it is damaged, or of a later version").in_file(&path));
    };
    for (from, to) in plan.renames.iter().map(|(from, to)| (state.join(from), state.join(to))) {
        if !to.exists() {
            move_whole(&from, &to).in_file(&from)?;
        }
    }
    move_whole(&path, &state.join(STATE_KEEP).join("last.json")).in_file(&path)?;
    Ok(true)
}

/// Fails if a repair was stopped half way.
pub(crate) fn refuse_half_mended(state: &Path) -> Result<()> {
    if !state.join(PLAN).exists() {
        return Ok(());
    }
    let command = format!("bondtape repair --state {} --salvage", state.display());
    Err(ErrorKind::Stored
        .because(format!("a repair was stopped half way; finish it with `{command}`"))
        .in_file(state))
}
