//! `bondtape live`: its journal, recovery and closes.

mod crash;
mod days;
