//! Warnings about the input, of which a large file may earn millions.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use crate::error::Error;

const EXAMPLES: usize = 5;

/// For each kind, its count and the first few in full.
#[derive(Debug, Default)]
pub(crate) struct Warnings(BTreeMap<&'static str, (usize, Vec<String>)>);

impl Warnings {
    /// `kind` is a plural that can follow "and 7 more".
    pub(crate) fn add(&mut self, kind: &'static str, message: impl Display) {
        let (count, examples) = self.0.entry(kind).or_default();
        *count += 1;
        if examples.len() < EXAMPLES {
            examples.push(message.to_string());
        }
    }

    pub(super) fn add_at(&mut self, kind: &'static str, (file, line): (&Path, u64), message: impl Display) {
        self.add(kind, Error::new(message).in_file(file).at_line(line));
    }

    pub(crate) fn into_lines(self) -> Vec<String> {
        let lines = |(kind, (count, mut examples)): (&str, (usize, Vec<String>))| {
            examples.extend((count > EXAMPLES).then(|| format!("and {} more {kind}", count - EXAMPLES)));
            examples
        };
        self.0.into_iter().flat_map(lines).collect()
    }
}
