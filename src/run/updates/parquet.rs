//! Updates as one Parquet table, with the names of the JSON lines. A field that an update lacks is null.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use crossbeam_channel::Receiver;
use parquet::basic::{Compression, ZstdLevel};
use parquet::column::reader::ColumnReader;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use super::chunk::Chunk;
use crate::curve::PARAM_NAMES;
use crate::engine::Update;
use crate::event::Timestamp;

/// The rows that are held in memory.
const GROUP_ROWS: usize = 1 << 16;
const KINDS: [&str; 3] = ["curve", "liquidity", "liquidity_max"];
const LIQUIDITY_NAMES: [&str; 2] = ["l", "l_max"];

pub(super) fn write_chunks(chunks: &Receiver<Chunk>, out: impl Write + Send) -> io::Result<()> {
    write_table(chunks, out).map_err(|error| match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    })
}

fn write_table(chunks: &Receiver<Chunk>, out: impl Write + Send) -> Result<()> {
    let numbers = LIQUIDITY_NAMES.iter().chain(&PARAM_NAMES).map(|name| format!("optional double {name};"));
    let schema = parse_message_type(&format!(
        "message updates {{ optional int64 time (TIMESTAMP(NANOS, true)); optional binary type (STRING);
         optional binary symbol (STRING); {} optional int64 n; }}",
        numbers.collect::<String>()
    ))?;
    let properties = WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default()));
    let mut file = SerializedFileWriter::new(out, Arc::new(schema), Arc::new(properties.build()))?;
    let (mut symbols, mut rows) = (Vec::new(), Vec::new());
    for chunk in chunks {
        symbols.extend(chunk.symbols.iter().map(|symbol| ByteArray::from(symbol.as_str())));
        let recalled = chunk.recalled.split_inclusive(|&byte| byte == b'\n').map(|line| {
            Row::of_line(line).ok_or_else(|| ParquetError::General("a stored update is damaged".to_owned()))
        });
        let new = chunk.numbered().filter_map(|(number, update)| Row::of(&update, number, &symbols));
        for row in recalled.chain(new.map(Ok)) {
            rows.push(row?);
            if rows.len() == GROUP_ROWS {
                write_group(file.next_row_group()?, &rows)?;
                rows.clear();
            }
        }
    }
    if !rows.is_empty() {
        write_group(file.next_row_group()?, &rows)?;
    }
    file.close().map(drop)
}

struct Row {
    time: Timestamp,
    /// Its place in [`KINDS`].
    kind: usize,
    symbol: Option<ByteArray>,
    liquidity: [Option<f64>; 2],
    params: Option<[f64; PARAM_NAMES.len()]>,
    number: u64,
}

impl Row {
    fn of(update: &Update, number: u64, symbols: &[ByteArray]) -> Option<Self> {
        let (time, kind, instrument, liquidity, params) = match *update {
            Update::Curve { time, curve } => (time, 0, None, [None; 2], Some(curve.params())),
            Update::Liquidity { time, instrument, l } => (time, 1, Some(instrument), [l, None], None),
            Update::LiquidityMax { time, instrument, l_max } => {
                (time, 2, Some(instrument), [None, Some(l_max)], None)
            }
            Update::Fault { .. } | Update::Close(_) => return None,
        };
        let symbol = instrument.map(|instrument| symbols[instrument.index()].clone());
        Some(Self { time, kind, symbol, liquidity, params, number })
    }

    fn of_line(line: &[u8]) -> Option<Self> {
        let fields: serde_json::Value = serde_json::from_slice(line).ok()?;
        let kind = KINDS.iter().position(|&kind| fields["type"] == kind)?;
        Some(Self {
            time: fields["time"].as_str()?.parse().ok()?,
            kind,
            symbol: fields["symbol"].as_str().map(ByteArray::from),
            liquidity: LIQUIDITY_NAMES.map(|name| fields[name].as_f64()),
            params: (kind == 0).then(|| PARAM_NAMES.map(|name| fields[name].as_f64().unwrap_or(f64::NAN))),
            number: fields["n"].as_u64()?,
        })
    }
}

fn write_group<W: Write + Send>(mut group: SerializedRowGroupWriter<'_, W>, rows: &[Row]) -> Result<()> {
    let kinds = KINDS.map(ByteArray::from);
    write_column::<Int64Type, _>(&mut group, rows.iter().map(|row| Some(row.time.0)))?;
    write_column::<ByteArrayType, _>(&mut group, rows.iter().map(|row| Some(kinds[row.kind].clone())))?;
    write_column::<ByteArrayType, _>(&mut group, rows.iter().map(|row| row.symbol.clone()))?;
    for index in 0..LIQUIDITY_NAMES.len() {
        let values = rows.iter().map(|row| row.liquidity[index].filter(|value| value.is_finite()));
        write_column::<DoubleType, _>(&mut group, values)?;
    }
    for index in 0..PARAM_NAMES.len() {
        write_column::<DoubleType, _>(&mut group, rows.iter().map(|row| Some(row.params?[index])))?;
    }
    write_column::<Int64Type, _>(&mut group, rows.iter().map(|row| Some(row.number as i64)))?;
    group.close().map(drop)
}

/// The time and the number of a table's last update, if it can be read and has one.
pub(super) fn last_update(path: &Path) -> Option<(Timestamp, u64)> {
    let table = SerializedFileReader::new(File::open(path).ok()?).ok()?;
    let group = table.get_row_group(table.num_row_groups().checked_sub(1)?).ok()?;
    let last_of = |name| {
        let at = group.metadata().columns().iter().position(|column| column.column_descr().name() == name)?;
        let ColumnReader::Int64ColumnReader(mut column) = group.get_column_reader(at).ok()? else {
            return None;
        };
        let mut values = Vec::new();
        column.read_records(GROUP_ROWS, Some(&mut Vec::new()), None, &mut values).ok()?;
        values.pop()
    };
    Some((Timestamp(last_of("time")?), last_of("n")?.unsigned_abs()))
}

fn write_column<T: DataType, W: Write + Send>(
    group: &mut SerializedRowGroupWriter<'_, W>,
    cells: impl Iterator<Item = Option<T::T>>,
) -> Result<()> {
    let mut is_present = Vec::new();
    let values: Vec<_> = cells.inspect(|cell| is_present.push(i16::from(cell.is_some()))).flatten().collect();
    let mut column = group.next_column()?.expect("the schema has every column");
    column.typed::<T>().write_batch(&values, Some(&is_present), None)?;
    column.close()
}
