//! Moscow Exchange's FAST feeds over UDP: the source and its publisher. Only the sockets are here;
//! the protocol is in `feed::fast`.

mod listen;
mod multicast;
mod send;
#[cfg(test)]
mod tests;
mod url;

pub(crate) use multicast::FastSource;
pub(crate) use send::send;
pub(crate) use url::FastUrl;
