//! When the service closes a day, and events that come after that.

use crate::harness::eventually;
use crate::harness::service::{MARKET, Service, order, simulated, with};

#[test]
fn a_quiet_day_closes_on_schedule_and_its_journal_agrees() {
    let scratch = simulated("--events 1500");
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "day --no-close");
    drop(service);
    assert!(!scratch.path("out/2026-06-25").exists());
    let service = Service::start(&scratch, &format!("{MARKET} --close-at 18:00 --close-quiet 0.05"));
    assert_eq!(service.recovery(), (None, 1500));
    service.get_when("/api/status", |status| status["last_closed"] == "2026-06-25");
    scratch.assert_same_files("expected", "out");
    service.send(&[with(order(0, "buy", 54.0, 1), "time", "2026-06-25T12:00:00+03:00")]);
    let quality = || scratch.json("out/2026-06-25/quality.json");
    eventually("the late event is counted", || {
        (quality()["problems"]["time_went_back"]["count"] == 1).then_some(())
    });
    scratch.ok(&format!("replay state/journal {MARKET} --out again"));
    scratch.assert_same_files("out", "again");
}

#[test]
fn a_late_event_counts_for_its_own_day_after_a_restart() {
    let scratch = simulated("--events 500");
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "day");
    service.stop();
    let service = Service::start(&scratch, MARKET);
    assert_eq!(service.recovery(), (None, 0));
    service.send(&[with(order(0, "buy", 54.0, 1), "time", "2026-06-25T23:00:00+03:00")]);
    service.stop();
    let quality = scratch.json("out/2026-06-25/quality.json");
    assert!(quality["events_read"] == 501 && quality["problems"]["after_close"]["count"] == 1, "{quality}");
}

#[test]
fn a_close_that_is_written_again_for_a_late_event_chains_its_index_once() {
    let scratch = simulated("--events 1500 --days 3");
    scratch.write(
        "ccil.toml",
        "[index.ccil]\nenabled = true\nmin_trade_face = 1000\ncountries = [\"RU\"]\nbase_date = 2026-06-25",
    );
    let flags = format!("{MARKET} --config ccil.toml");
    let service = Service::start(&scratch, &flags);
    for date in ["20260625", "20260626", "20260629"] {
        service.publish(&scratch, &format!("day/OrderLog{date}.txt"));
        service.send(&[order(0, "buy", 54.0, 1)]);
    }
    service.stop();
    scratch.ok(&format!("replay state/journal {flags} --out again"));
    scratch.assert_same_files("again", "out");
    assert!(scratch.read("out/2026-06-29/indices.csv").contains("2026-06-29"));
}
