//! What a session has refused since it was last asked, whichever days that fell in.

use super::Session;
use super::faults::Refused;
use crate::feed::wire::Tally;

impl Session {
    /// `rows` is how many it has been fed since then.
    pub(crate) fn take_tally(&mut self, rows: u64) -> Tally {
        let Refused { by_fault, passed_over } = std::mem::take(&mut self.recorder.faults.refused);
        let name = |fault| serde_json::json!(fault).as_str().unwrap_or_default().to_owned();
        let refused = by_fault.into_iter().map(|(fault, count)| (name(fault), count)).collect();
        Tally { rows, refused, passed_over }
    }
}
