//! pcap and pcapng files, written here byte by byte.

use super::recovery::{list, trades};
use super::{address, encode, receive};
use crate::feed::fast::testing::{plan, simulate};
use crate::feed::fast::{Datagram, Templates};
use crate::feed::testing::{check_decoder, decode, options, read};
use crate::sim::Plan;
use crate::testing::Folder;

const ETHERNET: (u32, &[u8]) = (1, b"dddddd......\x08\x00");
const VLAN: (u32, &[u8]) = (1, b"dddddd......\x88\xA8\x00\x07\x81\x00\x00\x05\x08\x00");
const COOKED: (u32, &[u8]) = (113, b"..............\x08\x00");
const COOKED_2: (u32, &[u8]) = (276, b"\x08\x00..................");

fn frame(link_header: &[u8], (to, payload): &Datagram) -> Vec<u8> {
    let length = |header_bytes: u16| (payload.len() as u16 + header_bytes).to_be_bytes();
    let ip = [&[0x45, 0][..], &length(28), &[0, 0, 0x40, 0, 1, 17, 0, 0, 127, 0, 0, 1], &to.ip().octets()];
    let udp = [[0, 9], to.port().to_be_bytes(), length(8), [0, 0]];
    [link_header, &ip.concat(), udp.as_flattened(), payload, b"padding"].concat()
}

fn pcap((link, header): (u32, &[u8]), datagrams: &[Datagram], word: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, link].map(word).concat();
    for frame in datagrams.iter().map(|datagram| frame(header, datagram)) {
        file.extend([0, 0, frame.len() as u32, frame.len() as u32].map(word).concat());
        file.extend(frame);
    }
    file
}

fn pcapng((link, header): (u32, &[u8]), datagrams: &[Datagram]) -> Vec<u8> {
    let block = |kind: u32, words: &[u32], data: &[u8]| {
        let mut body: Vec<_> =
            words.iter().flat_map(|word| word.to_le_bytes()).chain(data.to_vec()).collect();
        body.resize(body.len().next_multiple_of(4), 0);
        let length = (body.len() as u32 + 12).to_le_bytes();
        [&kind.to_le_bytes()[..], &length, &body, &length].concat()
    };
    let mut file = block(0x0A0D_0D0A, &[0x1A2B_3C4D, 1, u32::MAX, u32::MAX], &[]);
    file.extend(block(1, &[link, 65_535], &[]));
    for frame in datagrams.iter().map(|datagram| frame(header, datagram)) {
        file.extend(block(6, &[0, 0, 0, frame.len() as u32, frame.len() as u32], &frame));
    }
    file
}

fn datagrams() -> Vec<Datagram> {
    encode(&Templates::default(), &simulate(Plan { events: 30, ..plan(1) }))[..12].to_vec()
}

#[test]
fn every_kind_of_capture_gives_the_events_of_its_datagrams() {
    let datagrams = datagrams();
    let (expected, _) = receive(&Templates::default(), &datagrams);
    assert!(expected.events.len() >= 10);
    for link in [ETHERNET, VLAN, COOKED, COOKED_2] {
        let legacy = [u32::to_le_bytes, u32::to_be_bytes].map(|word| pcap(link, &datagrams, word));
        for found in legacy.into_iter().chain([pcapng(link, &datagrams)]).map(decode) {
            assert_eq!((&found.events, &found.lines), (&expected.events, &expected.lines));
            assert_eq!(found.problems(), []);
        }
    }
}

#[test]
fn a_capture_that_is_cut_short_keeps_its_whole_frames() {
    let file = pcap(ETHERNET, &datagrams(), u32::to_le_bytes);
    let found = decode(&file[..file.len() - 1]);
    assert_eq!(found.problems(), [(12, None, "a record that the end of the file cuts short")]);
    assert_eq!(found.lines.last(), Some(&11));
}

#[test]
fn the_template_file_of_the_options_is_used() {
    let xml = include_str!("../../../../config/fast.xml").replace("id=\"101\"", "id=\"7\"");
    let events = simulate(Plan { events: 30, ..plan(1) });
    let (folder, mut options) = (Folder::new(), options());
    let capture = [folder.write("day", pcapng(ETHERNET, &encode(&Templates::parse(&xml).unwrap(), &events)))];
    assert!(read(&capture, options.clone()).unwrap().problems()[0].2.contains("--templates"));
    options.templates = Some(folder.write("templates.xml", xml));
    assert_eq!(read(&capture, options).unwrap().problems(), []);
}

#[test]
fn a_later_capture_recovers_only_the_trades_that_the_earlier_one_lacks() {
    let folder = Folder::new();
    let files = [("1", trades(1, "A", 1)), ("2", list((5, 1), "A", 2, &[1, 2]))].map(|(name, packet)| {
        let (feed, bytes) = packet.encode(&Templates::default()).unwrap();
        folder.write(name, pcapng(ETHERNET, &[(address(feed), bytes)]))
    });
    let traded = read(&files, options()).unwrap().actions().into_iter().filter_map(|action| action.traded());
    assert_eq!(Vec::from_iter(traded.map(|trade| trade.qty.0)), [1, 2]);
}

#[test]
fn damage_and_cuts_do_no_harm() {
    check_decoder(&pcap(VLAN, &datagrams(), u32::to_le_bytes));
    check_decoder(&pcapng(COOKED, &datagrams()));
}
