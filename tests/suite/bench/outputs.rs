//! The files of `--out`.

use super::{SMALL, rows};
use crate::harness::Scratch;

#[test]
fn the_table_the_json_and_each_hgrm_tell_the_same() {
    let scratch = Scratch::new();
    let table = scratch.ok(&format!("bench {SMALL} --out run"));
    for fact in ["(simulated)", "Timer", "plain replay", "p99.99", "batch", "trade that moves the curve"] {
        assert!(table.contains(fact), "{fact}: {table}");
    }
    let report = scratch.json("run/bench.json");
    assert_eq!(scratch.tree("run").len(), rows(&report).count() + 2);
    let all = rows(&report).next().unwrap();
    assert!(all["count"] == 5000 && all["p99_ns"].is_u64() && all["p99_9_ns"].is_null(), "{all}");

    let text = scratch.read("run/engine-all-events.hgrm");
    let lines = Vec::from_iter(text.lines());
    let [heading, "", body @ .., mean, max, buckets] = &lines[..] else { panic!("{text}") };
    assert_eq!(*heading, "       Value     Percentile TotalCount 1/(1-Percentile)");
    assert!(mean.starts_with("#[Mean    = ") && buckets.ends_with("SubBuckets     =         2048]"));
    let micros = |key: &str| all[key].as_f64().unwrap() / 1e3;
    assert_eq!(*max, format!("#[Max     = {:12.3}, Total count    =         5000]", micros("max_ns")));
    let numbers = |line: &&str| line.split_whitespace().map(|number| number.parse().unwrap()).collect();
    let ticks: Vec<Vec<f64>> = body.iter().map(numbers).collect();
    assert!(ticks.is_sorted());
    assert_eq!(ticks.last().unwrap(), &[micros("max_ns"), 1.0, 5000.0]);
    let median = ticks.iter().find(|tick| tick[1] == 0.5).unwrap();
    assert_eq!((median[0], median[3]), (micros("p50_ns"), 2.0));
}

#[test]
#[cfg(unix)]
fn the_plot_is_one_well_formed_file_whatever_the_input_is_called() {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate {SMALL} --out <script>&"));
    for (flags, title) in
        [("", "Time by stage"), ("--sweep", "The engine, by rate"), ("--rate 1 --seconds 1", "at 1 events")]
    {
        scratch.ok(&format!("bench <script>& {flags} --out run"));
        let svg = scratch.read("run/plot.svg");
        let document = roxmltree::Document::parse(&svg).unwrap();
        let says = |words: &str| {
            document.descendants().any(|node| node.text().is_some_and(|text| text.contains(words)))
        };
        assert!(says("<script>& (simulated)") && says(title));
        assert!(["<script", "href", "NaN", "inf"].iter().all(|word| !svg.contains(word)));
    }
}
