//! Bond indices: the Euro-Cbonds family, and CCIL's Broad and Liquid.
//!
//! It is given a day's prices or trades and its own last state. It reads no file and no clock, and
//! uses nothing of the engine or the layers on it.

mod basket;
mod cbonds;
mod cbonds_list;
mod ccil;
mod ccil_list;
mod ccil_model;
mod exclusion;
mod holding;
mod profile;
mod rating;
mod settings;

pub(crate) use basket::{Index, IndexDay, IndexValue};
pub(crate) use cbonds::{Cbonds, CbondsState};
pub(crate) use ccil::{Ccil, CcilState, Trade};
pub(crate) use exclusion::Exclusion;
pub(crate) use holding::{Constituent, Notice, PriceSource};
pub(crate) use profile::{BondClass, Issue, Profile, Row, Seniority, Structure, Universe};
pub(crate) use rating::Rating;
pub(crate) use settings::IndexSettings;
