//! The names of the profiles.

use serde::{Deserialize, Serialize};

crate::numbered!(
    /// A set of algorithms. The querier names one in its hello, and never falls back to another.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    #[cfg_attr(feature = "defmt", derive(defmt::Format))]
    #[non_exhaustive]
    pub enum Profile {
        /// The paper's construction made sound, with Paillier encryption.
        #[default]
        Hardened = 0,
        /// The algorithms as Li and Jung published them, which leak. They have roles of their own.
        Paper = 1,
        /// The same answers from oblivious transfers alone, for less work.
        Lean = 2,
    }
);

impl Profile {
    /// Every profile that this release knows.
    pub const ALL: &'static [Self] = &[Self::Hardened, Self::Paper, Self::Lean];
}

/// A set of profiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Profiles(u8);

impl Profiles {
    /// No profile.
    pub const NONE: Self = Self(0);

    /// The set with `profile` too.
    #[must_use]
    pub const fn with(self, profile: Profile) -> Self {
        Self(self.0 | 1 << profile as u8)
    }

    /// Whether `profile` is in the set.
    pub const fn contains(self, profile: Profile) -> bool {
        self.0 & 1 << profile as u8 != 0
    }
}

/// The hardened and the lean profile.
impl Default for Profiles {
    fn default() -> Self {
        Self::NONE.with(Profile::Hardened).with(Profile::Lean)
    }
}
