//! A close, and its tables.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::RecordBatch;
use bondtape::{Average, BondLiquidity, Close, CurveState, Fault, Price};
use chrono::NaiveDate;
use pyo3::prelude::*;

use crate::error::{Failure, Result};
use crate::job;
use crate::pricing::NativeCurve;
use crate::table::{Columns, NativeTable};
use crate::updates::{self, Chunk};

#[pyclass(frozen)]
pub struct NativeClose {
    pub close: Close,
    /// `None` if they were not kept.
    pub updates: Option<Vec<Arc<Chunk>>>,
}

#[pymethods]
impl NativeClose {
    #[getter]
    fn date(&self) -> NaiveDate {
        self.close.date
    }

    #[getter]
    fn curve(&self) -> Option<NativeCurve> {
        self.close.curve.map(|curve| NativeCurve(CurveState::new(curve)))
    }

    #[getter]
    fn events(&self) -> (u64, u64, u64) {
        (self.close.events_read, self.close.events_applied, self.close.events_refused)
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.close.warnings.clone()
    }
}

#[pyfunction]
pub fn read_close(py: Python<'_>, folder: PathBuf) -> Result<NativeClose> {
    job::run(py, None, |_| Ok(NativeClose { close: bondtape::read_close(folder)?, updates: None }))
}

/// The table `name` of each close, one after another.
#[pyfunction]
pub fn close_table(closes: Vec<PyRef<'_, NativeClose>>, name: &str, is_dated: bool) -> Result<NativeTable> {
    if name == "updates" {
        let chunks: Option<Vec<_>> = closes.iter().map(|close| close.updates.clone()).collect();
        let chunks =
            chunks.ok_or_else(|| Failure::usage("only replay(…, updates=True) keeps the updates"))?;
        return Ok(updates::table(chunks.into_iter().flatten(), is_dated));
    }
    let batches =
        closes.iter().map(|close| batch(&close.close, name, is_dated)).collect::<Result<Vec<_>>>()?;
    let schema = batches.first().ok_or_else(|| Failure::usage("there is no close yet"))?.schema();
    Ok(NativeTable::of(schema, batches))
}

fn batch(close: &Close, name: &str, is_dated: bool) -> Result<RecordBatch> {
    let date = is_dated.then_some(close.date);
    Ok(match name {
        "liquidity" => liquidity(Columns::new(&close.liquidity, date)),
        "spreads" => Columns::new(&close.spreads, date)
            .text("symbol", |bond| Some(&bond.symbol))
            .float("price", |bond| bond.price.map(Price::pct))
            .text("price_source", |bond| bond.price_source)
            .float("yield", |bond| bond.yield_pct)
            .float("duration", |bond| bond.duration_years)
            .float("g_spread_bp", |bond| bond.g_spread_bp)
            .float("z_spread_bp", |bond| bond.z_spread_bp)
            .float("published_g_spread_bp", |bond| bond.published_g_spread_bp)
            .float("published_z_spread_bp", |bond| bond.published_z_spread_bp)
            .finish(),
        "quality" => Columns::new(&Vec::from_iter(&close.faults), date)
            .text("fault", |&(&fault, _)| fault_name(fault))
            .count("count", |(_, times)| times.count)
            .count("refused", |(_, times)| times.refused)
            .finish(),
        "fault_examples" => Columns::new(&close.fault_examples, date)
            .text("fault", |example| fault_name(example.fault))
            .text("file", |example| Some(&example.file))
            .count("line", |example| example.line)
            .text("symbol", |example| example.symbol.as_ref())
            .text("detail", |example| Some(&example.detail))
            .finish(),
        "curves" => Columns::new(close.curve.as_slice(), date).curve(Some).finish(),
        _ if close.curve.is_some() && close.curve_history.is_empty() => {
            return Err(Failure::usage(
                "a stored close has only the closing curve; replay the day for its history",
            ));
        }
        _ => Columns::new(&close.curve_history, date)
            .time("time", |&(time, _)| Some(time))
            .curve(|(_, curve)| Some(curve))
            .finish(),
    })
}

fn liquidity(columns: Columns<'_, BondLiquidity>) -> RecordBatch {
    let mut columns = columns
        .text("symbol", |bond| Some(&bond.symbol))
        .float("l_max", |bond| bond.l_max)
        .time("l_max_time", |bond| bond.l_max_time)
        .float("turnover", |bond| bond.turnover)
        .float("l_pct", |bond| bond.scores.l_pct)
        .float("turnover_pct", |bond| bond.scores.turnover_pct)
        .float("lqx", |bond| bond.scores.lqx)
        .float("lqx_weighted", |bond| bond.scores.lqx_weighted)
        .float("rating", |bond| bond.scores.rating);
    for (at, score) in ["lqx", "lqx_weighted", "rating"].into_iter().enumerate() {
        let average =
            |bond: &BondLiquidity| -> Average { [bond.lqx_30d, bond.lqx_weighted_30d, bond.rating_30d][at] };
        columns = columns
            .float(&format!("{score}_mean_30d"), |bond| average(bond).mean)
            .float(&format!("{score}_median_30d"), |bond| average(bond).median)
            .count(&format!("{score}_days_30d"), |bond| average(bond).days as u64);
    }
    columns
        .text("note", |bond| bond.note.as_ref())
        .text("turnover_currency", |bond| bond.turnover_currency.map(String::from))
        .finish()
}

/// Its name in `quality.json`.
fn fault_name(fault: Fault) -> Option<String> {
    serde_json::to_value(fault).ok()?.as_str().map(str::to_owned)
}
