//! Updates as one Parquet table, with the names of the JSON lines. A field that an update lacks is null.

use std::io::{self, Write};
use std::sync::Arc;

use crossbeam_channel::Receiver;
use parquet::basic::{Compression, ZstdLevel};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use super::chunk::Chunk;
use crate::curve::PARAM_NAMES;
use crate::engine::Update;

/// The rows that are held in memory.
const GROUP_ROWS: usize = 1 << 16;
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
        for (number, update) in chunk.numbered() {
            rows.push((number, update.clone()));
            if rows.len() == GROUP_ROWS {
                write_group(file.next_row_group()?, &std::mem::take(&mut rows), &symbols)?;
            }
        }
    }
    if !rows.is_empty() {
        write_group(file.next_row_group()?, &rows, &symbols)?;
    }
    file.close().map(drop)
}

fn write_group<W: Write + Send>(
    mut group: SerializedRowGroupWriter<'_, W>,
    updates: &[(u64, Update)],
    symbols: &[ByteArray],
) -> Result<()> {
    let kinds = ["curve", "liquidity", "liquidity_max"].map(ByteArray::from);
    let rows = updates.iter().filter_map(|(_, update)| match *update {
        Update::Curve { time, curve } => Some((time, &kinds[0], None, [None; 2], Some(curve.params()))),
        Update::Liquidity { time, instrument, l } => {
            Some((time, &kinds[1], Some(instrument), [l, None], None))
        }
        Update::LiquidityMax { time, instrument, l_max } => {
            Some((time, &kinds[2], Some(instrument), [None, Some(l_max)], None))
        }
        Update::Fault { .. } | Update::Close(_) => None,
    });
    let rows: Vec<_> = rows.collect();
    write_column::<Int64Type, _>(&mut group, rows.iter().map(|(time, ..)| Some(time.0)))?;
    write_column::<ByteArrayType, _>(&mut group, rows.iter().map(|&(_, kind, ..)| Some(kind.clone())))?;
    let names = rows.iter().map(|(_, _, instrument, ..)| instrument.map(|it| symbols[it.index()].clone()));
    write_column::<ByteArrayType, _>(&mut group, names)?;
    for index in 0..LIQUIDITY_NAMES.len() {
        let values = rows.iter().map(|(.., liquidity, _)| liquidity[index].filter(|value| value.is_finite()));
        write_column::<DoubleType, _>(&mut group, values)?;
    }
    for index in 0..PARAM_NAMES.len() {
        write_column::<DoubleType, _>(
            &mut group,
            rows.iter().map(|(.., params)| params.map(|params| params[index])),
        )?;
    }
    write_column::<Int64Type, _>(&mut group, updates.iter().map(|&(number, _)| Some(number as i64)))?;
    group.close().map(drop)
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
