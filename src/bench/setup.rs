//! What every pass and the plain replay start from.

use std::path::{Path, PathBuf};

use crate::close::CloseFolder;
use crate::error::Result;
use crate::feed::{Inputs, ReadOptions};
use crate::run::{Given, Options};

pub(crate) struct Setup {
    inputs: Vec<PathBuf>,
    /// With the terms and the curve that were found in the input's folders.
    pub(crate) options: Options,
    pub(super) given: Given,
    /// Where the plain replay writes its closes.
    pub(super) closes: CloseFolder,
    /// Whether every change of L is streamed, as with `replay --updates`.
    pub(super) streams: bool,
}

impl Setup {
    /// Every file is read more than once, so none may be a pipe.
    pub(crate) fn new(inputs: Vec<PathBuf>, market: Options, closes: &Path, streams: bool) -> Result<Self> {
        let mut options = Options { out: Some(closes.to_owned()), is_fresh: true, ..market };
        let (_, given) = options.open(&inputs)?;
        Ok(Self { inputs, options, given, closes: CloseFolder::new(closes), streams })
    }

    /// The input, from its start.
    pub(super) fn open(&self) -> Result<Inputs> {
        let known_symbols = self.given.symbols();
        Inputs::open(&self.inputs, ReadOptions { known_symbols, ..self.options.read_options() })
    }
}
