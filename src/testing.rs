//! What the unit tests of several modules share.

use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use serde_json::{Value, json};

pub(crate) fn date(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

pub(crate) fn shared(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name)
}

pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self) -> PathBuf {
        self.0.path().to_owned()
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }
}

/// A made-up ISS response, in extended JSON, about one bond on Monday 2026-03-02,
/// with `changes` to its values.
pub(crate) fn snapshot(changes: Value) -> Value {
    let mut blocks = json!({
        "securities": [{
            "SECID": "SU26251RMFS7", "BOARDID": "TQOB", "SECNAME": "ОФЗ-ПД 26251", "FACEVALUE": 1000,
            "FACEUNIT": "SUR", "COUPONPERCENT": 9.5, "COUPONVALUE": 49.19, "COUPONPERIOD": 189,
            "NEXTCOUPON": "2026-03-04", "MATDATE": "2030-08-28", "BUYBACKDATE": "0000-00-00",
            "SETTLEDATE": "2026-03-03",
        }],
        "marketdata": [{
            "SECID": "SU26251RMFS7", "BOARDID": "TQOB", "BID": 85.1, "OFFER": null, "LAST": 85.2, "VOLTODAY": 10,
            "VALTODAY": 8520, "TRADINGSTATUS": "T", "UPDATETIME": "10:45:00", "SYSTIME": "2026-03-02 11:00:00",
        }],
        "dataversion": [{"trade_date": "2026-03-02", "trade_session_date": "2026-03-02"}],
    });
    for rows in blocks.as_object_mut().unwrap().values_mut() {
        for (name, value) in rows[0].as_object_mut().unwrap() {
            *value = changes.get(name).unwrap_or(value).clone();
        }
    }
    json!([{"charsetinfo": {"name": "utf-8"}}, blocks])
}
