//! `bondtape calibrate`

use crate::harness::{Scratch, block, float};

#[test]
fn calibration_recovers_from_settings_that_are_too_stiff() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 2500 --instruments 10 --days 8 --no-offsets --out days");
    scratch.write("stiff.toml", "[curve.exchange]\nlevel_bp = 0.1\nslope_bp = 0.1\nbend_bp = 0.1\ntau_years = 0\nhumps_bp = [0, 0, 0, 0, 0, 0, 0, 0, 0]");
    let report = scratch.ok("calibrate days --curve days/truth.csv --config stiff.toml --rounds 3");
    let held_out: Vec<&str> =
        report.lines().find(|line| line.contains("held out")).unwrap().split_whitespace().collect();
    let [before_bp, after_bp] = [7, 8].map(|at| held_out[at].parse::<f64>().unwrap());
    assert!(
        held_out[2..6] == ["2026-07-03", "to", "2026-07-06", "2"] && after_bp < 0.5 * before_bp,
        "{report}"
    );

    // The file that it wrote gives the error that it reported.
    scratch.ok("replay days/OrderLog20260703.txt days/OrderLog20260706.txt --bonds days/bonds.csv --curve days/truth.csv --anchor exchange --config calibrated.toml");
    let mut total_bp = 0.0;
    for day in ["2026-07-03", "2026-07-06"] {
        let truth = serde_json::from_str(
            &scratch.ok(&format!("curve --curve days/truth.csv --date {day} --format json")),
        )
        .unwrap();
        let pairs = block(&scratch.json(&format!("out/{day}/zcyc.json")), "yearyields")
            .into_iter()
            .zip(block(&truth, "yearyields"));
        total_bp += pairs
            .take(10)
            .skip(3)
            .map(|(ours, truth)| 100.0 * (float(&ours, "value") - float(&truth, "value")).abs())
            .sum::<f64>();
    }
    assert!((total_bp / 14.0 - after_bp).abs() < 0.02, "{total_bp} against {report}");
}
