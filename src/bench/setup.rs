//! What every pass and the plain replay start from.

use crate::bond::Bond;
use crate::close::CloseFolder;
use crate::engine::Settings;
use crate::run::Start;

pub(crate) struct Setup {
    pub(crate) settings: Settings,
    pub(crate) bonds: Vec<Bond>,
    pub(crate) start: Start,
    /// Where the plain replay writes its closes.
    pub(crate) closes: CloseFolder,
    /// Whether every change of L is streamed, as with `replay --updates`.
    pub(crate) streams: bool,
}
