//! The engine in the middle of a day, as bytes.

use serde::{Deserialize, Serialize};

use super::day::Day;
use super::registry::Registry;
use super::route::Route;
use super::{Engine, Openings, Settings};
use crate::bond::Calendar;
use crate::curve::Anchor;
use crate::error::{ErrorKind, Result};
use crate::event::Timestamp;

/// The bytes mirror the engine's insides, so any change to a type in them needs a new version.
/// Whoever stores them must be able to rebuild the day from its events when the version differs.
pub(crate) const ENGINE_STATE_VERSION: u32 = 3;

/// [`Engine`] is public, and its insides are no part of its API, so it has no serde traits itself.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Engine")]
struct Insides {
    #[serde(with = "WholeSettings")]
    settings: Settings,
    registry: Registry,
    openings: Openings,
    day: Option<Day>,
    last_closed: Option<chrono::NaiveDate>,
    now: Timestamp,
    midnight: Timestamp,
    streams_liquidity: bool,
    keeps_unknown_books: bool,
    #[serde(default, skip_serializing_if = "Route::is_unheard")]
    route: Route,
}

/// A settings file leaves out the calendar and the anchor.
pub(crate) struct WholeSettings;

impl WholeSettings {
    pub(crate) fn serialize<S: serde::Serializer>(
        settings: &Settings,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        (settings, &settings.calendar, settings.anchor).serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Settings, D::Error> {
        let (settings, calendar, anchor) = <(Settings, Calendar, Option<Anchor>)>::deserialize(deserializer)?;
        Ok(Settings { calendar, anchor, ..settings })
    }
}

impl Engine {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut serializer = rmp_serde::Serializer::new(&mut bytes).with_struct_map();
        Insides::serialize(self, &mut serializer).expect("every map's length is known");
        bytes
    }

    /// An engine that goes on exactly as the one that gave `bytes` would have.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Insides::deserialize(&mut rmp_serde::Deserializer::from_read_ref(bytes))
            .map_err(|error| ErrorKind::Stored.because(format!("the engine's state cannot be read: {error}")))
    }

    /// Takes `date` and the days before it for closed, so that a late event cannot open one again.
    pub(crate) fn resume_after(&mut self, date: chrono::NaiveDate) {
        self.last_closed = Some(date);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::Event;
    use crate::sim::{Market, Plan};

    #[test]
    fn an_engine_restored_at_any_event_goes_on_the_same() {
        let mut market = Market::new(Plan { events: 6000, instruments: 35, ..Plan::DEFAULT });
        let [mut unbroken, mut restored] = [(); 2].map(|()| {
            let mut engine = Engine::new(Settings::default());
            market.listings().iter().for_each(|listing| _ = engine.add_bond(listing.bond.clone()));
            engine.start_from(market.opening_state());
            engine
        });
        let events: Vec<Event> = (0..2).flat_map(|_| market.next_day().unwrap().map(Event::from)).collect();
        let (mut expected, mut actual) = (Vec::new(), Vec::new());
        for (at, event) in events.iter().enumerate() {
            if at % 499 == 0 {
                restored = Engine::from_bytes(&restored.to_bytes()).unwrap();
            }
            unbroken.process(event, |update| expected.push(update));
            restored.process(event, |update| actual.push(update));
        }
        assert!(expected.len() > 500 && actual == expected);
        assert_eq!(restored.close_day(|_| ()), unbroken.close_day(|_| ()));
    }
}
