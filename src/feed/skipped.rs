//! An input that is passed over, such as the empty file that a failed download leaves.

use super::decoder::Decoder;
use super::output::Output;
use crate::error::Result;

/// It holds the reason.
pub(super) struct Skipped(pub(super) String);

impl Decoder for Skipped {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        if at_end {
            out.warn(format!("{}, so it is passed over", self.0));
        }
        Ok(input.len())
    }
}
