//! Moscow Exchange's FAST feeds over UDP.

mod listen;
mod send;
#[cfg(test)]
mod tests;
mod url;

pub(crate) use listen::{Listening, listen};
pub(crate) use send::send;
pub(crate) use url::FastUrl;
