//! X25519 (RFC 7748) and ristretto255 (RFC 9496), in constant time. `docs/curve25519.md` describes
//! the methods.

mod edwards;
mod field;
mod multiply;
mod ristretto;
mod scalar;
mod x25519;

pub use self::edwards::{Addend, Element};
pub use self::multiply::Comb;
pub use self::ristretto::DoubleEncoder;
pub use self::scalar::Scalar;
pub use self::x25519::{x25519, x25519_base};
#[cfg(feature = "hazmat")]
pub use crate::kernel::field25519::Fe;

/// The words of a little-endian number.
fn words(bytes: &[u8; 32]) -> [u32; 8] {
    core::array::from_fn(|i| u32::from_le_bytes(bytes.as_chunks().0[i]))
}
