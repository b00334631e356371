//! Taking events from a batch, so that each finds its memory in the cache.
//!
//! An event names its bond, and the bond holds its order, so each tells where the next is. They
//! are asked for in that order, a few events apart.

use super::{Engine, Update};
use crate::book::prefetch;
use crate::event::Event;

/// How many events ahead each is asked for.
const EVENT_AHEAD: usize = 32;
const BOND_AHEAD: usize = 8;
const ORDER_AHEAD: usize = 4;

impl Engine {
    /// Gives the same updates as [`Self::process`] on each event in turn. With many bonds it is faster,
    /// since it fetches the memory of the next events meanwhile.
    #[inline]
    pub fn process_all(&mut self, events: &[Event], mut on_update: impl FnMut(Update)) {
        for (at, event) in events.iter().enumerate() {
            self.look_ahead(&events[at..]);
            self.process(event, &mut on_update);
        }
    }

    /// To be called before each event, with that event and those after it. It changes nothing.
    #[inline(always)]
    pub(crate) fn look_ahead(&self, events: &[Event]) {
        let Some(day) = self.day.as_ref().filter(|day| day.has_many_bonds()) else { return };
        let Some(events) = events.get(..=BOND_AHEAD) else { return };
        prefetch(events.as_ptr().wrapping_add(EVENT_AHEAD).addr());
        if let Some(bond) = day.bond(events[BOND_AHEAD].instrument) {
            bond.prefetch();
        }
        if let Some(bond) = day.bond(events[ORDER_AHEAD].instrument) {
            bond.book.prefetch_order(&events[ORDER_AHEAD].action);
        }
    }
}

#[cfg(feature = "files")]
#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Settings;
    use crate::event::Side;
    use crate::sim::{Market, Plan};

    #[test]
    fn batches_of_many_deep_books_give_the_updates_of_a_walk_after_every_event() {
        let mut market = Market::new(Plan { events: 40_000, instruments: 20, ..Plan::DEFAULT });
        let [mut plain, mut fast] = [(); 2].map(|()| {
            let mut engine = Engine::new(Settings::default());
            market.listings().iter().for_each(|listing| _ = engine.add_bond(listing.bond.clone()));
            engine.start_from(market.opening_state());
            engine
        });
        plain.stream_liquidity(true);
        let events: Vec<Event> = market.next_day().unwrap().map(Event::from).collect();
        let (mut expected, mut actual) = (Vec::new(), Vec::new());
        events.iter().for_each(|event| plain.process(event, |update| expected.push(update)));
        expected.retain(|update| !matches!(update, Update::Liquidity { .. }));
        events.chunks(999).for_each(|batch| fast.process_all(batch, |update| actual.push(update)));
        assert!(expected.len() > 500 && actual == expected);
        assert!(events.iter().any(|event| fast.book(event.instrument).unwrap().levels(Side::Buy).len() > 72));
        assert_eq!(fast.close_day(|_| ()), plain.close_day(|_| ()));
    }
}
