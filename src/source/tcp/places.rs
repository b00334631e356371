//! A port's places for connections. When all are taken, the connection that does least gives way.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use socket2::{SockRef, TcpKeepalive};
use tokio::net::TcpStream;
use tokio::sync::watch;

/// Without it, a client whose machine has vanished would keep its place for ever.
pub(crate) fn keep_alive(socket: &TcpStream) {
    drop(SockRef::from(socket).set_tcp_keepalive(&TcpKeepalive::new().with_time(Duration::from_secs(60))));
}

/// The most that a connection has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Activity {
    /// It has sent no whole message.
    Mute,
    /// It has sent a hello or a request.
    Asked,
    /// It is a WebSocket without a subscription.
    Upgraded,
    /// It has sent events.
    Feeding,
    /// It waits for what it has subscribed to, and need never speak again.
    Subscribed,
}

impl Activity {
    /// How long after its last whole message a connection is sure of its place.
    fn grace(self) -> Duration {
        Duration::from_secs(match self {
            Self::Mute => 0,
            Self::Asked => 1,
            Self::Upgraded | Self::Feeding => 10,
            Self::Subscribed => u64::MAX,
        })
    }
}

pub(crate) struct Places {
    most: usize,
    taken: Mutex<Vec<Weak<Place>>>,
}

/// It is free again once it is dropped.
pub(crate) struct Place {
    last: Mutex<(Activity, Instant)>,
    is_lost: watch::Sender<bool>,
}

impl Places {
    pub(crate) fn new(most: usize) -> Self {
        Self { most, taken: Mutex::default() }
    }

    /// `None` if every place has a connection at work.
    pub(crate) fn take(&self, now: Instant) -> Option<Arc<Place>> {
        self.take_as(Activity::Mute, now)
    }

    /// The same for a connection that has done something already.
    pub(crate) fn take_as(&self, activity: Activity, now: Instant) -> Option<Arc<Place>> {
        let mut taken = locked(&self.taken);
        taken.retain(|place| place.strong_count() > 0);
        if taken.len() >= self.most {
            let (_, at) = (taken.iter().enumerate())
                .filter_map(|(at, place)| Some((*locked(&place.upgrade()?.last), at)))
                .filter(|&((activity, since), _)| now - since >= activity.grace())
                .min()?;
            taken.remove(at).upgrade().inspect(|place| _ = place.is_lost.send_replace(true));
        }
        let place = Arc::new(Place { last: Mutex::new((activity, now)), is_lost: watch::Sender::default() });
        taken.push(Arc::downgrade(&place));
        Some(place)
    }

    pub(super) fn count(&self) -> usize {
        locked(&self.taken).iter().filter(|place| place.strong_count() > 0).count()
    }
}

impl Place {
    pub(crate) fn note(&self, activity: Activity) {
        *locked(&self.last) = (activity, Instant::now());
    }

    pub(crate) fn is_mute(&self) -> bool {
        locked(&self.last).0 == Activity::Mute
    }

    /// Waits until the place has gone to another connection.
    pub(crate) async fn lost(&self) {
        drop(self.is_lost.subscribe().wait_for(|&is_lost| is_lost).await);
    }
}

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mute_go_first_and_a_connection_at_work_stays() {
        let (places, start) = (Places::new(3), Instant::now());
        let take = |seconds, activity| {
            let now = start + Duration::from_secs(seconds);
            places.take_as(activity, now)
        };
        let first = [Activity::Feeding, Activity::Asked, Activity::Mute].map(|it| take(0, it).unwrap());
        let lost = || first.each_ref().map(|place| *place.is_lost.borrow());
        let _fourth = take(5, Activity::Feeding).unwrap();
        assert_eq!(lost(), [false, false, true]);
        let _fifth = take(5, Activity::Feeding).unwrap();
        assert_eq!(lost(), [false, true, true]);
        assert!(take(9, Activity::Feeding).is_none());
        let _sixth = take(10, Activity::Feeding).unwrap();
        assert_eq!((lost(), places.count()), ([true; 3], 3));
    }
}
