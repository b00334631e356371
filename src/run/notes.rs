//! Tells the engine what a feed says besides its events.

use crate::engine::{Engine, Update};
use crate::feed::Note;

/// `is_given` says whether the user gave a symbol's terms, which win over the feed's.
pub(crate) fn introduce(
    engine: &mut Engine,
    note: &Note,
    is_given: impl Fn(&str) -> bool,
    on_update: impl FnMut(Update),
) {
    match *note {
        Note::Symbol(ref symbol) => drop(engine.register(symbol)),
        Note::Terms(_, ref bond) if is_given(&bond.symbol) => {}
        Note::Terms(_, ref bond) => engine.describe((**bond).clone()),
        Note::Session { date, trading_day, settlement } => {
            engine.learn_session(date, trading_day, settlement)
        }
        Note::Malformed { instrument: Some(instrument), .. } => engine.mark_suspect(instrument, on_update),
        Note::Malformed { instrument: None, .. } | Note::Origin(_) => {}
    }
}
