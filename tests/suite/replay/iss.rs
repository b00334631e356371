//! `bondtape replay` on ISS responses as they really come. All but the last two tests' data is made up.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::harness::{Scratch, in_repo, number, records};

/// A bond that pays no coupon, so that its terms hold on any date.
fn terms(symbol: &str, board: &str) -> Value {
    json!({
        "SECID": symbol, "BOARDID": board, "FACEVALUE": 1000, "FACEUNIT": "SUR", "COUPONPERCENT": 0,
        "COUPONPERIOD": 0, "MATDATE": "2030-01-10", "BONDTYPE": "Фикс с известным купоном",
    })
}

fn with(mut row: Value, column: &str, value: impl Into<Value>) -> Value {
    row[column] = value.into();
    row
}

/// `published` is `MM-DD hh:mm` in 2026, when July 6 is a Monday. Every bond has traded at 900.
pub fn row(symbol: &str, volume: u64, status: &str, updated: &str, published: &str) -> Value {
    json!({
        "SECID": symbol, "BOARDID": "TQOB", "BID": null, "OFFER": null, "LAST": 90, "VOLTODAY": volume,
        "VALTODAY": 900 * volume, "TRADINGSTATUS": status, "UPDATETIME": format!("{updated}:00"),
        "SYSTIME": format!("2026-{published}:00"),
    })
}

/// `version` is the date of `dataversion` and its trading day.
pub fn snapshot(version: [&str; 2], rows: &[Value]) -> String {
    let [date, trading_day] = version.map(|date| format!("2026-{date}"));
    json!([{}, {
        "securities": [terms("A", "TQOB"), terms("B", "TQOB")],
        "marketdata": rows,
        "dataversion": [{"trade_date": date, "trade_session_date": trading_day}],
    }])
    .to_string()
}

/// Both bonds in a running session.
pub fn trading(version: [&str; 2], published: &str, [a, b]: [u64; 2]) -> String {
    let row = |symbol, volume| row(symbol, volume, "T", &published[6..], published);
    snapshot(version, &[row("A", a), row("B", b)])
}

fn archive(files: &[String]) -> Scratch {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("in")).unwrap();
    files.iter().enumerate().for_each(|(index, text)| _ = scratch.write(&format!("in/{index}.json"), text));
    scratch
}

/// Each day's volumes of the bonds, as `MM-DD A B`. No row may be at fault.
fn volumes(files: &[String]) -> Vec<String> {
    let scratch = archive(files);
    scratch.ok("replay in --no-curve --strict");
    let day = |day: String| {
        let bonds = records(&scratch.read(&format!("out/{day}/liquidity.csv")));
        let volumes: BTreeMap<_, _> =
            bonds.iter().map(|it| (&it["symbol"], number(it, "turnover") / 900.0)).collect();
        volumes.values().fold(day[5..].to_owned(), |text, volume| format!("{text} {volume}"))
    };
    scratch.names("out").into_iter().filter(|name| name.starts_with("2026")).map(day).collect()
}

fn warnings(scratch: &Scratch, day: &str) -> String {
    scratch.json(&format!("out/2026-{day}/quality.json"))["warnings"].to_string()
}

pub const MONDAY: [&str; 2] = ["07-06"; 2];
pub const TUESDAY: [&str; 2] = ["07-07"; 2];

#[test]
fn a_snapshot_that_is_weeks_ahead_of_its_dataversion_is_passed_over() {
    let files = [trading(MONDAY, "07-06 12:00", [1, 2]), trading(MONDAY, "08-06 13:00", [3, 4])];
    assert_eq!(volumes(&files), ["07-06 1 2"]);
    let scratch = archive(&files);
    scratch.ok("replay in --no-curve");
    assert!(warnings(&scratch, "07-06").contains("weeks after"));
}

#[test]
fn one_row_that_is_hours_ahead_does_not_move_its_snapshot() {
    let mut rows =
        Vec::from_iter("ABCDEFGH".chars().map(|it| row(&it.to_string(), 1, "T", "12:00", "07-06 12:00")));
    rows[1] = row("B", 1, "T", "21:00", "07-06 21:00");
    let events = records(&archive(&[snapshot(MONDAY, &rows)]).ok("convert in --events-only"));
    assert_eq!(events.iter().filter(|event| event["type"] == "trade").count(), 8);
    assert!(events.iter().all(|event| event["time"].starts_with("2026-07-06T12:00:00")), "{events:?}");
}

#[test]
fn the_evenings_totals_stay_with_their_day_however_the_morning_shows_them() {
    let late = |symbol, volume| with(row(symbol, volume, "N", "08:30", "07-07 08:45"), "TIME", "23:41:00");
    for (version, rows) in [
        (TUESDAY, [row("A", 70, "N", "23:50", "07-06 23:50"), row("B", 31, "N", "23:50", "07-07 06:23")]),
        (TUESDAY, [row("A", 70, "N", "23:50", "07-07 06:23"), row("B", 31, "N", "23:50", "07-07 06:23")]),
        (MONDAY, [row("A", 70, "N", "00:05", "07-07 00:20"), row("B", 31, "N", "00:05", "07-07 00:20")]),
        (TUESDAY, [row("A", 70, "N", "06:28", "07-07 06:43"), row("B", 31, "N", "06:28", "07-07 06:43")]),
        (TUESDAY, [late("A", 70), late("B", 31)]),
    ] {
        let files = [
            trading(MONDAY, "07-06 21:00", [60, 30]),
            snapshot(version, &rows),
            trading(TUESDAY, "07-07 12:00", [8, 45]),
        ];
        assert_eq!(volumes(&files), ["07-06 70 31", "07-07 8 45"], "{rows:?}");
    }
}

#[test]
fn bonds_may_turn_to_the_new_day_one_by_one() {
    let rows = [row("A", 2, "T", "07:01", "07-07 07:16"), row("B", 31, "N", "23:50", "07-06 23:50")];
    let rest = [snapshot(TUESDAY, &rows), trading(TUESDAY, "07-07 12:00", [8, 5])];
    assert_eq!(volumes(&rest), ["07-07 8 5"]);
    let files = [&[trading(MONDAY, "07-06 21:00", [60, 30])], &rest[..]].concat();
    assert_eq!(volumes(&files), ["07-06 60 31", "07-07 8 5"]);
}

#[test]
fn rows_open_a_day_that_dataversion_has_not_reached_but_one_wrong_time_does_not() {
    let monday = trading(MONDAY, "07-06 21:00", [60, 30]);
    assert_eq!(
        volumes(&[monday.clone(), trading(MONDAY, "07-07 08:00", [3, 40])]),
        ["07-06 60 30", "07-07 3 40"]
    );
    let wrong = snapshot(
        MONDAY,
        &[row("A", 50, "T", "15:00", "07-06 15:15"), row("B", 20, "T", "15:00", "07-09 15:15")],
    );
    assert_eq!(volumes(&[wrong, monday]), ["07-06 60 30"]);
}

#[test]
fn monday_morning_shows_either_fridays_totals_or_the_weekends() {
    let (friday, noon) =
        (trading(["07-03"; 2], "07-03 21:00", [60, 30]), trading(MONDAY, "07-06 12:00", [9, 5]));
    let morning = |updated, [a, b]: [u64; 2]| {
        snapshot(
            MONDAY,
            &[row("A", a, "N", updated, "07-06 06:23"), row("B", b, "N", updated, "07-06 06:23")],
        )
    };
    assert_eq!(
        volumes(&[friday.clone(), morning("23:50", [70, 31]), noon.clone()]),
        ["07-03 70 31", "07-06 9 5"]
    );
    let saturday = trading(["07-03"; 2], "07-04 15:00", [4, 1]);
    assert_eq!(volumes(&[friday, saturday, morning("19:00", [6, 2]), noon]), ["07-03 60 30", "07-06 9 5"]);
}

#[test]
fn a_first_snapshot_that_is_left_over_makes_no_close_of_its_own_beside_its_date() {
    let left_over = snapshot(
        TUESDAY,
        &[row("A", 70, "N", "23:50", "07-06 23:50"), row("B", 31, "N", "23:50", "07-06 23:50")],
    );
    assert_eq!(volumes(&[left_over.clone(), trading(TUESDAY, "07-07 12:00", [8, 5])]), ["07-07 8 5"]);
    assert_eq!(volumes(&[left_over]), ["07-06 70 31"]);
}

#[test]
fn the_settlement_date_of_a_later_day_makes_no_holiday() {
    let sessions = |previous: &str, settles: &str| {
        let dated = format!(r#""PREVDATE":"2026-{previous}","SETTLEDATE":"2026-{settles}","FACEUNIT""#);
        archive(&[trading(MONDAY, "07-06 21:00", [1, 1]).replace(r#""FACEUNIT""#, &dated)]).ok("convert in")
    };
    let session = |text: String| text.lines().find(|line| line.contains("session")).unwrap().to_owned();
    assert!(session(sessions("07-03", "07-08")).contains("2026-07-08"));
    assert!(!session(sessions("07-06", "07-08")).contains("2026-07-08"));
}

#[test]
fn an_empty_reply_is_a_warning_unless_nothing_else_is_given() {
    for (reply, cause) in [
        ("", "the file is empty"),
        ("{ }", "the reply is empty"),
        (r#"{"marketdata": {"columns": ["SECID"], "data": []}}"#, "the marketdata block is empty"),
        (r#"[{"charsetinfo": {}}, {"orderbook": []}]"#, "the orderbook block is empty"),
        (r#"{"securities": {"columns": ["SECID"], "data": []}}"#, "the securities block is empty"),
        ("trades\n\nTRADENO;TRADETIME;SECID;PRICE;QUANTITY\n\n", "the trades block is empty"),
        ("marketdata\n\nSECID;BID;OFFER;SYSTIME\n", "the marketdata block is empty"),
    ] {
        let files = [
            trading(MONDAY, "07-06 21:00", [6, 3]),
            reply.to_owned(),
            trading(TUESDAY, "07-07 12:00", [8, 5]),
        ];
        assert_eq!(volumes(&files), ["07-06 6 3", "07-07 8 5"]);
        let scratch = archive(&files);
        scratch.ok("replay in/0.json in/1.json in/2.json --no-curve");
        assert!(warnings(&scratch, "07-07").contains(&format!("in/1.json: {cause}")), "{cause}");
        scratch.fails("replay in/1.json --no-curve", 1, cause);
    }
}

#[test]
fn turnover_is_that_of_the_main_and_negotiated_boards() {
    let scratch = Scratch::new();
    let boards = ["TQCB", "PSOB", "PTOB", "PSAU", "PSRP", "AUBB", "SPOB", "TQZZ"];
    let rows = boards
        .iter()
        .enumerate()
        .map(|(n, board)| format!("{};12:0{n}:00;{board};A;90;{};2026-07-06\n", n + 1, 1 << n));
    let header = "TRADENO;TRADETIME;BOARDID;SECID;PRICE;QUANTITY;TRADEDATE\n";
    scratch.write("trades.csv", rows.fold(header.to_owned(), |text, row| text + &row));
    scratch.write("terms.json", json!([{}, {"securities": [terms("A", "TQCB")]}]).to_string());
    scratch.ok("replay trades.csv --bonds terms.json --no-curve --strict");
    assert_eq!(number(&records(&scratch.read("out/2026-07-06/liquidity.csv"))[0], "turnover"), 900.0 * 7.0);
    let said = warnings(&scratch, "07-06");
    assert!(said.contains("TQZZ") && !said.contains("SPOB"), "{said}");
}

#[test]
fn a_bonds_boards_each_have_their_own_totals() {
    let on = |board, volume, time| {
        let row = with(row("A", volume, "T", time, "07-06 18:00"), "VALTODAY_RUR", 900 * volume);
        with(with(row, "BOARDID", board), "VALTODAY", volume)
    };
    let files = [
        snapshot(MONDAY, &[on("SPOB", 500, "11:00"), on("TQOY", 2, "11:00"), on("TQOB", 10, "11:00")]),
        snapshot(MONDAY, &[on("TQOY", 3, "12:00")]),
        snapshot(MONDAY, &[on("TQOB", 20, "13:00")]),
    ];
    assert_eq!(volumes(&files), ["07-06 23 0"]);
}

#[test]
fn sizes_are_in_lots_wherever_the_terms_come_from() {
    let level = |board, side, price, lots, yield_pct| {
        json!({
            "SECID": "A", "BOARDID": board, "BUYSELL": side, "PRICE": price, "QUANTITY": lots, "YIELD": yield_pct,
            "SEQNUM": 20_260_707_000_400_u64, "UPDATETIME": "23:49:00",
        })
    };
    let book =
        [level("SPOB", "B", 80, 1, 7.0), level("TQCB", "B", 70, 4, 10.5), level("TQCB", "S", 71, 3, 10.0)];
    let securities = [with(terms("A", "SPOB"), "LOTSIZE", 1), with(terms("A", "TQCB"), "LOTSIZE", 50)];
    let scratch = archive(
        &[json!([{}, {"orderbook": book}]), json!([{}, {"securities": securities}])].map(|it| it.to_string()),
    );
    scratch.write("both.json", json!([{}, {"orderbook": book, "securities": securities}]).to_string());
    scratch
        .write("own.csv", "symbol,face,coupon_pct,frequency,maturity,lot_size\nA,1000,0,1,2030-01-10,50\n");
    for inputs in ["in", "both.json", "in/0.json --bonds in/1.json", "in/0.json --bonds own.csv"] {
        let shown = scratch.ok(&format!("book {inputs} --symbol A --depth 1 --format csv"));
        assert!(shown.ends_with("2026-07-06T23:49:00.000000000+03:00,70,200,71,150\n"), "{inputs}: {shown}");
    }
    assert_eq!(number(&records(&scratch.ok("liquidity both.json"))[0], "l"), 150.0 / 0.5);

    // The one payment is 1,283 days after settlement.
    let yield_pct = |price: f64| 100.0 * ((100.0 / price).powf(365.0 / 1283.0) - 1.0);
    let right = 150.0 / (yield_pct(70.0) - yield_pct(71.0));
    scratch.ok("replay in/0.json --bonds own.csv --no-curve");
    let alone = scratch.ok("liquidity in/0.json --bonds own.csv --date 2026-07-06");
    for (text, column) in [(alone, "l"), (scratch.read("out/2026-07-06/liquidity.csv"), "l_max")] {
        assert!((number(&records(&text)[0], column) - right).abs() < 0.001, "{text} is not {right}");
    }
}

/// The rows of `marketdata`, and the date that `dataversion` counts them for.
fn published(bytes: &[u8]) -> (Vec<BTreeMap<String, Value>>, Option<String>) {
    let reply: Value = serde_json::from_slice(bytes).unwrap();
    let rows = |block: &str| -> Vec<BTreeMap<String, Value>> {
        let names =
            reply[block]["columns"].as_array().unwrap().iter().map(|name| name.as_str().unwrap().to_owned());
        let row = |row: &Value| names.clone().zip(row.as_array().unwrap().clone()).collect();
        reply[block]["data"].as_array().unwrap().iter().map(row).collect()
    };
    let day = rows("dataversion")[0].get("trade_session_date").map(|day| day.as_str().unwrap().to_owned());
    (rows("marketdata"), day)
}

/// Checks each bond's turnover against the sum of its boards' last `VALTODAY_RUR`.
fn assert_turnovers(inputs: &str, files: impl Iterator<Item = Vec<u8>>) {
    let scratch = Scratch::new();
    scratch.ok(&format!("replay {inputs} --no-curve"));
    let mut days = BTreeMap::new();
    for (rows, day) in files.map(|bytes| published(&bytes)) {
        days.insert(day.unwrap_or("2024-02-15".to_owned()), rows);
    }
    for (day, rows) in days {
        let mut right = BTreeMap::new();
        for row in &rows {
            *right.entry(row["SECID"].as_str().unwrap()).or_insert(0.0) +=
                row["VALTODAY_RUR"].as_f64().unwrap();
        }
        for bond in records(&scratch.read(&format!("out/{day}/liquidity.csv"))) {
            let symbol = bond["symbol"].as_str();
            assert_eq!(number(&bond, "turnover"), right.remove(symbol).unwrap_or(0.0), "{symbol} on {day}");
        }
        assert!(right.is_empty(), "{right:?} have no row on {day}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn each_real_days_turnover_is_its_last_total() {
    let files = |folder| Scratch::new().tree(&in_repo(&format!("../shared/data/{folder}"))).into_values();
    assert_turnovers("DATA/moex-tqob DATA/moex-tqob-odd", files("moex-tqob").chain(files("moex-tqob-odd")));
}

#[test]
#[ignore = "reads ../shared"]
fn the_whole_markets_turnover_is_that_of_all_its_boards() {
    let bytes = std::fs::read(in_repo("../shared/data/moex-bonds/market_2024-02-15.json")).unwrap();
    assert_turnovers("DATA/moex-bonds/market_2024-02-15.json", [bytes].into_iter());
}
