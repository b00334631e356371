//! All that the routes share.

use std::sync::Arc;

use crate::close::CloseFolder;
use crate::live::Hub;
use crate::source::Token;

pub(crate) struct Site {
    pub(crate) hub: Arc<Hub>,
    pub(crate) closes: CloseFolder,
    pub(crate) token: Token,
    /// The other sites whose pages may open the WebSocket.
    pub(crate) origins: Vec<String>,
}

pub(super) type Shared = axum::extract::State<Arc<Site>>;
