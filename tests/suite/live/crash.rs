//! Nothing that was acknowledged is lost, and the close has the bytes of an unbroken replay.

use std::fs;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Dice;

use crate::harness::service::{LIVE, MARKET, Service, connect, simulated};
use crate::harness::{BONDTAPE, Process, Scratch, eventually, in_repo};

const FIRST_JOURNAL: &str = "state/journal/000001.journal";
/// In `tests/fixtures/live/v1.journal`: three of `board.json` and four of `events.csv`.
const STORED_EVENTS: u64 = 7;
const PREAMBLE_BYTES: usize = 20;
const RECORD_HEAD_BYTES: usize = 12;
const ENGINE_VERSION_AT: usize = "bondtape-checkpoint".len() + 4;

fn flip(scratch: &Scratch, name: &str, at: impl Fn(usize) -> usize) {
    let mut bytes = fs::read(scratch.path(name)).unwrap();
    let at = at(bytes.len());
    bytes[at] ^= 0x55;
    scratch.write(name, bytes);
}

fn journals(scratch: &Scratch) -> Vec<PathBuf> {
    let names = scratch.tree("state/journal").into_keys().filter(|name| name.ends_with(".journal"));
    names.map(|name| scratch.path("state/journal").join(name)).collect()
}

/// Cuts two simulated days into files in `parts`, each of which is then one frame, with bad rows
/// among them. Replays those into `expected`.
fn days_in_parts() -> Scratch {
    let scratch = simulated("--events 2400 --days 2");
    fs::create_dir(scratch.path("parts")).unwrap();
    for date in ["20260625", "20260626"] {
        let log = scratch.read(&format!("day/OrderLog{date}.txt"));
        let lines: Vec<&str> = log.lines().collect();
        for (at, rows) in lines[1..].chunks(60).enumerate() {
            let bad = if at == 33 { "\n1,SU26238RMFS4,B,oops,1,1,50,1,," } else { "" };
            scratch.write(
                &format!("parts/{date}-{at:02}.txt"),
                format!("{}\n{}{bad}\n", lines[0], rows.join("\n")),
            );
        }
    }
    scratch.ok(&format!("replay parts {MARKET} --out expected --fresh"));
    scratch
}

/// Passes at most `budget` of the publisher's bytes on, so that the kill falls within the day.
fn relay(mut publisher: TcpStream, service: Service, budget: u64, delay: Duration) {
    let mut ingest = connect(&service.ingest);
    let (mut replies, mut back) = (ingest.try_clone().unwrap(), publisher.try_clone().unwrap());
    let replying = std::thread::spawn(move || drop(std::io::copy(&mut replies, &mut back)));
    publisher.set_nonblocking(false).unwrap();
    publisher.set_read_timeout(Some(delay + Duration::from_millis(100))).unwrap();
    let (mut limited, mut bytes) = ((&mut publisher).take(budget), [0; 512]);
    while let Ok(length @ 1..) = limited.read(&mut bytes) {
        ingest.write_all(&bytes[..length]).unwrap();
    }
    std::thread::sleep(delay);
    drop(service);
    replying.join().unwrap();
    drop(publisher.shutdown(Shutdown::Both));
}

/// Leaves what a crash in the middle of a write may: part of a record, a record whose content
/// never reached the disk, or zeros.
fn tear(scratch: &Scratch, dice: &mut Dice) {
    let path = journals(scratch).pop().unwrap();
    let mut bytes = fs::read(&path).unwrap();
    let content_bytes = u32::from_le_bytes(bytes[PREAMBLE_BYTES..][..4].try_into().unwrap()) as usize;
    let mut record = bytes[PREAMBLE_BYTES..][..RECORD_HEAD_BYTES + content_bytes].to_vec();
    match dice.random_range(0..3) {
        0 => record.truncate(dice.random_range(1..record.len())),
        1 => record[RECORD_HEAD_BYTES..].fill(0),
        _ => record.fill(0),
    }
    bytes.extend(record);
    fs::write(path, bytes).unwrap();
}

/// Publishes to a service that is killed again and again. Gives how often.
fn publish_through_kills(scratch: &Scratch, dice: &mut Dice) -> u32 {
    let front = TcpListener::bind("127.0.0.1:0").unwrap();
    front.set_nonblocking(true).unwrap();
    let mut publish = scratch.command(&format!("publish parts --to tcp://{}", front.local_addr().unwrap()));
    let mut publisher = Process(publish.stderr(Stdio::null()).spawn().unwrap());
    let flags = format!("{MARKET} --checkpoint-events 300");
    let (mut kills, mut stalls) = (0, 0);
    loop {
        let service = Service::start(scratch, &flags);
        let before = scratch.tree("state/journal");
        let next = eventually("the publisher connects or ends", || {
            publisher.0.try_wait().unwrap().map(Err).or_else(|| front.accept().ok().map(Ok))
        });
        let Ok((connection, _)) = next else {
            assert!(next.unwrap_err().success());
            return kills;
        };
        // Without progress the service lives longer, so that a slow machine gets to the end too.
        let delay = Duration::from_micros(dice.random_range(0..4000) << stalls.min(10));
        relay(connection, service, dice.random_range(1000..8000), delay);
        stalls = if scratch.tree("state/journal") == before { stalls + 1 } else { 0 };
        kills += 1;
        match dice.random_range(0..10) {
            0..4 => tear(scratch, dice),
            4 => drop(fs::remove_file(scratch.path("state/checkpoint"))),
            5 => {
                let _recovering = Process(
                    scratch.command(&format!("{LIVE} {flags}")).stderr(Stdio::null()).spawn().unwrap(),
                );
                std::thread::sleep(Duration::from_millis(dice.random_range(0..30)));
            }
            _ => {}
        }
    }
}

#[test]
fn a_hundred_kills_change_no_byte_of_the_closes() {
    let scratch = days_in_parts();
    assert_eq!(scratch.json("expected/2026-06-26/quality.json")["problems"]["malformed_row"]["count"], 1);
    let (mut dice, mut kills) = (Dice::seed_from_u64(4), 0);
    while kills < 100 {
        kills += publish_through_kills(&scratch, &mut dice);
        scratch.assert_same_files("expected", "out");
        scratch.ok(&format!("replay state/journal {MARKET} --out again"));
        scratch.assert_same_files("expected", "again");
        ["state", "out", "again"].iter().for_each(|folder| fs::remove_dir_all(scratch.path(folder)).unwrap());
    }
}

#[test]
fn sigterm_leaves_a_checkpoint_with_nothing_to_replay() {
    let scratch = simulated("--events 3000");
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "day --no-close");
    service.stop();
    let service = Service::start(&scratch, MARKET);
    assert_eq!(service.recovery(), (None, 0));
    assert_eq!(service.get("/api/liquidity")["data"].as_array().unwrap().len(), 12);
    service.publish(&scratch, "day");
    scratch.assert_same_files("expected", "out");
}

#[test]
fn an_unusable_checkpoint_is_survived_with_the_days_journal_and_the_last_close() {
    let scratch = simulated("--events 1500 --days 3");
    let flags = format!("{MARKET} --keep-journals 0");
    let mut service = Service::start(&scratch, &flags);
    service.publish(&scratch, "day --no-close");
    assert_eq!(journals(&scratch), [scratch.path("state/journal/000003.journal")]);
    for (at, cause) in [(ENGINE_VERSION_AT, "it is of another version"), (200, "it is damaged")] {
        service.stop();
        flip(&scratch, "state/checkpoint", |_| at);
        service = Service::start(&scratch, &flags);
        let (why, events) = service.recovery();
        assert!(why.is_some_and(|why| why.contains(cause)) && events == 1500, "{}", service.log());
    }
    service.publish(&scratch, "day");
    scratch.assert_same_files("expected", "out");

    service.stop();
    fs::remove_file(scratch.path("state/checkpoint")).unwrap();
    scratch.fails(&format!("{LIVE} {flags} --out elsewhere"), 1, "goes on from this close, which is missing");
    let service = Service::start(&scratch, &flags);
    let late = format!("publish day/OrderLog20260629.txt --stream late --to tcp://{}", service.ingest);
    scratch.fails(&late, 1, "refused 1500 of 1500 rows");
    assert_eq!(service.shows(1500)["events_refused"], 1500, "a closed day does not open again");
    scratch.assert_same_files("expected", "out");
}

#[test]
fn corruption_in_the_middle_stops_the_service_and_a_replay() {
    let scratch = days_in_parts();
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "parts/20260625-00.txt parts/20260625-01.txt parts/20260625-02.txt --no-close");
    service.stop();
    flip(&scratch, FIRST_JOURNAL, |length| length / 2);
    let cause = "000001.journal: the journal is corrupt at byte";
    scratch.fails(&format!("{LIVE} {MARKET}"), 1, cause);
    scratch.fails(&format!("replay {FIRST_JOURNAL} {MARKET}"), 1, cause);
    flip(&scratch, FIRST_JOURNAL, |length| length / 2);
    flip(&scratch, FIRST_JOURNAL, |length| length - 1);
    scratch.fails(&format!("{LIVE} {MARKET}"), 1, "it was whole up to byte");
    flip(&scratch, FIRST_JOURNAL, |_| PREAMBLE_BYTES - 4);
    scratch.fails(&format!("{LIVE} {MARKET}"), 1, "use a newer one");
}

#[test]
fn a_full_disk_stops_the_service_and_loses_nothing() {
    let scratch = simulated("--events 30000");
    let mut limited = Command::new("sh");
    let script = format!("trap '' XFSZ; ulimit -f 400; exec \"$0\" {LIVE} {MARKET}");
    limited.current_dir(scratch.path("")).args(["-c", &script, BONDTAPE]);
    let service = Service::spawn(limited);
    let mut publish = scratch.command(&format!("publish day --to tcp://{}", service.ingest));
    let publisher = Process(publish.stderr(Stdio::null()).spawn().unwrap());
    let (status, log) = service.end();
    drop(publisher);
    assert!(status == Some(1) && log.contains(": cannot write: "), "{log}");
    Service::start(&scratch, MARKET).publish(&scratch, "day");
    scratch.assert_same_files("expected", "out");
}

#[test]
fn a_second_process_on_the_state_folder_is_refused() {
    let scratch = Scratch::new();
    let _first = Service::start(&scratch, "");
    scratch.fails(LIVE, 1, "state: another bondtape is running on this state folder");
}

/// Starts on a stored checkpoint and its journal, and gives how the day was resumed. The close must
/// be a replay's.
///
/// Each pair is what `publish board.json events.csv --stream fixture --no-close` and SIGTERM left.
fn resumed_from(checkpoint: &str, journal: &str) -> (Option<String>, u64) {
    let scratch = Scratch::new();
    fs::create_dir_all(scratch.path("state/journal")).unwrap();
    let copies = [(journal, FIRST_JOURNAL), (checkpoint, "state/checkpoint")];
    for (from, to) in copies.into_iter().chain(["board.json", "events.csv"].map(|name| (name, name))) {
        fs::copy(in_repo(&format!("tests/fixtures/live/{from}")), scratch.path(to)).unwrap();
    }
    // A checkpoint that has numbered updates is of no use without them.
    let days = in_repo(&format!("tests/fixtures/live/{}", checkpoint.replace(".checkpoint", "-days")));
    for file in fs::read_dir(days).into_iter().flatten().map(Result::unwrap) {
        fs::create_dir_all(scratch.path("state/days")).unwrap();
        fs::copy(file.path(), scratch.path("state/days").join(file.file_name())).unwrap();
    }
    scratch.ok("replay board.json events.csv --out expected");
    scratch.ok(&format!("replay {FIRST_JOURNAL} --out again"));
    scratch.assert_same_files("expected", "again");
    let quality = scratch.json("expected/2026-06-24/quality.json");
    assert_eq!(quality["events_read"], STORED_EVENTS + 1, "one row is malformed");
    let service = Service::start(&scratch, "");
    assert!(!service.log().contains("damaged"), "{}", service.log());
    service.publish(&scratch, "board.json events.csv --stream fixture");
    scratch.assert_same_files("expected", "out");
    service.recovery()
}

#[test]
fn after_a_checkpoint_of_version_1_the_day_is_rebuilt_from_its_journal() {
    assert_eq!(
        resumed_from("v1.checkpoint", "v1.journal"),
        (Some("it is of version 1".to_owned()), STORED_EVENTS)
    );
}

#[test]
fn after_a_checkpoint_of_another_engine_the_day_is_rebuilt_from_its_journal() {
    let (cause, events) = resumed_from("v2.checkpoint", "v2-checkpoint.journal");
    assert!(cause.is_some_and(|cause| cause.contains("another version")));
    assert_eq!(events, STORED_EVENTS);
}

#[test]
fn a_checkpoint_of_this_engine_loads_and_leaves_nothing_to_replay() {
    assert_eq!(resumed_from("v3.checkpoint", "v3.journal"), (None, 0));
}
