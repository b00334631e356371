//! A small case for each rule of the Broad and Liquid indices.

use crate::harness::products::{CCIL, TRADES_HEADER, assert_near, clean_price, weekdays};
use crate::harness::{Scratch, number};

fn run(bonds: &[impl AsRef<str>], trades: impl IntoIterator<Item = impl AsRef<str>>) -> Scratch {
    let bonds = bonds.iter().map(|bond| {
        let (symbol, terms) = bond.as_ref().split_once(' ').unwrap_or((bond.as_ref(), ""));
        format!("{symbol} currency=INR day_count=30E/360 {terms}")
    });
    let scratch = Scratch::with_bonds(&bonds.collect::<Vec<_>>());
    scratch.table("t.csv", TRADES_HEADER, trades);
    scratch.produce(CCIL, "");
    scratch
}

fn members(scratch: &Scratch, date: &str, index: &str) -> Vec<String> {
    scratch.select("out/constituents.csv", &[date, index]).iter().map(|row| row["symbol"].clone()).collect()
}

#[test]
fn the_lists_are_last_months_top_twenty_and_top_five() {
    let bonds: Vec<_> = (10..32).map(|number| format!("B{number}")).collect();
    let january = (10..32).map(|number| format!("2024-01-10,B{number},100,{}e8", 50 - number));
    let later = ["2024-02-12,B31,100,1e12", "2024-03-01,B31,100,1e8"].map(String::from);
    let scratch = run(&bonds, january.chain(later));
    assert_eq!(members(&scratch, "2024-02-29", "broad"), bonds[..20]);
    assert_eq!(members(&scratch, "2024-02-29", "liquid"), bonds[..5]);
    assert_eq!(members(&scratch, "2024-03-01", "liquid"), ["B31"]);
    let reason = &scratch.row("out/exclusions.csv", "2024-02-01", &["broad", "B30"])["reason"];
    assert_eq!(reason, "ranks 21 by volume and the list holds 20");
}

#[test]
fn more_trades_break_a_tie_and_small_trades_do_not_count() {
    let trades =
        ["A,100,1e8", "B,100,5e7", "B,101,5e7", "C,100,49999999", "C,101,49999999", "C,102,49999999"];
    let scratch = run(&["A", "B", "C"], trades.map(|trade| format!("2024-01-31,{trade}")));
    assert_eq!(members(&scratch, "2024-01-31", "broad"), ["A", "B"]);
    scratch.write("c.toml", "[index.ccil]\nliquid_bonds = 1");
    scratch.produce(CCIL, "--config c.toml");
    assert_eq!(members(&scratch, "2024-01-31", "liquid"), ["B"]);
}

#[test]
fn special_short_and_other_issuers_bonds_are_excluded() {
    let cases = [
        ("A bond_class=oil", "a special security"),
        ("B kind=floater", "floating rate"),
        ("C kind=linker", "indexed to inflation"),
        ("D issuer_kind=state", "not issued by the government"),
        ("I issuer_kind=", "no issuer_kind"),
        ("J currency=USD", "in another currency than the list"),
        ("E country=LK", "country not covered"),
        ("F maturity=2025-07-31", "maturity is under 18 months away"),
        ("G maturity=2025-12-01 frequency=1", "fewer than 3 coupons left"),
    ];
    let bonds: Vec<_> = cases.iter().map(|(bond, _)| *bond).chain(["H maturity=2025-08-01"]).collect();
    let trades = bonds.iter().map(|bond| format!("2024-01-10,{},100,1e8", &bond[..1]));
    let scratch = run(&bonds, trades.chain(["2024-02-01,H,100,1e8".to_owned()]));
    assert_eq!(members(&scratch, "2024-02-01", "broad"), ["H"]);
    for (bond, reason) in cases {
        assert_eq!(scratch.row("out/exclusions.csv", "2024-02-01", &["broad", &bond[..1]])["reason"], reason);
    }
}

#[test]
fn levels_start_at_1000_and_follow_vwaps_with_coupons_reinvested() {
    let bonds = ["A maturity=2034-02-01", "B coupon_pct=9 maturity=2030-05-01 outstanding=3000000000"];
    let base = ["2024-01-31,A,100,1e8", "2024-01-31,B,110,1e8"];
    let next =
        ["2024-02-01,A,100,1e8", "2024-02-01,A,104,3e8", "2024-02-01,A,50,1e7", "2024-02-01,B,111,1e8"];
    let scratch = run(&bonds, base.iter().chain(&next));
    assert_near(&scratch.row("out/indices.csv", "2024-01-31", &["broad"]), "total_return", 1000.0);
    let row = scratch.row("out/indices.csv", "2024-02-01", &["broad"]);
    let before = 100.0 + 6.0 * 179.0 / 360.0 + 3.0 * (110.0 + 9.0 * 89.0 / 360.0);
    assert_near(&row, "total_return", 1000.0 * (103.0 + 3.0 + 3.0 * (111.0 + 9.0 * 90.0 / 360.0)) / before);
    assert_near(&row, "price", 1000.0 * 436.0 / 430.0);
    assert_near(&row, "coupon", (103.0 * 6.0 + 333.0 * 9.0) / 436.0);
    let [a, b] = ["A", "B"].map(|bond| scratch.row("out/constituents.csv", "2024-02-01", &["broad", bond]));
    for column in ["yield", "duration"] {
        assert_near(&row, column, (103.0 * number(&a, column) + 333.0 * number(&b, column)) / 436.0);
    }
}

#[test]
fn a_day_off_carries_prices_and_accrues() {
    let price = clean_price(6.0, "2034-06-15", "2024-02-05".parse().unwrap(), 7.0);
    let scratch = run(&["A"], ["01-31", "02-02", "02-05"].map(|day| format!("2024-{day},A,{price},1e8")));
    assert_eq!(scratch.select("out/indices.csv", &["broad"]).len(), 6);
    let [friday, saturday] =
        ["2024-02-02", "2024-02-03"].map(|date| scratch.row("out/indices.csv", date, &["broad"]));
    assert_near(&friday, "yield", 7.0);
    assert_eq!(saturday["price"], friday["price"]);
    assert_near(&saturday, "duration", number(&friday, "duration") - 1.0 / 360.0);
    let growth = (price + 6.0 * 48.0 / 360.0) / (price + 6.0 * 47.0 / 360.0);
    assert_near(&saturday, "total_return", number(&friday, "total_return") * growth);
    assert_eq!([&friday["publication_date"], &saturday["publication_date"]], ["2024-02-02", "2024-02-05"]);
}

#[test]
fn a_bond_with_no_trade_is_priced_on_the_days_curve() {
    let years = [2026, 2028, 2031, 2034, 2038, 2044, 2054];
    let yield_pct = |year: i32| 7.5 - 1.2 * (f64::from(2024 - year) / 8.0).exp();
    let trade = |date: &str, year: i32, shift_pct: f64| {
        let settlement = date.parse::<chrono::NaiveDate>().unwrap().succ_opt().unwrap();
        let price = clean_price(6.0, &format!("{year}-06-15"), settlement, yield_pct(year) + shift_pct);
        format!("{date},G{year},{price},1e8")
    };
    let base = years.map(|year| trade("2024-01-31", year, 0.0));
    let next = years.into_iter().filter(|&year| year != 2034).map(|year| trade("2024-02-01", year, 0.5));
    let scratch =
        run(&years.map(|year| format!("G{year} maturity={year}-06-15")), base.into_iter().chain(next));
    let row = scratch.row("out/constituents.csv", "2024-02-01", &["broad", "G2034"]);
    assert_eq!(row["price_source"], "model");
    assert!((number(&row, "yield") - yield_pct(2034) - 0.5).abs() < 0.03, "{row:?}");
}

/// Bonds that stand off a smooth curve, by their years of maturity, with their yields.
const UNEVEN: [(i32, f64); 6] =
    [(2027, 6.7), (2030, 7.3), (2033, 6.8), (2036, 7.6), (2044, 7.1), (2054, 7.5)];

/// Each day has the years that trade, and how far all yields are from [`UNEVEN`].
fn uneven_market(days: &[(&str, &[i32], f64)]) -> Scratch {
    let trades = days.iter().flat_map(|&(date, years, shift_pct)| {
        let next = date.parse::<chrono::NaiveDate>().unwrap().succ_opt().unwrap();
        let settlement = weekdays(&next.to_string(), "2024-12-31")[0];
        UNEVEN.into_iter().filter(move |(year, _)| years.contains(year)).map(move |(year, yield_pct)| {
            let price = clean_price(6.0, &format!("{year}-06-15"), settlement, yield_pct + shift_pct);
            format!("{date},G{year},{price},1e8")
        })
    });
    run(&UNEVEN.map(|(year, _)| format!("G{year} maturity={year}-06-15")), trades)
}

#[test]
fn a_model_price_keeps_the_bonds_spread_whoever_else_trades() {
    let days: [(&str, &[i32], f64); 6] = [
        ("2024-01-31", &UNEVEN.map(|(year, _)| year), 0.0),
        ("2024-02-01", &[2027, 2033, 2044], 0.0),
        ("2024-02-02", &[2030, 2054], 0.0),
        ("2024-02-05", &[2027], 0.15),
        ("2024-02-06", &[2030, 2033, 2044, 2054], -0.1),
        ("2024-02-07", &[2027, 2030, 2054], 0.3),
    ];
    let scratch = uneven_market(&days);
    let check = |(date, _, shift_pct): (&str, _, f64), source: &str| {
        let row = scratch.row("out/constituents.csv", date, &["broad", "G2036"]);
        assert_eq!(row["price_source"], source);
        assert_near(&row, "yield", 7.6 + shift_pct);
    };
    days[1..].iter().for_each(|&day| check(day, "model"));

    // The move of the days with too few trades is not lost.
    scratch.write("c.toml", "[index.ccil]\nmodel_min_bonds = 3");
    scratch.produce(CCIL, "--config c.toml");
    check((days[3].0, days[3].1, 0.0), "carried");
    check(days[4], "model");
}

#[test]
fn a_bonds_first_trade_does_not_pass_for_a_move() {
    let scratch = uneven_market(&[
        ("2024-01-31", &[2033, 2036], 0.0),
        ("2024-02-01", &[2054], 0.0),
        ("2024-02-02", &[2030, 2033], 0.0),
    ]);
    for date in ["2024-02-01", "2024-02-02"] {
        assert_near(&scratch.row("out/constituents.csv", date, &["broad", "G2036", "model"]), "yield", 7.6);
    }
}

#[test]
fn a_model_price_follows_its_own_part_of_a_curve_that_twists() {
    let (short, long) = ([2027, 2030], [2036, 2044, 2054]);
    let scratch = uneven_market(&[
        ("2024-01-31", &[2027, 2030, 2036, 2044, 2054], 0.0),
        ("2024-02-01", &short, 0.0),
        ("2024-02-01", &[long[0], long[2]], 0.3),
    ]);
    let row = scratch.row("out/constituents.csv", "2024-02-01", &["broad", "G2044"]);
    assert!((number(&row, "yield") - 7.4).abs() < 0.05, "{row:?}");
}

#[test]
fn a_base_date_starts_the_indices_within_the_first_month() {
    let scratch = run(&["A"], ["2024-01-10,A,100,1e8", "2024-01-11,A,101,1e8"]);
    assert!(scratch.produce(CCIL, "").stderr.contains("set base_date"));
    scratch.write("c.toml", "[index.ccil]\nbase_date = 2024-01-10");
    scratch.produce(CCIL, "--config c.toml");
    assert_near(&scratch.row("out/indices.csv", "2024-01-11", &["liquid"]), "price", 1010.0);
}
