//! Terms from the exchange, tested by its yields and completed by its schedules.

use super::{Desk, shared};

/// A bond that settles on 2026-06-25 and pays 10% a year for two years, with the exchange's word on it.
fn listing(price: f64, yield_pct: f64, duration_days: u32) -> String {
    format!(
        "securities\n\nSECID;BOARDID;FACEVALUE;COUPONPERCENT;COUPONVALUE;COUPONPERIOD;NEXTCOUPON;MATDATE;SETTLEDATE\n\
         A;TQCB;1000;10;100;365;2027-06-25;2028-06-24;2026-06-25\n\nmarketdata_yields\n\n\
         SECID;BOARDID;PRICE;YIELDDATE;EFFECTIVEYIELD;DURATION\nA;TQCB;{price};2028-06-24;{yield_pct};{duration_days}\n"
    )
}

fn coupon_page(start: &str, end: &str, amount: u32) -> String {
    format!("coupons\n\nsecid;facevalue;startdate;coupondate;value\nA;1000;{start};{end};{amount}\n")
}

fn status(desk: &Desk, files: &[&str]) -> String {
    desk.output(&[&["bonds"], files].concat())
        .lines()
        .nth(1)
        .unwrap()
        .splitn(6, ',')
        .last()
        .unwrap()
        .to_owned()
}

#[test]
fn only_a_bond_that_matches_is_scored() {
    let desk = Desk::new();
    desk.write("book.csv", "symbol,side,price,qty\nA,buy,99,1\nA,sell,101,1\n");
    // At par it yields its coupon, over (365 · 100/1.1 + 730 · 1100/1.21) / 1000 = 697 days.
    for (terms, expected, reason) in [
        (listing(100.0, 10.0, 697), "match", ""),
        (listing(100.0, 10.02, 697), "disagrees", "our yield disagrees with the exchange's"),
        (listing(100.0, 10.0, 531), "terms not enough", "the amortisation schedule is unknown"),
        (
            listing(0.0, 0.0, 0),
            "terms not enough",
            "there is no schedule and no exchange yield to confirm the terms",
        ),
    ] {
        desk.write("terms.csv", terms);
        assert_eq!(status(&desk, &["terms.csv"]), format!("{expected},{reason}"));
        let scores = desk.close(&["events.csv", "--bonds", "terms.csv"]).pop().unwrap();
        for output in
            [scores, desk.output(&["liquidity", "book.csv", "--bonds", "terms.csv", "--date", "2026-06-24"])]
        {
            assert_eq!(output.split_once("no L: ").map_or("", |(_, reason)| reason.trim()), reason);
        }
    }
}

#[test]
fn pages_of_a_schedule_join_and_a_missing_one_is_reported() {
    let desk = Desk::new();
    // Half is repaid after a year. At 20% that is worth 600/1.2 + 550/1.44 = 881.944, over 523 days.
    desk.write("terms.csv", listing(88.1944, 20.0, 523));
    let repayments = "\namortizations\n\nsecid;facevalue;amortdate;value;valueprc\nA;1000;2027-06-25;500;50\nA;1000;2028-06-24;500;50\n";
    desk.write("1.csv", coupon_page("2026-06-25", "2027-06-25", 100) + repayments);
    desk.write("2.csv", coupon_page("2027-06-25", "2028-06-24", 50));
    assert_eq!(status(&desk, &["2.csv", "terms.csv", "1.csv"]), "match,");
    assert_eq!(status(&desk, &["1.csv", "2.csv", "--date", "2026-06-24"]), "unchecked,");
    assert_eq!(status(&desk, &["1.csv"]), "terms not enough,the schedule is cut off by paging");
    assert!(desk.run(&["bonds", "1.csv"], 0).1.contains("its coupons stop at 2027-06-25"));
}

#[test]
#[ignore = "reads ../shared"]
fn every_row_of_the_whole_market_has_a_true_status() {
    let table = Desk::new().output(&["bonds", &shared("moex-bonds/market_2024-02-15.json")]);
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|line| line.split(',').collect()).collect();
    assert_eq!(rows.len(), 2520);
    let matches: Vec<_> = rows.iter().filter(|row| row[5] == "match").collect();
    for row in &matches {
        let [ours, theirs] = [row[3], row[4]].map(|text| text.parse::<f64>().unwrap());
        assert!((ours - theirs).abs() < 0.01005, "{row:?}");
    }
    assert!(matches.len() > 1200, "{}", matches.len());
}

#[test]
#[ignore = "reads ../shared"]
fn a_real_amortising_bond_matches_only_with_its_schedule() {
    let [terms, schedule] = ["security", "bondization_amortising_put"]
        .map(|kind| shared(&format!("moex-bonds/{kind}_RU000A101GD3_2026-06-24.json")));
    let desk = Desk::new();
    assert_eq!(status(&desk, &[&terms]), "terms not enough,the amortisation schedule is unknown");
    assert_eq!(status(&desk, &[&terms, &schedule]), "match,");
}

#[test]
#[ignore = "reads ../shared"]
fn no_fixed_ofz_fails_its_check() {
    let desk = Desk::new();
    let boards =
        ["moex-tqob", "moex-tqob-odd"].into_iter().flat_map(|name| std::fs::read_dir(shared(name)).unwrap());
    for board in boards.map(|entry| entry.unwrap().path()) {
        let table = desk.output(&["bonds", board.to_str().unwrap()]);
        let mut fixed = table.lines().filter(|line| line.starts_with("SU26")).peekable();
        assert!(fixed.peek().is_some());
        for line in fixed {
            assert!(
                [",match,", ",unchecked,", "redeemed"].iter().any(|fine| line.contains(fine)),
                "{board:?}: {line}"
            );
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn odd_snapshots_close_their_trading_days_with_no_problem() {
    let desk = Desk::new();
    desk.output(&["replay", &shared("moex-tqob-odd"), "--strict"]);
    for day in ["2026-04-13", "2026-05-18", "2026-06-29"] {
        assert!(desk.path("out").join(day).is_dir(), "{day}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_real_iss_book_and_its_trades_give_l_and_turnover() {
    let [book, trades] = ["orderbook", "trades_10rows"]
        .map(|kind| shared(&format!("moex-book/SU26212RMFS9_2025-09-24_{kind}.csv")));
    let desk = Desk::new();
    desk.write(
        "ofz.csv",
        "symbol,face,coupon_pct,period_days,maturity\nSU26212RMFS9,1000,7.05,182,2028-01-19\n",
    );
    let scores = desk.close(&[&book, &trades, "--bonds", "ofz.csv", "--strict"]).pop().unwrap();
    let row: Vec<_> = scores.lines().nth(1).unwrap().split(',').collect();
    let trades = std::fs::read_to_string(trades).unwrap();
    let values = trades.lines().skip(1).map(|line| line.split(',').nth(6).unwrap().parse::<f64>().unwrap());
    assert_eq!(format!("{:.2}", row[1].parse::<f64>().unwrap()), "17085.79");
    assert_eq!(row[3], format!("{:.2}", values.sum::<f64>()));
}
