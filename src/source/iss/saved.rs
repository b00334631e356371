//! A poller's last reply and its totals, in the state folder.

use std::path::{Path, PathBuf};

use ureq::http::Uri;

use crate::error::{InFile, Result};
use crate::source::state_files::{numbered_files, replace};

const REPLY: &str = ".json";
const TOTALS: &str = ".totals";

/// Each file is named by `seq`, the number of its reply's last row.
pub(super) struct Saved {
    state: PathBuf,
    pub(super) stream: String,
}

impl Saved {
    pub(super) fn new(state: &Path, url: &Uri) -> Self {
        // The same board on another host has the same totals.
        Self {
            state: state.to_owned(),
            stream: format!("poll-{:08x}", crc32fast::hash(url.path().as_bytes())),
        }
    }

    /// The last reply that a journal with `seq` rows has.
    pub(super) fn last_within(&self, seq: u64) -> Result<Option<u64>> {
        Ok(self.numbers(REPLY)?.into_iter().filter(|&saved| saved <= seq).max())
    }

    pub(super) fn reply_path(&self, seq: u64) -> PathBuf {
        self.path(seq, REPLY)
    }

    pub(super) fn totals_path(&self, seq: u64) -> PathBuf {
        self.path(seq, TOTALS)
    }

    pub(super) fn save(&self, seq: u64, reply: &[u8], totals: &[u8]) -> Result<()> {
        replace(&self.totals_path(seq), totals)?;
        replace(&self.reply_path(seq), reply)
    }

    pub(super) fn forget_all_but(&self, seq: u64) -> Result<()> {
        for suffix in [REPLY, TOTALS] {
            for saved in self.numbers(suffix)?.into_iter().filter(|&saved| saved != seq) {
                let path = self.path(saved, suffix);
                std::fs::remove_file(&path).in_file(&path)?;
            }
        }
        Ok(())
    }

    fn path(&self, seq: u64, suffix: &str) -> PathBuf {
        self.state.join(format!("{}-{seq}{suffix}", self.stream))
    }

    fn numbers(&self, suffix: &str) -> Result<Vec<u64>> {
        numbered_files(&self.state, &format!("{}-", self.stream), suffix)
    }
}
