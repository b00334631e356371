//! `--date-order` and `--decimal-mark`, which may stand before or after any subcommand.

use crate::table::{DateOrder, DecimalMark, Spelling};

// A doc comment here would become the help text of the whole command.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading tables")]
pub(super) struct GlobalFlags {
    /// How to read a date such as 03/04/2026
    #[arg(long, global = true, value_enum, value_name = "ORDER")]
    date_order: Option<Order>,
    /// How to read a size or a sum such as 1,234 or 1.234
    #[arg(long, global = true, value_enum, value_name = "MARK")]
    decimal_mark: Option<Mark>,
}

// The same two, as a subcommand receives them.
#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct SpellingFlags {
    #[arg(from_global)]
    date_order: Option<Order>,
    #[arg(from_global)]
    decimal_mark: Option<Mark>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Order {
    Dmy,
    Mdy,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Mark {
    Point,
    Comma,
}

impl SpellingFlags {
    pub(super) fn get(self) -> Spelling {
        Spelling {
            date_order: self.date_order.map(|order| match order {
                Order::Dmy => DateOrder::Dmy,
                Order::Mdy => DateOrder::Mdy,
            }),
            decimal_mark: self.decimal_mark.map(|mark| match mark {
                Mark::Point => DecimalMark::Point,
                Mark::Comma => DecimalMark::Comma,
            }),
        }
    }
}
