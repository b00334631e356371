//! One day's race: each book is checked, and then all take turns against the clock.

use std::hint::black_box;
use std::ops::RangeInclusive;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use bondtape::{Book, Price, Side};
use hftbacktest::depth::{BTreeMarketDepth, HashMapMarketDepth, ROIVectorMarketDepth};

use crate::books::{Contender, Hft};
use crate::day::Day;
use crate::job::{Job, Times};
use crate::plain::PlainBook;
use crate::resting::{Step, resting_steps};

type Run<'a> = Box<dyn Fn() -> Times + 'a>;

struct Track {
    steps: Vec<Step>,
    /// By instrument.
    prices: Vec<RangeInclusive<Price>>,
}

/// Our times for the day over the fastest correct peer's.
pub struct Ratios {
    pub book: f64,
    pub whole: f64,
    pub maxima_streamed: f64,
    pub all_streamed: f64,
}

pub fn race(day: &Day, runs: usize) -> Result<Ratios> {
    let track = Track::new(day);
    println!("\n{}: {} events, {} on resting orders", day.name, day.events.len(), track.steps.len());
    let mut entries: Vec<(&str, Run)> = vec![
        ("bondtape, book alone", track.enter::<Book>().context("bondtape's book is wrong")?),
        ("bondtape, book, L maximum and curve", Box::new(|| Job::Whole.run(day))),
        ("  with curve and liquidity_max streamed", Box::new(|| Job::MaximaStreamed.run(day))),
        ("  with every L streamed", Box::new(|| Job::AllStreamed.run(day))),
        ("  given one event at a time", Box::new(|| Job::OneByOne.run(day))),
        ("a plain hash map and sorted vectors", track.enter::<PlainBook>()?),
    ];
    let first_peer = entries.len();
    for (name, entry) in [
        ("hftbacktest ROIVector", track.enter::<Hft<ROIVectorMarketDepth>>()),
        ("hftbacktest HashMap", track.enter::<Hft<HashMapMarketDepth>>()),
        ("hftbacktest BTree", track.enter::<Hft<BTreeMarketDepth>>()),
    ] {
        match entry {
            Ok(run) => entries.push((name, run)),
            Err(wrong) => println!("  {name} is not timed: {wrong}"),
        }
    }
    // Taking turns exposes all to the same load.
    let turns: Vec<Vec<Times>> = (0..runs).map(|_| entries.iter().map(|(_, run)| run()).collect()).collect();
    let typical = |at: usize, part: fn(&Times) -> f64| median(turns.iter().map(|turn| part(&turn[at])));
    let seconds: Vec<f64> = (0..entries.len()).map(|at| typical(at, |times| times.all_s)).collect();
    let peer_s = seconds[first_peer..].iter().copied().reduce(f64::min).context("no peer is correct")?;
    println!("  {:<40}{:>12}{:>16}", "", "ns an event", "over best peer");
    let print = |name: &str, seconds: f64| {
        println!("  {name:<40}{:>12.1}{:>16.2}", seconds * 1e9 / day.events.len() as f64, seconds / peer_s);
    };
    entries.iter().zip(&seconds).for_each(|((name, _), &seconds)| print(name, seconds));
    println!("  The parts of book, L maximum and curve:");
    let [opening_s, close_s] = [typical(1, |times| times.opening_s), typical(1, |times| times.close_s)];
    print(&format!("  the opening, {:.0} µs", opening_s * 1e6), opening_s);
    print("  the steady state", typical(1, |times| times.all_s - times.opening_s - times.close_s));
    print(&format!("  the close, {:.0} µs", close_s * 1e6), close_s);
    let [book, whole, maxima_streamed, all_streamed] = std::array::from_fn(|at| seconds[at] / peer_s);
    Ok(Ratios { book, whole, maxima_streamed, all_streamed })
}

impl Track {
    fn new(day: &Day) -> Self {
        let steps = resting_steps(&day.events, day.bonds.len());
        let mut ranges: Vec<Option<(Price, Price)>> = vec![None; day.bonds.len()];
        for Step { event, order } in &steps {
            let (low, high) = ranges[event.instrument.index()].get_or_insert((order.price, order.price));
            (*low, *high) = (order.price.min(*low), order.price.max(*high));
        }
        let prices = ranges.iter().map(|range| range.map_or(Price(0)..=Price(0), |(low, high)| low..=high));
        Self { steps, prices: prices.collect() }
    }

    fn books<B: Contender>(&self) -> Vec<B> {
        self.prices.iter().map(B::new).collect()
    }

    /// A run of the book, if its answers agree with the plain book's.
    fn enter<B: Contender>(&self) -> Result<Run<'_>>
    where
        B::Input: 'static,
    {
        self.check::<B>()?;
        let inputs: Vec<(usize, B::Input)> =
            self.steps.iter().map(|step| (step.event.instrument.index(), B::translate(step))).collect();
        Ok(Box::new(move || {
            let mut books = self.books::<B>();
            let started = Instant::now();
            for (at, input) in &inputs {
                // The best prices are read, so that no book gains by putting them off.
                let book = &mut books[*at];
                black_box((book.apply(input), book.best(Side::Buy), book.best(Side::Sell)));
            }
            Times { all_s: started.elapsed().as_secs_f64(), ..Times::default() }
        }))
    }

    /// After every step: both best prices, and the size at the step's price.
    fn check<B: Contender>(&self) -> Result<()> {
        fn answers(book: &impl Contender, step: &Step) -> ([Option<f64>; 2], u64) {
            let best = [Side::Buy, Side::Sell].map(|side| book.best(side).map(Price::pct));
            (best, book.qty_at(step.order.side, step.order.price))
        }
        let (mut books, mut plain) = (self.books::<B>(), self.books::<PlainBook>());
        for (count, step) in (1..).zip(&self.steps) {
            let at = step.event.instrument.index();
            ensure!(books[at].apply(&B::translate(step)), "it refuses event {count}");
            plain[at].set(step.order);
            let (given, right) = (answers(&books[at], step), answers(&plain[at], step));
            ensure!(given == right, "after event {count} it gives {given:?}, not {right:?}");
        }
        Ok(())
    }
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

#[cfg(test)]
mod tests {
    use bondtape::{Action, Bond, Engine, Event, OrderId, Qty, Settings, Timestamp};

    use super::*;

    /// A book that never lets go of an order.
    struct Hoarder(PlainBook);

    impl Contender for Hoarder {
        type Input = Step;

        fn new(_: &RangeInclusive<Price>) -> Self {
            Self(PlainBook::default())
        }

        fn translate(step: &Step) -> Step {
            *step
        }

        fn apply(&mut self, step: &Step) -> bool {
            step.order.left.0 == 0 || self.0.apply(&step.order)
        }

        fn best(&self, side: Side) -> Option<Price> {
            self.0.best(side)
        }

        fn qty_at(&self, side: Side, price: Price) -> u64 {
            self.0.qty_at(side, price)
        }
    }

    #[test]
    fn an_aggressor_enters_with_its_remainder_and_a_wrong_book_is_not_timed() {
        let bond = Bond::ofz("A", 7.0, "2030-01-01".parse().unwrap());
        let (bond, price) = (Engine::new(Settings::default()).add_bond(bond), Price::from_pct(90.0));
        let add = |side, id, qty| Action::Add { side, order: OrderId(id), price, qty: Qty(qty) };
        let fill = |id| Action::Fill { order: OrderId(id), price, qty: Qty(10), trade: None };
        let events = [add(Side::Sell, 1, 10), add(Side::Buy, 2, 25), fill(2), fill(1)];
        let steps = resting_steps(&events.map(|action| Event::new(Timestamp(0), bond, action)), 1);
        let actions: Vec<Action> = steps.iter().map(|step| step.event.action).collect();
        assert_eq!(actions, [add(Side::Sell, 1, 10), fill(1), add(Side::Buy, 2, 15)]);

        let track = Track { steps, prices: vec![price..=price] };
        assert!(track.check::<Book>().is_ok() && track.check::<Hft<ROIVectorMarketDepth>>().is_ok());
        assert!(track.check::<Hoarder>().unwrap_err().to_string().starts_with("after event 2"));
    }
}
