//! The particulars of a fault, in words.

use super::Engine;
use crate::book::{MAX_LEVELS, MAX_ORDERS};
use crate::event::{Action, Event, Fault, Instrument, Side};

impl Engine {
    /// To be called right after the event that caused the fault, which is `event` if there was one.
    pub(crate) fn explain(&self, fault: Fault, instrument: Instrument, event: Option<&Event>) -> String {
        let time = |time| self.settings.market.time_zone.format(time);
        let best = |side| self.book(instrument)?.best(side);
        match (fault, event) {
            (Fault::CrossedBook, _) => match best(Side::Buy).zip(best(Side::Sell)) {
                Some((bid, ask)) => format!("bid {bid} is at or above ask {ask}"),
                None => "the session ended in the middle of a transaction".to_owned(),
            },
            (Fault::BookFull, _) => {
                format!("a book holds at most {MAX_ORDERS} orders, and {MAX_LEVELS} levels a side")
            }
            (Fault::UnknownBond, _) => "no terms were given for it; add them to --bonds".to_owned(),
            (Fault::TimeWentBack, Some(event)) => {
                format!("{} comes after {}", time(event.time), time(self.now))
            }
            (Fault::AfterClose, Some(event)) => format!("{} is in a day that is closed", time(event.time)),
            (_, Some(event)) => describe(&event.action),
            (_, None) => fault.to_string(),
        }
    }
}

fn describe(action: &Action) -> String {
    match *action {
        Action::Add { order, price, qty, .. } => format!("order {} of {} at {price}", order.0, qty.0),
        Action::Market { order, qty, .. } => format!("market order {} of {}", order.0, qty.0),
        Action::Modify { order, price, qty } => {
            format!("change of order {} to {} at {price}", order.0, qty.0)
        }
        Action::Cancel { order, qty: None } => format!("cancel of order {}", order.0),
        Action::Cancel { order, qty: Some(qty) } => format!("cancel of {} from order {}", qty.0, order.0),
        Action::Fill { order, price, qty, .. } => {
            format!("trade of {} at {price} against order {}", qty.0, order.0)
        }
        Action::Trade { price, qty, .. } | Action::ValuedTrade { price, qty, .. } => {
            format!("trade of {} at {price}", qty.0)
        }
        Action::Level { price, qty, .. } => format!("level of {} at {price}", qty.0),
        Action::Best { price: Some(price), .. } => format!("best price of {price}"),
        _ => "events of this bond are missing here".to_owned(),
    }
}
