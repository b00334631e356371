//! Files through the driver.

pub(crate) mod backfill;
