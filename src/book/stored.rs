//! A book as a checkpoint holds it: levels and orders, with nothing of where they are in memory.

use hashbrown::HashMap;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Book, Ladder, Level, Order, hash};
use crate::event::{OrderId, Price, Qty, Side};

#[derive(Serialize, Deserialize)]
struct StoredBook {
    ladders: [StoredLadder; 2],
    orders: HashMap<OrderId, StoredOrder, FxBuildHasher>,
    unsized_best: [Option<Price>; 2],
}

#[derive(Serialize, Deserialize)]
struct StoredLadder {
    side: Side,
    /// Worst first.
    levels: Vec<Level>,
}

#[derive(Serialize, Deserialize)]
struct StoredOrder {
    price: Price,
    left: Qty,
    side: Side,
    rests: bool,
}

impl Serialize for Book {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let ladders = Side::BOTH.map(|side| {
            let mut levels: Vec<Level> = self.levels(side).collect();
            levels.reverse();
            StoredLadder { side, levels }
        });
        let orders = self.orders().map(|(id, side, limit, left)| {
            (id, StoredOrder { price: limit.unwrap_or(Price(0)), left, side, rests: limit.is_some() })
        });
        StoredBook {
            ladders,
            orders: orders.collect(),
            unsized_best: self.ladders.each_ref().map(Ladder::unsized_best),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Book {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = StoredBook::deserialize(deserializer)?;
        let mut book = Self::default();
        for ((ladder, stored), bare) in book.ladders.iter_mut().zip(stored.ladders).zip(stored.unsized_best) {
            ladder.set_unsized_best(bare);
            for Level { price, qty, since, orders } in stored.levels {
                ladder.grow(since, price, qty, orders);
            }
        }
        for (id, StoredOrder { price, left, side, rests }) in stored.orders {
            let slot = book.ladders[side as usize].find(price).ok().filter(|_| rests);
            book.orders.insert_unique(hash(id), (id, Order::new(side, slot, left)), |entry| hash(entry.0));
        }
        Ok(book)
    }
}
