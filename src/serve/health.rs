//! `/healthz`. It answers with status 200 while the process lives, since a restart would not mend a feed.

use axum::extract::State;
use axum::response::Response;

use super::response::content;
use super::site::Shared;

pub(super) async fn health(State(site): Shared) -> Response {
    let refusing = site.hub.refusals.present().map(|tally| format!("degraded: refusing {tally}\n"));
    content("text/plain", refusing.unwrap_or_else(|| "ok\n".to_owned()))
}
