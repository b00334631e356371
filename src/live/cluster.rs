//! What the engine's thread asks of a cluster whose log is its only source.

use chrono::NaiveDate;

use super::Unprompted;
use crate::error::Result;
use crate::feed::journal::Carried;
use crate::run::Session;

/// Any method may block. One that stops waiting because the service stops fails as `Interrupted`.
pub(crate) trait Cluster: Send {
    /// Fails if the journal has read another log.
    fn check_log(&self, carried: &Carried) -> Result<()>;

    /// Where in the log the journal is.
    fn place(&self, carried: &Carried) -> u64;

    /// Takes the updates of the batch that `session` has just been fed. They are dropped unless
    /// that came from the log, where it ends at `place`.
    fn take_updates(&mut self, session: &mut Session, place: Option<u64>) -> Result<()>;

    /// Waits until every update is out. It comes before a checkpoint, after which a restart could not
    /// compute them again.
    fn publish_all(&self) -> Result<()>;

    /// The same before a new journal, and then tells of the close.
    fn publish_close(&self, date: NaiveDate) -> Result<()>;

    /// This step is due, or none is. It comes back as a row of the log.
    fn propose(&self, carried: &Carried, step: Option<Unprompted>);
}
