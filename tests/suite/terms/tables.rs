//! Dated rows, the schedule table, and the days to settlement.

use bondtape::Unpriced;

use super::{accrued_pct, assert_near, bond, read, to_come_pct};
use crate::harness::{Scratch, number, records};

/// Half-yearly, by 30/360.
fn terms(rows: &[&str]) -> String {
    let rows: String = rows.iter().map(|row| format!("A,2,30/360,{row}\n")).collect();
    format!(
        "symbol,frequency,day_count,face,coupon_pct,maturity,kind,placement_date,valid_from,status\n{rows}"
    )
}

fn schedule(rows: &[&str]) -> String {
    rows.iter().fold("symbol,date,type,amount\n".to_owned(), |text, row| format!("{text}A,{row}\n"))
}

const PLAIN: &str = "1000,8,2027-04-10,,,,";

#[test]
fn each_row_holds_from_its_date_in_any_order_of_rows_and_files() {
    let rows = [
        "1000,8,2027-04-10,,,2025-01-01,",
        "1000,4,2027-04-10,,,2026-04-10,active",
        "1000,4,2027-04-10,,,2026-11-01,defaulted",
        "1000,4,2027-04-10,,,2027-01-01,redeemed",
    ];
    let whole = bond(&[&terms(&rows)]);
    assert_eq!(whole, bond(&[&terms(&[rows[3], rows[1]]), &terms(&[rows[2], rows[0]])]));
    assert_eq!(to_come_pct(&whole, "2024-12-31"), Err(Unpriced::NotPlaced));
    assert_near(to_come_pct(&whole, "2026-04-09").unwrap(), 112.0);
    assert_near(to_come_pct(&whole, "2026-04-10").unwrap(), 104.0);
    assert_eq!(to_come_pct(&whole, "2026-11-01"), Err(Unpriced::Defaulted));
    assert_eq!(to_come_pct(&whole, "2027-01-01"), Err(Unpriced::Redeemed));
}

#[test]
fn a_bond_that_matures_at_a_months_end_pays_at_months_ends() {
    let quarterly = |maturity: &str, put: &str| {
        bond(&[&format!(
            "symbol,face,coupon_pct,frequency,day_count,maturity,put_date,coupon_resets_at_put\n\
             A,100,8,4,ACT/ACT,{maturity},{put},true\n"
        )])
    };
    // 31 December to 31 March.
    assert_near(accrued_pct(&quarterly("2029-06-30", ""), "2028-01-10"), 2.0 * 10.0 / 91.0);
    // 28 February is not the last day in a leap year: 28 August to 28 November.
    assert_near(accrued_pct(&quarterly("2028-02-28", ""), "2027-09-07"), 2.0 * 10.0 / 92.0);
    // A put at February's end does not move a bond that pays on the 30th: 30 August to 30 November.
    assert_near(accrued_pct(&quarterly("2029-08-30", "2027-02-28"), "2026-09-09"), 2.0 * 10.0 / 92.0);
}

#[test]
fn the_first_coupon_runs_from_placement() {
    let placed = terms(&["1000,8,2027-04-10,,2026-02-10,,"]);
    let short = bond(&[&placed]);
    assert_eq!(to_come_pct(&short, "2026-02-09"), Err(Unpriced::NotPlaced));
    assert_near(accrued_pct(&short, "2026-03-10"), 8.0 * 30.0 / 360.0);
    assert_near(to_come_pct(&short, "2026-03-10").unwrap(), 8.0 * 60.0 / 360.0 + 108.0);

    let long = bond(&[&schedule(&["2026-10-10,coupon,54"]), &placed]);
    assert_near(accrued_pct(&long, "2026-06-10"), 5.4 * 120.0 / 240.0);
    assert_near(to_come_pct(&long, "2026-03-10").unwrap(), 5.4 + 104.0);
}

#[test]
fn the_rule_fills_in_missing_coupons_and_does_not_repeat_a_moved_one() {
    let listed = schedule(&["2025-04-10,coupon,41", "2026-04-09,coupon,42"]);
    assert_near(
        to_come_pct(&bond(&[&terms(&[PLAIN]), &listed]), "2025-01-01").unwrap(),
        4.1 + 4.0 + 4.2 + 108.0,
    );
}

#[test]
fn a_repayment_moved_off_a_weekend_earns_no_further_coupon() {
    let parts = schedule(&["2026-10-12,repayment,500", "2027-04-10,repayment,500"]);
    let sinking = bond(&[&terms(&[PLAIN]), &parts]);
    assert_near(to_come_pct(&sinking, "2027-01-10").unwrap(), 104.0);
    assert_near(accrued_pct(&sinking, "2027-01-10"), 2.0);
}

#[test]
fn a_coupon_moved_into_the_next_month_leaves_the_others_at_months_ends() {
    let moved = bond(&[&terms(&["1000,8,2027-02-28,,,,"]), &schedule(&["2026-03-02,coupon,40"])]);
    assert_near(to_come_pct(&moved, "2026-08-30").unwrap(), 108.0);
    assert_near(accrued_pct(&moved, "2026-08-31"), 0.0);
}

#[test]
fn face_may_be_the_first_or_what_is_left() {
    let parts =
        ["2025-10-10", "2026-04-10", "2026-10-10", "2027-04-10"].map(|date| format!("{date},repayment,250"));
    let parts = schedule(&parts.each_ref().map(String::as_str));
    for face in [1000, 750, 500, 250] {
        let sinking = bond(&[&terms(&[&format!("{face},8,2027-04-10,amortising,,,")]), &parts]);
        // 500 is left, and pays 20 and then 10.
        assert_near(to_come_pct(&sinking, "2026-05-01").unwrap(), 106.0);
        assert_near(to_come_pct(&sinking, "2025-05-01").unwrap(), 110.0);
    }
}

#[test]
fn a_call_is_unknown_until_its_date() {
    let planned = ["2025-10-10,repayment,400", "2027-04-10,repayment,600"];
    let calls = schedule(&["2026-06-01,call,101", "2026-06-01,repayment,606", "2026-06-01,coupon,6.8"]);
    for listed in [&planned[..], &planned[..1]] {
        let called = bond(&[&terms(&[PLAIN]), &schedule(listed), &calls]);
        assert_near(to_come_pct(&called, "2026-05-31").unwrap(), 108.0);
        assert_eq!(to_come_pct(&called, "2026-06-01"), Err(Unpriced::Redeemed));
    }
    assert_eq!(bond(&[&terms(&[PLAIN]), &schedule(&["2026-06-01,call,101"])]), bond(&[&terms(&[PLAIN])]));
}

#[test]
fn a_call_of_an_amortiser_is_not_taken_for_an_instalment() {
    let sinking = terms(&["1000,8,2027-04-10,amortising,,,"]);
    let halves = ["2026-04-10,repayment,500", "2027-04-10,repayment,500"];
    for (date, amount) in [("2025-08-01", 1020), ("2025-10-10", 1000), ("2026-06-01", 500)] {
        let called =
            bond(&[&sinking, &schedule(&[halves[0], halves[1], &format!("{date},repayment,{amount}")])]);
        // The plan pays 40, 40, 20 and 20.
        assert_near(to_come_pct(&called, "2025-05-01").unwrap(), 112.0);
        assert_eq!(to_come_pct(&called, date), Err(Unpriced::Redeemed));
    }
}

#[test]
fn a_floater_has_a_yield_only_in_its_last_period() {
    let fixings = schedule(&["2026-10-10,coupon,50", "2027-04-10,coupon,60"]);
    let floater = bond(&[&terms(&["1000,,2027-04-10,floater,,,"]), &fixings]);
    assert_eq!(to_come_pct(&floater, "2026-10-09"), Err(Unpriced::UnknownCoupons));
    assert_near(to_come_pct(&floater, "2026-10-10").unwrap(), 106.0);
}

#[test]
fn yields_run_to_the_next_put_at_which_the_coupon_resets() {
    let row = "symbol,face,coupon_pct,frequency,day_count,maturity,coupon_resets_at_put\nA,1000,8,2,30/360,2030-04-10,true\n";
    let listed = schedule(&["2026-04-10,put,100", "2026-10-10,coupon,70", "2026-10-10,put,102"]);
    let puttable = bond(&[row, &listed]);
    assert_near(to_come_pct(&puttable, "2026-01-01").unwrap(), 104.0);
    assert_near(to_come_pct(&puttable, "2026-05-01").unwrap(), 109.0);
    assert_eq!(to_come_pct(&puttable, "2026-11-01"), Err(Unpriced::UnknownCoupons));
}

#[test]
fn a_put_between_two_coupons_pays_the_interest_so_far() {
    let row = "symbol,face,coupon_pct,frequency,day_count,maturity,put_date,coupon_resets_at_put\n\
               A,1000,8,2,30/360,2030-04-10,2026-07-10,true\n";
    for puttable in [bond(&[row]), bond(&[row, &schedule(&["2026-10-10,coupon,40"])])] {
        assert_near(accrued_pct(&puttable, "2026-05-25"), 1.0);
        assert_near(to_come_pct(&puttable, "2026-05-25").unwrap(), 102.0);
    }
}

#[test]
fn a_bad_schedule_names_its_file_line_and_cause() {
    for (row, cause) in [
        ("B,2026-04-10,coupon,40", "B has a schedule but no terms"),
        ("A,2026-04-10,dividend,40", "type \"dividend\""),
        ("A,2026-04-10,coupon,-40", "amount \"-40\""),
        ("A,,coupon,40", "date is missing"),
        ("A,2025-10-10,coupon,41", "A has another amount for 2025-10-10 on line 2"),
        ("A,2027-10-10,coupon,40", "2027-10-10 is after the maturity of A"),
        ("A,2026-04-10,repayment,5000", "A has 1000.00 of its face left on 2026-04-10, not 5000"),
        ("A,2027-04-10,repayment,100", "A has 1000.00 of its face left on 2027-04-10, not 100"),
    ] {
        let error = read(&[&terms(&[PLAIN]), &format!("{}{row}\n", schedule(&["2025-10-10,coupon,40"]))])
            .unwrap_err();
        assert!(["1.csv", "3", cause].iter().all(|part| error.contains(part)), "{error}");
    }
    assert!(read(&["symbol,type,amount\nA,coupon,40\n"]).unwrap_err().contains("missing column date"));
}

#[test]
fn a_replay_takes_the_face_and_the_status_of_each_day() {
    let scratch = Scratch::new();
    scratch.write("bonds.csv", terms(&[PLAIN, "1000,8,2027-04-10,,,2026-04-14,defaulted"]));
    scratch.write("schedule.csv", schedule(&["2026-04-10,repayment,300", "2026-04-15,repayment,300"]));
    let days = ["2026-04-08", "2026-04-09", "2026-04-14", "2026-04-16"];
    let trades = days.map(|day| format!("{day} 12:00:00,A,trade,90,10\n")).concat();
    scratch.write("events.csv", format!("time,symbol,type,price,qty\n{trades}"));
    scratch.ok("replay events.csv --bonds schedule.csv --bonds bonds.csv --no-curve");
    // A trade of the 9th settles on the day of the first repayment. The second is never made.
    for (day, turnover) in days.into_iter().zip([9000.0, 6300.0, 6300.0, 6300.0]) {
        let row = records(&scratch.read(&format!("out/{day}/liquidity.csv"))).remove(0);
        assert_eq!(number(&row, "turnover"), turnover, "{day}");
        assert_eq!(row["note"].contains("in default"), day >= "2026-04-14", "{day}");
    }
}

#[test]
fn settlement_is_a_number_of_business_days_after_the_trade() {
    let scratch = Scratch::new();
    scratch.write("bonds.csv", "symbol,face,coupon_pct,frequency,maturity\nA,1000,0,,2026-10-16\n");
    scratch.write("events.csv", "time,symbol,type,price,qty\n2026-07-16 12:00:00,A,trade,97,1\n");
    scratch.write("two.toml", "[market]\nsettlement_days = 2\n");
    // The trade is on a Thursday, 92 days before maturity.
    for (flags, days) in [
        ("--fresh", 91.0),
        ("--settlement-days 0", 92.0),
        ("--config two.toml", 88.0),
        ("--config two.toml --settlement-days 3 --jobs 2", 87.0),
    ] {
        scratch.ok(&format!("replay events.csv --bonds bonds.csv --out {days} {flags}"));
        let got = number(&records(&scratch.read(&format!("{days}/2026-07-16/spreads.csv")))[0], "yield");
        let right = 100.0 * ((100.0_f64 / 97.0).powf(365.0 / days) - 1.0);
        assert!((got - right).abs() < 1e-4, "{flags}: {got} against {right}");
    }
    scratch.fails("replay events.csv --settlement-days 31", 2, "from 0 to 30");
}
