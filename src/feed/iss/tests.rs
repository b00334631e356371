use serde_json::{Map, Value, json};

use crate::event::{Action, Currency, Mode, Money, Price, Qty, Side};
use crate::feed::Note;
use crate::feed::testing::{self, Decoded, decode, options};
use crate::testing::{Folder, date, shared, snapshot};

fn compact(extended: &Value) -> String {
    let blocks = extended[1].as_object().unwrap().iter().map(|(name, rows)| {
        let rows: Vec<_> = rows.as_array().unwrap().iter().map(|row| row.as_object().unwrap()).collect();
        let data: Vec<Vec<_>> = rows.iter().map(|row| row.values().collect()).collect();
        (name.clone(), json!({"columns": rows[0].keys().collect::<Vec<_>>(), "data": data}))
    });
    Value::from(blocks.collect::<Map<_, _>>()).to_string()
}

fn replay(snapshots: &[Value]) -> Decoded {
    let folder = Folder::new();
    for (index, changes) in snapshots.iter().enumerate() {
        folder.write(&index.to_string(), snapshot(changes.clone()).to_string());
    }
    testing::read(&[folder.path()], options()).unwrap()
}

fn traded(decoded: &Decoded) -> Vec<(u64, f64)> {
    let trades = decoded.events.iter().filter_map(|event| event.action.traded());
    trades.map(|trade| (trade.qty.0, trade.value.unwrap().amount())).collect()
}

#[test]
fn a_snapshot_is_a_session_terms_and_a_transaction() {
    let decoded = decode(compact(&snapshot(json!({}))));
    let value = Money::from_amount(8520.0).unwrap();
    assert_eq!(
        decoded.actions(),
        [
            Action::ValuedTrade {
                price: Price(85_200_000_000),
                qty: Qty(10),
                trade: None,
                mode: Mode::Main,
                value,
                currency: Currency::RUB,
            },
            Action::Best { side: Side::Buy, price: Some(Price(85_100_000_000)) },
            Action::Best { side: Side::Sell, price: None },
        ]
    );
    assert_eq!(decoded.mores(), "++-");
    assert_eq!(decoded.events[0].time, "2026-03-02T10:45:00+03:00".parse().unwrap());
    let (day, settlement) = (date("2026-03-02"), Some(date("2026-03-03")));
    assert_eq!(decoded.notes[0], (0, Note::Session { date: day, trading_day: day, settlement }));
    assert!(matches!(decoded.notes[1..], [(0, Note::Symbol(_)), (0, Note::Terms(..))]));
    assert_eq!(decoded, decode(snapshot(json!({})).to_string()));
}

#[test]
fn totals_run_from_a_weekend_into_monday_and_restart_on_tuesday() {
    let decoded = replay(&[
        json!({"trade_date": "2026-02-28", "SYSTIME": "2026-02-28 11:00:00"}),
        json!({"VOLTODAY": 15, "VALTODAY": 12780}),
        json!({"trade_date": "2026-03-03", "trade_session_date": "2026-03-03", "SYSTIME": "2026-03-03 11:00:00"}),
    ]);
    assert_eq!(
        (traded(&decoded), decoded.problems()),
        (vec![(10, 8520.0), (5, 4260.0), (10, 8520.0)], vec![])
    );
    assert_eq!(decoded.notes.iter().filter(|(_, note)| matches!(note, Note::Terms(..))).count(), 1);
}

#[test]
fn totals_that_fall_are_noted_and_never_count_twice() {
    let decoded = replay(&[json!({}), json!({"VOLTODAY": 4}), json!({"VOLTODAY": 11, "VALTODAY": 9372})]);
    assert_eq!(traded(&decoded), [(10, 8520.0), (1, 852.0)]);
    assert_eq!(
        decoded.problems(),
        [(1, None, "SU26251RMFS7: VOLTODAY \"4\" fell from 10 within a trading day")]
    );
}

#[test]
fn a_row_without_a_value_makes_none_count_twice() {
    let totals = [(10, Some(8520)), (12, None), (15, Some(12_780)), (16, Some(13_632))];
    let decoded = replay(&totals.map(|(volume, value)| json!({"VOLTODAY": volume, "VALTODAY": value})));
    let trades = decoded.events.iter().filter_map(|event| event.action.traded());
    let trades = trades.map(|trade| (trade.qty.0, trade.value.map(Money::amount)));
    assert_eq!(Vec::from_iter(trades), [(10, Some(8520.0)), (2, None), (3, None), (1, Some(852.0))]);
}

#[test]
fn an_auction_is_announced_when_it_starts_and_ends() {
    let mut actions =
        replay(&["T", "S", "S", "T", "N"].map(|status| json!({"TRADINGSTATUS": status}))).actions();
    actions.retain(|action| matches!(action, Action::Auction { .. }));
    assert_eq!(actions, [true, false].map(|running| Action::Auction { running }));
}

#[test]
fn an_update_of_the_day_before_is_held_to_the_snapshots_day() {
    let decoded = replay(&[json!({"UPDATETIME": "19:00:15", "SYSTIME": "2026-03-02 06:23:12"})]);
    assert_eq!(decoded.events[0].time, "2026-03-02T00:00:00+03:00".parse().unwrap());
}

#[test]
fn the_main_board_gives_the_quotes_and_the_line() {
    let text = r#"{"marketdata": {
        "columns": ["SECID", "BOARDID", "BID", "OFFER", "LAST", "VOLTODAY", "UPDATETIME"], "data": [
        ["A", "SPOB", 1, null, null, 0, "10:00:00"],
        ["A", "TQOB", 2, null, null, 0, "10:00:00"],
        ["A", "TQOD", 3, null, null, 0, "10:00:00"]]}}"#;
    let decoded = decode(text);
    assert_eq!(decoded.actions()[0], Action::Best { side: Side::Buy, price: Some(Price(2_000_000_000)) });
    assert_eq!(decoded.lines, [4, 4]);
}

#[test]
fn chunks_and_damage_are_survived() {
    testing::check_decoder(compact(&snapshot(json!({}))).as_bytes());
    testing::check_decoder(snapshot(json!({})).to_string().as_bytes());
}

#[test]
#[ignore = "reads ../shared"]
fn real_snapshots_read_cleanly_and_in_order() {
    let paths = ["moex-tqob-odd", "moex-tqob", "moex-bonds/market_2024-02-15.json"].map(shared);
    let decoded = testing::read(&paths, options()).unwrap();
    assert_eq!(decoded.problems(), []);
    assert!(decoded.events.is_sorted_by_key(|event| event.time));
    assert_eq!(decoded.notes.iter().filter(|(_, note)| matches!(note, Note::Session { .. })).count(), 84);
}
