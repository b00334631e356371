//! The flags that say what the market is, for the plain replay and the live service alike.

use std::ffi::{OsStr, OsString};

use super::scratch::Scratch;
use crate::cli::run_flags::{AnchorFlag, MarketFlags};
use crate::error::Result;
use crate::run::Options;
use crate::table::{DateOrder, DecimalMark};

/// Each file is read more than once.
pub(super) fn copy_pipes(flags: &mut MarketFlags, scratch: &Scratch) -> Result<()> {
    let MarketFlags { bonds, curve, base, fx, templates, settings, anchor: _, method: _, date: _ } = flags;
    let singles = [base, fx, templates, &mut settings.config, &mut settings.calendar].into_iter().flatten();
    for path in bonds.iter_mut().chain(curve).chain(singles) {
        *path = scratch.keep(path)?;
    }
    Ok(())
}

/// The arguments of `bondtape live`. `options` have the files that were found in the input's folders.
pub(super) fn for_service(flags: &MarketFlags, options: &Options) -> Vec<OsString> {
    let MarketFlags { base, fx, templates, settings, anchor, date, method: _, bonds: _, curve: _ } = flags;
    let files = [
        ("bonds", options.bonds.as_slice()),
        ("curve", options.curve.as_slice()),
        ("base", base.as_slice()),
        ("fx", fx.as_slice()),
        ("templates", templates.as_slice()),
        ("config", settings.config.as_slice()),
        ("calendar", settings.calendar.as_slice()),
    ];
    let anchor = anchor.map(|anchor| match anchor {
        AnchorFlag::Exchange => "exchange",
        AnchorFlag::Published => "published",
        AnchorFlag::Market => "market",
    });
    let order = options.spelling.date_order.map(|order| match order {
        DateOrder::Dmy => "dmy",
        DateOrder::Mdy => "mdy",
    });
    let mark = options.spelling.decimal_mark.map(|mark| match mark {
        DecimalMark::Point => "point",
        DecimalMark::Comma => "comma",
    });
    let date = date.map(|date| date.to_string());
    let method = options.settings.curve.method.to_string();
    let settlement_days = options.settings.market.settlement_days.get().to_string();
    let values = [
        ("method", Some(method.as_str())),
        ("settlement-days", Some(settlement_days.as_str())),
        ("anchor", anchor),
        ("date", date.as_deref()),
        ("date-order", order),
        ("decimal-mark", mark),
    ];
    let word = |name: &str, value: &OsStr| OsString::from_iter([format!("--{name}=").as_ref(), value]);
    let files =
        files.into_iter().flat_map(|(name, paths)| paths.iter().map(move |path| word(name, path.as_ref())));
    files.chain(values.into_iter().filter_map(|(name, value)| Some(word(name, value?.as_ref())))).collect()
}
