//! The connections, and the table of routes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::{StatusCode, header};
use axum::routing::{MethodRouter, get};
use axum::{Extension, Router};
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;

use super::health::health;
use super::response::{JSON, Refusal, content};
use super::site::Site;
use super::{api, board, dashboard, guard, history, iss, metrics, stream, updates};
use crate::source::tcp::{Activity, Places, keep_alive};

/// HTTP connections at a time. A WebSocket leaves its place, and has a limit of its own.
const MAX_CONNECTIONS: usize = 256;
const MAX_HEAD_BYTES: usize = 16 << 10;
/// A connection that sends no request for this long is closed.
const IDLE_TIMEOUT: Duration = Duration::from_secs(10);
/// Then a connection gets one more [`IDLE_TIMEOUT`] to finish, so that none keeps its place for ever.
const LONGEST_CONNECTION: Duration = Duration::from_secs(300);
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const BUSY: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nretry-after: 1\r\ncontent-length: 0\r\nconnection: close\r\n\r\n";

/// The page can load nothing, and talk to nothing, but this service.
const PAGE_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'";

pub(crate) async fn serve(listener: TcpListener, site: Site) {
    let (hub, places) = (Arc::clone(&site.hub), Places::new(MAX_CONNECTIONS));
    let routes = routes(Arc::new(site));
    let mut http = hyper::server::conn::http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(IDLE_TIMEOUT).max_buf_size(MAX_HEAD_BYTES);
    loop {
        let Ok((socket, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let Some(place) = places.take(Instant::now()) else {
            hub.metrics.refusals.inc();
            drop(socket.into_std().and_then(|mut socket| std::io::Write::write(&mut socket, BUSY)));
            continue;
        };
        drop(socket.set_nodelay(true));
        keep_alive(&socket);
        let (routes, own_place) = (TowerToHyperService::new(routes.clone()), Arc::clone(&place));
        let service = service_fn(move |request| {
            own_place.note(Activity::Asked);
            routes.call(request)
        });
        let mut connection = Box::pin(http.serve_connection(TokioIo::new(socket), service).with_upgrades());
        tokio::spawn(async move {
            tokio::select! {
                biased;
                _ = &mut connection => return,
                _ = tokio::time::timeout(LONGEST_CONNECTION, place.lost()) => {}
            }
            if !place.is_mute() {
                connection.as_mut().graceful_shutdown();
                drop(tokio::time::timeout(IDLE_TIMEOUT, connection).await);
            }
        });
        // The newcomer gets a chance to speak before the next one wants its place.
        tokio::task::yield_now().await;
    }
}

fn routes(site: Arc<Site>) -> Router {
    let guarded = Router::new()
        .route("/api/status", get(api::status))
        .route("/api/curve", get(api::curve))
        .route("/api/liquidity", get(api::liquidity))
        .route("/api/scores", get(api::scores))
        .route("/api/board", board::route())
        .route("/api/books/{symbol}", get(api::book))
        .route("/api/trades", get(api::trades))
        .route("/api/updates", get(updates::page))
        .route("/api/history", get(history::days))
        .route("/api/history/curve", get(history::curve))
        .route("/api/history/yield", get(history::term))
        .route("/api/history/bonds/{symbol}", get(history::bond))
        .route("/api/history/trades", get(history::trades))
        .route("/api/closes", get(api::closes))
        .route("/api/closes/{date}", get(api::close))
        .route("/api/closes/{date}/{file}", get(api::close_file))
        .route("/iss/engines/stock/zcyc.json", get(iss::zcyc))
        .route("/metrics", get(metrics::scrape))
        .route("/ws", get(stream::upgrade).layer(Extension(Arc::new(Places::new(stream::MAX_SUBSCRIBERS)))))
        .route_layer(axum::middleware::from_fn_with_state(Arc::clone(&site), guard::admit));
    // These hold no market data. A probe has no token, and the page must load to ask for one.
    dashboard::FILES
        .iter()
        .fold(guarded, |routes, &(path, media_type, text)| routes.route(path, built_in(media_type, text)))
        .route("/healthz", get(health))
        .route("/readyz", get(api::ready))
        .route("/openapi.json", built_in(JSON, include_str!("openapi.json")))
        .fallback(async || {
            Refusal(StatusCode::NOT_FOUND, "no such route; /openapi.json lists them".to_owned())
        })
        .with_state(site)
}

fn built_in(media_type: &'static str, text: &'static str) -> MethodRouter<Arc<Site>> {
    get(async move || ([(header::CONTENT_SECURITY_POLICY, PAGE_POLICY)], content(media_type, text)))
}
