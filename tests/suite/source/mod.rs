//! Each live source, from `bondtape publish` or a server of the test's own.

mod broker;
mod fast;
mod fetch;
mod moex;
mod poll;
mod tcp;
