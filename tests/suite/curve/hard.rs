//! Both methods through each hardship of the simulated market.

use serde_json::Value;

use crate::harness::{Scratch, float};

const METHODS: [&str; 2] = ["tuned", "plain"];

fn simulated(flags: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate --events 3000 --instruments 8 --publish-every 1800 {flags} --out day"));
    scratch
}

/// The curve's updates, and its distance from the true one at 18:30.
fn follow(scratch: &Scratch, flags: &str) -> (Vec<Value>, f64) {
    scratch.ok(&format!("replay day --topics curve --updates updates.jsonl --method {flags}"));
    let updates =
        scratch.read("updates.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    (updates, float(&scratch.json("out/2026-06-25/published.json"), "distance_bp"))
}

#[test]
fn an_auctions_crossed_orders_and_trades_are_no_faults_and_leave_the_curve_alone() {
    let scratch = simulated("--auctions");
    for method in METHODS {
        let (updates, _) = follow(&scratch, &format!("{method} --strict"));
        let times = Vec::from_iter(updates.iter().map(|update| &update["time"].as_str().unwrap()[11..19]));
        let is_in_auction = |time: &&str| *time < "10:00:00" || ("18:50:01".."18:59:00").contains(time);
        assert!(times.len() > 50 && !times.iter().any(is_in_auction), "{method}: {times:?}");
    }
}

#[test]
fn negotiated_trades_add_turnover_and_leave_the_curve_alone() {
    let [calm, negotiated] = ["", "--negotiated"].map(simulated);
    for method in METHODS {
        let distances_bp =
            [&calm, &negotiated].map(|scratch| follow(scratch, &format!("{method} --strict")).1);
        assert!((distances_bp[0] - distances_bp[1]).abs() < 1e-6, "{method}: {distances_bp:?}");
    }
    assert_ne!(calm.read("out/2026-06-25/liquidity.csv"), negotiated.read("out/2026-06-25/liquidity.csv"));
}

#[test]
fn an_iceberg_shows_as_an_overfill_and_the_curve_goes_on() {
    let scratch = simulated("--icebergs --seed 5");
    for method in METHODS {
        let (_, distance_bp) = follow(&scratch, method);
        assert!(distance_bp < 3.0, "{method}: {distance_bp}");
        let problems = &scratch.json("out/2026-06-25/quality.json")["problems"];
        assert_eq!(Vec::from_iter(problems.as_object().unwrap().keys()), ["overfill"]);
    }
}

#[test]
fn a_rate_decision_is_followed_by_the_evening() {
    // It moves each compared yield by over 80 bp.
    let scratch = simulated("--jump -150");
    for (method, limit_bp) in METHODS.into_iter().zip([2.0, 12.0]) {
        let (_, distance_bp) = follow(&scratch, &format!("{method} --strict"));
        assert!(distance_bp < limit_bp, "{method}: {distance_bp}");
    }
}
