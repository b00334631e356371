//! Bad data, and the days that events fall in.

use bondtape::{Action, Fault, Mode, Money, OrderId, Price, Qty, Side, TradeId, Update};

use crate::engine::fixture::{Fixture, add, cancel, fill, pct, trade};

const DAY_S: f64 = 86_400.0;

/// A bond quoted 90 at 91, for 10 each.
fn quoted() -> Fixture {
    let mut fixture = Fixture::new("", &[700]);
    fixture.send(0.0, 0, add(Side::Buy, 1, pct(90.0), 10));
    fixture.send(0.0, 0, add(Side::Sell, 2, pct(91.0), 10));
    fixture
}

/// Checks that the day's maximum is that of one level on each side.
fn assert_l_max(mut fixture: Fixture, bid: f64, ask: f64, qty: f64) {
    let expected = qty / (fixture.bonds[0].yield_pct(pct(bid)) - fixture.bonds[0].yield_pct(pct(ask)));
    let l_max = fixture.close().bonds[0].l_max.unwrap();
    assert!((l_max / expected - 1.0).abs() < 1e-9, "{l_max} against {expected}");
}

#[test]
fn a_faulty_book_stays_out_of_l_and_the_curve() {
    for (action, fault, refused) in [
        (cancel(9), Fault::UnknownOrder, true),
        (add(Side::Buy, 1, pct(80.0), 1), Fault::DuplicateOrder, true),
        (fill(1, pct(90.0), 11), Fault::Overfill, false),
        (add(Side::Buy, 3, Price(-1), 1), Fault::MalformedRow, true),
        (Action::Gap, Fault::FeedGap, false),
    ] {
        let mut fixture = quoted();
        fixture.send(1.0, 0, action);
        fixture.send(2.0, 0, add(Side::Buy, 4, pct(90.9), 5000));
        fixture.send(3.0, 0, add(Side::Sell, 5, pct(90.95), 5000));
        fixture.send(60.0, 0, trade(fixture.off_curve(0, 20.0), 500));
        assert_eq!((fixture.faults(), fixture.moved_bp()), (vec![(fault, refused)], 0.0));
        assert_l_max(fixture, 90.0, 91.0, 10.0);
    }
}

#[test]
fn a_suspect_book_is_sound_again_once_cleared_emptied_or_long_without_a_fault() {
    for (seconds, repair) in
        [(2.0, vec![Action::Clear]), (2.0, vec![cancel(1), cancel(2)]), (901.0, vec![cancel(2)])]
    {
        let mut fixture = quoted();
        fixture.send(1.0, 0, cancel(9));
        repair.into_iter().for_each(|action| fixture.send(seconds, 0, action));
        fixture.send(seconds, 0, add(Side::Buy, 4, pct(90.5), 40));
        fixture.send(seconds, 0, add(Side::Sell, 5, pct(90.75), 40));
        assert_l_max(fixture, 90.5, 90.75, 40.0);
    }
}

#[test]
fn a_cross_is_counted_once_and_its_step_is_skipped() {
    let mut fixture = quoted();
    fixture.send(1.0, 0, add(Side::Buy, 3, pct(91.0), 1));
    fixture.send(2.0, 0, add(Side::Buy, 4, pct(90.9), 900));
    fixture.send(3.0, 0, cancel(4));
    fixture.send(4.0, 0, add(Side::Buy, 5, pct(90.5), 10));
    fixture.send(5.0, 0, cancel(3));
    assert_eq!(fixture.faults(), [(Fault::CrossedBook, false)]);
    // The locked step used up one of the ten bonds on offer.
    assert_l_max(fixture, 90.9, 91.0, 9.0);
}

#[test]
fn an_auction_may_cross_and_counts_for_nothing() {
    let mut fixture = quoted();
    fixture.send(1.0, 0, Action::Auction { running: true });
    fixture.send(2.0, 0, add(Side::Buy, 3, pct(90.99), 900));
    fixture.send(3.0, 0, add(Side::Buy, 4, pct(95.0), 900));
    [cancel(3), cancel(4), Action::Auction { running: false }]
        .into_iter()
        .for_each(|action| fixture.send(30.0, 0, action));
    assert_eq!((fixture.faults(), fixture.moved_bp()), (vec![], 0.0));
    assert_l_max(fixture, 90.0, 91.0, 10.0);
}

#[test]
fn a_late_event_is_applied_unless_its_day_is_over() {
    let mut fixture = quoted();
    fixture.send(-5.0, 0, cancel(1));
    fixture.send(-DAY_S, 0, cancel(2));
    let book = fixture.engine.book(fixture.instruments[0]).unwrap();
    assert_eq!([book.best(Side::Buy), book.best(Side::Sell)], [None, Some(pct(91.0))]);
    fixture.send(1.0, 0, Action::Close);
    fixture.send(2.0, 0, cancel(2));
    assert_eq!(
        fixture.faults(),
        [(Fault::TimeWentBack, false), (Fault::TimeWentBack, true), (Fault::AfterClose, true)]
    );
}

#[test]
fn each_trade_counts_once_for_turnover_in_either_mode() {
    let mut fixture = quoted();
    let trade = Some(TradeId(7.try_into().unwrap()));
    let side = |order| Action::Fill { order: OrderId(order), price: pct(91.0), qty: Qty(4), trade };
    fixture.play(fixture.event(1.0, 0, add(Side::Buy, 3, pct(92.0), 4)).continued());
    fixture.play(fixture.event(1.0, 0, side(3)).continued());
    fixture.send(1.0, 0, side(2));
    fixture.send(
        2.0,
        0,
        Action::Trade { price: pct(80.5), qty: Qty(2), trade: None, mode: Mode::Negotiated, value: None },
    );
    let value = Money::from_amount(1000.25);
    fixture.send(
        3.0,
        0,
        Action::Trade { price: pct(90.0), qty: Qty(1), trade: None, mode: Mode::Main, value },
    );
    assert_eq!(fixture.close().bonds[0].turnover, Some(4.0 * 910.0 + 2.0 * 805.0 + 1000.25));
}

#[test]
fn a_weekend_session_belongs_to_monday_and_its_orders_do_not_outlive_it() {
    let mut fixture = quoted();
    // Thursday is followed by Saturday, which ends in a close, and by Monday.
    fixture.send(2.0 * DAY_S, 0, add(Side::Buy, 1, pct(90.0), 10));
    fixture.send(2.0 * DAY_S, 0, fill(1, pct(90.0), 1));
    fixture.send(2.1 * DAY_S, 0, Action::Close);
    fixture.send(4.0 * DAY_S, 0, add(Side::Buy, 1, pct(90.0), 10));
    fixture.send(4.0 * DAY_S, 0, fill(1, pct(90.0), 2));
    let monday = fixture.close();
    let closes = fixture.updates.iter().filter_map(|update| match update {
        Update::Close(day) => Some(day.date.to_string()),
        _ => None,
    });
    assert_eq!((closes.collect::<Vec<_>>(), fixture.faults()), (vec!["2026-06-25".to_owned()], vec![]));
    assert_eq!((monday.date.to_string(), monday.bonds[0].turnover), ("2026-06-29".to_owned(), Some(2700.0)));
}

#[test]
fn a_full_book_is_suspect_until_it_is_cleared() {
    for is_cleared in [false, true] {
        let mut fixture = quoted();
        // Market orders fill the book without resting in it.
        for id in 10..1_000_009 {
            fixture.send(1.0, 0, Action::Market { side: Side::Buy, order: OrderId(id), qty: Qty(1) });
        }
        assert_eq!(fixture.faults(), [(Fault::BookFull, true)]);
        // Neither a lesser fault, an empty book nor hours without a fault mend it.
        [9, 1, 2].into_iter().for_each(|id| fixture.send(2.0, 0, cancel(id)));
        if is_cleared {
            fixture.send(3.0, 0, Action::Clear);
        }
        fixture.send(9000.0, 0, add(Side::Buy, 3, pct(90.0), 50));
        fixture.send(9000.0, 0, add(Side::Sell, 4, pct(91.0), 50));
        assert_l_max(fixture, 90.0, 91.0, if is_cleared { 50.0 } else { 10.0 });
    }
}
