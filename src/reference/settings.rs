//! A user's settings file and calendar file.

use std::path::Path;

use crate::bond::Calendar;
use crate::engine::{Settings, parse_over};
use crate::error::{InFile, Result};
use crate::table::{Spelling, read_any_text};

/// Reads the files of `--config` and `--calendar`. Without one, its defaults hold.
pub fn read_settings(config: Option<&Path>, calendar: Option<&Path>, spelling: Spelling) -> Result<Settings> {
    let mut settings = match config {
        Some(path) => read_any_text(path).and_then(|text| Settings::from_toml(&text)).in_file(path)?,
        None => Settings::default(),
    };
    if let Some(path) = calendar {
        let parse = |text: String| match Calendar::is_table(&text) {
            true => Calendar::from_table(&text, spelling),
            false => parse_over(Calendar::BUILT_IN, &text),
        };
        settings.calendar = read_any_text(path).and_then(parse).in_file(path)?;
    }
    Ok(settings)
}
