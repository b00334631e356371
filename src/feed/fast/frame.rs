//! The UDP datagram inside a captured frame.

use std::net::SocketAddrV4;

use pcap_parser::Linktype;

use crate::error::Error;
use crate::feed::reject::Reject;

const IPV4: u16 = 0x0800;
const VLAN_TAGS: [u16; 3] = [0x8100, 0x88A8, 0x9100];
const UDP: u8 = 17;
const UDP_HEADER_BYTES: usize = 8;
/// The flag for more fragments, and the fragment's offset.
const FRAGMENT_BITS: u16 = 0x3FFF;

/// Where a datagram was sent, and its payload. `None` for traffic other than UDP over IPv4.
pub(super) fn datagram(link: Linktype, frame: &[u8]) -> Result<Option<(SocketAddrV4, &[u8])>, Reject> {
    let cut_short = || "a frame that is cut short; capture with a larger snap length".to_owned();
    let (type_at, header_bytes) = match link {
        Linktype::ETHERNET => (12, 14),
        Linktype::LINUX_SLL => (14, 16),
        Linktype::LINUX_SLL2 => (0, 20),
        Linktype(other) => {
            let cause = format!("the capture's link type is {other}; Ethernet or Linux cooked is needed");
            return Err(Error::new(cause).into());
        }
    };
    let (protocol, ip) = untagged(frame, type_at, header_bytes).ok_or_else(cut_short)?;
    if protocol != IPV4 || *ip.get(9).ok_or_else(cut_short)? != UDP {
        return Ok(None);
    }
    if u16_at(ip, 6).is_some_and(|bits| bits & FRAGMENT_BITS != 0) {
        return Err("a fragment of an IP packet; these are not put together".to_owned().into());
    }
    Ok(Some(udp(ip).ok_or_else(cut_short)?))
}

fn untagged(frame: &[u8], type_at: usize, header_bytes: usize) -> Option<(u16, &[u8])> {
    let (mut protocol, mut rest) = (u16_at(frame, type_at)?, frame.get(header_bytes..)?);
    while VLAN_TAGS.contains(&protocol) {
        (protocol, rest) = (u16_at(rest, 2)?, rest.get(4..)?);
    }
    Some((protocol, rest))
}

fn udp(ip: &[u8]) -> Option<(SocketAddrV4, &[u8])> {
    let host: [u8; 4] = *ip.get(16..)?.first_chunk()?;
    let udp = ip.get(usize::from(ip.first()? & 0x0F) * 4..)?;
    // The length matters: a short frame is padded.
    let payload = udp.get(UDP_HEADER_BYTES..u16_at(udp, 4)?.into())?;
    Some((SocketAddrV4::new(host.into(), u16_at(udp, 2)?), payload))
}

fn u16_at(bytes: &[u8], at: usize) -> Option<u16> {
    bytes.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
}
