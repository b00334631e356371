//! Who is ranked, in which money, and over which days. The market is made up.

use bondtape::{Replay, read_close};

use crate::harness::{Scratch, records};

/// One-year zeros as of 25 June 2026. `GONE` has matured, and `MUTE` never has an event.
const BONDS: &str = "\
symbol,currency,face,coupon_pct,frequency,maturity
EURO,EUR,1000,0,1,2027-06-25
GONE,RUB,1000,0,1,2026-01-15
HOME,RUB,1000,0,1,2027-06-25
MUTE,RUB,1000,0,1,2027-06-25
YUAN,CNY,100,0,1,2027-06-25
";
const HEADER: &str = "time,symbol,type,side,order_id,price,qty,mode,value,currency\n";
const FX: &str =
    "date,currency,rate\n2026-06-25,EUR,1\n2026-06-01,EUR,70\n2026-06-20,EUR,90\n2026-06-24,CNY,11\n";
const MARKET: &str = "--bonds bonds.csv --no-curve";
const QUOTED: [&str; 2] = ["HOME,add,buy,1,80,40,,,", "HOME,add,sell,2,100,60,,,"];
/// 72,000 roubles, 900 euros, and 4,500 yuan with 2,500 roubles.
const TRADED: [&str; 4] = [
    "HOME,trade,,,90,80,,,",
    "EURO,trade,,,90,1,negotiated,,",
    "YUAN,trade,,,90,50,main,4500,CNY",
    "YUAN,trade,,,90,2,main,2500,SUR",
];

fn day(date: &str, rows: &[&str]) -> String {
    let timed = |(at, row)| format!("{date}T12:00:{at:02}+03:00,{row}\n");
    rows.iter().enumerate().map(timed).collect()
}

fn market(rows: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("bonds.csv", BONDS).write("fx.csv", FX);
    scratch.write("events.csv", HEADER.to_owned() + &day("2026-06-24", rows));
    scratch
}

/// A column of 24 June's close, for `EURO`, `HOME`, `MUTE` and `YUAN`.
fn column(scratch: &Scratch, name: &str) -> Vec<String> {
    let cell = |cell: &str| {
        cell.parse::<f64>().map_or(cell.to_owned(), |it| ((it * 100.0).round() / 100.0).to_string())
    };
    records(&scratch.read("out/2026-06-24/liquidity.csv")).iter().map(|row| cell(&row[name])).collect()
}

#[test]
fn turnover_is_ranked_at_the_last_rate_of_the_day_or_before() {
    let scratch = market(&TRADED);
    let summary = scratch.ok(&format!("replay events.csv {MARKET} --fx fx.csv"));
    assert_eq!(column(&scratch, "symbol"), ["EURO", "HOME", "MUTE", "YUAN"]);
    assert_eq!(column(&scratch, "turnover"), ["900", "72000", "0", "52000"]);
    assert_eq!(column(&scratch, "turnover_currency"), ["EUR", "RUB", "RUB", "RUB"]);
    assert_eq!(column(&scratch, "turnover_pct"), ["100", "66.67", "0", "33.33"]);
    for text in [summary, scratch.read("out/2026-06-24/report.html")] {
        assert!(
            text.find("900 EUR").unwrap() < text.find("HOME").unwrap() && !text.contains("--fx"),
            "{text}"
        );
    }

    let replay = Replay::new([scratch.path("events.csv")]).bonds(scratch.path("bonds.csv"));
    let made = replay.fx(scratch.path("fx.csv")).run().unwrap().remove(0);
    for close in [made, read_close(scratch.path("out/2026-06-24")).unwrap()] {
        let euro = &close.liquidity[0];
        assert_eq!((euro.turnover_currency, euro.scores.turnover_pct), ("EUR".parse().ok(), Some(100.0)));
    }
}

#[test]
fn a_bond_without_a_rate_is_left_out_and_told_so() {
    let scratch = market(&[&QUOTED[..], &TRADED].concat());
    scratch.write("fx.csv", "date,currency,rate\n2026-06-25,CNY,11\n");
    scratch.ok(&format!("replay events.csv {MARKET} --fx fx.csv"));
    assert_eq!(column(&scratch, "turnover"), ["900", "72000", "0", ""]);
    for name in ["turnover_pct", "lqx"] {
        assert_eq!(column(&scratch, name), ["", "100", "0", ""]);
    }
    assert_eq!(column(&scratch, "lqx_days_30d"), ["0", "1", "1", "0"]);
    assert_eq!(column(&scratch, "note")[3], "no turnover_pct: --fx has no rate for CNY");
    let quality = scratch.read("out/2026-06-24/quality.json");
    assert!(quality.matches("--fx").count() == 1 && quality.contains("CNY or EUR"), "{quality}");
}

#[test]
fn one_currency_needs_no_rate_and_the_home_currency_can_be_chosen() {
    let scratch = market(&["EURO,trade,,,90,1,,,", "YUAN,trade,,,90,9,,100,EUR"]);
    scratch.ok(&format!("replay events.csv {MARKET}"));
    assert_eq!(column(&scratch, "turnover_pct"), ["100", "0", "0", "66.67"]);

    let scratch = market(&TRADED);
    scratch.write("euro.toml", "market.currency = \"EUR\"");
    let replay = format!("replay events.csv {MARKET} --config euro.toml --fx fx.csv");
    scratch.fails(&replay, 1, "market.currency");
    scratch
        .write("fx.csv", "date,currency,nominal,rate\n2026-06-01,RUB,100,2\n2026-06-01,CNY,,0.1\n")
        .ok(&replay);
    assert_eq!(column(&scratch, "turnover"), ["900", "72000", "0", "500"]);
    assert_eq!(column(&scratch, "turnover_pct"), ["66.67", "100", "0", "33.33"]);
}

#[test]
fn a_value_that_names_no_currency_is_in_the_faces_unless_it_cannot_be() {
    let scratch = market(&["EURO,trade,,,90,1,,81000,", "YUAN,trade,,,90,9,,811.5,"]);
    scratch.ok(&format!("replay events.csv {MARKET}"));
    assert_eq!(column(&scratch, "turnover_currency"), ["RUB", "RUB", "RUB", "CNY"]);
}

#[test]
fn a_bad_table_of_rates_is_refused_with_its_line() {
    let scratch = market(&TRADED);
    for (row, cause) in
        [("2026-06-24,CNY,12", "another rate"), ("2026-06-24,USD,0", "rate"), ("2026-06-24,$,9", "currency")]
    {
        scratch.write("fx.csv", format!("{FX}{row}\n"));
        let message = scratch.exits(&format!("replay events.csv {MARKET} --fx fx.csv"), 1).stderr;
        assert!(message.contains("fx.csv:6") && message.contains(cause), "{message}");
    }
}

#[test]
fn currencies_and_modes_survive_every_encoding_and_another_mode_counts_for_nothing() {
    let scratch = market(&TRADED);
    let expected = scratch.close(&format!("events.csv {MARKET} --fx fx.csv"));
    let rows = [&TRADED[..], &["HOME,trade,,,50,7000,other,,", "YUAN,trade,,,50,7000,other,5,USD"]].concat();
    scratch.write("events.csv", HEADER.to_owned() + &day("2026-06-24", &rows));
    for name in ["again.csv", "again.jsonl", "again.msgpack"] {
        scratch.ok(&format!("convert events.csv --out {name}"));
        assert_eq!(scratch.ok(&format!("convert {name}")), scratch.read("again.csv"));
        assert_eq!(scratch.close(&format!("{name} {MARKET} --fx fx.csv")), expected);
    }
    scratch.ok(&format!("replay events.csv {MARKET}"));
    let prices = records(&scratch.read("out/2026-06-24/spreads.csv"));
    assert_eq!(Vec::from_iter(prices.iter().map(|row| &row["price"])), ["", "90", "90"]);
}

#[test]
fn an_empty_book_has_an_l_of_0_only_if_the_feed_gives_sizes() {
    let scratch = market(&[&QUOTED[..], &["EURO,trade,,,90,1,,,", "YUAN,best,buy,,90,,,,"]].concat());
    scratch.ok(&format!("replay events.csv {MARKET}"));
    // 40 bonds over the 25 points between the yields at 80 and at 100.
    assert_eq!(column(&scratch, "l_max"), ["0", "1.6", "0", ""]);
    assert_eq!(column(&scratch, "l_pct"), ["0", "100", "0", ""]);

    let scratch = market(&TRADED);
    scratch.ok(&format!("replay events.csv {MARKET} --fx fx.csv"));
    assert_eq!(column(&scratch, "note"), ["no L: the feed gave no order sizes"; 4]);
}

#[test]
fn a_bond_is_listed_from_its_first_row_until_it_is_redeemed() {
    let scratch = market(&QUOTED);
    let rows = [
        ("HOME", "", ""),
        ("LATE", "2026-06-25", ""),
        ("OWING", "2026-06-01", "defaulted"),
        ("PAID", "", ""),
        ("PAID", "2026-06-24", "redeemed"),
        ("STAYS", "", ""),
        ("STAYS", "2026-06-25", "redeemed"),
    ];
    let rows = rows.map(|(symbol, from, status)| format!("{symbol},1000,0,1,2027-06-25,{from},{status}\n"));
    scratch.write(
        "bonds.csv",
        format!("symbol,face,coupon_pct,frequency,maturity,valid_from,status\n{}", rows.concat()),
    );
    scratch.ok(&format!("replay events.csv {MARKET}"));
    assert_eq!(column(&scratch, "symbol"), ["HOME", "OWING", "STAYS"]);
}

#[test]
fn a_maximum_that_a_removal_sets_in_a_crossed_book_is_noted() {
    // The bid at 101 uses up every ask. Once 10 of it are cancelled, 10 bonds match at 80 and 100.
    let rows = ["HOME,add,buy,3,101,60,,,", QUOTED[0], QUOTED[1], "HOME,cancel,,3,,10,,,"];
    let scratch = market(&rows);
    scratch.ok(&format!("replay events.csv {MARKET}"));
    assert_eq!(column(&scratch, "l_max")[1], "0.4");
    assert_eq!(column(&scratch, "note")[1], "l_max was set in a crossed or locked book");
}

#[test]
fn silent_days_count_in_one_run_and_side_by_side() {
    let scratch = market(&[]);
    let busy =
        ["HOME,add,buy,1,80,25000,,,", "HOME,add,sell,2,100,25000,,,", TRADED[0], "EURO,trade,,,50,1,,,"];
    let others = ["YUAN,add,buy,1,80,1,,,", TRADED[1], TRADED[2]];
    for (date, rows) in [("2026-06-22", &others[..]), ("2026-06-23", &others), ("2026-06-24", &busy)] {
        scratch.write(&format!("{date}.csv"), HEADER.to_owned() + &day(date, rows));
    }
    let replay = format!("replay 2026-06-22.csv 2026-06-23.csv 2026-06-24.csv {MARKET} --fx fx.csv");
    scratch.ok(&replay);
    // `HOME` tops the last day, with an L of 1,000. `YUAN` had no rate before it.
    assert_eq!(column(&scratch, "lqx_days_30d"), ["3", "3", "3", "1"]);
    let of_home = ["lqx_mean", "lqx_median", "rating_mean", "rating_days"];
    assert_eq!(
        of_home.map(|name| column(&scratch, &format!("{name}_30d")).remove(1)),
        ["33.33", "0", "1", "3"]
    );
    scratch.ok(&format!("{replay} --jobs 2 --out many"));
    scratch.assert_same_files("out", "many");
}

#[cfg(unix)]
#[test]
fn the_service_and_its_journal_give_the_scores_of_a_replay() {
    let scratch = market(&[&TRADED[..], &QUOTED].concat());
    let flags = "--bonds bonds.csv --fx fx.csv";
    scratch.ok(&format!("replay events.csv {flags} --out expected"));
    let service = crate::harness::service::Service::start(&scratch, flags);
    service.publish(&scratch, "events.csv --no-close");
    let is_final = |scores: &serde_json::Value| {
        let near = |(symbol, lqx): (&str, f64)| {
            scores["data"][symbol].as_f64().is_some_and(|it| (it - lqx).abs() < 1e-9)
        };
        [("EURO", 50.0), ("HOME", 250.0 / 3.0), ("MUTE", 0.0), ("YUAN", 50.0 / 3.0)].into_iter().all(near)
    };
    service.get_when("/api/scores", is_final);
    let bonds = service.get("/api/liquidity");
    let euro = bonds["data"].as_array().unwrap().iter().find(|bond| bond["symbol"] == "EURO").unwrap();
    assert!(
        euro["l_max"] == 0.0 && euro["turnover_currency"] == "EUR" && euro["turnover_home"] == 81_000.0,
        "{euro}"
    );

    service.send(&[serde_json::json!({"time": "2026-06-24T20:00:00+03:00", "type": "close"})]);
    service.get_when("/api/status", |status| status["last_closed"] == "2026-06-24");
    assert!(is_final(&service.get("/api/scores")));
    service.stop();
    scratch.ok(&format!("replay state/journal {flags} --out again"));
    let table = |out| scratch.read(&format!("{out}/2026-06-24/liquidity.csv"));
    assert_eq!([table("out"), table("again")], [table("expected"), table("expected")]);
}
