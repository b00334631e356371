//! Bonds and curves. An array crosses as the bytes of its 64-bit floats, so that NumPy is not needed here.

use std::path::PathBuf;

use bondtape::{Bond, CashFlows, Curve, CurveState, DayCount};
use chrono::NaiveDate;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::error::{Failure, Result, guarded};
use crate::job;
use crate::options::Options;

/// Between two looks for Ctrl-C.
const STEP_BYTES: usize = 8 << 10;

#[pyclass(frozen, eq, from_py_object)]
#[derive(Clone, PartialEq)]
pub struct NativeCurve(pub CurveState);

#[pymethods]
impl NativeCurve {
    #[new]
    fn new(params: [f64; 13]) -> Result<Self> {
        let curve = Curve::new(params)
            .ok_or_else(|| Failure::input("T1 must be above 0, and no parameter beyond ±100,000"));
        Ok(Self(CurveState::new(curve?)))
    }

    #[staticmethod]
    fn from_json(text: &str) -> Result<Self> {
        serde_json::from_str(text).map(Self).map_err(Failure::input)
    }

    fn to_json(&self) -> Result<String> {
        serde_json::to_string(&self.0).map_err(Failure::input)
    }

    #[getter]
    fn params(&self) -> [f64; 13] {
        self.0.curve().params()
    }

    fn apply<'py>(&self, py: Python<'py>, name: &str, years: &[u8]) -> Result<Bound<'py, PyByteArray>> {
        let (curve, formula) =
            (self.0.curve(), if name == "yield" { Curve::yield_pct } else { Curve::discount });
        map(py, years, |years| (years >= 0.0).then(|| formula(&curve, years)))
    }
}

#[pyclass(frozen, eq, from_py_object)]
#[derive(Clone, PartialEq)]
pub struct NativeBond(pub Bond);

#[pymethods]
impl NativeBond {
    #[new]
    fn new(symbol: &str, currency: &str, face: f64, maturity: NaiveDate, terms: Options<'_>) -> Result<Self> {
        let mut bond = Bond::new(symbol, currency, face, maturity)?;
        bond = match (terms.get("coupon_pct")?, terms.get("frequency")?, terms.get("period_days")?) {
            (None, None, None) => bond,
            (Some(coupon_pct), Some(frequency), None) => bond.with_coupon(coupon_pct, frequency)?,
            (Some(coupon_pct), None, Some(days)) => bond.with_coupon_in_days(coupon_pct, days)?,
            _ => {
                return Err(Failure::usage("a coupon needs coupon_pct, and either frequency or period_days"));
            }
        };
        let day_counts = [
            ("ACT/365", DayCount::Act365),
            ("ACT/ACT", DayCount::ActAct),
            ("30/360", DayCount::Thirty360),
            ("30E/360", DayCount::ThirtyE360),
        ];
        bond = terms.word("day_count", &day_counts)?.into_iter().fold(bond, Bond::with_day_count);
        bond = terms
            .get::<String>("issuer_kind")?
            .as_deref()
            .into_iter()
            .try_fold(bond, Bond::with_issuer_kind)?;
        bond = terms.get::<String>("country")?.as_deref().into_iter().try_fold(bond, Bond::with_country)?;
        Ok(Self(terms.get("outstanding")?.into_iter().try_fold(bond, Bond::with_outstanding)?))
    }

    #[staticmethod]
    fn from_json(text: &str) -> Result<Self> {
        serde_json::from_str(text).map(Self).map_err(Failure::input)
    }

    fn to_json(&self) -> Result<String> {
        serde_json::to_string(&self.0).map_err(Failure::input)
    }

    #[getter]
    fn symbol(&self) -> &str {
        self.0.symbol()
    }

    fn accrued_pct(&self, settlement: NaiveDate) -> Result<f64> {
        Ok(self.flows(settlement)?.accrued_pct())
    }

    fn apply<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        values: &[u8],
        settlement: NaiveDate,
        curve: Option<NativeCurve>,
    ) -> Result<Bound<'py, PyByteArray>> {
        let (flows, curve) = (self.flows(settlement)?, curve.map(|curve| curve.0.curve()));
        map(py, values, |value| match name {
            "yield" => flows.yield_pct(value),
            "price" => Some(flows.clean_pct(value)),
            "duration" => Some(flows.duration_years(value)),
            "g_spread" => curve?.g_spread_bp(&flows, value),
            _ => curve?.z_spread_bp(&flows, value),
        })
    }
}

impl NativeBond {
    fn flows(&self, settlement: NaiveDate) -> Result<CashFlows> {
        let unpriced =
            |reason| Failure::input(format!("{} has no yield on {settlement}: {reason}", self.0.symbol()));
        guarded(|| self.0.cash_flows(settlement).map_err(unpriced))
    }
}

/// A value that is absent is NaN.
fn map<'py>(
    py: Python<'py>,
    floats: &[u8],
    formula: impl Fn(f64) -> Option<f64> + Sync,
) -> Result<Bound<'py, PyByteArray>> {
    let mut results = Vec::with_capacity(floats.len());
    for step in floats.chunks(STEP_BYTES) {
        let values = step
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| Some(f64::from_ne_bytes(bytes)).filter(|value| value.is_finite()));
        let bytes = values.flat_map(|value| value.and_then(&formula).unwrap_or(f64::NAN).to_ne_bytes());
        py.detach(|| {
            guarded(|| {
                results.extend(bytes);
                Ok(())
            })
        })?;
        py.check_signals()?;
    }
    Ok(PyByteArray::new(py, &results))
}

#[pyfunction]
pub fn read_bonds(options: Options<'_>) -> Result<Vec<NativeBond>> {
    let (paths, spelling) = (options.all::<PathBuf>("bonds")?, options.spelling()?);
    job::run(options.py(), None, move |_| {
        Ok(bondtape::read_bonds_with(&paths, spelling)?.into_iter().map(NativeBond).collect())
    })
}

#[pyfunction]
pub fn read_curve(py: Python<'_>, path: PathBuf) -> Result<NativeCurve> {
    job::run(py, None, |_| Ok(NativeCurve(bondtape::read_curve(path)?)))
}
