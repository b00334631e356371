//! Values, templates and damaged packets.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use super::{encode, problems, receive};
use crate::feed::fast::fields::Value;
use crate::feed::fast::templates::Kind;
use crate::feed::fast::testing::{plan, simulate};
use crate::feed::fast::time::read_sending_time;
use crate::feed::fast::wire::{Reader, write_value};
use crate::feed::fast::{Feed, Templates};
use crate::feed::testing::runner;
use crate::sim::Plan;

#[test]
fn values_have_their_worked_bytes() {
    let examples: [(Value, Kind, bool, &[u8]); 10] = [
        // 57 × 128² + 69 × 128 + 35
        (Value::Integer(942_755), Kind::Unsigned, false, &[57, 69, 0x80 | 35]),
        (Value::Integer(0), Kind::Unsigned, true, &[0x81]),
        (Value::Absent, Kind::Unsigned, true, &[0x80]),
        (Value::Integer(64), Kind::Signed, false, &[0, 0xC0]),
        (Value::Integer(-64), Kind::Signed, true, &[0xC0]),
        (Value::Integer(-65), Kind::Signed, false, &[0x7F, 0xBF]),
        // 5 × 128 + 69
        (Value::decimal(709, -2), Kind::Decimal, true, &[0xFE, 5, 0x80 | 69]),
        (Value::text("AB"), Kind::Ascii, true, &[b'A', 0x80 | b'B']),
        (Value::text(""), Kind::Ascii, true, &[0, 0x80]),
        (Value::text("AB"), Kind::Bytes, true, &[0x83, b'A', b'B']),
    ];
    for (value, kind, is_nullable, bytes) in examples {
        let mut written = Vec::new();
        write_value(&mut written, value, kind, is_nullable).unwrap();
        assert_eq!((&written[..], Reader(bytes).value(kind, is_nullable)), (bytes, Ok(value)));
    }
}

#[test]
fn sending_times_come_in_three_layouts() {
    let read = |digits, year| read_sending_time(digits, year).ok();
    assert_eq!(read(170_125_080_709_000_030, None), "2017-01-25T08:07:09.000030Z".parse().ok());
    assert_eq!(read(20_161_028_204_238_532, None), "2016-10-28T20:42:38.532Z".parse().ok());
    assert_eq!(read(1_221_185_133_998_224, Some(2016)), "2016-12-21T18:51:33.998224Z".parse().ok());
    assert_eq!([read(1_221_185_133_998_224, None), read(171_325_080_709_000_030, None)], [None, None]);
}

#[test]
fn a_template_file_that_cannot_be_used_says_why() {
    let error = |xml: &str| Templates::parse(xml).unwrap_err().to_string();
    let delta = "<template id='1'>\n<int32 name='A'><delta/></int32></template>";
    assert_eq!(error(delta), "line 2: <delta> is not supported");
    assert_eq!(error("<templates/>"), "there is no template named X-OLR-FOND");
    assert!(error("time,symbol").starts_with("not an XML file of FAST templates"));
}

#[test]
fn an_unknown_template_id_names_the_flag() {
    let datagram = (super::address(Feed::Orders), vec![1, 0, 0, 0, 0xC0, 0x13, 0xD8]);
    let (received, _) = receive(&Templates::default(), &[datagram]);
    let message = "the unknown template id 2520; give the feed's template file with --templates";
    assert_eq!(problems(&received), [message]);
}

#[test]
fn damaged_and_arbitrary_packets_cause_no_panic() {
    let templates = Templates::default();
    let mut sent = encode(&templates, &simulate(Plan { events: 30, ..plan(1) }));
    sent.truncate(60);
    let patch = prop_oneof![3 => vec(any::<u8>(), 1), 1 => vec(any::<u8>(), 0..40)];
    let edit = (any::<Index>(), any::<Index>(), prop_oneof![4 => Just(1_usize), 1 => 0..2_000_usize], patch);
    let check = |edits: Vec<(Index, Index, usize, Vec<u8>)>| {
        let mut datagrams = sent.clone();
        for (datagram, place, removed, patch) in edits {
            let (_, bytes) = datagram.get_mut(&mut datagrams);
            let at = place.index(bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + removed), patch);
        }
        let (received, health) = receive(&templates, &datagrams);
        prop_assert!(received.events.is_sorted_by_key(|event| event.time));
        prop_assert!(received.events.last().is_none_or(|event| !event.more));
        prop_assert!(problems(&received).len() as u64 >= health.malformed.get());
        Ok(())
    };
    runner().run(&vec(edit, 1..40), check).unwrap();
}
