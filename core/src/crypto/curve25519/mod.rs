//! X25519 (RFC 7748) and ristretto255 (RFC 9496), in constant time. `docs/internals/arithmetic.md`
//! describes the methods.

mod comb;
mod edwards;
mod field;
mod montgomery;
mod ristretto;
mod scalar;

pub use self::comb::Comb;
pub use self::edwards::{Addend, Element};
pub use self::montgomery::{x25519, x25519_base};
pub use self::ristretto::{Decoded, DoubleEncoder};
pub use self::scalar::Scalar;
#[cfg(feature = "hazmat")]
pub use crate::kernel::field25519::Fe;

/// The words of a little-endian number.
fn words(bytes: &[u8; 32]) -> [u32; 8] {
    core::array::from_fn(|i| u32::from_le_bytes(bytes.as_chunks().0[i]))
}
