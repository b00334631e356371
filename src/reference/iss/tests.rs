use serde_json::{Value, json};

use crate::bond::{Bond, BondKind, Coupon, Period, Put};
use crate::reference::read_bonds;
use crate::testing::{Folder, date, shared, snapshot};

fn terms(changes: Value) -> Bond {
    read_bonds(Folder::new().write("bonds", snapshot(changes).to_string())).unwrap().remove(0)
}

#[test]
fn a_long_first_coupon_is_known_and_the_rest_are_regular() {
    let first = Coupon::new(date("2025-08-27"), date("2026-03-04"), 49.19);
    let expected = Bond { known_coupons: vec![first], ..Bond::ofz("SU26251RMFS7", 9.5, date("2030-08-28")) };
    assert_eq!(terms(json!({})), expected);
}

#[test]
fn periods_step_to_redemption_or_the_last_is_irregular() {
    let corporate = |days: u32, put: &str| {
        terms(json!({"SECID": "RU1", "SECNAME": "X", "COUPONPERIOD": days, "BUYBACKDATE": put}))
    };
    let monthly = corporate(28, "2026-06-04");
    assert_eq!(monthly.period, Some(Period::Months(1)));
    assert_eq!(monthly.put, Some(Put { date: date("2026-06-04"), price_pct: 100.0, resets_coupon: true }));
    assert_eq!(corporate(94, "2026-06-03").period, Some(Period::Days(91)));
    // 98 days at 9.5% on 1,000.
    let long_last =
        Coupon { rate_pct: Some(9.5), ..Coupon::new(date("2026-03-04"), date("2026-06-10"), 25.51) };
    assert_eq!(corporate(91, "2026-06-10").known_coupons[1..], [long_last]);
}

#[test]
fn a_floaters_rate_is_not_taken_for_its_later_coupons() {
    let bond = terms(json!({"SECNAME": "ОФЗ-ПК 29007"}));
    assert_eq!((bond.kind, bond.coupon_pct, bond.known_coupons.len()), (BondKind::Floater, None, 1));
}

#[test]
#[ignore = "reads ../shared"]
fn real_terms_load() {
    let board = read_bonds(shared("moex-tqob/2026-02-03_225540.json")).unwrap();
    let of_kind = |kind| board.iter().filter(move |bond| bond.kind == kind);
    let kinds = [BondKind::Fixed, BondKind::Floater, BondKind::Linker, BondKind::Amortising];
    assert_eq!(kinds.map(|kind| of_kind(kind).count()), [35, 21, 4, 3]);
    assert!(
        of_kind(BondKind::Fixed).all(|bond| bond.period == Some(Bond::OFZ_PERIOD) && bond.is_sovereign())
    );
    assert_eq!(read_bonds(shared("moex-bonds/market_2024-02-15.json")).unwrap().len(), 2398);
}
