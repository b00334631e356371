//! Values of any size in the broker: what orders share, and what has come of each.

use std::collections::BTreeSet;

use async_nats::jetstream::stream::Config;

use super::keyed::KeyedStream;
use crate::cluster::Broker;
use crate::error::Result;
use crate::replay::backfill::Digest;

const MAX_PIECE_BYTES: usize = 256 << 10;

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Common,
    Done,
    /// This and the two below hold for one run of the queuer, so that the next tries afresh.
    Failed,
    /// Why a worker would not take the order.
    Refused,
    /// A byte for each worker that has begun the order and not handed it back.
    Tries,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Common => "common",
            Self::Done => "done",
            Self::Failed => "run.failed",
            Self::Refused => "run.refused",
            Self::Tries => "run.tries",
        }
    }

    /// Piece 0 has the length and CRC-32 of the value before its share of it.
    fn key(self, digest: Digest, piece: usize) -> String {
        format!("{}.{digest}.{piece}", self.name())
    }
}

#[derive(Clone)]
pub(super) struct Store(KeyedStream);

impl Store {
    pub(super) async fn open(broker: &Broker) -> Result<Self> {
        let config = Config { max_messages_per_subject: 1, ..Config::default() };
        KeyedStream::open(broker, "backfill-store", "backfill.store", config).await.map(Self)
    }

    /// The first piece goes last, so a value is there whole or not at all.
    pub(super) async fn put(&self, kind: Kind, digest: Digest, value: &[u8]) -> Result<()> {
        let piece_bytes = (self.0.broker.client.max_payload() / 2).clamp(64, MAX_PIECE_BYTES);
        let (length, crc) = (value.len() as u64, crc32fast::hash(value));
        let framed = [&length.to_le_bytes()[..], &crc.to_le_bytes(), value].concat();
        for (at, piece) in framed.chunks(piece_bytes).enumerate().rev() {
            self.0.put(&kind.key(digest, at), piece).await?;
        }
        Ok(())
    }

    /// A value that has lost a piece is none.
    pub(super) async fn get(&self, kind: Kind, digest: Digest) -> Result<Option<Vec<u8>>> {
        let mut framed = Vec::new();
        for at in 0.. {
            let Some(piece) = self.0.get(&kind.key(digest, at)).await? else { break };
            framed.extend(piece);
            let Some((length, rest)) = framed.split_first_chunk() else { break };
            let Some((crc, value)) = rest.split_first_chunk() else { break };
            if value.len() as u64 >= u64::from_le_bytes(*length) {
                return Ok((crc32fast::hash(value) == u32::from_le_bytes(*crc)).then(|| value.to_vec()));
            }
        }
        Ok(None)
    }

    /// A test for whether a digest had a value when this was called.
    pub(super) async fn holds(&self, kind: Kind) -> Result<impl Fn(Digest) -> bool + use<>> {
        let keys: BTreeSet<String> = self.0.keys(&format!("{}.*.0", kind.name())).await?;
        Ok(move |digest| keys.contains(&kind.key(digest, 0)))
    }

    pub(super) async fn forget_earlier_runs(&self) -> Result<()> {
        self.0.remove("run.>").await
    }
}
