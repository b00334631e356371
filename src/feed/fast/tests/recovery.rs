//! Worked examples of numbers that other messages take, of statuses, and of trades that are recovered.

use std::num::NonZeroU64;

use super::rules::{PRICE, add, entry, order, orders, security, snapshot, story, take, time, wait};
use super::{address, problems, receive_packets};
use crate::event::{Mode, Qty, TradeId};
use crate::feed::fast::fields::Text;
use crate::feed::fast::packet::{Body, Entry, Fragment, Increment, Packet, Trade, TradeList};
use crate::feed::fast::{Boards, Feed, Templates};
use crate::feed::{Batch, Note};

fn at(second: i64, packet: Packet) -> Packet {
    Packet { sent: time(second), ..packet }
}

fn other(seq: u32, body: Body) -> Packet {
    Packet { seq, sent: time(0), body }
}

fn session(seq: u32, status: i64) -> Packet {
    other(seq, Body::Session(Text::new("TQOB").unwrap(), Some(status)))
}

fn status(second: i64, status: i64) -> Packet {
    at(second, other(1, Body::Status(security("A"), Some(status))))
}

fn amended(mut packet: Packet, amend: impl FnOnce(&mut Fragment)) -> Packet {
    let Body::Snapshot(fragment) = &mut packet.body else { panic!("not a snapshot") };
    amend(fragment);
    packet
}

/// Its size is its id.
fn trade(name: &str, id: u64) -> Entry<Trade> {
    entry(name, 1, Trade { id: NonZeroU64::new(id).map(TradeId), price: PRICE, qty: Qty(id), value: None })
}

pub(super) fn trades(seq: u32, name: &str, id: u64) -> Packet {
    other(seq, Body::Trades(vec![trade(name, id)]))
}

/// A whole snapshot that includes the trades feed's packets up to `trades_seq`.
pub(super) fn list((second, seq): (i64, u32), name: &str, trades_seq: u32, ids: &[u64]) -> Packet {
    let list = TradeList {
        security: security(name),
        rpt_seq: ids.len() as u32,
        trades_seq: Some(trades_seq),
        is_first: true,
        is_last: true,
        status: None,
        trades: ids.iter().map(|&id| trade(name, id)).collect(),
    };
    at(second, other(seq, Body::TradeSnapshot(list)))
}

fn counted(batch: &Batch) -> Vec<(u64, Mode)> {
    batch.events.iter().filter_map(|event| event.action.traded()).map(|it| (it.qty.0, it.mode)).collect()
}

fn warnings(batch: &Batch) -> Vec<&str> {
    let texts = batch.notes.iter().filter_map(|(_, note)| match note {
        Note::Warning(text) => Some(text.as_str()),
        _ => None,
    });
    texts.collect()
}

fn is_turnover_low(packets: &[Vec<Packet>]) -> bool {
    let packets =
        packets.concat().into_iter().map(|packet| (address(packet.body.feed().unwrap()), Ok(packet)));
    receive_packets(Boards::default(), packets).1.losses_of_trades.get() > 0
}

#[test]
fn every_message_takes_a_number_even_before_its_feed_is_known() {
    let early = vec![other(1, Body::Heartbeat), session(2, 100), add(3, "A", 1)];
    let later = vec![session(4, 100), other(5, Body::Other), add(6, "A", 2)];
    let events = take(&[early, later, wait()]);
    assert_eq!((story(&events, 0).as_str(), warnings(&events)), ("add1|add2|", vec![]));
}

#[test]
fn a_number_that_was_taken_on_another_date_or_address_hides_no_loss() {
    let (first, heartbeat) = (trades(2, "A", 2), other(1, Body::Heartbeat));
    for (feed, heartbeat) in [(Feed::Trades, at(-86_400, heartbeat.clone())), (Feed::Orders, heartbeat)] {
        let filler = wait().into_iter().map(|packet| (Feed::Snapshots, packet));
        let packets = [(feed, heartbeat), (Feed::Trades, first.clone())].into_iter().chain(filler);
        let (events, _) =
            receive_packets(Boards::default(), packets.map(|(feed, it)| (address(feed), Ok(it))));
        assert!(problems(&events)[0].starts_with("packets 1 to 1 of the trades feed"));
    }
}

#[test]
fn a_heartbeat_within_a_snapshot_leaves_it_whole() {
    let first =
        amended(snapshot("A", 2, 0), |part| (part.is_last, part.orders) = (false, Ok(vec![order(1)])));
    let last =
        amended(snapshot("A", 2, 0), |part| (part.is_first, part.orders) = (false, Ok(vec![order(2)])));
    let story_with = |middle: u32| {
        let packets = [first.clone(), other(middle, Body::Heartbeat), Packet { seq: 3, ..last.clone() }];
        story(&receive_packets(Boards::default(), packets.map(|it| (address(Feed::Snapshots), Ok(it)))).0, 0)
    };
    assert_eq!(story_with(2), "Gap Clear out|Clear add1 add2 in|");
    assert_eq!(story_with(9), "Gap Clear out|");
}

#[test]
fn an_unusual_session_status_is_told_once() {
    let events = take(&[vec![session(1, 100), session(2, 103), session(2, 103)]]);
    assert_eq!(warnings(&events), ["the exchange reports TradSesStatus 103 on TQOB; the usual is 100"]);
}

#[test]
fn a_status_ends_an_auction_and_the_later_one_wins() {
    let in_auction = orders(1, Entry { in_auction: Some(true), ..entry("A", 1, Increment::Add(order(1))) });
    let head = |second, status| at(second, amended(snapshot("A", 1, 1), |part| part.status = Some(status)));
    let story = |packets| story(&take(&[vec![in_auction.clone()], packets]), 0);
    assert_eq!(story(vec![head(2, 17)]), "add1 out|in|");
    assert_eq!(story(vec![status(2, 17), head(1, 119)]), "add1 out|in|");
    assert_eq!(story(vec![head(2, 119), status(1, 17), snapshot("A", 1, 1)]), "add1 out|");
    for withheld in [118, 119, 102, 107, 106, 120, 103, 2, 18] {
        assert_eq!(story(vec![status(1, 17), status(2, withheld)]), "add1 out|in|out|");
    }
}

#[test]
fn a_status_outlasts_a_mending_and_an_order_that_names_no_period() {
    let unnamed = Entry { time: time(2), in_auction: None, ..entry("A", 3, Increment::Add(order(3))) };
    let events = take(&[vec![status(1, 120), add(1, "A", 2), snapshot("A", 2, 1), orders(2, unnamed)]]);
    assert_eq!(story(&events, 0), "out|Gap Clear|Clear add1 add2|add3|");
}

#[test]
fn lost_trades_are_counted_once_and_for_turnover_only() {
    let cycle = |second| vec![list((second, 1), "A", 4, &[1, 2, 4]), list((second, 2), "A/PSOB", 4, &[3])];
    let events = take(&[vec![trades(1, "A", 1), trades(4, "A", 4)], cycle(1), wait(), cycle(2), cycle(3)]);
    assert_eq!(
        counted(&events),
        [(1, Mode::Main), (4, Mode::Main), (2, Mode::Negotiated), (3, Mode::Negotiated)]
    );
    assert!(warnings(&events)[0].ends_with("the lost trades are recovered"));
}

#[test]
fn a_snapshot_that_overtakes_a_trade_leaves_it_to_its_feed() {
    let overtaken = vec![trades(1, "A", 1), list((0, 1), "A", 2, &[1, 2]), trades(2, "A", 2)];
    assert_eq!(counted(&take(&[overtaken, wait()])), [(1, Mode::Main), (2, Mode::Main)]);
    let far_behind = vec![list((5, 1), "A", 1, &[1]), trades(1, "A", 1)];
    assert_eq!(counted(&take(&[far_behind])), [(1, Mode::Negotiated)]);
}

#[test]
fn a_snapshot_adds_no_trade_of_an_earlier_date_or_another_board() {
    let (templates, next_day) = (Templates::default(), list((86_400, 1), "A", 0, &[1]));
    let next_day = Packet::decode(&templates, &next_day.encode(&templates).unwrap().1, None).unwrap();
    assert_eq!(counted(&take(&[vec![list((5, 1), "A/RPMO", 0, &[2]), next_day]])), []);
}

#[test]
fn turnover_is_low_until_a_whole_cycle_has_passed() {
    let late_join = [vec![trades(9, "A", 9)], wait()].concat();
    let part = |second, seq: u32| list((second, seq), ["A", "B", "C"][seq as usize - 1], 9, &[]);
    let is_low = |places: &[(i64, u32)]| {
        is_turnover_low(&[late_join.clone(), places.iter().map(|&(second, seq)| part(second, seq)).collect()])
    };
    assert!(is_low(&[]) && is_low(&[(2, 1), (2, 1), (2, 2), (2, 3)]));
    assert!(!is_low(&[(2, 1), (2, 3), (2, 2), (3, 1)]) && !is_low(&[(2, 2), (2, 3), (3, 1), (3, 2)]));
    assert!(is_low(&[(2, 1), (2, 3), (3, 1)]), "a packet is lost");
    assert!(is_low(&[(2, 3), (3, 1), (3, 2), (4, 1)]), "the last packet is lost");
    let stale = vec![list((0, 1), "A", 5, &[]), list((2, 1), "A", 5, &[])];
    assert!(is_turnover_low(&[late_join, stale]));
}
