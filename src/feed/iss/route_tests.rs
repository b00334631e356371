//! The curve route, on made-up replies.

use crate::event::{Action, Price, Side};
use crate::feed::testing::options;
use crate::feed::wire::{LogPlace, LogReader, LogWriter, Polled, Snapshots, log_message};
use crate::feed::{Batch, Note};

const REPLY: &str = include_str!("../../../fuzz/seeds/zcyc/made-up.json");

fn batch() -> Batch {
    let Ok(Polled::News(batch)) = Snapshots::new("route", &options()).read(REPLY.as_bytes()) else {
        panic!()
    };
    batch
}

fn levels(batch: &Batch) -> Vec<(usize, f64)> {
    let level = |(before, note): &(usize, Note)| match note {
        Note::Published(published) => Some((*before, published.curve.params()[0])),
        _ => None,
    };
    batch.notes.iter().filter_map(level).collect()
}

#[test]
fn a_curve_follows_the_quotes_of_its_time_and_null_or_zero_withdraws_a_side() {
    let best = |side, pct: Option<f64>| Action::Best { side, price: pct.map(Price::from_pct) };
    let quotes = [
        best(Side::Buy, Some(91.5)),
        best(Side::Sell, Some(91.7)),
        best(Side::Buy, None),
        best(Side::Sell, None),
    ];
    let batch = batch();
    let actions = Vec::from_iter(batch.events.iter().map(|event| event.action));
    assert_eq!(actions, [&[Action::PublishedCurve][..], &quotes, &[Action::PublishedCurve]].concat());
    assert_eq!(levels(&batch), [(0, 1400.5), (5, 1401.25)]);
    assert!(batch.events[1..].iter().all(|event| event.time == "2026-03-02T09:00:20Z".parse().unwrap()));
}

#[test]
fn a_curve_and_its_event_are_one_row_in_a_brokers_log() {
    let message = log_message(&LogWriter::new(1 << 20).sections(batch()).unwrap());
    let mut read = LogReader::new("log".to_owned(), LogPlace(0)).read(1, &message).unwrap().remove(0).batch;
    assert_eq!((&read.events, read.rows()), (&batch().events, 6));
    read.skip_rows(1);
    assert_eq!(levels(&read), [(4, 1401.25)]);
}

#[test]
fn older_replies_are_passed_over_but_one_far_ahead_silences_none() {
    let mut polls = Snapshots::new("route", &options());
    let outcomes = ["12:01:00", "12:01:00", "12:00:30", "23:00:00", "12:00:40", "12:01:15"].map(|time| {
        match polls.read(REPLY.replace("12:00:20", time).as_bytes()).unwrap() {
            Polled::News(_) => "new",
            Polled::Unchanged => "unchanged",
            Polled::Stale => "stale",
            Polled::Empty => "empty",
        }
    });
    assert_eq!(outcomes, ["new", "unchanged", "stale", "new", "stale", "new"]);
}
