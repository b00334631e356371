//! How a source asks the service to read its files again, and follows the bonds that they list.

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::sync::{mpsc, oneshot, watch};

use crate::bond::Bond;
use crate::error::{ErrorKind, Result};
use crate::reference::lots::Lots;

/// What a reload found changed, such as `terms` or `curve`. It is empty if the files were as before.
pub(crate) type Changes = Vec<&'static str>;

/// The bonds that the operator's files list.
#[derive(Debug, Default)]
pub(crate) struct Listed {
    /// In order of symbol.
    pub(crate) bonds: Vec<Bond>,
    /// Each bond's main board, where the exchange's own rows gave its terms.
    pub(crate) boards: BTreeMap<String, String>,
}

impl Listed {
    pub(crate) fn symbols(&self) -> Vec<String> {
        self.bonds.iter().map(|bond| bond.symbol.clone()).collect()
    }

    pub(crate) fn lots(&self) -> Lots {
        let mut lots = Lots::default();
        lots.give(&self.bonds);
        lots
    }
}

/// A source's end.
#[derive(Clone)]
pub(crate) struct Reloads {
    requests: mpsc::Sender<oneshot::Sender<Result<Changes>>>,
    listed: watch::Receiver<Arc<Listed>>,
}

/// The service's end.
pub(crate) struct ReloadRequests {
    /// It holds one. When it is full, whoever asks waits.
    pub(crate) requests: mpsc::Receiver<oneshot::Sender<Result<Changes>>>,
    pub(crate) listed: watch::Sender<Arc<Listed>>,
}

impl Reloads {
    pub(crate) fn new(listed: Listed) -> (Self, ReloadRequests) {
        let ((asking, requests), (telling, listed)) = (mpsc::channel(1), watch::channel(Arc::new(listed)));
        (Self { requests: asking, listed }, ReloadRequests { requests, listed: telling })
    }

    /// Has the service read its files again, as SIGHUP does. It returns once a change is on disk, and
    /// so before any row that is sent afterwards. After an error all the old files stay in force.
    /// The service logs the outcome itself.
    pub(crate) async fn reload(&self) -> Result<Changes> {
        let (reply, outcome) = oneshot::channel();
        drop(self.requests.send(reply).await);
        outcome.await.map_err(|_| ErrorKind::Interrupted.because("the service is stopping"))?
    }

    pub(crate) fn listed(&self) -> Arc<Listed> {
        Arc::clone(&self.listed.borrow())
    }

    /// It changes after each reload that changes the terms or the boards, and starts as seen.
    pub(crate) fn watch(&self) -> watch::Receiver<Arc<Listed>> {
        let mut listed = self.listed.clone();
        listed.mark_unchanged();
        listed
    }
}
