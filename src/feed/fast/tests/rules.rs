//! Worked examples of what a receiver does with single packets.

use super::{address, encode, problems, receive, receive_packets};
use crate::event::{Action, Event, Instrument, Mode, Money, OrderId, Price, Qty, Side, Timestamp, Zone};
use crate::feed::fast::fields::Text;
use crate::feed::fast::packet::{Body, Entry, Fragment, Increment, Order, Packet, Security, Trade};
use crate::feed::fast::receiver::Receiver;
use crate::feed::fast::testing::batch;
use crate::feed::fast::{Boards, Feed, Templates};
use crate::feed::output::Output;
use crate::feed::{Batch, Note};
use crate::table::Spelling;

const LOW: &str = "turnover may be low until a whole cycle of trade snapshots has passed";
pub(super) const PRICE: Price = Price(54_185_000_000);

pub(super) fn time(second: i64) -> Timestamp {
    "2026-06-24T10:00:00+03:00".parse::<Timestamp>().unwrap().plus_ns(second * 1_000_000_000)
}

/// `A` is the bond A on TQOB, and `A/PSOB` the same on another board.
pub(super) fn security(name: &str) -> Security {
    let (symbol, board) = name.split_once('/').unwrap_or((name, "TQOB"));
    Security { symbol: Text::new(symbol).unwrap(), board: Text::new(board).unwrap() }
}

pub(super) fn order(id: u32) -> Order {
    Order { side: Side::Buy, id: OrderId(id.into()), price: PRICE, qty: Qty(5) }
}

pub(super) fn entry<T>(name: &str, rpt_seq: u32, content: T) -> Entry<T> {
    Entry { security: security(name), rpt_seq, time: time(0), in_auction: Some(false), content: Ok(content) }
}

pub(super) fn orders(seq: u32, entry: Entry<Increment>) -> Packet {
    Packet { seq, sent: time(0), body: Body::Orders(vec![entry]) }
}

/// The order's id is its `rpt_seq`.
pub(super) fn add(seq: u32, name: &str, rpt_seq: u32) -> Packet {
    orders(seq, entry(name, rpt_seq, Increment::Add(order(rpt_seq))))
}

/// Holds the orders of all increments up to `rpt_seq`.
pub(super) fn snapshot(name: &str, rpt_seq: u32, orders_seq: u32) -> Packet {
    let fragment = Fragment {
        security: security(name),
        rpt_seq,
        orders_seq: Some(orders_seq),
        is_first: true,
        is_last: true,
        status: None,
        orders: Ok((1..=rpt_seq).map(order).collect()),
    };
    Packet { seq: 1, sent: time(0), body: Body::Snapshot(fragment) }
}

/// Enough traffic for a missing packet to be given up.
pub(super) fn wait() -> Vec<Packet> {
    vec![Packet { sent: time(1), ..snapshot("X/SMAL", 0, 0) }; 32]
}

pub(super) fn take(packets: &[Vec<Packet>]) -> Batch {
    let to = |packet: &Packet| address(packet.body.feed().unwrap_or(Feed::Orders));
    receive_packets(Boards::default(), packets.concat().into_iter().map(|packet| (to(&packet), Ok(packet)))).0
}

/// The events of one instrument, with a bar after each transaction.
pub(super) fn story(batch: &Batch, instrument: u32) -> String {
    let words = batch.events.iter().filter(|event| event.instrument == Instrument(instrument)).map(|event| {
        let word = match event.action {
            Action::Add { order, .. } => format!("add{}", order.0),
            Action::Auction { running } => if running { "out" } else { "in" }.to_owned(),
            Action::Trade { mode, .. } => format!("{mode:?}"),
            other => format!("{other:?}"),
        };
        word + if event.more { " " } else { "|" }
    });
    words.collect()
}

#[test]
fn a_loss_withholds_every_book_until_it_is_proven_or_mended() {
    let before = vec![add(1, "A", 1), add(2, "B", 1), add(3, "C", 1), add(5, "A", 3), add(6, "B", 2)];
    let after = vec![add(7, "A", 4), snapshot("A", 3, 6), snapshot("C", 1, 6), add(8, "A", 5)];
    let events = take(&[before, wait(), after]);
    assert_eq!(story(&events, 0), "add1|out|Gap Clear|Clear add1 add2 add3 add4 in|add5|");
    assert_eq!(story(&events, 1), "add1|out|add2 in|");
    assert_eq!(story(&events, 2), "add1|out|in|");
}

#[test]
fn a_snapshot_from_before_the_loss_proves_and_mends_nothing() {
    let before = vec![add(1, "A", 1), add(2, "B", 1), add(4, "A", 3)];
    let events = take(&[before, wait(), vec![snapshot("A", 1, 2), snapshot("B", 1, 2), snapshot("C", 1, 2)]]);
    assert_eq!(story(&events, 0), "add1|out|Gap Clear|");
    assert_eq!(story(&events, 1), "add1|out|");
    assert_eq!(story(&events, 2), "Gap Clear Clear add1 out|");
}

#[test]
fn increments_that_a_snapshot_included_are_passed_over() {
    let events = take(&[vec![add(1, "A", 2), snapshot("A", 3, 2), add(2, "A", 3), add(3, "A", 4)]]);
    assert_eq!(story(&events, 0), "Gap Clear out|Clear add1 add2 add3 in|add4|");
}

#[test]
fn an_empty_book_entry_mends_its_book_or_empties_them_all() {
    let empty = |seq, name, rpt_seq| orders(seq, entry(name, rpt_seq, Increment::EmptyBook));
    let events =
        take(&[vec![add(1, "A", 7), empty(2, "A", 8), add(3, "A", 9), empty(4, "/", 0), add(5, "A", 1)]]);
    assert_eq!(story(&events, 0), "Gap Clear out|Clear in|add9|Clear|add1|");
}

#[test]
fn an_unreadable_entry_breaks_its_book() {
    let bad = Entry { content: Err("a bad size"), ..entry("A", 2, Increment::Other) };
    let events = take(&[vec![add(1, "A", 1), orders(2, bad), add(3, "A", 3)]]);
    assert_eq!((story(&events, 0).as_str(), problems(&events)), ("add1|Gap Clear out|", vec!["a bad size"]));
}

#[test]
fn a_heartbeat_takes_a_number_of_the_feed_on_its_address() {
    let heartbeat = Packet { seq: 2, sent: time(0), body: Body::Heartbeat };
    assert_eq!(story(&take(&[vec![add(1, "A", 1), heartbeat, add(3, "A", 2)]]), 0), "add1|add2|");
}

#[test]
fn a_feed_that_counts_from_one_again_has_restarted() {
    let again = Packet { sent: time(60), ..add(1, "A", 1) };
    let events = take(&[vec![add(1, "A", 1), add(2, "A", 2), add(1, "A", 1), again]]);
    assert_eq!(story(&events, 0), "add1|add2|Gap Clear out|add1 in|");
}

#[test]
fn a_book_comes_from_the_first_board_in_the_list() {
    let packets = vec![add(1, "A/TQOD", 1), add(2, "A/SMAL", 1), add(3, "A", 1), add(4, "A/TQOD", 2)];
    assert_eq!(story(&take(&[packets]), 0), "add1|Clear add1|");
}

#[test]
fn trades_take_their_mode_from_the_board_and_their_loss_is_reported() {
    let trade = Trade { id: None, price: PRICE, qty: Qty(1), value: None };
    let trades = |seq, name| Packet { seq, sent: time(0), body: Body::Trades(vec![entry(name, seq, trade)]) };
    let events = take(&[vec![trades(1, "A"), trades(2, "A/RPMO"), trades(5, "A/PSOB")], wait(), wait()]);
    assert_eq!(story(&events, 0), "Main|Negotiated|");
    assert_eq!(problems(&events), [format!("packets 3 to 4 of the trades feed missing; {LOW}")]);
}

#[test]
fn every_main_board_counts_in_lots_and_in_its_own_currency() {
    let trade = Trade { id: None, price: PRICE, qty: Qty(2), value: Money::from_amount(108.37) };
    let trades = |seq, name| Packet { seq, sent: time(0), body: Body::Trades(vec![entry(name, seq, trade)]) };
    let (mut receiver, mut out) = (Receiver::new(Zone::MOSCOW, Boards::default()), Output::new(None));
    out.lots.read(
        "symbol,face,coupon_pct,frequency,maturity,lot_size\nA,1,5,2,2030-01-10,100\n",
        Spelling::default(),
    );
    for packet in [trades(1, "A/TQCB"), trades(2, "A/TQOD"), trades(3, "A/TQZZ"), add(1, "A/TQCB", 1)] {
        receiver.receive(address(packet.body.feed().unwrap()), Ok(packet), 1, &mut out).unwrap();
    }
    let batch = out.take(&std::path::Path::new("test").into(), 0, &mut Vec::new()).unwrap();
    let traded = batch.events.iter().filter_map(|event| event.action.traded());
    assert_eq!(
        Vec::from_iter(traded.map(|trade| (trade.qty.0, trade.mode, trade.currency))),
        [(200, Mode::Main, None), (200, Mode::Negotiated, "USD".parse().ok())]
    );
    assert!(matches!(batch.events.last().unwrap().action, Action::Add { qty: Qty(500), .. }));
    assert!(batch.notes.iter().any(|(_, note)| matches!(note, Note::Warning(text) if text.contains("TQZZ"))));
}

#[test]
fn the_feed_shows_what_a_transaction_leaves_behind() {
    let (maker, taker) = (OrderId(1), OrderId(2));
    let event = |second, action| Event::new(time(second), Instrument(0), action);
    let id = Some(crate::event::TradeId(9.try_into().unwrap()));
    let fill = |order| Action::Fill { order, price: PRICE, qty: Qty(2), trade: id };
    let trade = |trade, mode, value| Action::Trade { price: PRICE, qty: Qty(2), trade, mode, value };
    let rests = event(0, Action::Add { side: Side::Buy, order: maker, price: PRICE, qty: Qty(5) });
    let negotiated = event(2, trade(None, Mode::Negotiated, Money::from_amount(1083.7)));
    let last = [event(3, Action::Cancel { order: maker, qty: None }), event(4, Action::Clear)];
    let aggression = [
        event(1, Action::Market { side: Side::Sell, order: taker, qty: Qty(2) }).continued(),
        event(1, fill(maker)).continued(),
        event(1, fill(taker)),
    ];
    let shown = [
        event(1, trade(id, Mode::Main, None)).continued(),
        event(1, Action::Modify { order: maker, price: PRICE, qty: Qty(3) }),
    ];
    let around = |middle: &[Event]| [&[rests], middle, &[negotiated], &last].concat();
    let templates = Templates::default();
    let sent = encode(&templates, &batch(&["A"], around(&aggression)));
    assert_eq!(receive(&templates, &sent).0.events, around(&shown));
}
