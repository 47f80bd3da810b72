//! The limits, which `Policy` and `Attribute` show under their own names.

pub(super) const MAX_LEAVES: usize = 64;
pub(super) const MAX_NESTING: usize = 16;
pub(super) const MAX_TEXT_BYTES: usize = 4096;
pub(super) const MAX_NAME_BYTES: usize = 128;
