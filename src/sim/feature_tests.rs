//! The harder market's promises, checked on its rows.

use std::collections::{BTreeMap, BTreeSet};

use super::row::{Row, RowKind};
use super::{Features, Market, Plan};
use crate::event::{OrderId, Side, Timestamp};

fn market(features: Features) -> Market {
    Market::new(Plan { events: 20_000, instruments: 6, features, ..Plan::DEFAULT })
}

fn rows(features: Features) -> Vec<Row> {
    market(features).next_day().unwrap().collect()
}

fn at(time: &str) -> Timestamp {
    format!("2026-06-25T{time}+03:00").parse().unwrap()
}

/// The orders that are left, and the fills that were larger than their order.
fn play(rows: &[Row]) -> (BTreeMap<OrderId, Row>, usize) {
    let (mut orders, mut overfills) = (BTreeMap::new(), 0);
    for row in rows {
        if row.kind == RowKind::Add {
            assert!(orders.insert(row.order, *row).is_none());
            continue;
        }
        let mut order: Row = orders.remove(&row.order).expect("the order is in the book");
        overfills += usize::from(row.qty > order.qty);
        order.qty.0 = order.qty.0.saturating_sub(row.qty.0);
        orders.extend((order.qty.0 > 0).then_some((row.order, order)));
    }
    (orders, overfills)
}

fn is_any_crossed(orders: &BTreeMap<OrderId, Row>) -> bool {
    let of = |side| orders.values().filter(move |order| order.side == side);
    of(Side::Buy)
        .any(|bid| of(Side::Sell).any(|ask| bid.instrument == ask.instrument && bid.limit >= ask.limit))
}

#[test]
fn an_auction_collects_crossed_orders_and_trades_them_at_one_price_within_their_limits() {
    let rows = rows(Features { auctions: true, ..Features::NONE });
    assert!(rows.is_sorted_by_key(|row| row.time));
    let before = |time| &rows[..rows.partition_point(|row| row.time < at(time))];
    assert_eq!(before("18:50:00.000001").len() - before("10:00:00").len(), 20_000);
    for (start, called, end) in
        [("09:50:00", "09:57:59", "10:00:00"), ("18:50:00.000001", "18:57:59", "18:59:00")]
    {
        assert!(is_any_crossed(&play(before(called)).0) && !is_any_crossed(&play(before(end)).0));
        let mut prices = BTreeSet::new();
        for row in &before(end)[before(start).len()..] {
            let RowKind::Fill { price, .. } = row.kind else { continue };
            assert!(if row.side == Side::Buy { Some(price) <= row.limit } else { Some(price) >= row.limit });
            prices.insert((row.instrument, price));
        }
        let traded = BTreeSet::from_iter(prices.iter().map(|&(instrument, _)| instrument));
        assert!(traded.len() >= 5 && prices.len() == traded.len(), "{prices:?}");
    }
    assert!(play(before("10:00:00")).0.is_empty());
}

#[test]
fn only_icebergs_trade_more_than_they_show() {
    let with_icebergs = rows(Features { icebergs: true, ..Features::NONE });
    let (left, overfills) = play(&with_icebergs);
    assert!(overfills > 0 && !is_any_crossed(&left) && with_icebergs.len() == 20_000);
    assert_eq!(play(&rows(Features::NONE)).1, 0);
}

#[test]
fn a_rate_decision_moves_the_curve_at_once_and_leaves_the_morning_alone() {
    let jump = Features { jump_bp: Some(-200), ..Features::NONE };
    let [calm, jumped] = [Features::NONE, jump].map(|features| market(features).next_day().unwrap());
    for (calm, jumped) in calm.published(15).zip(jumped.published(15)) {
        let moves_bp =
            [0.0, 1e6].map(|years| (jumped.curve.rate_bp(years) - calm.curve.rate_bp(years)).round());
        assert_eq!(moves_bp, if calm.time < at("13:30:00") { [0.0; 2] } else { [-200.0, -100.0] });
    }
    let morning =
        |features| Vec::from_iter(rows(features).into_iter().filter(|row| row.time < at("13:30:00")));
    assert!(morning(jump) == morning(Features::NONE) && rows(jump) != rows(Features::NONE));
}

#[test]
fn negotiated_trades_and_published_curves_leave_the_order_log_alone() {
    let features = Features { negotiated: true, publish_every_s: Some(600), ..Features::NONE };
    assert!(rows(features) == rows(Features::NONE));
    let day = market(features).next_day().unwrap();
    let last = day.published(600).last().unwrap();
    assert_eq!((day.notices().len(), day.published(600).count(), last.time), (200, 54, at("18:50:00")));
    assert!(last.curve.distance_bp(&day.closing_curve()) < 1e-9);
}
