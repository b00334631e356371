//! The live service's HTTP side: JSON, the WebSocket, the exchange's own route, metrics and the
//! dashboard. It runs as tokio tasks and only ever reads the hub, the day log and the output folder,
//! so no reader can slow the engine. A new route goes into `server.rs` and `openapi.json`.

mod api;
mod board;
mod dashboard;
mod follower;
mod guard;
mod health;
mod history;
mod iss;
mod metrics;
mod published_metrics;
mod reload_metrics;
mod response;
mod server;
mod site;
mod stream;
mod subscription;
mod updates;

pub(crate) use server::serve;
pub(crate) use site::Site;
