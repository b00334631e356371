//! Any input as batches of events, read on a thread of its own.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::builder::*;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{ArrowError, SchemaRef};
use bondtape::{Control, EVENT_COLUMNS, EventReader, Value};
use crossbeam_channel::{Receiver, bounded};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::error::{Result, guarded};
use crate::job::{self, Progress};
use crate::options::Options;
use crate::pricing::NativeBond;
use crate::table::{self, NativeTable};

/// One pass over the inputs. Dropping it stops the reading.
#[pyclass(frozen)]
pub struct Events {
    /// When its one place is taken, the reader waits.
    batches: Receiver<Result<RecordBatch>>,
    control: Control,
}

#[pymethods]
impl Events {
    #[new]
    fn new(options: Options<'_>) -> Result<Self> {
        let (control, spelling) = (Control::default(), options.spelling()?);
        let mut bonds = bondtape::read_bonds_with(&options.all::<PathBuf>("bonds")?, spelling)?;
        bonds.extend(options.all::<NativeBond>("own_bonds")?.into_iter().map(|bond| bond.0));
        let mut reader =
            EventReader::new(options.all::<PathBuf>("inputs")?).with_settings(&options.settings()?);
        reader = reader.with_spelling(spelling).with_bonds(&bonds).with_control(&control);
        reader = options.set(reader, "date", EventReader::with_date)?;
        reader = options.set::<_, PathBuf>(reader, "templates", EventReader::with_templates)?;
        reader = if options.is_on("strict")? { reader } else { reader.on_malformed_row(drop) };
        let (from, to) = (options.get::<String>("start")?, options.get::<String>("end")?);
        let (symbols, batch_rows) =
            (options.all("symbols")?, options.get("batch_rows")?.unwrap_or(table::BATCH_ROWS));
        let (sender, batches) = bounded(1);
        job::keep_log();
        std::thread::spawn(move || {
            let mut rows = Rows::new();
            let read = guarded(|| {
                Ok(reader.for_each_row(&symbols, from.as_deref(), to.as_deref(), |values| {
                    rows.push(values);
                    let is_taken = rows.count < batch_rows || sender.send(Ok(rows.take())).is_ok();
                    if is_taken { Ok(()) } else { Err(io::ErrorKind::BrokenPipe.into()) }
                })?)
            });
            if read.is_err() || rows.count > 0 {
                drop(sender.send(read.map(|()| rows.take())));
            }
        });
        Ok(Self { batches, control })
    }

    /// The next batch, or all that are left. It has no rows at the end.
    fn read(&self, py: Python<'_>, is_whole: bool, progress: Progress<'_>) -> Result<NativeTable> {
        let mut batches = Vec::new();
        while (is_whole || batches.is_empty())
            && let Some(batch) = job::wait(py, &self.batches, &self.control, &progress)?
        {
            batches.push(batch?);
        }
        Ok(NativeTable::of(schema(), batches))
    }

    fn stream(this: Bound<'_, Self>) -> PyResult<Bound<'_, PyCapsule>> {
        let (py, events, caller) = (this.py(), this.unbind(), std::thread::current().id());
        let next = move || {
            let Self { batches, control } = events.get();
            // Another thread must not wait for the GIL, which the caller may hold while it waits for that one.
            let batch = match std::thread::current().id() == caller {
                true => Python::attach(|py| {
                    job::wait(py, batches, control, &None).map_err(|error| renewed(py, error))
                }),
                false => Ok(batches.recv().ok()),
            };
            let batch = batch.and_then(|batch| batch.transpose().map_err(|failure| failure.message()));
            batch.map_err(|message| ArrowError::ParseError(message.replace('\0', ""))).transpose()
        };
        table::export(py, schema(), std::iter::from_fn(next))
    }
}

/// An Arrow stream carries only an error's text, so Ctrl-C is pressed again for its reader's caller.
fn renewed(py: Python<'_>, error: PyErr) -> String {
    let text = error.to_string();
    if error.is_instance_of::<PyKeyboardInterrupt>(py) {
        drop(py.import("_thread").and_then(|thread| thread.call_method0("interrupt_main")));
    }
    text
}

impl Drop for Events {
    fn drop(&mut self) {
        self.control.stop();
    }
}

#[pyfunction]
pub fn event_columns() -> Vec<&'static str> {
    EVENT_COLUMNS.to_vec()
}

fn schema() -> SchemaRef {
    Rows::new().take().schema()
}

struct Rows {
    columns: Vec<Builder>,
    count: usize,
}

enum Builder {
    Time(TimestampNanosecondBuilder),
    Text(StringBuilder),
    Id(UInt64Builder),
    Count(Int64Builder),
    Float(Float64Builder),
    Flag(BooleanBuilder),
}

impl Rows {
    fn new() -> Self {
        let builder = |name: &&str| match *name {
            "time" => Builder::Time(TimestampNanosecondBuilder::new().with_timezone("UTC")),
            "order_id" | "trade_id" => Builder::Id(UInt64Builder::new()),
            "qty" | "priority" => Builder::Count(Int64Builder::new()),
            "price" | "value" | "bid" | "ask" => Builder::Float(Float64Builder::new()),
            "more" => Builder::Flag(BooleanBuilder::new()),
            _ => Builder::Text(StringBuilder::new()),
        };
        Self { columns: EVENT_COLUMNS.iter().map(builder).collect(), count: 0 }
    }

    fn push(&mut self, values: &[Value<'_>]) {
        self.count += 1;
        for (column, &value) in self.columns.iter_mut().zip(values) {
            match (column, value) {
                (Builder::Time(times), Value::Time(time)) => times.append_value(time.0),
                (Builder::Time(times), _) => times.append_null(),
                (Builder::Text(texts), Value::Text(text)) => texts.append_value(text),
                (Builder::Text(texts), _) => texts.append_null(),
                (Builder::Id(ids), Value::Whole(id)) => ids.append_value(id),
                (Builder::Id(ids), _) => ids.append_null(),
                (Builder::Count(counts), Value::Whole(count)) => counts.append_option(count.try_into().ok()),
                (Builder::Count(counts), _) => counts.append_null(),
                (Builder::Float(numbers), Value::Price(price)) => numbers.append_value(price.pct()),
                (Builder::Float(numbers), Value::Decimal(units, places)) => {
                    numbers.append_value(units as f64 / 10_f64.powi(places.into()));
                }
                (Builder::Float(numbers), _) => numbers.append_null(),
                (Builder::Flag(flags), value) => flags.append_value(value == Value::Flag(true)),
            }
        }
    }

    fn take(&mut self) -> RecordBatch {
        self.count = 0;
        let finish = |column: &mut Builder| -> ArrayRef {
            match column {
                Builder::Time(times) => Arc::new(times.finish()),
                Builder::Text(texts) => Arc::new(texts.finish()),
                Builder::Id(ids) => Arc::new(ids.finish()),
                Builder::Count(counts) => Arc::new(counts.finish()),
                Builder::Float(numbers) => Arc::new(numbers.finish()),
                Builder::Flag(flags) => Arc::new(flags.finish()),
            }
        };
        table::batch(EVENT_COLUMNS.iter().copied().zip(self.columns.iter_mut().map(finish)))
    }
}
