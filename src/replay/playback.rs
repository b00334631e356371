//! A replay whose events the caller hands in.

use std::fmt;

use super::{Hooks, Replay};
use crate::book::Book;
use crate::curve::Curve;
use crate::error::{ErrorKind, Result};
use crate::feed::{Frame, Jump, PushedFrames};
use crate::run::Session;

/// The engine behind a feed of your own, with a replay's symbols, fault counts and closes.
/// [`Replay::start`] makes one.
///
/// A fault is counted in the close, and its first examples are logged. After an error, such as a strict
/// replay's first fault, every call fails. A close may be given again, with events that came too late for it.
pub struct Playback {
    frames: PushedFrames,
    session: Session,
    has_failed: bool,
}

impl Replay {
    /// Starts a replay with no inputs, whose events [`Playback::push`] will give.
    pub fn start(self, hooks: Hooks) -> Result<Playback> {
        self.check()?;
        let Self { inputs, mut options, speed, jobs } = self;
        if !inputs.is_empty() || speed.is_some() || jobs.is_some() || options.updates.is_some() {
            return Err(ErrorKind::Usage
                .because("events that are pushed take no inputs, speed, jobs or file of updates"));
        }
        let given = options.read()?;
        let mut session = options.session(given, std::iter::empty())?;
        session.log_faults();
        hooks.attach(&mut session);
        Ok(Playback {
            frames: PushedFrames::new("<feed>", &options.read_options()),
            session,
            has_failed: false,
        })
    }
}

impl Playback {
    /// Plays the rows of `frame`, which follow those of the last.
    ///
    /// Without a column `more`, the last row may wait for the next to tell whether its transaction goes on.
    /// A time far ahead is refused only if later rows of the same frame fall back.
    pub fn push(&mut self, frame: &impl Frame) -> Result<()> {
        self.frames.find_columns(frame)?;
        self.step(|frames, session| frames.decode(frame, |batch| session.feed(batch)))
    }

    /// Plays the row that is waiting, as the end of its transaction.
    pub fn flush(&mut self) -> Result<()> {
        self.step(|frames, session| frames.release(|batch| session.feed(batch)))
    }

    /// Closes the open trading day, if there is one. A later day may follow.
    pub fn close_day(&mut self) -> Result<()> {
        self.flush()?;
        self.step(|_, session| session.end())
    }

    /// The present curve, while a day is open and has one.
    pub fn curve(&self) -> Option<Curve> {
        self.session.driver().engine.curve()
    }

    /// A bond's book, from its first event of the day.
    pub fn book(&self, symbol: &str) -> Option<&Book> {
        self.session.driver().engine.book(self.frames.instrument(symbol)?)
    }

    fn step(&mut self, work: impl FnOnce(&mut PushedFrames, &mut Session) -> Result<()>) -> Result<()> {
        // Rows were lost with the error, so the books would be wrong.
        if std::mem::replace(&mut self.has_failed, true) {
            return Err(ErrorKind::Usage.because("an earlier error has stopped this engine; start another"));
        }
        work(&mut self.frames, &mut self.session)?;
        self.session.decide_all(Jump::is_wrong)?;
        self.session.flush_updates()?;
        self.session.write_close_now()?;
        self.has_failed = false;
        Ok(())
    }
}

impl fmt::Debug for Playback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Playback").field("has_failed", &self.has_failed).finish_non_exhaustive()
    }
}
