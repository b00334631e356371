//! The dashboard's files, which are built into the program.

use super::response::{CSS, HTML, SCRIPT};

/// Each one's route, media type and text.
pub(super) const FILES: &[(&str, &str, &str)] = &[
    ("/", HTML, include_str!("index.html")),
    ("/dashboard.css", CSS, include_str!("dashboard.css")),
    ("/board.js", SCRIPT, include_str!("board.js")),
    ("/bond.js", SCRIPT, include_str!("bond.js")),
    ("/charts.js", SCRIPT, include_str!("charts.js")),
    ("/columns.js", SCRIPT, include_str!("columns.js")),
    ("/curve.js", SCRIPT, include_str!("curve.js")),
    ("/dashboard.js", SCRIPT, include_str!("dashboard.js")),
    ("/dom.js", SCRIPT, include_str!("dom.js")),
    ("/feed.js", SCRIPT, include_str!("feed.js")),
    ("/format.js", SCRIPT, include_str!("format.js")),
    ("/history.js", SCRIPT, include_str!("history.js")),
    ("/market.js", SCRIPT, include_str!("market.js")),
    ("/paths.js", SCRIPT, include_str!("paths.js")),
    ("/poll.js", SCRIPT, include_str!("poll.js")),
    ("/status.js", SCRIPT, include_str!("status.js")),
    ("/terms.js", SCRIPT, include_str!("terms.js")),
];
