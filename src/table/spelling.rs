//! The user's word on values that have two readings. It holds for every table of the process.

use std::sync::OnceLock;

static CHOSEN: OnceLock<Spelling> = OnceLock::new();

// A doc comment here would become the help text of the whole command.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading tables")]
pub(crate) struct Spelling {
    /// How to read a date such as 03/04/2026
    #[arg(long, global = true, value_enum, value_name = "ORDER")]
    pub(super) date_order: Option<DateOrder>,
    /// How to read a size or a sum such as 1,234 or 1.234
    #[arg(long, global = true, value_enum, value_name = "MARK")]
    pub(super) decimal_mark: Option<DecimalMark>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum DateOrder {
    Dmy,
    Mdy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl Spelling {
    /// Only the first call counts.
    pub(crate) fn choose(self) {
        CHOSEN.get_or_init(|| self);
    }

    pub(crate) fn chosen() -> Self {
        CHOSEN.get().copied().unwrap_or_default()
    }
}

impl DecimalMark {
    pub(super) fn as_char(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }
}
