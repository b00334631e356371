//! What takes the driver's output.

use super::row::{BadRow, Place, Row};
use crate::close::History;
use crate::engine::{DayResult, Engine, Update};
use crate::error::Result;
use crate::event::Event;
use crate::run::facts::Facts;

/// What a run does with the engine's output. The driver is compiled for each kind, so a method
/// that is left as it is costs nothing.
pub(crate) trait Consumer {
    fn update(&mut self, update: Update);

    /// Gives `event` to the engine. One who counts or times events does so around that.
    #[inline]
    fn event(&mut self, engine: &mut Engine, event: &Event, _row: Row<'_>) -> Result<()> {
        engine.process(event, |update| self.update(update));
        Ok(())
    }

    /// The first day is about to open, after the closes that `history` holds.
    fn start(&mut self, _engine: &mut Engine, _history: History) {}

    /// The open day is about to end, by a close that no input holds.
    fn before_close(&mut self, _engine: &mut Engine) {}

    /// The next day is about to open under new facts, so nothing more counts for the last. That is
    /// `day`, if it was still open.
    fn end_for_good(
        &mut self,
        engine: &Engine,
        day: Option<DayResult>,
        last: Option<Place<'_>>,
    ) -> Result<()> {
        self.end(engine, day, last)
    }

    /// These facts hold from the next day that opens.
    fn renew(&mut self, _engine: &mut Engine, _facts: &Facts) {}

    /// The terms and rates of these facts count for the open day.
    fn amend(&mut self, _facts: &Facts) {}

    /// The next instrument has this symbol.
    fn symbol(&mut self, _symbol: &str) {}

    fn bad_row(&mut self, _engine: &Engine, _row: BadRow<'_>) -> Result<()> {
        Ok(())
    }

    /// A feed's warning, which counts for the day of the event before it.
    fn warning(&mut self, _text: String) {}

    /// The input has ended, after the row `last`. So has `day`, if one was open.
    fn end(&mut self, _engine: &Engine, day: Option<DayResult>, _last: Option<Place<'_>>) -> Result<()> {
        day.into_iter().for_each(|day| self.update(Update::Close(Box::new(day))));
        Ok(())
    }
}
