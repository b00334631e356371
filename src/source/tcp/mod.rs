//! bondtape's own events over TCP: the source and its publisher. Only the sockets are here; the
//! messages are in `feed::wire`.

mod listen;
mod places;
mod publish;

pub(crate) use listen::TcpSource;
pub(crate) use places::{Activity, Place, Places, keep_alive};
pub(crate) use publish::publish;
