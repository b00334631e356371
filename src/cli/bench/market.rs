//! The flags of `replay` that say what the market is. They are kept as given, so that the plain
//! replay and the live service get the very same.

use std::ffi::OsString;
use std::path::Path;

use clap::{ArgMatches, Args, Command, FromArgMatches};

use super::scratch::Scratch;
use crate::cli::run_flags::RunFlags;
use crate::error::{Error, Result};
use crate::feed::Inputs;

const FILES: [&str; 6] = ["bonds", "curve", "base", "templates", "config", "calendar"];
const VALUES: [&str; 2] = ["anchor", "date"];
/// These hold for the whole process, so only another process must be told.
const GLOBAL: [&str; 2] = ["date_order", "decimal_mark"];

/// Each flag's name in clap, with its value.
#[derive(Clone, Debug)]
pub(super) struct MarketFlags(Vec<(&'static str, OsString)>);

impl MarketFlags {
    /// Each file is read more than once.
    pub(super) fn keep_pipes(&mut self, scratch: &Scratch) -> Result<()> {
        for (_, path) in self.0.iter_mut().filter(|(name, _)| FILES.contains(name)) {
            *path = scratch.keep(Path::new(path))?.into();
        }
        Ok(())
    }

    /// Takes the terms and the curve from the input's folders, as `replay` does.
    pub(super) fn complete_from(&mut self, inputs: &Inputs) {
        let curves = inputs.curve_files().iter().filter(|path| path.extension() == Some("json".as_ref()));
        for (name, found) in [("bonds", Vec::from_iter(inputs.bonds_files())), ("curve", curves.collect())] {
            if self.0.iter().all(|&(given, _)| given != name) {
                self.0.extend(found.into_iter().map(|path| (name, path.into())));
            }
        }
    }

    pub(super) fn for_replay(&self, out: &Path) -> Result<RunFlags> {
        let given = self.0.iter().map(word);
        let words = given.chain(["--fresh".into(), word(&("out", out.into()))]);
        let matches = crate::cli::spelling::GlobalFlags::augment_args(replay_command())
            .no_binary_name(true)
            .try_get_matches_from(words);
        matches.and_then(|matches| RunFlags::from_arg_matches(&matches)).map_err(Error::new)
    }

    pub(super) fn for_live(&self) -> Vec<OsString> {
        self.0.iter().map(word).collect()
    }
}

fn word((name, value): &(&str, OsString)) -> OsString {
    OsString::from_iter([format!("--{}=", name.replace('_', "-")).as_ref(), value.as_os_str()])
}

fn replay_command() -> Command {
    RunFlags::augment_args(Command::new("replay"))
}

impl Args for MarketFlags {
    fn augment_args(command: Command) -> Command {
        let is_shared = |flag: &&clap::Arg| FILES.iter().chain(&VALUES).any(|&name| flag.get_id() == name);
        let replay = replay_command();
        command.args(
            replay.get_arguments().filter(is_shared).map(|flag| flag.clone().help_heading("The market")),
        )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for MarketFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let values =
            |name| matches.get_raw(name).into_iter().flatten().map(move |value| (name, value.to_owned()));
        Ok(Self(FILES.into_iter().chain(VALUES).chain(GLOBAL).flat_map(values).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
