//! `--topics`: the types of update that a run makes.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::engine::Update;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Topics {
    curve: bool,
    /// The only one that costs the engine anything: a walk of the book for each transaction.
    pub(in crate::run) liquidity: bool,
    liquidity_max: bool,
}

impl Topics {
    pub(crate) const ALL: Self = Self { curve: true, liquidity: true, liquidity_max: true };
    pub(crate) const WITHOUT_LIQUIDITY: Self = Self { liquidity: false, ..Self::ALL };

    #[inline]
    pub(in crate::run) fn include(self, update: &Update) -> bool {
        match update {
            Update::Curve { .. } => self.curve,
            Update::Liquidity { .. } => self.liquidity,
            Update::LiquidityMax { .. } => self.liquidity_max,
            Update::Fault { .. } | Update::Close(_) => false,
        }
    }
}

impl Default for Topics {
    fn default() -> Self {
        Self::ALL
    }
}

impl FromStr for Topics {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut topics = Self { curve: false, liquidity: false, liquidity_max: false };
        for name in text.split(',') {
            match name.trim() {
                "curve" => topics.curve = true,
                "liquidity" => topics.liquidity = true,
                "liquidity_max" => topics.liquidity_max = true,
                _ => return Err("expected some of curve, liquidity and liquidity_max, with commas between"),
            }
        }
        Ok(topics)
    }
}

impl fmt::Display for Topics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all =
            [("curve", self.curve), ("liquidity", self.liquidity), ("liquidity_max", self.liquidity_max)];
        f.write_str(
            &Vec::from_iter(all.into_iter().filter(|&(_, is_on)| is_on).map(|(name, _)| name)).join(","),
        )
    }
}
