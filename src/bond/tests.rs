//! Payments and nominal yields of made-up bonds that change.

use chrono::NaiveDate;

use super::*;

fn date(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

/// 1,000 at 8%, paid on 10 April and 10 October, by 30/360.
fn plain() -> Bond {
    Bond {
        period: Some(Period::Months(6)),
        day_count: DayCount::Thirty360,
        ..Bond::ofz("X", 8.0, date("2027-04-10"))
    }
}

fn sinking() -> Bond {
    let part = |day, amount| Repayment { date: date(day), amount };
    Bond {
        kind: BondKind::Amortising,
        repayments: vec![part("2026-10-10", 400.0), part("2027-04-10", 600.0)],
        ..plain()
    }
}

fn paid(bond: &Bond, after: &str, until: &str) -> (f64, f64) {
    let paid = bond.paid(date(after), date(until)).unwrap();
    (paid.coupons, paid.repayments)
}

fn with_status(bond: Bond, changes: &[(&str, Status)]) -> Bond {
    let row =
        |&(from, status): &(&str, Status)| Bond { valid_from: Some(date(from)), status, ..bond.clone() };
    Bond::of_rows(changes.iter().map(row).chain([bond.clone()])).unwrap()
}

#[test]
fn payments_count_after_the_first_date_and_on_the_last() {
    assert_eq!(paid(&sinking(), "2026-04-10", "2026-10-09"), (0.0, 0.0));
    assert_eq!(paid(&sinking(), "2026-10-09", "2026-10-10"), (40.0, 400.0));
    assert_eq!(paid(&sinking(), "2026-10-10", "2030-01-01"), (24.0, 600.0));
}

#[test]
fn a_default_stops_payments_from_its_day_until_it_is_cured() {
    let bond = with_status(sinking(), &[("2026-10-10", Status::Defaulted)]);
    assert_eq!(paid(&bond, "2026-01-01", "2030-01-01"), (40.0, 0.0));
    let late = date("2028-01-01");
    assert_eq!(
        (bond.face_on(late), bond.accrued_on(late), bond.standing(late)),
        (1000.0, Ok(0.0), Standing::Defaulted)
    );
    let cured = with_status(plain(), &[("2026-10-01", Status::Defaulted), ("2026-11-01", Status::Active)]);
    assert_eq!(paid(&cured, "2026-05-01", "2030-01-01"), (40.0, 1000.0));
}

#[test]
fn a_call_pays_its_amount_and_the_interest_so_far_and_a_buyback_nothing() {
    let called =
        Bond { called: Some(Call { date: date("2027-01-10"), amount: 606.0, interest: None }), ..sinking() };
    let called = with_status(called, &[("2027-01-10", Status::Redeemed)]);
    assert_eq!(paid(&called, "2027-01-08", "2027-05-01"), (12.0, 606.0));
    let bought = with_status(plain(), &[("2027-01-10", Status::Redeemed)]);
    assert_eq!(paid(&bought, "2027-01-08", "2027-05-01"), (0.0, 0.0));
    assert_eq!(
        [called, bought].map(|bond| bond.standing(date("2027-05-01"))),
        [Standing::Repaid, Standing::BoughtBack]
    );
}

#[test]
fn a_floater_without_its_running_coupon_accrues_at_the_last_rate() {
    let known_coupons = vec![Coupon::new(date("2025-10-10"), date("2026-04-10"), 60.0)];
    let floater = Bond { kind: BondKind::Floater, known_coupons, ..plain() };
    assert!(
        !floater.lacks_running_coupon(date("2026-04-09")) && floater.lacks_running_coupon(date("2026-04-10"))
    );
    assert!((floater.accrued_on(date("2026-05-10")).unwrap() - 10.0).abs() < 1e-9);
}

#[test]
fn a_nominal_yield_times_repayments_and_odd_coupons() {
    let yield_pct =
        |bond: &Bond, on, clean_pct| bond.schedule(date(on)).unwrap().yield_pct(date(on), clean_pct).unwrap();
    // Half a period before 44 is paid, and a period later 62.4.
    let dirty_pct = 44.0 / 1.05_f64.powf(0.5) + 62.4 / 1.05_f64.powf(1.5);
    assert!((yield_pct(&sinking(), "2026-07-10", dirty_pct - 2.0) - 10.0).abs() < 1e-9);

    // A first coupon of nine months, of which one has passed.
    let known_coupons = vec![Coupon::new(date("2026-01-10"), date("2026-10-10"), 60.0)];
    let long = Bond { placement: Some(date("2026-01-10")), known_coupons, ..plain() };
    let dirty_pct = 6.0 / 1.05_f64.powf(8.0 / 6.0) + 104.0 / 1.05_f64.powf(14.0 / 6.0);
    assert!((yield_pct(&long, "2026-02-10", dirty_pct - 6.0 / 9.0) - 10.0).abs() < 1e-9);
}
