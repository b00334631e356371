//! How far our curve is from the exchange's live one, as JSON for `published.json` and the status.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use serde_json::json;

use crate::curve::{Curve, PARAM_NAMES, PUBLISHED_TERMS_YEARS, Publications};
use crate::event::Zone;

const VERSION: u32 = 1;

/// A curve as its parameters and its yields at the published terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CurveJson(pub(crate) Curve);

impl Serialize for CurveJson {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let params: BTreeMap<_, _> = PARAM_NAMES.into_iter().zip(self.0.params()).collect();
        let point = |years| json!({"years": years, "yield_pct": self.0.yield_pct(years)});
        json!({"params": params, "yields": PUBLISHED_TERMS_YEARS.map(point)}).serialize(serializer)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PublishedJson {
    zone: Zone,
    pub(crate) heard: Publications,
}

impl PublishedJson {
    /// `None` if the day has had no published curve.
    pub(crate) fn new(zone: Zone, heard: Publications) -> Option<Self> {
        (!heard.is_empty()).then_some(Self { zone, heard })
    }

    pub(super) fn to_file(self) -> String {
        let mut file = json!(self);
        file["version"] = VERSION.into();
        format!("{file:#}\n")
    }
}

impl Serialize for PublishedJson {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { zone, heard } = self;
        json!({
            "time": heard.last.map(|last| zone.format(last.time)),
            "curve": heard.last.map(|last| CurveJson(last.curve)),
            "distance_bp": heard.distance_bp,
            "mean_distance_bp": heard.mean_distance_bp(),
            "max_distance_bp": heard.max_distance_bp,
            "alone_since": heard.alone_since.map(|time| zone.format(time)),
            "counts": BTreeMap::from(heard.counts()),
        })
        .serialize(serializer)
    }
}
