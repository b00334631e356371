//! A day's close depends on nothing that became known after it.

use std::collections::BTreeMap;

use chrono::{Days, NaiveDate};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::harness::Scratch;

const BONDS: u64 = 12;
/// Business days on both sides of a 15th, when the base is reviewed.
const DAYS: [&str; 5] = ["2026-07-10", "2026-07-13", "2026-07-14", "2026-07-15", "2026-07-16"];

/// A row of the bonds table or of the schedule, and the day from which it is known.
struct Fact {
    known_from: &'static str,
    is_terms: bool,
    row: String,
}

fn facts(dice: &mut Xoshiro256PlusPlus) -> Vec<Fact> {
    let mut facts = Vec::new();
    for number in 0..BONDS {
        let day = DAYS[dice.random_range(1..DAYS.len())];
        let after = |periods: u64| day.parse::<NaiveDate>().unwrap() + Days::new(182 * periods);
        // The coupons are close, as yields that lie on no curve would give none.
        let (change, rate) = (number % 7, f64::from(dice.random_range(80..83)) / 10.0);
        let (maturity, kind) =
            if change == 0 { (after(1), "floater") } else { (after(2 + 2 * number), "fixed") };
        let terms = |known_from, rate, outstanding, status| Fact {
            known_from,
            is_terms: true,
            row: format!("N{number},1000,{rate},182,{maturity},{kind},{outstanding},{known_from},{status}"),
        };
        let listed =
            |known_from, row: String| Fact { known_from, is_terms: false, row: format!("N{number},{row}") };
        facts.push(terms(if change == 1 { day } else { "" }, rate, 1e9, "active"));
        match change {
            0 => facts.extend([
                listed("", format!("{day},coupon,40")),
                listed(day, format!("{maturity},coupon,55")),
            ]),
            1 => {}
            2 => facts.push(terms(day, rate + 1.0, 3e9, "active")),
            3 => facts.push(terms(day, rate, 1e9, "defaulted")),
            4 => facts.push(terms(day, rate, 1e9, "redeemed")),
            5 => facts.push(listed(day, format!("{day},repayment,1010"))),
            _ => facts.extend([
                listed("", format!("{},repayment,300", DAYS[0])),
                listed(day, format!("{day},repayment,700")),
            ]),
        }
    }
    facts
}

fn write_facts<'a>(scratch: &Scratch, facts: impl Iterator<Item = &'a Fact>) {
    let mut tables = [
        "symbol,date,type,amount\n".to_owned(),
        "symbol,face,coupon_pct,period_days,maturity,kind,outstanding,valid_from,status\n".to_owned(),
    ];
    facts.for_each(|fact| tables[usize::from(fact.is_terms)] += &format!("{}\n", fact.row));
    scratch.write("schedule.csv", &tables[0]).write("bonds.csv", &tables[1]);
}

fn events(dice: &mut Xoshiro256PlusPlus, day: &str) -> String {
    let mut text = "time,symbol,type,side,price,qty\n".to_owned();
    for (minute, number) in (0..2 * BONDS).map(|step| (10 + step, step % BONDS)) {
        let mid = 99.0 - 0.5 * number as f64 + f64::from(dice.random_range(0..20)) / 100.0;
        for (what, gap) in [("level,buy", -0.3), ("level,sell", 0.3), ("trade,", 0.0)] {
            text += &format!("{day} 12:{minute}:00,N{number},{what},{:.2},5000\n", mid + gap);
        }
    }
    text
}

/// The results, without the files that describe the run itself.
fn results(scratch: &Scratch, folder: &str) -> BTreeMap<String, String> {
    let is_result = |name: &String| name.ends_with(".csv") || name.ends_with("zcyc.json");
    let files = scratch.tree(folder).into_iter().filter(|(name, _)| is_result(name));
    files.map(|(name, bytes)| (name, String::from_utf8(bytes).unwrap())).collect()
}

#[test]
fn one_run_that_knows_everything_equals_daily_runs_that_know_only_their_past() {
    for seed in 0..3 {
        let (scratch, mut dice) = (Scratch::new(), Xoshiro256PlusPlus::seed_from_u64(seed));
        let facts = facts(&mut dice);
        let terms = "--bonds bonds.csv --bonds schedule.csv";
        for day in DAYS {
            scratch.write(&format!("{day}.csv"), events(&mut dice, day));
            write_facts(&scratch, facts.iter().filter(|fact| fact.known_from <= day));
            scratch.ok(&format!("replay {day}.csv {terms} --out daily"));
        }
        write_facts(&scratch, facts.iter());
        scratch.ok(&format!("replay {}.csv {terms} --out whole", DAYS.join(".csv ")));

        let (daily, whole) = (results(&scratch, "daily"), results(&scratch, "whole"));
        assert!(DAYS.iter().all(|day| whole.contains_key(&format!("{day}/zcyc.json"))), "seed {seed}");
        assert!(daily.keys().eq(whole.keys()), "seed {seed}");
        for (name, text) in &daily {
            assert_eq!(*text, whole[name], "seed {seed}: {name}");
        }
        let is_in_curve = |day: &str| whole[&format!("{day}/zcyc.json")].contains("\"N3\"");
        assert!(
            is_in_curve(DAYS[0]) && !is_in_curve(DAYS[4]),
            "seed {seed}: a defaulted bond leaves the curve"
        );
    }
}
