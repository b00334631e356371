//! `--method`, for the commands that move a curve.

use crate::curve::Method;
use crate::engine::Settings;

#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct MethodFlag {
    /// Move the curve by our own filter, or by the methodology's steps alone [default: tuned]
    #[arg(long, value_enum)]
    method: Option<MethodName>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum MethodName {
    Tuned,
    Plain,
}

impl MethodFlag {
    /// The flag wins over a settings file.
    pub(super) fn over(self, settings: Settings) -> Settings {
        match self.method {
            Some(MethodName::Tuned) => settings.with_method(Method::Tuned),
            Some(MethodName::Plain) => settings.with_method(Method::Plain),
            None => settings,
        }
    }
}
