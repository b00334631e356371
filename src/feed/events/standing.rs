//! What stands in the books at some time, so that a stream of events can start there.

use std::collections::BTreeMap;

use crate::event::{Action, Event, Instrument, OrderId, Price, Qty, Side, Timestamp, Vendor};

#[derive(Default)]
pub(crate) struct Standing(BTreeMap<Instrument, Orders>);

#[derive(Default)]
struct Orders {
    /// A market order has no price.
    orders: BTreeMap<OrderId, (Side, Option<Price>, Qty)>,
    levels: [BTreeMap<Price, Qty>; 2],
    best: [Option<Price>; 2],
    /// Those prices are the curve route's.
    is_from_route: bool,
    in_auction: bool,
    /// Each vendor's last quote, which a clear of the book leaves standing.
    quotes: BTreeMap<Vendor, Action>,
}

impl Standing {
    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    pub(crate) fn apply(&mut self, event: &Event) {
        let book = self.0.entry(event.instrument).or_default();
        match event.action {
            Action::Add { side, order, price, qty } => book.enter(order, side, Some(price), qty),
            Action::Market { side, order, qty } => book.enter(order, side, None, qty),
            Action::Modify { order, price, qty } => {
                book.orders.entry(order).and_modify(|(_, limit, left)| (*limit, *left) = (Some(price), qty));
            }
            Action::Cancel { order, qty } => book.reduce(order, qty),
            Action::Fill { order, qty, .. } => book.reduce(order, Some(qty)),
            Action::Level { side, price, qty: Qty(0) } => drop(book.levels[side as usize].remove(&price)),
            Action::Level { side, price, qty } => drop(book.levels[side as usize].insert(price, qty)),
            Action::Best { side, price } => {
                (book.best[side as usize], book.is_from_route) = (price, event.is_from_route)
            }
            Action::Auction { running } => book.in_auction = running,
            Action::Quote { vendor, .. } => drop(book.quotes.insert(vendor, event.action)),
            Action::Clear => {
                *book = Orders {
                    in_auction: book.in_auction,
                    quotes: std::mem::take(&mut book.quotes),
                    ..Orders::default()
                }
            }
            Action::Close => self.clear(),
            Action::Trade { .. } | Action::ValuedTrade { .. } | Action::Gap | Action::PublishedCurve => {}
        }
    }

    /// One transaction for each book, which builds it at `time`.
    pub(crate) fn into_events(self, time: Timestamp) -> impl Iterator<Item = Event> {
        self.0.into_iter().flat_map(move |(instrument, book)| {
            let is_from_route = book.is_from_route && book.has_only_best();
            let actions = book.into_actions();
            let count = actions.len();
            let event = move |(index, action)| Event {
                more: index + 1 < count,
                is_from_route: is_from_route && matches!(action, Action::Best { .. }),
                ..Event::new(time, instrument, action)
            };
            actions.into_iter().enumerate().map(event)
        })
    }
}

impl Orders {
    fn has_only_best(&self) -> bool {
        self.orders.is_empty() && self.levels.iter().all(BTreeMap::is_empty) && self.quotes.is_empty()
    }

    /// The book refuses an id that is in use, so the first order stays.
    fn enter(&mut self, order: OrderId, side: Side, limit: Option<Price>, qty: Qty) {
        self.orders.entry(order).or_insert((side, limit, qty));
    }

    fn reduce(&mut self, order: OrderId, qty: Option<Qty>) {
        match self.orders.get_mut(&order).zip(qty) {
            Some(((.., left), qty)) if qty < *left => left.0 -= qty.0,
            _ => drop(self.orders.remove(&order)),
        }
    }

    fn into_actions(self) -> Vec<Action> {
        let has_only_best = self.has_only_best();
        let mut actions = Vec::from_iter(self.in_auction.then_some(Action::Auction { running: true }));
        actions.extend(self.orders.into_iter().map(|(order, (side, limit, qty))| match limit {
            Some(price) => Action::Add { side, order, price, qty },
            None => Action::Market { side, order, qty },
        }));
        // The route's quotes give way to a book.
        let best = if self.is_from_route && !has_only_best { [None; 2] } else { self.best };
        for ((side, levels), best) in Side::BOTH.into_iter().zip(self.levels).zip(best) {
            actions.extend(levels.into_iter().map(|(price, qty)| Action::Level { side, price, qty }));
            actions.extend(best.map(|_| Action::Best { side, price: best }));
        }
        actions.extend(self.quotes.into_values());
        actions
    }
}
