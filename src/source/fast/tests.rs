use std::net::UdpSocket;
use std::time::Duration;

use tokio_stream::StreamExt;

use super::listen::listen;
use super::{FastUrl, send};
use crate::event::Zone;
use crate::feed::fast::testing::{Books, plan, simulate};
use crate::feed::fast::{Faults, Feed, Sender, Templates};

/// Only so that a broken build fails where it would hang.
const GIVE_UP_AFTER: Duration = Duration::from_secs(300);

fn addresses(url: &str) -> [Vec<u16>; 5] {
    let url: FastUrl = url.parse().unwrap();
    Feed::ALL.map(|feed| url.lines(feed).map(|line| line.address.port()).collect())
}

#[test]
fn a_feed_with_no_address_shares_those_of_the_orders() {
    assert_eq!(addresses("udp://127.0.0.1:1"), [[1]; 5]);
    let url = "udp://239.195.1.1:1?b=239.195.129.1:2&snapshots=239.195.1.3:3&status=239.195.1.4:4";
    assert_eq!(addresses(url), [vec![1, 2], vec![1, 2], vec![3], vec![1, 2], vec![4]]);
}

#[test]
fn nothing_leaves_the_machine_unless_asked() {
    let url: FastUrl = "udp://239.195.1.1:16001".parse().unwrap();
    assert!(url.all_lines().all(|line| line.interface.is_loopback()) && url.ttl == 0);
    assert!("udp://192.0.2.1:16001".parse::<FastUrl>().unwrap_err().contains("interface="));
}

#[test]
fn line_b_has_the_sender_and_interface_of_line_a_unless_given_its_own() {
    let hosts = |keys: &str| {
        let url: FastUrl = format!("udp://239.195.1.1:1?b=239.195.129.1:2&{keys}").parse().unwrap();
        Vec::from_iter(
            url.lines(Feed::Trades)
                .map(|line| (line.interface.octets()[3], line.source.map(|it| it.octets()[3]))),
        )
    };
    assert_eq!(hosts("source=127.0.0.5&interface=127.0.0.6"), [(6, Some(5)), (6, Some(5))]);
    assert_eq!(
        hosts("source_b=127.0.0.7&interface_b=127.0.0.8&source=127.0.0.5"),
        [(1, Some(5)), (8, Some(7))]
    );
}

#[test]
fn a_bad_url_says_what_is_wrong() {
    let error = |url: &str| url.parse::<FastUrl>().unwrap_err();
    assert!(error("udp://239.195.1.1").starts_with("\"239.195.1.1\" is not an IPv4 address and port"));
    assert!(
        error("udp://239.195.1.1:1?trade=239.195.1.2:2").starts_with("unknown key \"trade\": use b, trades")
    );
}

/// `PORT` in `url` stands for a port that is free.
async fn check_books_arrive(url: &str) {
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let url: FastUrl = url.replace("PORT", &port.to_string()).parse().unwrap();
    let mut batches = listen(&url, Templates::default(), Zone::MOSCOW).unwrap();
    let (health, events) = (batches.health(), simulate(plan(1)));
    let expected = Books::of(&events).depths();
    let faults = Faults { loss: 0.1, duplicate: 0.05, reorder: 0.1, seed: 1 };
    let sender = Sender::new(Templates::default(), Zone::MOSCOW, Default::default());
    let sending = send(&url, sender, tokio_stream::once(Ok(events)), faults);
    let receiving = async {
        let mut books = Books::default();
        while books.depths() != expected {
            books.apply(&batches.next().await.unwrap().unwrap(), |_, _| ());
        }
    };
    let (sent, received) = tokio::join!(sending, tokio::time::timeout(GIVE_UP_AFTER, receiving));
    sent.unwrap();
    received.unwrap();
    assert!(health.gaps.get() > 0 && health.duplicates.get() > 0, "{health:?}");
    assert_eq!(health.malformed.get(), 0);
}

#[tokio::test]
async fn a_day_arrives_over_lossy_multicast_on_loopback() {
    let lines = "b=239.195.129.1:PORT&trades=239.195.1.2:PORT&snapshots=239.195.1.3:PORT";
    check_books_arrive(&format!("udp://239.195.1.1:PORT?{lines}&interface=127.0.0.1&ttl=0")).await;
}

#[tokio::test]
async fn a_lone_unicast_address_carries_all_feeds() {
    check_books_arrive("udp://127.0.0.1:PORT").await;
}
