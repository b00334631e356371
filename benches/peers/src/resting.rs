//! A day's resting orders alone. The peers' books lose their best prices when an aggressor crosses
//! them, so aggressors are left out, and what they leave behind is added when they are done.

use std::collections::BTreeMap;

use bondtape::{Action, Event, OrderId, Price, Qty, Side};

use crate::plain::PlainBook;

/// What an order is after an event. A size of zero says that it is gone.
#[derive(Clone, Copy, Debug)]
pub struct Order {
    pub id: OrderId,
    pub side: Side,
    pub price: Price,
    pub left: Qty,
}

/// An event on a resting order.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub event: Event,
    pub order: Order,
}

#[derive(Default)]
struct Market {
    book: PlainBook,
    resting: BTreeMap<OrderId, Order>,
    aggressors: BTreeMap<OrderId, Order>,
}

pub fn resting_steps(events: &[Event], instruments: usize) -> Vec<Step> {
    let mut markets: Vec<Market> = (0..instruments).map(|_| Market::default()).collect();
    let mut steps = Vec::new();
    for event in events {
        markets[event.instrument.index()].apply(event, &mut steps);
    }
    steps
}

impl Market {
    fn apply(&mut self, event: &Event, steps: &mut Vec<Step>) {
        match event.action {
            Action::Add { side, order: id, price, qty } => {
                self.aggressors.insert(id, Order { id, side, price, left: qty });
            }
            Action::Cancel { order, qty } => self.reduce(event, order, qty, steps),
            Action::Fill { order, qty, .. } => self.reduce(event, order, Some(qty), steps),
            Action::Clear => {
                self.aggressors.clear();
                while let Some(&order) = self.resting.keys().next() {
                    let cancel =
                        Event::new(event.time, event.instrument, Action::Cancel { order, qty: None });
                    self.reduce(&cancel, order, None, steps);
                }
            }
            _ => {}
        }
        let waiting: Vec<Order> = self.aggressors.values().copied().collect();
        for order @ Order { id, side, price, left } in waiting {
            if !self.book.would_cross(side, price) {
                self.aggressors.remove(&id);
                self.resting.insert(id, order);
                let add = Action::Add { side, order: id, price, qty: left };
                self.push(Step { event: Event::new(event.time, event.instrument, add), order }, steps);
            }
        }
    }

    fn reduce(&mut self, event: &Event, id: OrderId, qty: Option<Qty>, steps: &mut Vec<Step>) {
        let rests = self.resting.contains_key(&id);
        let orders = if rests { &mut self.resting } else { &mut self.aggressors };
        let Some(mut order) = orders.remove(&id) else { return };
        order.left.0 = qty.map_or(0, |qty| order.left.0.saturating_sub(qty.0));
        if order.left.0 > 0 {
            orders.insert(id, order);
        }
        if rests {
            self.push(Step { event: *event, order }, steps);
        }
    }

    fn push(&mut self, step: Step, steps: &mut Vec<Step>) {
        self.book.set(step.order);
        steps.push(step);
    }
}
