//! Words that the table and the plot share.

pub(super) fn path_title(path: &str) -> &'static str {
    match path {
        "live" => "Socket to subscriber",
        "numbered" => "Socket to a subscriber of the numbered stream",
        _ => "The engine",
    }
}

/// A time to three digits, with its unit.
pub(super) fn time_text(ns: f64) -> String {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    match units.into_iter().find(|(size, _)| ns >= size * 0.9995) {
        Some((size, unit)) => {
            let decimals = [99.95, 9.995].into_iter().filter(|&limit| ns / size < limit).count();
            format!("{:.decimals$} {unit}", ns / size)
        }
        None => format!("{ns:.0} ns"),
    }
}
