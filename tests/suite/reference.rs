//! Terms from the exchange, tested by its yields and completed by its schedules.

use crate::harness::{Scratch, in_repo, records};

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

fn status(scratch: &Scratch, files: &str) -> String {
    scratch.ok(&format!("bonds {files}")).lines().nth(1).unwrap().splitn(6, ',').last().unwrap().to_owned()
}

#[test]
fn only_a_bond_that_matches_is_scored() {
    let scratch = Scratch::with_one_bond();
    scratch.write("book.csv", "symbol,side,price,qty\nA,buy,99,1\nA,sell,101,1\n");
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
        scratch.write("terms.csv", terms);
        assert_eq!(status(&scratch, "terms.csv"), format!("{expected},{reason}"));
        let scores = scratch.close("events.csv --bonds terms.csv").pop().unwrap();
        for output in [scores, scratch.ok("liquidity book.csv --bonds terms.csv --date 2026-06-24")] {
            assert_eq!(
                records(&output)[0]["note"].split_once("no L: ").map_or("", |(_, reason)| reason),
                reason
            );
        }
    }
}

#[test]
fn pages_of_a_schedule_join_and_a_missing_one_is_reported() {
    let scratch = Scratch::with_one_bond();
    // Half is repaid after a year. At 20% that is worth 600/1.2 + 550/1.44 = 881.944, over 523 days.
    scratch.write("terms.csv", listing(88.1944, 20.0, 523));
    let repayments = "\namortizations\n\nsecid;facevalue;amortdate;value;valueprc\nA;1000;2027-06-25;500;50\nA;1000;2028-06-24;500;50\n";
    scratch.write("1.csv", coupon_page("2026-06-25", "2027-06-25", 100) + repayments);
    scratch.write("2.csv", coupon_page("2027-06-25", "2028-06-24", 50));
    assert_eq!(status(&scratch, "2.csv terms.csv 1.csv"), "match,");
    assert_eq!(status(&scratch, "1.csv 2.csv --date 2026-06-24"), "unchecked,");
    assert_eq!(status(&scratch, "1.csv"), "terms not enough,the schedule is cut off by paging");
    assert!(scratch.exits("bonds 1.csv", 0).stderr.contains("its coupons stop at 2027-06-25"));
}

#[test]
#[ignore = "reads ../shared"]
fn every_row_of_the_whole_market_has_a_true_status() {
    let table = Scratch::with_one_bond().ok("bonds DATA/moex-bonds/market_2024-02-15.json");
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
        .map(|kind| format!("DATA/moex-bonds/{kind}_RU000A101GD3_2026-06-24.json"));
    let scratch = Scratch::with_one_bond();
    assert_eq!(status(&scratch, &terms), "terms not enough,the amortisation schedule is unknown");
    assert_eq!(status(&scratch, &format!("{terms} {schedule}")), "match,");
}

#[test]
#[ignore = "reads ../shared"]
fn no_fixed_ofz_fails_its_check() {
    let scratch = Scratch::with_one_bond();
    let boards = ["moex-tqob", "moex-tqob-odd"].into_iter().flat_map(|folder| {
        let names = scratch.names(&in_repo(&format!("../shared/data/{folder}")));
        names.into_iter().map(move |name| format!("DATA/{folder}/{name}"))
    });
    for board in boards {
        let table = scratch.ok(&format!("bonds {board}"));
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
    let scratch = Scratch::with_one_bond();
    scratch.ok("replay DATA/moex-tqob-odd --strict");
    for day in ["2026-04-13", "2026-05-18", "2026-06-29"] {
        assert!(scratch.path("out").join(day).is_dir(), "{day}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_real_iss_book_and_its_trades_give_l_and_turnover() {
    let [book, trades] =
        ["orderbook", "trades_10rows"].map(|kind| format!("moex-book/SU26212RMFS9_2025-09-24_{kind}.csv"));
    let scratch = Scratch::with_one_bond();
    scratch.write(
        "ofz.csv",
        "symbol,face,coupon_pct,period_days,maturity\nSU26212RMFS9,1000,7.05,182,2028-01-19\n",
    );
    let scores = scratch.close(&format!("DATA/{book} DATA/{trades} --bonds ofz.csv --strict")).pop().unwrap();
    let row: Vec<_> = scores.lines().nth(1).unwrap().split(',').collect();
    let trades = std::fs::read_to_string(in_repo(&format!("../shared/data/{trades}"))).unwrap();
    let values = trades.lines().skip(1).map(|line| line.split(',').nth(6).unwrap().parse::<f64>().unwrap());
    assert_eq!(format!("{:.2}", row[1].parse::<f64>().unwrap()), "17085.79");
    assert_eq!(row[3], format!("{:.2}", values.sum::<f64>()));
}
