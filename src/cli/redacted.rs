//! Flags whose value may hold a password.

use std::ffi::OsStr;

use clap::builder::TypedValueParser;
use clap::error::ErrorKind;

/// A value parser whose error does not quote the value, as clap's own would.
#[derive(Clone)]
pub(crate) struct Redacted<T>(pub(crate) fn(&str) -> Result<T, String>);

impl<T: Clone + Send + Sync + 'static> TypedValueParser for Redacted<T> {
    type Value = T;

    fn parse_ref(
        &self,
        command: &clap::Command,
        flag: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<T, clap::Error> {
        value.to_str().ok_or_else(|| "it is not UTF-8".to_owned()).and_then(self.0).map_err(|cause| {
            let flag = flag.map(ToString::to_string).unwrap_or_default();
            command.clone().error(ErrorKind::ValueValidation, format!("invalid value for '{flag}': {cause}"))
        })
    }
}
