//! The close of a stream's day, and the state that it stores.

use super::close::{DayQuote, DayTrade, ProductFiles, StreamDay, close_products};
use super::*;
use crate::bond::{Bond, DayCount, Period};
use crate::engine::Settings;
use crate::error::Result;
use crate::event::Price;
use crate::index::{Issue, Universe};
use crate::quotes::VendorKind;

/// The state after [`first_close`], as format version 1 stores it.
const VERSION_1: &[u8] = include_bytes!("../../../tests/fixtures/desk/state-v1.msgpack");
const ALL_ON: &str = "[index.cbonds]\nenabled = true\n[index.ccil]\nenabled = true";

fn close(config: &str, state: ProductState, date: &str, price_pct: f64) -> Result<ProductFiles> {
    let terms = Bond {
        currency: "USD".to_owned(),
        country: None,
        period: Some(Period::Months(6)),
        day_count: DayCount::ThirtyE360,
        outstanding: Some(1e9),
        ..Bond::ofz("X", 6.0, "2034-06-15".parse().unwrap())
    };
    let universe = Universe::new([Issue { terms, profiles: Default::default() }]);
    let quote = |symbol, mid_pct: f64| {
        let [bid, ask] = [-0.5, 0.5].map(|gap| Some(Price::from_pct(mid_pct + gap)));
        DayQuote { vendor: "bank", kind: VendorKind::Otc, priority: None, symbol, bid, ask }
    };
    let quotes = &[quote("X", 50.0), quote("X", price_pct), quote("UNKNOWN", 50.0)];
    let trades = &[DayTrade { symbol: "X", price: Price::from_pct(price_pct), face_amount: 1e8 }];
    let day = StreamDay { date: date.parse().unwrap(), quotes, trades };
    close_products(&Settings::from_toml(config)?, &universe, &[], state, day)
}

fn first_close() -> ProductFiles {
    close(ALL_ON, ProductState::default(), "2024-01-31", 100.0).unwrap()
}

#[test]
fn nothing_is_written_unless_it_is_enabled() {
    assert!(close("", ProductState::default(), "2024-01-31", 100.0).unwrap().files.is_empty());
    let quotes_only =
        close("[quotes]\nenabled = true", ProductState::default(), "2024-01-31", 100.0).unwrap();
    assert_eq!(Vec::from_iter(quotes_only.files.iter().map(|file| file.0)), ["quotes.csv", "alerts.csv"]);
    assert!(quotes_only.warnings[0].starts_with("UNKNOWN has no terms"));
}

#[test]
fn a_close_continues_from_stored_state_of_version_1() {
    for state in [first_close().state, rmp_serde::from_slice(VERSION_1).unwrap()] {
        let files = close(ALL_ON, state, "2024-02-01", 102.0).unwrap().files;
        let text = |name| String::from_utf8_lossy(&files.iter().find(|file| file.0 == name).unwrap().1);
        assert!(text("quotes.csv").ends_with("\n2024-02-01,X,101.5,102.5,102,bank,bank,2024-02-02\n"));
        let growth = (102.0 + 6.0 * 46.0 / 360.0) / (100.0 + 6.0 * 45.0 / 360.0);
        for (index, base) in [("sovereign", 100.0), ("broad", 1000.0), ("liquid", 1000.0)] {
            let row = format!("2024-02-01,{index},{:.8},{:.8},", base * growth, base * 1.02);
            assert!(text("indices.csv").contains(&row), "{row}");
        }
    }
}

#[test]
fn a_newer_state_and_a_closed_day_are_refused() {
    let mut newer = VERSION_1.to_vec();
    newer[memchr::memmem::find(VERSION_1, b"version").unwrap() + "version".len()] = 3;
    let error = rmp_serde::from_slice::<ProductState>(&newer).unwrap_err();
    assert!(error.to_string().contains("the state has version 3"), "{error}");
    let error = close(ALL_ON, first_close().state, "2024-01-31", 100.0).unwrap_err();
    assert!(error.to_string().contains("closed already"), "{error}");
}
