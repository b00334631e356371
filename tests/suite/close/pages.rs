//! The pages, as the commands write them.

use crate::harness::Scratch;

#[test]
fn the_period_page_is_the_same_however_the_days_came() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 1000 --instruments 8 --days 3 --out days");
    let summary = scratch.ok("replay days --out whole");
    assert!(summary.contains("Period: whole/period.html\n"), "{summary}");
    let page = scratch.read("whole/period.html");
    for piece in ["SIMULATED", "3 trading days", "\"2026-06-25/report.html\"", "\"2026-06-29/report.html\""] {
        assert!(page.contains(piece), "{piece}");
    }

    let flags = "--bonds days/bonds.csv --curve days/curve.json --out parts";
    assert!(!scratch.ok(&format!("replay days/OrderLog20260625.txt {flags}")).contains("Period"));
    assert_eq!(scratch.names("parts"), ["2026-06-25", "dynamic.csv", "prices.csv"]);
    scratch.ok(&format!("replay days/OrderLog20260626.txt days/OrderLog20260629.txt {flags}"));
    scratch.assert_same_files("whole", "parts");

    scratch.ok("replay days --no-curve --out in-turn");
    scratch.ok("replay days --no-curve --jobs 2 --out side-by-side");
    assert!(scratch.read("side-by-side/period.html").contains("No day has a curve"));
    scratch.assert_same_files("in-turn", "side-by-side");
}

#[test]
fn a_folder_of_inputs_can_be_the_output_folder_again() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 300 --instruments 5 --days 2 --out days");
    scratch.ok("replay days --out days");
    let page = scratch.read("days/period.html");
    scratch.ok("replay days --out days");
    assert!(scratch.read("days/period.html") == page);
}

#[test]
fn a_starting_curve_of_the_day_itself_is_drawn_and_changes_no_number() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 1000 --instruments 8 --out days");
    scratch.write("own.json", scratch.read("days/curve.json").replace("2026-06-24", "2026-06-25"));
    scratch.ok("replay days --out before");
    scratch.ok("replay days --curve own.json --out own");
    let is_drawn =
        |out| scratch.read(&format!("{out}/2026-06-25/report.html")).contains("<polyline class=\"exchange\"");
    assert_eq!(["before", "own"].map(is_drawn), [false, true]);
    let published_cells = |out| {
        let spreads = scratch.read(&format!("{out}/2026-06-25/spreads.csv"));
        spreads.lines().skip(1).filter(|row| !row.ends_with(",,")).count()
    };
    assert_eq!(published_cells("own"), 0);
}

#[test]
#[ignore = "reads ../shared"]
fn a_day_on_which_the_exchange_misses_the_bonds_says_so() {
    let scratch = Scratch::new();
    scratch
        .ok("replay DATA/moex-tqob --curve DATA/moex-curve/dynamic.csv --curve DATA/moex-curve/prices.csv");
    let page = scratch.read("out/2026-03-05/report.html");
    for piece in ["to 70 bp less than our curve", "own curve misses them too", "Best fit (ours)"] {
        assert!(page.contains(piece), "{piece}");
    }
}
