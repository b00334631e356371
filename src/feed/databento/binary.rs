//! Databento's binary encoding, DBN. A record's number, from 1, stands for its line.

use std::ffi::c_char;

use dbn::decode::dbn::fsm::{DbnFsm, ProcessResult};
use dbn::{
    ErrorMsg, MboMsg, Mbp10Msg, Metadata, RecordRef, TradeMsg, TsSymbolMap, VersionUpgradePolicy, rtype, v1,
};

use super::record::{Field, Records, warn_of_error};
use super::schema::{Schema, refusal};
use crate::error::{Error, Result};
use crate::feed::decoder::Decoder;
use crate::feed::output::Output;
use crate::feed::time::Clock;

pub(super) const SIGNATURE: &[u8] = b"DBN";
/// The signature, the version and the length of the metadata.
const PRELUDE_BYTES: usize = 8;
const MAX_METADATA_BYTES: usize = 128 << 20;

pub(super) struct Binary {
    machine: DbnFsm,
    symbols: TsSymbolMap,
    records: Records,
    count: u64,
}

/// Copies the fields that the three kinds of record share, and gives `ts_recv`.
macro_rules! copy_shared {
    ($records:expr, $message:expr) => {{
        $records.set(Field::Received, $message.ts_recv);
        $records.set(Field::Action, letter($message.action));
        $records.set(Field::Side, letter($message.side));
        $records.set(Field::Price, $message.price);
        $records.set(Field::Size, $message.size);
        $records.set(Field::Flags, $message.flags.raw());
        $records.set(Field::Sequence, $message.sequence);
        $message.ts_recv
    }};
}

impl Binary {
    pub(super) fn new(clock: Clock) -> Result<Self> {
        let mut machine = DbnFsm::new(DbnFsm::DEFAULT_BUF_SIZE, 0);
        // The records that are read have one layout in all three versions.
        machine.set_upgrade_policy(VersionUpgradePolicy::AsIs).map_err(damaged)?;
        Ok(Self { machine, symbols: TsSymbolMap::new(), records: Records::new(clock)?, count: 0 })
    }

    fn take_metadata(&mut self, metadata: &Metadata) -> Result<()> {
        use dbn::Schema::{Mbo, Mbp10, Trades};
        if let Some(other) = metadata.schema.filter(|schema| !matches!(schema, Mbo | Mbp10 | Trades)) {
            return Err(refusal(other));
        }
        if !metadata.mappings.is_empty() {
            self.symbols = TsSymbolMap::from_metadata(metadata).map_err(damaged)?;
        }
        Ok(())
    }

    /// False if the next record has not come whole.
    fn read_record(&mut self, out: &mut Output) -> Result<bool> {
        // The length counts words of 4 bytes. The library relies on records that start at multiples of 8.
        if self.machine.data().first().is_some_and(|words| words % 2 == 1) {
            return Err(damaged("the record's length is not a multiple of 8"));
        }
        if let ProcessResult::Err(error) = self.machine.process() {
            return Err(damaged(error));
        }
        let Some(record) = self.machine.last_record() else { return Ok(false) };
        match record.header().rtype {
            rtype::SYMBOL_MAPPING => self.symbols.on_record(record).map_err(damaged)?,
            rtype::ERROR => warn_of_error(error_text(record).unwrap_or_default(), out),
            rtype::SYSTEM => {}
            other => {
                let schema = Schema::of_record(other.into())?;
                self.records.start(self.count + 1);
                let received = copy(record, schema, &mut self.records)
                    .map_err(|_| damaged(format_args!("the record is too short for its rtype, {other}")))?;
                let id = record.header().instrument_id;
                match self.symbols.get_for_ts(received, id) {
                    Some(symbol) => self.records.set(Field::Symbol, symbol),
                    None => self.records.set(Field::Symbol, id),
                }
                self.records.read(Ok(()), out)?;
            }
        }
        self.count += 1;
        Ok(true)
    }

    fn finish(&mut self, out: &mut Output) -> Result<()> {
        if !self.machine.data().is_empty() {
            let number = self.count + 1;
            return Err(Error::new(format!("the file is cut off within record {number}")).at_line(number));
        }
        if self.count == 0 {
            out.warn("the file has no records");
        }
        self.records.finish(out)
    }
}

impl Decoder for Binary {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        let is_start = !self.machine.has_decoded_metadata();
        if is_start && !has_whole_metadata(input)? {
            return if at_end { Err(Error::new("the file is cut off within its metadata")) } else { Ok(0) };
        }
        self.machine.write_all(input);
        if is_start {
            match self.machine.process() {
                ProcessResult::Metadata(metadata) => self.take_metadata(&metadata)?,
                ProcessResult::Err(error) => return Err(damaged(error)),
                ProcessResult::ReadMore(_) | ProcessResult::Record(()) => return Err(damaged("no metadata")),
            }
        }
        while self.read_record(out).map_err(|error| error.at_line(self.count + 1))? {}
        if at_end {
            self.finish(out)?;
        }
        Ok(input.len())
    }

    fn place_error(&self, error: Error) -> Error {
        error.at_line(self.count + 1)
    }
}

fn has_whole_metadata(input: &[u8]) -> Result<bool> {
    let Some(&[_, _, _, version, length @ ..]) = input.first_chunk::<PRELUDE_BYTES>() else {
        return Ok(false);
    };
    let length = u32::from_le_bytes(length) as usize;
    if !(1..=3).contains(&version) {
        Err(Error::new(format!("the file is of DBN version {version}; versions 1 to 3 are read")))
    } else if length > MAX_METADATA_BYTES {
        Err(Error::new(format!("the DBN metadata is longer than {} MiB", MAX_METADATA_BYTES >> 20)))
    } else {
        Ok(input.len() >= PRELUDE_BYTES + length)
    }
}

/// Gives `ts_recv`, whose date settles the symbol.
fn copy(record: RecordRef<'_>, schema: Schema, records: &mut Records) -> dbn::Result<u64> {
    let header = record.header();
    records.set(Field::Type, header.rtype);
    records.set(Field::Time, header.ts_event);
    records.set(Field::Publisher, header.publisher_id);
    records.set(Field::Id, header.instrument_id);
    Ok(match schema {
        Schema::Mbo => {
            let order = record.try_get::<MboMsg>()?;
            records.set(Field::Channel, order.channel_id);
            records.set(Field::Order, order.order_id);
            copy_shared!(records, order)
        }
        Schema::Mbp10 => {
            let book = record.try_get::<Mbp10Msg>()?;
            for (index, level) in book.levels.iter().enumerate() {
                let parts = [level.bid_px, level.bid_sz.into(), level.ask_px, level.ask_sz.into()];
                parts.iter().enumerate().for_each(|(part, value)| records.set_level(index, part, value));
            }
            copy_shared!(records, book)
        }
        Schema::Trades => {
            let trade = record.try_get::<TradeMsg>()?;
            copy_shared!(records, trade)
        }
    })
}

fn error_text(record: RecordRef<'_>) -> dbn::Result<&str> {
    record.try_get::<ErrorMsg>().map_or_else(|_| record.try_get::<v1::ErrorMsg>()?.err(), ErrorMsg::err)
}

fn letter(code: c_char) -> char {
    code.to_ne_bytes()[0].into()
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the DBN file is damaged: {cause}"))
}
