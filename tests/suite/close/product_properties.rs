//! What holds for `quotes` and `index` on any input.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::harness::products::*;
use crate::harness::{Scratch, number};

fn samples() -> [(&'static str, &'static str, Scratch); 3] {
    let sample = |name: &str, input| {
        Scratch::with_copies(&format!("replay-data/{name}"), [input, ("bonds.csv", "b.csv")])
    };
    [
        (QUOTES, "q.csv", sample("quotes", ("quotes.csv", "q.csv"))),
        (CBONDS, "q.csv", sample("cbonds", ("quotes.csv", "q.csv"))),
        (CCIL, "t.csv", sample("ccil", ("trades.csv", "t.csv"))),
    ]
}

#[test]
fn the_order_of_rows_does_not_matter() {
    let mut dice = Xoshiro256PlusPlus::seed_from_u64(1);
    for (command, input, scratch) in samples() {
        scratch.produce(command, "--out sorted");
        for name in [input, "b.csv"] {
            let text = scratch.read(name);
            let mut lines: Vec<_> = text.lines().collect();
            lines[1..].shuffle(&mut dice);
            scratch.write(name, lines.join("\n"));
        }
        scratch.produce(command, "");
        assert!(scratch.tree("out") == scratch.tree("sorted"), "{command}");
    }
}

#[test]
fn runs_that_continue_each_other_give_the_bytes_of_one_long_run() {
    for (command, input, scratch) in samples() {
        scratch.produce(command, "--out long");
        let text = scratch.read(input);
        let (header, rows) = text.split_once('\n').unwrap();
        let cuts = ["", "2026-01-14", "2026-02-01", "2026-02-17", "2026-03-03", "2026-03-12", "2027"];
        for span in cuts.windows(2) {
            let part: Vec<_> = rows.lines().filter(|row| (span[0]..span[1]).contains(row)).collect();
            if !part.is_empty() {
                scratch.table(input, header, part);
                scratch.produce(command, if scratch.path("out").exists() { "--from out" } else { "" });
            }
        }
        assert!(scratch.tree("out") == scratch.tree("long"), "{command}");
    }
}

/// The four cases as the methodology lists them, with zero and infinity for absent sides.
fn narrowed((b1, a1): (f64, f64), (b2, a2): (f64, f64)) -> (f64, f64) {
    match () {
        () if [b1, b2, a2, a1].is_sorted() => (b2, a2),
        () if [b2, b1, a2, a1].is_sorted() => (b1, a2),
        () if [b1, b2, a1, a2].is_sorted() => (b2, a1),
        () => (b1, a1),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 8,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_composite_follows_the_four_cases_inside_its_first_vendors_interval(
        bonds in prop::collection::vec(prop::collection::vec([prop::option::of(95..105_u8), prop::option::of(95..105_u8)], 1..7), 100),
    ) {
        let scratch = Scratch::with_bonds(&(0..bonds.len()).map(|bond| format!("B{bond}")).collect::<Vec<_>>());
        let text = |side: Option<u8>| side.map(|price| price.to_string()).unwrap_or_default();
        let rows = bonds.iter().enumerate().flat_map(|(bond, quotes)| {
            let row = move |(at, &[bid, ask]): (usize, &[_; 2])| format!("2024-03-04,v{at},exchange,{at},B{bond},{},{}", text(bid), text(ask));
            quotes.iter().enumerate().map(row)
        });
        scratch.table("q.csv", QUOTES_HEADER, rows);
        scratch.produce(QUOTES, "");
        let open = (0.0, f64::INFINITY);
        let written = scratch.rows("out/quotes.csv");
        for (bond, quotes) in bonds.iter().enumerate() {
            let intervals = quotes.iter().map(|[bid, ask]| (bid.map_or(open.0, f64::from), ask.map_or(open.1, f64::from)));
            let row = written.iter().find(|row| row["symbol"] == format!("B{bond}"));
            let found = row.map_or(open, |row| (row["bid"].parse().unwrap_or(open.0), row["ask"].parse().unwrap_or(open.1)));
            prop_assert_eq!(found, intervals.clone().fold(open, narrowed));
            let first = intervals.clone().find(|&(bid, ask)| bid <= ask && (bid, ask) != open).unwrap_or(open);
            prop_assert!([first.0, found.0, found.1, first.1].is_sorted());
        }
    }

    /// At one flat yield every bond grows alike, so any jump would show as a day of other growth.
    #[test]
    fn coupons_and_rebalancing_at_unchanged_yields_cause_no_jump(
        yield_pct in 2.0..12.0, coupons_pct in [1.0..14.0, 1.0..14.0, 1.0..14.0], coupon_day in 1..28,
    ) {
        // The first bond becomes too short on 1 May, and the last one arrives.
        let maturities = |short_year| [format!("{short_year}-{coupon_day:02}"), format!("2031-05-{coupon_day:02}"), "2040-11-01".to_owned()];
        for (command, short) in [(CBONDS, "2025-04"), (CCIL, "2025-10")] {
            let maturities = maturities(short);
            let bond = |at: usize| format!("B{at} day_count=30E/360 coupon_pct={} maturity={}", coupons_pct[at], maturities[at]);
            let scratch = Scratch::with_bonds(&[0, 1, 2].map(bond));
            let days = weekdays("2024-04-01", "2024-05-30");
            let prices = days.iter().flat_map(|&day| [0, 1, 2].map(|at| (day, at))).filter(|&(day, at)| at < 2 || day > days[3]);
            let prices = prices.map(|(day, at)| (day, format!("B{at}"), clean_price(coupons_pct[at], &maturities[at], day, yield_pct)));
            scratch.table("q.csv", QUOTES_HEADER, prices.clone().map(|(day, symbol, price)| mid(day, &symbol, price)));
            scratch.table("t.csv", TRADES_HEADER, prices.map(|(day, symbol, price)| format!("{day},{symbol},{price},1e8")));
            scratch.write("c.toml", "[index.ccil]\nbase_date = 2024-04-01");
            scratch.produce(command, "--config c.toml");
            let index = if command == CCIL { "broad" } else { "sovereign" };
            let listed = |date| scratch.select("out/constituents.csv", &[date, index]).into_iter().map(|row| row["symbol"].clone()).collect::<String>();
            prop_assert_eq!([listed("2024-04-30"), listed("2024-05-01")], ["B0B1", "B1B2"]);
            let rows = scratch.select("out/indices.csv", &[index]);
            for row in &rows {
                let date = row["date"].parse().unwrap();
                if days.contains(&date) {
                    let growth = (1.0_f64 + yield_pct / 200.0).powf((date - days[0]).num_days() as f64 / 180.0);
                    // A weekend's coupon earns nothing until Monday: at most 7% of the index, for two days.
                    let ratio = number(row, "total_return") / number(&rows[0], "total_return");
                    prop_assert!((ratio / growth - 1.0).abs() < 1e-4, "{:?}", row);
                }
            }
        }
    }
}
