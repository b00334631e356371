//! The exchange's rows and schedules, used on other days than their own.

use bondtape::Unpriced;

use super::{accrued_pct, assert_near, bond, to_come_pct};
use crate::harness::{Scratch, number, records};

const COLUMNS: &str = "SECID;BOARDID;BONDTYPE;FACEUNIT;FACEVALUE;FACEVALUEONSETTLEDATE;COUPONPERCENT;COUPONVALUE;\
                       COUPONPERIOD;NEXTCOUPON;MATDATE;SETTLEDATE";
const FIXED: &str = "Фикс с известным купоном";

fn listing(board: &str, kind: &str, rest: &str) -> String {
    format!("securities\n\n{COLUMNS}\nA;{board};{kind};{rest}\n")
}

/// A bond of 1,000 that pays on 1 June. Each coupon is the year of its payment, and its rate.
fn pages(coupons: &[(u32, Option<u32>)], repayments: &[&str], offers: &[&str]) -> String {
    let coupon = |&(year, rate): &(u32, Option<u32>)| {
        let value = rate.map_or(";".to_owned(), |rate| format!("{};{rate}", 10 * rate));
        format!("A;1000;{}-06-01;{year}-06-01;{value}\n", year - 1)
    };
    let rows = |rows: &[&str]| rows.iter().map(|row| format!("A;1000;{row}\n")).collect::<String>();
    format!(
        "coupons\n\nsecid;facevalue;startdate;coupondate;value;valueprc\n{}\n\
         amortizations\n\nsecid;facevalue;amortdate;value;valueprc\n{}\n\
         offers\n\nsecid;facevalue;offerdate;price;offertype\n{}",
        coupons.iter().map(coupon).collect::<String>(),
        rows(repayments),
        rows(offers)
    )
}

#[test]
fn a_schedule_saved_after_a_put_still_runs_to_it_before_it() {
    for (later, kind) in [(None, "Оферта"), (Some(15), "Оферта"), (Some(9), "Оферта (состоялось)")]
    {
        let offer = format!("2026-06-04;100;{kind}");
        let coupons = [(2025, Some(9)), (2026, Some(9)), (2027, later)];
        let puttable = bond(&[&pages(&coupons, &["2027-06-01;1000;100"], &[&offer])]);
        assert_near(to_come_pct(&puttable, "2025-01-10").unwrap(), 118.0);
        let after = to_come_pct(&puttable, "2026-07-01").ok().map(f64::round);
        assert_eq!(after, later.map(|rate| f64::from(100 + rate)));
    }
}

#[test]
fn a_schedule_saved_later_does_not_fix_a_floaters_coupons_in_advance() {
    let coupons = [(2025, Some(9)), (2026, Some(15)), (2027, Some(12))];
    let floater = bond(&[&pages(&coupons, &["2027-06-01;1000;100"], &[])]);
    assert_eq!(to_come_pct(&floater, "2026-05-31"), Err(Unpriced::UnknownCoupons));
    assert_near(to_come_pct(&floater, "2026-06-01").unwrap(), 112.0);
}

#[test]
fn rows_that_repay_nothing_do_not_count() {
    let repayments = ["2025-06-01;0;0", "2026-06-01;1000;100", "2028-06-01;0;0"];
    let early =
        bond(&[&pages(&[(2025, Some(9)), (2026, Some(9)), (2027, None), (2028, None)], &repayments, &[])]);
    assert_near(to_come_pct(&early, "2025-01-10").unwrap(), 118.0);
}

#[test]
fn accrued_interest_follows_each_markets_rule() {
    // Gazprom Neft 1P6R as Moscow Exchange listed it on 2024-02-15. A share of the coupon would be 31.95.
    let corporate = listing("TQCB", FIXED, "SUR;1000;1000;7.2;35.9;182;2024-03-07;2024-03-07;2024-02-16");
    assert_near(accrued_pct(&bond(&[&corporate]), "2024-02-16"), 3.196);
    let in_euros = listing("TQOE", FIXED, "EUR;1000;1000;4;40;366;2024-03-21;2026-03-21;2024-02-16");
    assert_near(accrued_pct(&bond(&[&in_euros]), "2024-02-16"), 4.0 * 332.0 / 366.0);
}

#[test]
fn the_next_coupon_says_whether_a_bond_pays_at_months_ends() {
    // Both mature on 30 June. The period after the next coupon ends on 31 or on 30 December.
    for (coupon, next, days) in [("19.95;91", "2026-03-31", 92.0), ("19.73;90", "2026-03-30", 91.0)] {
        let row = listing("TQCB", FIXED, &format!("SUR;1000;1000;8;{coupon};{next};2027-06-30;2026-02-03"));
        let last_day = if days == 92.0 { "2026-12-31" } else { "2026-12-30" };
        assert_near(accrued_pct(&bond(&[&row]), last_day), 0.0);
    }
}

#[test]
fn a_bond_on_the_board_for_defaults_has_no_yield() {
    let row = listing("TQRD", FIXED, "SUR;1000;1000;8;39.89;182;2026-06-02;2026-12-01;2026-02-03");
    assert_eq!(to_come_pct(&bond(&[&row]), "2026-02-03"), Err(Unpriced::Defaulted));
}

#[test]
fn each_response_holds_from_its_day_and_one_used_far_from_it_is_named() {
    let scratch = Scratch::new();
    let row = |rest| listing("TQCB", "Амортизируемые облигации", rest);
    scratch.write("february.csv", row("SUR;800;800;10;19.95;91;2026-04-07;2027-04-06;2026-02-04"));
    scratch.write("july.csv", row("SUR;600;400;10;14.96;91;2026-07-07;2027-04-06;2026-07-07"));
    let days = [
        ("2025-12-01", 800.0, true),
        ("2026-03-02", 800.0, false),
        ("2026-05-05", 800.0, true),
        ("2026-07-06", 400.0, false),
    ];
    let trades = days.map(|(day, ..)| format!("{day} 12:00:00,A,trade,100,1\n")).concat();
    scratch.write("events.csv", format!("time,symbol,type,price,qty\n{trades}"));
    scratch.ok("replay events.csv --bonds july.csv --bonds february.csv --no-curve");
    for (day, face, is_far) in days {
        assert_eq!(number(&records(&scratch.read(&format!("out/{day}/liquidity.csv")))[0], "turnover"), face);
        let warnings = scratch.json(&format!("out/{day}/quality.json"))["warnings"].to_string();
        assert_eq!(warnings.contains("A (2026-02-03)"), is_far, "{day}: {warnings}");
    }
}

#[test]
fn a_feeds_terms_serve_until_the_users_first_row() {
    let scratch = Scratch::new();
    let row = listing("TQCB", FIXED, "SUR;1000;1000;8;39.89;182;2026-06-02;2026-12-01;2026-02-04");
    let market = "marketdata\n\nSECID;BOARDID;BID;OFFER;LAST;VOLTODAY;UPDATETIME;SYSTIME\n\
                  A;TQCB;98;99;98.5;10;12:00:00;2026-02-03 12:00:01\n";
    scratch.write("board.csv", format!("{row}\n{market}"));
    scratch.write(
        "default.csv",
        "symbol,face,coupon_pct,period_days,maturity,valid_from,status\nA,1000,8,182,2026-12-01,2026-03-02,defaulted\n",
    );
    assert_eq!(scratch.close("board.csv --bonds default.csv"), scratch.close("board.csv"));
}
