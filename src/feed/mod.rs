//! Files in, events out: one decoder for each format.

mod batch;

pub(crate) use batch::{Batch, Note};
