//! The engine behind a user's own feed.

use std::sync::{Arc, Mutex, MutexGuard};

use bondtape::{Control, CurveState, Frame, Playback, Side, Value};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyCapsule, PyDict, PyFloat, PyString};

use crate::close::NativeClose;
use crate::error::{Failure, Result, guarded};
use crate::frame;
use crate::job;
use crate::options::Options;
use crate::pricing::NativeCurve;
use crate::runs::Results;
use crate::table::NativeTable;
use crate::updates::{self, Change, Row};

/// Its type, time, number, symbol, L or L's maximum, and curve.
type PlainUpdate = (&'static str, i64, u64, Option<String>, Option<f64>, Option<NativeCurve>);

#[pyclass(frozen)]
pub struct NativeEngine {
    playback: Arc<Mutex<Playback>>,
    results: Results,
    control: Control,
}

fn lock(playback: &Mutex<Playback>) -> Result<MutexGuard<'_, Playback>> {
    playback.try_lock().map_err(|_| Failure::usage("the engine is busy in another thread, or has failed"))
}

impl NativeEngine {
    fn with<T>(&self, py: Python<'_>, work: impl FnOnce(&mut Playback) -> Result<T>) -> Result<T> {
        let outcome = guarded(|| work(&mut *lock(&self.playback)?));
        job::pass_log(py)?;
        outcome
    }
}

#[pymethods]
impl NativeEngine {
    #[new]
    fn new(options: Options<'_>) -> Result<Self> {
        let (replay, results, control) = (options.replay()?, Results::default(), Control::default());
        let hooks = results.hooks(options.is_on("keeps_updates")?).control(&control);
        let playback = job::run(options.py(), None, |_| Ok(replay.start(hooks)?))?;
        Ok(Self { playback: Arc::new(Mutex::new(playback)), results, control })
    }

    fn push_event(&self, event: &Bound<'_, PyDict>) -> Result<Vec<PlainUpdate>> {
        let (names, cells): (Vec<_>, Vec<_>) = event.iter().unzip();
        let names = names.iter().map(|name| name.extract()).collect::<PyResult<_>>()?;
        let values = cells.iter().map(value).collect::<PyResult<_>>()?;
        self.with(event.py(), |playback| Ok(playback.push(&OneEvent { names, values })?))?;
        let chunks = std::mem::take(&mut self.results.lock().1.chunks);
        Ok(chunks.into_iter().flat_map(|(_, rows)| rows).map(plain).collect())
    }

    fn push_stream(&self, stream: &Bound<'_, PyCapsule>) -> Result<()> {
        let (py, stream, playback) = (stream.py(), frame::open(stream)?, self.playback.clone());
        job::run_under(py, &self.control, None, move |_| {
            let mut playback = lock(&playback)?;
            frame::parts(stream).try_for_each(|batch| Ok(playback.push(&batch.map_err(Failure::input)?)?))
        })
    }

    fn take_updates(&self) -> NativeTable {
        updates::table(std::mem::take(&mut self.results.lock().1.chunks).into_iter().map(Arc::new), false)
    }

    fn close_day(&self, py: Python<'_>) -> Result<()> {
        self.with(py, |playback| Ok(playback.close_day()?))
    }

    fn closes(&self) -> Vec<NativeClose> {
        let closes = &self.results.lock().0;
        closes.iter().map(|close| NativeClose { close: close.clone(), updates: None }).collect()
    }

    fn curve(&self, py: Python<'_>) -> Result<Option<NativeCurve>> {
        self.with(py, |playback| {
            playback.flush()?;
            Ok(playback.curve().map(|curve| NativeCurve(CurveState::new(curve))))
        })
    }

    /// The bids and the asks.
    fn book(&self, py: Python<'_>, symbol: &str, depth: usize) -> Result<[Vec<(f64, u64, u32)>; 2]> {
        self.with(py, |playback| {
            playback.flush()?;
            Ok([Side::Buy, Side::Sell].map(|side| {
                let levels = playback.book(symbol).into_iter().flat_map(|book| book.levels(side));
                levels.take(depth).map(|level| (level.price.pct(), level.qty.0, level.orders)).collect()
            }))
        })
    }
}

fn plain(row: Row) -> PlainUpdate {
    let kind = row.kind();
    let (symbol, value, curve) = match row.change {
        Change::Curve(curve) => (None, None, Some(NativeCurve(CurveState::new(*curve)))),
        Change::Liquidity(symbol, l) => (Some(symbol.to_string()), l, None),
        Change::LiquidityMax(symbol, l_max) => (Some(symbol.to_string()), Some(l_max), None),
    };
    (kind, row.time.0, row.n, symbol, value, curve)
}

/// Python has turned every other type into one of these.
fn value<'a>(cell: &'a Bound<'_, PyAny>) -> PyResult<Value<'a>> {
    Ok(if cell.is_none() {
        Value::Null
    } else if let Ok(text) = cell.cast::<PyString>() {
        Value::Text(text.to_str()?)
    } else if let Ok(number) = cell.cast::<PyFloat>() {
        Value::Float(number.value())
    } else if let Ok(flag) = cell.cast::<PyBool>() {
        Value::Flag(flag.is_true())
    } else {
        cell.extract()
            .map(Value::Whole)
            .or_else(|_| cell.extract().map(|number| Value::Decimal(number, 0)))?
    })
}

struct OneEvent<'a> {
    names: Vec<String>,
    values: Vec<Value<'a>>,
}

impl Frame for OneEvent<'_> {
    fn columns(&self) -> Vec<String> {
        self.names.clone()
    }

    fn rows(&self) -> usize {
        1
    }

    fn value(&self, _row: usize, column: usize) -> Value<'_> {
        self.values[column]
    }
}
