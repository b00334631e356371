//! What each pass plays, and what it must end with.

use super::check::Expected;
use super::preloaded::Preloaded;
use super::setup::Setup;

pub(super) struct Workload {
    pub(super) setup: Setup,
    pub(super) input: Preloaded,
    pub(super) expected: Expected,
}
