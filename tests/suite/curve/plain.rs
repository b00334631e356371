//! `--method plain` through the command. Its arithmetic is tested beside the engine.

use crate::harness::Scratch;
use crate::harness::service::{MARKET, Service};

const CLOSE: &str = "2026-06-25/zcyc.json";

#[test]
fn the_flag_and_the_setting_choose_the_method_and_the_close_names_it() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 2000 --instruments 10 --out day");
    scratch.write("plain.toml", "[curve]\nmethod = 'plain'");
    for (out, flags, method) in [
        ("default", "", "tuned"),
        ("flag", "--method plain", "plain"),
        ("file", "--config plain.toml", "plain"),
        ("both", "--config plain.toml --method tuned", "tuned"),
    ] {
        let summary = scratch.ok(&format!("replay day --out {out} {flags}"));
        assert!(summary.contains(&format!("{method} method")), "{summary}");
        assert!(
            scratch
                .read(&format!("{out}/2026-06-25/report.html"))
                .contains(&format!("Method <b>{method}</b>"))
        );
        let quality = scratch.json(&format!("{out}/2026-06-25/quality.json"));
        assert_eq!(quality["curve_method"].as_str(), (method == "plain").then_some(method));
    }
    scratch.assert_same_files("flag", "file");
    scratch.assert_same_files("default", "both");
    assert_ne!(scratch.read(&format!("flag/{CLOSE}")), scratch.read(&format!("default/{CLOSE}")));
}

#[test]
fn the_service_closes_as_a_replay_does() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 1500 --instruments 10 --out day");
    scratch.ok(&format!("replay day {MARKET} --method plain --out expected"));
    let service = Service::start(&scratch, &format!("{MARKET} --method plain --checkpoint-events 300"));
    service.publish(&scratch, "day");
    service.stop();
    scratch.assert_same_files("expected", "out");
}

#[test]
fn days_side_by_side_close_as_they_do_in_turn() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 800 --instruments 8 --days 4 --out days");
    let logs = "days/OrderLog20260626.txt days/OrderLog20260629.txt days/OrderLog20260630.txt";
    let line = format!(
        "replay {logs} --bonds days/bonds.csv --curve days/truth.csv --anchor exchange --method plain"
    );
    scratch.ok(&format!("{line} --out in-turn"));
    scratch.ok(&format!("{line} --out side-by-side --jobs 2"));
    scratch.assert_same_files("in-turn", "side-by-side");
}

#[test]
fn calibration_changes_the_plain_methods_own_settings() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 300 --instruments 6 --days 5 --no-offsets --out days");
    scratch.write("stiff.toml", "[curve.plain]\nsigma_bp = 250\nmax_iterations = 2");
    scratch.ok("calibrate days --curve days/truth.csv --config stiff.toml --method plain --rounds 1");
    let written: toml::Table = scratch.read("calibrated.toml").parse().unwrap();
    assert_eq!(written["curve"]["method"].as_str(), Some("plain"));
    assert!(written["curve"]["plain"]["std"][0].as_float().unwrap() > 10.0, "{written}");
}
