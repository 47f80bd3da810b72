//! Limb kernels, each with a `UMAAL` back end and a portable one behind one interface. The build
//! script chooses between them.

// Fixed width: the curve's base field.
pub(crate) mod field;

// Any width: Paillier.
pub(crate) mod wide;
