//! What the fuzz targets call. Each function panics only where it has found a bug.

use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::Note;
pub use super::broker::fuzzing::{alor, tinvest};
use super::events::{Encoding, EventWriter};
use super::format::{Content, Format, recognise};
use super::output::Output;
use super::time::Clock;
use crate::bond::Calendar;
use crate::event::{Action, Event, Instrument, Zone};
use crate::reference::{Catalogue, curves, depth};
use crate::table::{self, Spelling};

const DATE: Option<NaiveDate> = NaiveDate::from_ymd_opt(2026, 6, 24);

/// Any file of events decodes the same wherever it is cut, and reads back the same once converted.
pub fn events(bytes: &[u8]) {
    let Ok(Some(Content::Events(format))) = recognise(bytes, true) else { return };
    let whole = decode(&format, bytes, usize::MAX);
    let chunk_bytes = 1 + bytes.len() % 61;
    assert_eq!(format!("{whole:?}"), format!("{:?}", decode(&format, bytes, chunk_bytes)));
    let Some((events, notes)) = whole.filter(|(events, _)| !events.is_empty()) else { return };
    let mut curves = notes.iter().filter(|note| note.is_part_of_event());

    let encoding = [Encoding::Csv, Encoding::Jsonl, Encoding::Msgpack][bytes.len() % 3];
    let mut converted = Vec::new();
    let mut writer = EventWriter::new(&mut converted, encoding, Zone::MOSCOW).unwrap();
    for (event, names) in &events {
        if event.action == Action::PublishedCurve {
            // A damaged journal may have the event without its curve.
            let Some(curve) = curves.next() else { return };
            writer.note(event.time, curve, None).unwrap();
        }
        writer.event(event, |name| &names[name.index()]).unwrap();
    }
    let Ok(Some(Content::Events(format))) = recognise(&converted, true) else { panic!("not recognised") };
    assert_eq!(decode(&format, &converted, usize::MAX).unwrap().0, events);
}

/// Any text as bond terms, a book, a curve and a calendar.
pub fn tables(bytes: &[u8]) {
    let text = table::decode(bytes);
    let spelling = Spelling::default();
    if let Ok(catalogue) = Catalogue::of_text(&text, spelling) {
        for bond in catalogue.into_bonds() {
            DATE.and_then(|date| bond.cash_flows(date).ok()?.yield_pct(100.0));
        }
    }
    drop((
        depth::parse(&text, spelling, Default::default(), chrono::NaiveDate::MAX),
        curves::read_zcyc(&text, spelling),
        Calendar::from_table(&text, spelling),
    ));
    drop(curves::History::default().add_table(&text, Path::new("fuzz"), spelling));
}

/// Any bytes as gzip, zstd, zip, xlsx or UTF-16.
pub fn packed(bytes: &[u8]) {
    if let Ok(plain) = table::unpack(Box::new(Cursor::new(bytes.to_vec()))) {
        drop(std::io::copy(&mut plain.take(1 << 20), &mut std::io::sink()));
    }
}

/// The events and the notes. Each event has its own table of names: its bond's, then its vendor's.
type Decoded = (Vec<(Event, [String; 2])>, Vec<Note>);

fn decode(format: &Format, bytes: &[u8], chunk_bytes: usize) -> Option<Decoded> {
    let mut decoder =
        format.decoder(Clock { zone: Zone::MOSCOW, date: DATE, spelling: Spelling::default() }).ok()?;
    let (mut out, mut pending) = (Output::new(None), Vec::new());
    for chunk in bytes.chunks(chunk_bytes).chain([&[][..]]) {
        pending.extend(chunk);
        pending.drain(..decoder.decode(&pending, chunk.is_empty(), &mut out).ok()?);
    }
    assert!(pending.is_empty(), "bytes were left unread");
    out.release();
    let batch = out.take(&Arc::from(Path::new("fuzz")), 0, &mut Vec::new())?;
    let named = batch.events.iter().map(|&(mut event)| {
        let (names, mut own) = (out.symbols.names(), <[String; 2]>::default());
        if event.action != Action::Close {
            own[0] = names[std::mem::take(&mut event.instrument).index()].clone();
        }
        if let Action::Quote { vendor, .. } = &mut event.action {
            own[1] = names[std::mem::replace(&mut vendor.0, Instrument(1)).index()].clone();
        }
        (event, own)
    });
    Some((named.collect(), batch.notes.into_iter().map(|(_, note)| note).collect()))
}
