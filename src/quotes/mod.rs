//! One composite quote a day from many vendors'. Clause numbers are those of Cbonds Estimation.
//!
//! It is given a day's quotes and its own last state. It uses `bond` and `event`, and no file or clock.

mod chain;
mod composer;
mod history;
mod settings;
mod stop_list;
mod vendor;

pub(crate) use chain::{Composite, Step, Verdict};
pub(crate) use composer::{BondFacts, Composer, ComposerState, Outcome};
pub(crate) use settings::QuoteSettings;
pub(crate) use stop_list::{Stop, StopKind};
pub(crate) use vendor::{VendorKind, VendorQuote, Vendors};
