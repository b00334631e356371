use serde_json::{Value, json};

use super::{DATE, Rig, at, ns};
use crate::feed::broker::{Alor, Trouble};

const LOW: &str = "turnover may be low";

fn rig() -> Rig<Alor> {
    let mut rig = Rig::new(|| Alor::new(0));
    subscribe(&mut rig);
    rig
}

/// The guids of `A` are then `s1`, `b2` and `t3`, and those of `B` go on from there.
fn subscribe(rig: &mut Rig<Alor>) {
    for _bond in 0..2 {
        for request in rig.wait_ms(0) {
            rig.read(json!({"requestGuid": request["guid"], "httpCode": 200}));
        }
    }
}

fn book(clock: &str, existing: bool) -> Value {
    json!({"guid": "b2", "data": {"bids": [], "asks": [], "ms_timestamp": ns(clock) / 1_000_000, "existing": existing}})
}

/// Its size is its id.
fn trade(id: u64, clock: &str, existing: bool) -> Value {
    json!({"guid": "t3", "data": {"id": id, "qty": id, "price": 90, "time": at(clock), "existing": existing}})
}

#[test]
fn prices_and_ids_keep_every_digit_and_the_guid_names_the_bond() {
    let mut rig = rig();
    for id in ["9007199254740992", "9007199254740993", "9007199254740992"] {
        let rest = r#""symbol":"A","qty":3,"price":12345678.123456789,"timestamp":1772521200000"#;
        rig.read(format!(r#"{{"guid":"t6","data":{{"id":{id},{rest}}}}}"#));
    }
    assert_eq!(rig.rows(), ["10:00:00 B trade 300 at 12345678.123456789"; 2]);
}

#[test]
fn earlier_trades_of_today_count_in_order_and_the_late_ones_stay_out_of_the_curve() {
    let mut rig = rig();
    rig.read(book("12:00:00", true));
    for (id, clock) in [(4, "11:59:30"), (1, "2026-03-02T18:00:00"), (3, "11:00:00"), (2, "10:00:00")] {
        rig.read(trade(id, clock, true));
    }
    rig.read(trade(5, "12:00:01", false));
    let expected = [
        "12:00:00 A late trade 2 at 90",
        "12:00:00 A late trade 3 at 90",
        "12:00:00 A trade 4 at 90",
        "12:00:01 A trade 5 at 90",
    ];
    assert_eq!(rig.rows()[1..], expected);
    rig.wait_ms(1000);
    assert_eq!(rig.warned(LOW), 0, "they reach yesterday");
}

#[test]
fn without_a_book_the_latest_trade_tells_the_day() {
    let mut rig = rig();
    rig.read(trade(1, "2026-03-02T18:00:00", true));
    rig.read(trade(2, "10:00:00", true));
    rig.wait_ms(1000);
    assert_eq!(rig.rows(), ["10:00:00 A trade 2 at 90"]);
}

#[test]
fn what_is_left_of_yesterday_begins_no_day() {
    let mut rig = rig();
    rig.market.set_dates(DATE.parse().unwrap(), None);
    rig.read(book("2026-03-02T23:49:00", true));
    rig.read(trade(1, "2026-03-02T18:00:00", true));
    rig.wait_ms(1000);
    rig.read(book("06:50:00", false));
    assert_eq!(rig.rows(), ["06:50:00 A Clear"]);
    assert_eq!(rig.warned(LOW), 0);
}

#[test]
fn a_feed_that_is_live_in_yesterday_keeps_what_its_subscriptions_repeated() {
    let mut rig = rig();
    rig.market.set_dates("2026-03-04".parse().unwrap(), None);
    rig.read(book("12:00:00", true));
    rig.read(trade(1, "2026-03-02T18:00:00", true));
    rig.read(trade(2, "10:00:00", true));
    rig.wait_ms(1000);
    assert!(rig.rows().is_empty());
    rig.read(trade(3, "12:00:01", false));
    assert_eq!(rig.rows(), ["12:00:00 A Clear", "12:00:00 A late trade 2 at 90", "12:00:01 A trade 3 at 90"]);
}

#[test]
fn repeats_fill_a_break_or_a_restart_and_a_hole_is_said() {
    for restarts in [false, true] {
        for (ids, new, warnings) in [(&[3, 2][..], 1, 0), (&[4], 1, 1), (&[], 0, 1)] {
            let mut rig = rig();
            rig.read(trade(2, "10:00:02", false));
            rig.wait_ms(1000);
            assert_eq!(rig.warned(LOW), 0);
            if restarts {
                rig = rig.restart(true)
            } else {
                rig.reconnect()
            }
            subscribe(&mut rig);
            ids.iter().for_each(|&id| drop(rig.read(trade(id, &format!("10:00:0{id}"), true))));
            rig.wait_ms(1000);
            assert_eq!((rig.rows().len(), rig.warned(LOW)), (new, warnings), "{ids:?}");
        }
    }
}

#[test]
fn trades_that_another_feed_has_counted_are_not_counted_again() {
    let mut rig = rig();
    rig.read(trade(70, "10:00:02", false));
    rig.rows();
    let mut rig = rig.restart(false);
    subscribe(&mut rig);
    rig.read(trade(1, "10:00:02", true));
    rig.read(trade(2, "10:00:03", true));
    rig.wait_ms(1000);
    assert_eq!(rig.rows(), ["10:00:03 A trade 2 at 90"]);
}

#[test]
fn a_status_lasts_until_a_message_has_another_even_across_a_restart() {
    let mut rig = rig();
    rig.read(book("18:40:00", true));
    rig.read(json!({"guid": "s1", "data": {"tradingStatus": 102}}));
    rig.read(json!({"guid": "s1", "data": {"priceMax": 99}}));
    assert_eq!(rig.rows()[1..], ["18:40:00 A withheld"]);
    let mut rig = rig.restart(true);
    subscribe(&mut rig);
    rig.read(json!({"guid": "s1", "data": {"tradingStatus": 17}}));
    rig.read(book("19:05:00", true));
    assert_eq!(rig.rows(), ["19:05:00 A Clear", "19:05:00 A continuous"]);
}

#[test]
fn bonds_are_asked_for_in_turn_and_a_failure_concerns_its_own_request() {
    let mut rig = Rig::new(|| Alor::new(0));
    let guids = |requests: Vec<Value>| {
        Vec::from_iter(requests.iter().map(|it| it["guid"].as_str().unwrap())).join(" ")
    };
    assert_eq!([0, 199, 1].map(|ms| guids(rig.wait_ms(ms))), ["s1 b2 t3", "", "s4 b5 t6"]);
    let troubles = [("b2", 400), ("t3", 503), ("b5", 401)]
        .map(|(guid, code)| rig.read(json!({"requestGuid": guid, "httpCode": code, "message": "No"})));
    assert_eq!(troubles, [None, None, Some(Trouble::StaleToken)]);
    assert_eq!([999, 1, 200, 60_000].map(|ms| guids(rig.wait_ms(ms))), ["", "t7", "b8", ""]);
    rig.read(trade(1, "10:00:00", false).to_string().replace("t3", "t7"));
    assert!(rig.warned("refused the book of A with 400 No") > 0);
}
