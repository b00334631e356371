//! The log on its own, with made-up entries.

use std::path::Path;

use chrono::NaiveDate;
use tokio::sync::watch;

use super::files::{Folder, Part};
use super::{DayLog, LoggedDay, TradeRow, Writer};
use crate::curve::Curve;
use crate::engine::Update;
use crate::event::{Instrument, Mode, Price, Qty, Timestamp, Traded, Zone};
use crate::run::{Entries, Observed, ObservedDay, Sample};

const DATE: NaiveDate = NaiveDate::from_ymd_opt(2026, 6, 24).unwrap();
const TIME: Timestamp = Timestamp(1_782_284_401_000_000_000);
const MINUTE: Timestamp = Timestamp(1_782_284_460_000_000_000);
const CURVE: Curve = Curve([1500.0, -300.0, -500.0, 1.5, 0.0, 0.0, 4.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);

fn started(folder: &Path, symbol: &str) -> (Writer, watch::Sender<DayLog>) {
    let (mut writer, shown) = (Writer::new(folder, Zone::MOSCOW, 1, None).unwrap(), watch::Sender::default());
    writer.show_on(shown.clone(), None).unwrap();
    writer.add(Observed { symbols: vec![symbol.to_owned()], days: Vec::new() }).unwrap();
    (writer, shown)
}

fn add(writer: &mut Writer, entries: Entries) {
    let days = vec![ObservedDay { date: DATE, now: Some(TIME), entries }];
    writer.add(Observed { symbols: Vec::new(), days }).and_then(|()| writer.write()).unwrap();
}

fn liquidity(l: f64) -> Update {
    Update::Liquidity { time: TIME, instrument: Instrument(0), l: Some(l) }
}

fn text(day: &LoggedDay, from: u64, limit: u64) -> String {
    let mut lines = day.updates(from, limit).unwrap();
    let blocks = std::iter::repeat_with(|| lines.next_block().unwrap()).take_while(|block| !block.is_empty());
    String::from_utf8(blocks.flatten().collect()).unwrap()
}

#[test]
fn version_1_is_read_and_written_as_it_is_stored() {
    let stored =
        Folder::create(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/live/days")).unwrap();
    let day = LoggedDay::closed(stored.clone(), DATE).unwrap();
    let symbol = || "MADEUP".to_owned();
    let (price, yield_pct, l) = (Some(54.5), Some(15.25), Some(20.5));
    let sample = Sample { time: MINUTE, symbol: symbol(), price, yield_pct, duration_years: None, l };
    let row = TradeRow {
        number: 1,
        symbol: symbol(),
        time: TIME,
        price: 54.5,
        qty: 7,
        mode: "negotiated".to_owned(),
    };
    assert_eq!((day.updates, day.trades(None, 1, 9).unwrap()), (2, vec![row]));
    assert_eq!(day.samples_at("MADEUP", &[TIME, MINUTE]).unwrap(), [None, Some(sample.clone())]);
    assert_eq!(day.samples_at("MADE", &[MINUTE]).unwrap(), [None]);
    assert_eq!([TIME.plus_ns(-1), TIME].map(|time| day.curve_at(time).unwrap()), [None, Some((TIME, CURVE))]);

    let folder = tempfile::tempdir().unwrap();
    let (price, qty, mode) = (Price::from_pct(54.5), Qty(7), Mode::Negotiated);
    let trade = Traded { price, qty, id: None, mode, value: None, currency: None };
    let entries = Entries {
        updates: vec![
            liquidity(20.5),
            Update::LiquidityMax { time: TIME, instrument: Instrument(0), l_max: 20.5 },
        ],
        curves: vec![(TIME, CURVE)],
        samples: vec![sample],
        trades: vec![(TIME, symbol(), trade)],
    };
    add(&mut started(folder.path(), "MADEUP").0, entries);
    for part in Part::ALL {
        let read = |folder: &Folder| std::fs::read_to_string(folder.path(DATE, part)).unwrap();
        assert_eq!(read(&Folder::create(folder.path()).unwrap()), read(&stored));
    }
}

#[test]
fn memory_and_disk_give_the_same_lines_however_long_they_are() {
    for (symbol_bytes, counts) in [(4, vec![1, 700, 9000, 2, 3000, 2900, 1]), (300_000, vec![1, 3])] {
        let folder = tempfile::tempdir().unwrap();
        let (mut writer, shown) = started(folder.path(), &"X".repeat(symbol_bytes));
        for count in counts {
            let updates = Vec::from_iter((0..count).map(|at| liquidity(f64::from(at) / 7.0)));
            add(&mut writer, Entries { updates, ..Entries::default() });
            let (log, path) =
                (shown.borrow(), Folder::create(folder.path()).unwrap().path(DATE, Part::Updates));
            let (day, file) = (log.latest().unwrap(), std::fs::read_to_string(path).unwrap());
            let lines = Vec::from_iter(file.split_inclusive('\n'));
            for behind in [1, 2, 3, 500].into_iter().filter(|&behind| behind <= lines.len()) {
                let last = &lines[lines.len() - behind..];
                assert!(text(day, day.updates + 1 - behind as u64, 2) == last[..behind.min(2)].concat());
                let (expected, fits) = (last.concat(), symbol_bytes == 4);
                assert!(log.recent(DATE, behind) == fits.then_some(expected.as_bytes()), "{count} {behind}");
            }
        }
    }
}
