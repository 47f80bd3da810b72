//! The lean profile's messages behind the gate. The publisher's key for the transfers follows its
//! offer, and the querier's points are the body of its `Prove`.

use serde::{Deserialize, Serialize};

use crate::protocol::answer::Distance;
use crate::protocol::messages::numbers;

// From the querier, then from the publisher.
numbers!(Corrections = 2);
numbers!(Products = 2, Garbled = 3);

/// The terms of the answer. The product tables follow as the body, and at level 3 the publisher's
/// share after them.
#[derive(Serialize, Deserialize)]
pub(super) struct Products {
    #[serde(with = "postcard::fixint::le")]
    pub(super) precision_m: u32,
    /// At level 1.
    pub(super) radius: Option<Distance>,
}

/// The querier's share XOR the random digits that it chose.
#[derive(Serialize, Deserialize)]
pub(super) struct Corrections(pub(super) [u8; 7]);

/// The garbled comparison follows as the body.
#[derive(Serialize, Deserialize)]
pub(super) struct Garbled;
