//! Each live source, from `bondtape publish` or a server of the test's own.

mod broker;
mod fast;
mod fetch;
mod iss_for_broker;
mod moex;
mod poll;
mod tcp;
mod tls;
