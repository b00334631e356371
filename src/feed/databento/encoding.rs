//! The three encodings, and how each is told from a file's first bytes.

use super::binary::{self, Binary};
use super::json::{self, Json};
use super::{Databento, Schema};
use crate::error::Result;
use crate::feed::decoder::Decoder;
use crate::feed::rows::RowDecoder;
use crate::feed::time::Clock;
use crate::table::Header;

#[derive(Clone)]
pub(in crate::feed) enum Encoding {
    Csv(Header),
    Json,
    Binary,
}

impl Encoding {
    /// The CSV is found as other tables are, by its header.
    pub(in crate::feed) fn of(head: &[u8]) -> Result<Option<Self>> {
        if head.starts_with(binary::SIGNATURE) {
            return Ok(Some(Self::Binary));
        }
        Ok(json::is_record(head)?.then_some(Self::Json))
    }

    pub(in crate::feed) fn decoder(&self, clock: Clock) -> Result<Box<dyn Decoder>> {
        Ok(match self {
            Self::Csv(header) => {
                let format = Databento::new(header, Some(Schema::of_table(header)?), clock)?;
                Box::new(RowDecoder::new(header, clock.spelling, format))
            }
            Self::Json => Box::new(Json::new(clock)?),
            Self::Binary => Box::new(Binary::new(clock)?),
        })
    }
}
