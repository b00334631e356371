//! Arrow tables in: their cells as the library's values.

use std::path::PathBuf;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::types::*;
use arrow_array::{Array, BooleanArray, LargeStringArray, RecordBatch, RecordBatchReader, StringArray};
use arrow_array::{StringViewArray, downcast_integer_array};
use arrow_buffer::{ArrowNativeType, NullBuffer, ScalarBuffer};
use arrow_schema::{ArrowError, DataType, TimeUnit};
use bondtape::{Frame, Timestamp, Value};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::error::{Failure, Result};
use crate::job;
use crate::table::{BATCH_ROWS, STREAM};

const DAY_NS: i64 = 86_400_000_000_000;
/// From here on, a 32-bit float no longer holds every whole number.
const EXACT_SHORT_FLOATS: f32 = (1 << 24) as f32;

/// Takes the stream out of a capsule of the Arrow PyCapsule interface.
pub fn open(capsule: &Bound<'_, PyCapsule>) -> Result<RecordBatchStreamReader> {
    let pointer = capsule.pointer_checked(Some(STREAM))?;
    // SAFETY: a capsule of this name holds an `ArrowArrayStream`. It is left released, so it has one owner.
    #[expect(unsafe_code)]
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
    RecordBatchStreamReader::try_new(stream).map_err(Failure::input)
}

pub fn parts(
    stream: RecordBatchStreamReader,
) -> impl Iterator<Item = std::result::Result<Batch, ArrowError>> {
    // In slices, so that the engine need not wait while a long column is widened.
    stream.flat_map(|batch| -> Box<dyn Iterator<Item = _> + Send> {
        match batch {
            Ok(batch) => Box::new((0..batch.num_rows()).step_by(BATCH_ROWS).map(move |start| {
                Ok(Batch::new(&batch.slice(start, BATCH_ROWS.min(batch.num_rows() - start))))
            })),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    })
}

pub struct Batch {
    names: Vec<String>,
    columns: Vec<Column>,
    rows: usize,
}

impl Batch {
    fn new(batch: &RecordBatch) -> Self {
        Self {
            names: batch.schema_ref().fields().iter().map(|field| field.name().clone()).collect(),
            columns: batch.columns().iter().map(|array| Column::new(array)).collect(),
            rows: batch.num_rows(),
        }
    }
}

impl Frame for Batch {
    fn columns(&self) -> Vec<String> {
        self.names.clone()
    }

    fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    fn value(&self, row: usize, column: usize) -> Value<'_> {
        self.columns[column].value(row)
    }
}

struct Column {
    nulls: Option<NullBuffer>,
    /// Of a categorical column: the place in `values` of each row.
    keys: Option<ScalarBuffer<i32>>,
    values: Values,
}

enum Values {
    Text(StringArray),
    LargeText(LargeStringArray),
    TextView(StringViewArray),
    Unsigned(ScalarBuffer<u64>),
    Signed(ScalarBuffer<i64>),
    Float(ScalarBuffer<f64>),
    ShortFloat(ScalarBuffer<f32>),
    Decimal(ScalarBuffer<i128>, u8),
    Flag(BooleanArray),
    Time { ticks: ScalarBuffer<i64>, tick_ns: i64, is_local: bool },
    Other(String),
}

impl Column {
    fn new(array: &dyn Array) -> Self {
        let nulls = array.logical_nulls();
        let Some(categories) = array.as_any_dictionary_opt() else {
            return Self { nulls, keys: None, values: Values::new(array) };
        };
        let keys = categories.keys();
        let keys = downcast_integer_array!(
            keys => Some(keys.values().iter().map(|key| key.as_usize() as i32).collect()),
            _ => None
        );
        Self { nulls, keys, values: Values::new(categories.values()) }
    }

    #[inline(always)]
    fn value(&self, row: usize) -> Value<'_> {
        if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
            return Value::Null;
        }
        let at = self.keys.as_ref().map_or(row, |keys| keys[row] as usize);
        match self.values {
            Values::Text(ref texts) => Value::Text(texts.value(at)),
            Values::LargeText(ref texts) => Value::Text(texts.value(at)),
            Values::TextView(ref texts) => Value::Text(texts.value(at)),
            Values::Unsigned(ref numbers) => Value::Whole(numbers[at]),
            Values::Signed(ref numbers) => integer(numbers[at]),
            Values::Float(ref numbers) => Value::Float(numbers[at]),
            Values::ShortFloat(ref numbers) => short_float(numbers[at]),
            Values::Decimal(ref units, places) => Value::Decimal(units[at], places),
            Values::Flag(ref flags) => Value::Flag(flags.value(at)),
            Values::Time { ref ticks, tick_ns, is_local } => match ticks[at].checked_mul(tick_ns) {
                Some(ns) if is_local => Value::LocalTime(ns),
                Some(ns) => Value::Time(Timestamp(ns)),
                None => Value::Other("a time outside the years 1678 to 2261"),
            },
            Values::Other(ref what) => Value::Other(what),
        }
    }
}

#[inline(always)]
fn integer(number: i64) -> Value<'static> {
    u64::try_from(number).map_or(Value::Decimal(number.into(), 0), Value::Whole)
}

/// Its shortest decimal, so that 54.185 does not become 54.185001373.
fn short_float(number: f32) -> Value<'static> {
    if number >= EXACT_SHORT_FLOATS {
        return Value::Other("a 32-bit float that has lost digits");
    }
    Value::Float(number.to_string().parse().unwrap_or(f64::NAN))
}

impl Values {
    fn new(array: &dyn Array) -> Self {
        let ticks = || ScalarBuffer::new(array.to_data().buffers()[0].clone(), array.offset(), array.len());
        match *array.data_type() {
            DataType::Utf8 => Self::Text(array.as_string().clone()),
            DataType::LargeUtf8 => Self::LargeText(array.as_string().clone()),
            DataType::Utf8View => Self::TextView(array.as_string_view().clone()),
            DataType::UInt64 => Self::Unsigned(numbers::<UInt64Type>(array)),
            DataType::Int64 => Self::Signed(numbers::<Int64Type>(array)),
            DataType::Float64 => Self::Float(numbers::<Float64Type>(array)),
            DataType::Float32 => Self::ShortFloat(numbers::<Float32Type>(array)),
            DataType::Decimal128(_, places @ 0..) => {
                Self::Decimal(numbers::<Decimal128Type>(array), places as u8)
            }
            DataType::Decimal64(_, places @ 0..) => {
                Self::Decimal(widened::<Decimal64Type, _>(array), places as u8)
            }
            DataType::Decimal32(_, places @ 0..) => {
                Self::Decimal(widened::<Decimal32Type, _>(array), places as u8)
            }
            DataType::Boolean => Self::Flag(array.as_boolean().clone()),
            DataType::Date32 => {
                Self::Time { ticks: widened::<Date32Type, _>(array), tick_ns: DAY_NS, is_local: true }
            }
            DataType::Date64 => Self::Time { ticks: ticks(), tick_ns: 1_000_000, is_local: true },
            DataType::Timestamp(unit, ref zone) => {
                let tick_ns = match unit {
                    TimeUnit::Second => 1_000_000_000,
                    TimeUnit::Millisecond => 1_000_000,
                    TimeUnit::Microsecond => 1_000,
                    TimeUnit::Nanosecond => 1,
                };
                Self::Time { ticks: ticks(), tick_ns, is_local: zone.is_none() }
            }
            _ => downcast_integer_array!(
                array => Self::Signed(array.values().iter().map(|number| number.to_i64().unwrap_or(0)).collect()),
                other => Self::Other(format!("a value of the type {other}"))
            ),
        }
    }
}

fn numbers<T: ArrowPrimitiveType>(array: &dyn Array) -> ScalarBuffer<T::Native> {
    array.as_primitive::<T>().values().clone()
}

fn widened<T: ArrowPrimitiveType, Wide: ArrowNativeType + From<T::Native>>(
    array: &dyn Array,
) -> ScalarBuffer<Wide> {
    numbers::<T>(array).iter().map(|&number| Wide::from(number)).collect()
}

/// Saves a table for the readers that take only files, with a line for each row.
#[pyfunction]
pub fn write_csv(stream: &Bound<'_, PyCapsule>, path: PathBuf) -> Result<()> {
    let (py, stream) = (stream.py(), open(stream)?);
    job::run(py, None, move |_| {
        let failed = |error: csv::Error| Failure::new("FileError", error);
        let mut out = csv::Writer::from_path(&path).map_err(failed)?;
        out.write_record(stream.schema().fields().iter().map(|field| field.name())).map_err(failed)?;
        for batch in parts(stream) {
            let batch = batch.map_err(Failure::input)?;
            for row in 0..batch.rows {
                out.write_record(batch.columns.iter().map(|column| text(column.value(row))))
                    .map_err(failed)?;
            }
        }
        out.flush().map_err(|error| failed(error.into()))
    })
}

fn text(value: Value<'_>) -> String {
    let text = value.to_string().replace(['\r', '\n'], " ");
    // Data frames keep a date as its midnight.
    match value {
        Value::LocalTime(_) => text.trim_end_matches(" 00:00:00").to_owned(),
        _ => text,
    }
}

pub fn first_rows(batch: &RecordBatch, rows: usize) -> Vec<Vec<String>> {
    let batch = Batch::new(&batch.slice(0, rows.min(batch.num_rows())));
    (0..batch.rows).map(|row| batch.columns.iter().map(|column| text(column.value(row))).collect()).collect()
}
