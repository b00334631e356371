//! Arrow tables out.

use std::ffi::CStr;
use std::sync::Arc;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, Date32Array, Float64Array, Int64Array, RecordBatch, RecordBatchIterator};
use arrow_array::{StringArray, TimestampNanosecondArray};
use arrow_schema::{ArrowError, SchemaRef};
use bondtape::{Curve, Timestamp};
use chrono::NaiveDate;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::frame;

pub const STREAM: &CStr = c"arrow_array_stream";
pub const BATCH_ROWS: usize = 1 << 16;
pub const PARAM_NAMES: [&str; 13] =
    ["B1", "B2", "B3", "T1", "G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8", "G9"];

/// Makes a batch when it is read, so that a long table is held in a compact form.
pub type Part = Arc<dyn Fn() -> RecordBatch + Send + Sync>;

#[pyclass(frozen)]
pub struct NativeTable {
    pub schema: SchemaRef,
    pub parts: Vec<Part>,
    #[pyo3(get)]
    pub rows: usize,
}

impl NativeTable {
    pub fn of(schema: SchemaRef, batches: Vec<RecordBatch>) -> Self {
        let rows = batches.iter().map(RecordBatch::num_rows).sum();
        let part = |batch: RecordBatch| Arc::new(move || batch.clone()) as Part;
        Self { schema, parts: batches.into_iter().map(part).collect(), rows }
    }
}

#[pymethods]
impl NativeTable {
    #[getter]
    fn columns(&self) -> Vec<String> {
        self.schema.fields().iter().map(|field| field.name().clone()).collect()
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        export(py, self.schema.clone(), self.parts.clone().into_iter().map(|part| Ok(part())))
    }

    /// The first rows as text.
    fn head(&self, rows: usize) -> Vec<Vec<String>> {
        self.parts.iter().flat_map(|part| frame::first_rows(&part(), rows)).take(rows).collect()
    }
}

pub fn export(
    py: Python<'_>,
    schema: SchemaRef,
    batches: impl Iterator<Item = Result<RecordBatch, ArrowError>> + Send + 'static,
) -> PyResult<Bound<'_, PyCapsule>> {
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema)));
    PyCapsule::new_with_value(py, stream, STREAM)
}

/// Every column may hold nulls, so that all the batches of a table have one schema.
pub fn batch<'a>(columns: impl IntoIterator<Item = (&'a str, ArrayRef)>) -> RecordBatch {
    let columns = columns.into_iter().map(|(name, array)| (name, array, true));
    RecordBatch::try_from_iter_with_nullable(columns).expect("the columns are of one length")
}

/// The columns of some rows.
pub struct Columns<'a, R> {
    rows: &'a [R],
    made: Vec<(String, ArrayRef)>,
}

impl<'a, R> Columns<'a, R> {
    /// They start with a column `date`, if one is given.
    pub fn new(rows: &'a [R], date: Option<NaiveDate>) -> Self {
        date.into_iter().fold(Self { rows, made: Vec::new() }, |columns, date| columns.date(|_| date))
    }

    pub fn date(self, get: impl Fn(&R) -> NaiveDate) -> Self {
        let days = self.rows.iter().map(|row| (get(row) - NaiveDate::default()).num_days() as i32);
        let array = Date32Array::from_iter_values(days);
        self.with("date", Arc::new(array))
    }

    pub fn time(self, name: &str, get: impl Fn(&R) -> Option<Timestamp>) -> Self {
        let array = TimestampNanosecondArray::from_iter(self.rows.iter().map(|row| Some(get(row)?.0)));
        self.with(name, Arc::new(array.with_timezone("UTC")))
    }

    pub fn text<T: AsRef<str>>(self, name: &str, get: impl Fn(&'a R) -> Option<T>) -> Self {
        let array = StringArray::from_iter(self.rows.iter().map(get));
        self.with(name, Arc::new(array))
    }

    /// As in the files, a number that is not finite is absent.
    pub fn float(self, name: &str, get: impl Fn(&R) -> Option<f64>) -> Self {
        let numbers = self.rows.iter().map(|row| get(row).filter(|number| number.is_finite()));
        let array = Float64Array::from_iter(numbers);
        self.with(name, Arc::new(array))
    }

    pub fn count(self, name: &str, get: impl Fn(&R) -> u64) -> Self {
        let array = Int64Array::from_iter_values(self.rows.iter().map(|row| get(row) as i64));
        self.with(name, Arc::new(array))
    }

    pub fn curve<'c>(self, get: impl Fn(&'a R) -> Option<&'c Curve>) -> Self {
        let rows = self.rows;
        PARAM_NAMES.iter().enumerate().fold(self, |columns, (at, name)| {
            let params = rows.iter().map(|row| Some(get(row)?.params()[at]));
            columns.with(name, Arc::new(Float64Array::from_iter(params)))
        })
    }

    pub fn finish(self) -> RecordBatch {
        batch(self.made.iter().map(|(name, array)| (name.as_str(), array.clone())))
    }

    pub fn table(self) -> NativeTable {
        let batch = self.finish();
        NativeTable::of(batch.schema(), vec![batch])
    }

    fn with(mut self, name: &str, array: ArrayRef) -> Self {
        self.made.push((name.to_owned(), array));
        self
    }
}
