//! What a file is, told from its first bytes.

use memchr::memmem;

use super::databento;
use super::decoder::Decoder;
use super::events::{self, EventRows, JsonEvents, MsgpackEvents};
use super::fast::{self, Capture, Templates};
use super::iss::{OrderBooks, ResponseDecoder, Trades};
use super::journal::{self, JournalDecoder};
use super::qsh::{self, Qsh};
use super::refinitiv::Refinitiv;
use super::rows::RowDecoder;
use super::skipped::Skipped;
use super::time::Clock;
use super::type_a::TypeA;
use crate::error::{Error, Result};
use crate::reference::iss::{Document, SCHEDULE_BLOCKS, block_name};
use crate::reference::{bonds, curves, depth, rates, schedules};
use crate::table::{self, Header, Spelling};

/// How much of a file is searched for a sign of its format.
const HEAD_BYTES: usize = 64 << 10;
const SUMMARIES: &str = "these are candles or daily totals, which hold no orders, quotes or trades";

pub(super) enum Content {
    Events(Format),
    Bonds,
    Curve,
    Rates,
}

#[derive(Clone)]
pub(super) enum Format {
    TypeA(Header),
    Databento(databento::Encoding),
    Csv(Header),
    Json {
        is_one_per_line: bool,
    },
    Msgpack,
    Journal,
    Qsh,
    Capture(Templates),
    Refinitiv(Header),
    IssTrades(Header),
    IssBooks(Header),
    /// A response that is read whole.
    Iss,
    /// It gives no events, for this reason.
    Skipped(String),
}

impl Format {
    /// A decoder for the file from its first byte on.
    pub(super) fn decoder(&self, clock: Clock) -> Result<Box<dyn Decoder>> {
        Ok(match self {
            Self::TypeA(header) => {
                Box::new(RowDecoder::new(header, clock.spelling, TypeA::new(header, clock)?))
            }
            Self::Databento(encoding) => encoding.decoder(clock)?,
            Self::Csv(header) => {
                Box::new(RowDecoder::new(header, clock.spelling, EventRows::in_table(header, clock)?))
            }
            Self::Json { is_one_per_line } => Box::new(JsonEvents::new(*is_one_per_line, clock)),
            Self::Msgpack => Box::new(MsgpackEvents::new(clock)),
            Self::Capture(templates) => Box::new(Capture::new(templates.clone(), clock)),
            Self::Journal => Box::new(JournalDecoder::default()),
            Self::Qsh => Box::new(Qsh::new(clock.zone)),
            Self::Refinitiv(header) => {
                Box::new(RowDecoder::new(header, clock.spelling, Refinitiv::new(header, clock)?))
            }
            Self::IssTrades(header) => {
                Box::new(RowDecoder::new(header, clock.spelling, Trades::new(header, clock)?))
            }
            Self::IssBooks(header) => {
                Box::new(RowDecoder::new(header, clock.spelling, OrderBooks::new(header, clock)?))
            }
            Self::Iss => Box::new(ResponseDecoder(clock)),
            Self::Skipped(cause) => Box::new(Skipped(cause.clone())),
        })
    }
}

/// What the file that starts with `head` holds. `None`, never given `at_end`, asks for more bytes.
pub(super) fn recognise(head: &[u8], at_end: bool) -> Result<Option<Content>> {
    if head.starts_with(journal::SIGNATURE) {
        return Ok(Some(Content::Events(Format::Journal)));
    }
    if let Some(encoding) = databento::Encoding::of(head)? {
        return Ok(Some(Content::Events(Format::Databento(encoding))));
    }
    table::refuse_binary(head)?;
    if head.starts_with(qsh::SIGNATURE) {
        return Ok(Some(Content::Events(Format::Qsh)));
    }
    if fast::is_capture(head) {
        return Ok(Some(Content::Events(Format::Capture(Templates::default()))));
    }
    if head.starts_with(b"\x83\xA6format\xB1bondtape-snapshot") {
        return Err(Error::new("this is the snapshot of a close, not events; give it with --curve"));
    }
    let (found, expected) = match head.trim_ascii_start() {
        [] if at_end => return Ok(Some(skipped("the file is empty"))),
        json if at_end && is_bare(json) => return Ok(Some(skipped("the reply is empty"))),
        json @ [b'{' | b'[', ..] if is_document(json) => return at_end.then(|| document(head)).transpose(),
        json @ [b'{' | b'[', ..] => (json_events(json, at_end), "JSON with the fields time and type"),
        _ => match table(head, at_end)? {
            None => (msgpack_events(head), "the header of an order log or of a table of events"),
            Some(Content::Events(Format::Iss)) => return at_end.then(|| document(head)).transpose(),
            found => (found, ""),
        },
    };
    if found.is_none() && (at_end || head.len() >= HEAD_BYTES) {
        let text = table::decode(&head[..head.len().min(HEAD_BYTES)]);
        let start = table::quoted(text.trim_start().lines().next().unwrap_or_default());
        return Err(Error::new(format!(
            "unknown format: expected {expected}, but the file starts with {start}"
        )));
    }
    Ok(found)
}

fn skipped(cause: &str) -> Content {
    Content::Events(Format::Skipped(cause.to_owned()))
}

/// Whether it is JSON with no value in it.
fn is_bare(json: &[u8]) -> bool {
    let signs = || json.iter().filter(|byte| !byte.is_ascii_whitespace());
    [&b"{}"[..], b"[]", b"[{}]"].iter().any(|bare| signs().eq(*bare))
}

/// An ISS response starts with a block, and an event with a single value.
fn is_document(json: &[u8]) -> bool {
    memchr::memchr(b':', json)
        .is_some_and(|colon| matches!(json[colon + 1..].trim_ascii_start(), [b'{' | b'[', ..]))
}

fn document(bytes: &[u8]) -> Result<Content> {
    let text = table::decode(bytes);
    let document = Document::parse(&text, Spelling::default())?;
    let has_any = |blocks: &[&str]| blocks.iter().any(|block| document.has(block));
    if has_any(&["marketdata", "orderbook", "trades"]) {
        Ok(Content::Events(Format::Iss))
    } else if document.has("params") {
        let is_timed = super::iss::curve_time(&document, crate::event::Zone::MOSCOW).is_some();
        Ok(if is_timed { Content::Events(Format::Iss) } else { Content::Curve })
    } else if has_any(&SCHEDULE_BLOCKS) || document.table("securities")?.is_some() {
        Ok(Content::Bonds)
    } else if document.has("securities") {
        Ok(skipped("the securities block is empty"))
    } else if has_any(&["candles", "history"]) {
        Err(Error::new(SUMMARIES))
    } else if has_any(&["dataversion", "charsetinfo"]) && !has_any(&["description", "marketdata_yields"]) {
        Ok(skipped("the reply has no marketdata, orderbook or trades block"))
    } else {
        Err(Error::new("this is not events: it has no marketdata, orderbook or trades block"))
    }
}

fn json_events(json: &[u8], at_end: bool) -> Option<Content> {
    let head = json[..json.len().min(HEAD_BYTES)].to_ascii_lowercase();
    let first_line = match table::first_line(&head, at_end) {
        _ if json.starts_with(b"[") => &b"["[..],
        Ok(Some((line, _))) => line.trim_ascii(),
        _ => return None,
    };
    let format = Format::Json { is_one_per_line: first_line.len() > 1 };
    contains_all(&head, [b"\"time\"", b"\"type\""]).then_some(Content::Events(format))
}

fn msgpack_events(head: &[u8]) -> Option<Content> {
    let is_map_or_array = matches!(head, [0x80..=0x9F | 0xDC..=0xDF, ..]);
    let head = head[..head.len().min(HEAD_BYTES)].to_ascii_lowercase();
    (is_map_or_array && contains_all(&head, [b"\xA4time", b"\xA4type"]))
        .then_some(Content::Events(Format::Msgpack))
}

fn contains_all(bytes: &[u8], parts: [&[u8]; 2]) -> bool {
    parts.iter().all(|part| memmem::find(bytes, part).is_some())
}

fn table(head: &[u8], at_end: bool) -> Result<Option<Content>> {
    // A binary file need not have line ends, and must not be refused for that.
    let searched = &head[..head.len().min(HEAD_BYTES)];
    let found = Header::find(searched, at_end && searched.len() == head.len(), table_content)?;
    let Some((_, content)) = found else { return Ok(None) };
    content.map(Some).map_err(Error::new)
}

/// A few telling names settle what a table is, so that a missing column is reported as such.
fn table_content(header: &Header) -> Option<Result<Content, &'static str>> {
    let events = |format: fn(Header) -> Format| Ok(Content::Events(format(header.clone())));
    Some(if header.has("ts_event") || header.has("bid_px_00") {
        events(|header| Format::Databento(databento::Encoding::Csv(header)))
    } else if header.has("#RIC") && header.count(&["L1-BidPrice", "L1-AskPrice"]) > 0 {
        events(Format::Refinitiv)
    } else if header.has("#RIC") && header.count(&["Date-Time", "Date[G]", "Domain"]) > 0 {
        Err("this Refinitiv extract has no L1-BidPrice; the market depth report is needed")
    } else if header.count(&["SECCODE", "ORDERNO", "ACTION"]) >= 2 {
        events(Format::TypeA)
    } else if header.count(&["SECCODE", "BUYSELL", "TRADENO"]) == 3 {
        Err("this is a Type B log, which holds best quotes and trades but no orders; a Type A log is needed")
    } else if curves::is_header(header) {
        Ok(Content::Curve)
    } else if header.count(&["open", "high", "low", "close"]) == 4 {
        Err(SUMMARIES)
    } else if let Some(block) = block_name(header) {
        match block {
            "trades" => events(Format::IssTrades),
            "orderbook" => events(Format::IssBooks),
            _ => Ok(Content::Events(Format::Iss)),
        }
    } else if header.has("period_0.25") {
        Err("this is a table of the curve's yields, not of events")
    } else if bonds::is_header(header) || schedules::is_header(header) {
        Ok(Content::Bonds)
    } else if header.count(&["time", "type"]) == 0 && depth::is_header(header) {
        Err("this is one order book, not a log of events; `bondtape liquidity` reads it")
    } else if header.count(events::TELLING_FIELDS) >= 3 {
        events(Format::Csv)
    } else if rates::is_header(header) {
        Ok(Content::Rates)
    } else {
        return None;
    })
}
