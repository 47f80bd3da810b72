//! Where the profiles plug in. A profile gives each role a side, which takes over behind the gate.

#[cfg(feature = "publisher-role")]
pub(crate) mod publisher {
    use rand_core::CryptoRng;

    #[cfg(feature = "hardened")]
    use crate::protocol::hardened;
    #[cfg(feature = "hardened")]
    pub use crate::protocol::hardened::returning::ReturningQuerier;
    #[cfg(feature = "hardened")]
    pub(crate) use crate::protocol::hardened::returning::{Preparations, idle};
    #[cfg(feature = "lean")]
    use crate::protocol::lean;
    use crate::protocol::profile::Profile;
    use crate::protocol::publisher::turn::Side;

    /// One query's state in its profile.
    #[allow(clippy::large_enum_variant, reason = "there is no allocator")]
    pub(crate) enum AnySide {
        #[cfg(feature = "hardened")]
        Hardened(hardened::publisher::Stage),
        #[cfg(feature = "lean")]
        Lean(lean::publisher::Stage),
    }

    impl AnySide {
        /// `None` if this build lacks the profile.
        pub(crate) fn new(profile: Profile, rng: &mut impl CryptoRng) -> Option<Self> {
            let _ = &rng;
            match profile {
                #[cfg(feature = "hardened")]
                Profile::Hardened => Some(Self::Hardened(Default::default())),
                #[cfg(feature = "lean")]
                Profile::Lean => Some(Self::Lean(lean::publisher::Stage::new(rng))),
                _ => None,
            }
        }

        pub(crate) fn get(&mut self) -> &mut dyn Side {
            match self {
                #[cfg(feature = "hardened")]
                Self::Hardened(side) => side,
                #[cfg(feature = "lean")]
                Self::Lean(side) => side,
            }
        }
    }

    /// Only the hardened profile keeps anything about a querier.
    #[cfg(not(feature = "hardened"))]
    mod nothing_kept {
        use crate::protocol::publisher::turn::Access;
        use crate::{Error, Identity};

        /// Room for one returning querier, which the lean profile does not need.
        #[derive(Debug, Default)]
        #[non_exhaustive]
        pub struct ReturningQuerier;

        pub(crate) struct Preparations;

        impl Preparations {
            pub(crate) fn new(_: &Identity) -> Self {
                Self
            }
        }

        pub(crate) fn idle(_: &mut Access<'_>) -> Result<bool, Error> {
            Ok(false)
        }
    }
    #[cfg(not(feature = "hardened"))]
    pub use nothing_kept::*;
}

#[cfg(feature = "querier-role")]
pub(crate) mod querier {
    #[cfg(feature = "hardened")]
    use crate::protocol::hardened;
    #[cfg(feature = "hardened")]
    pub(crate) use crate::protocol::hardened::prepared::{Keys, Transfers, idle};
    #[cfg(feature = "lean")]
    use crate::protocol::lean;
    use crate::protocol::profile::Profile;
    use crate::protocol::querier::turn::Side;

    /// One query's state in its profile.
    #[allow(clippy::large_enum_variant, reason = "there is no allocator")]
    pub(crate) enum AnySide {
        #[cfg(feature = "hardened")]
        Hardened(hardened::querier::Stage),
        #[cfg(feature = "lean")]
        Lean(lean::querier::Stage),
    }

    impl AnySide {
        /// `None` unless this build has the profile, and `extra` is what follows its offer.
        pub(crate) fn new(profile: Profile, extra: &[u8]) -> Option<Self> {
            match profile {
                #[cfg(feature = "hardened")]
                Profile::Hardened if extra.is_empty() => Some(Self::Hardened(Default::default())),
                #[cfg(feature = "lean")]
                Profile::Lean => lean::querier::Stage::new(extra).map(Self::Lean),
                _ => None,
            }
        }

        pub(crate) fn get(&mut self) -> &mut dyn Side {
            match self {
                #[cfg(feature = "hardened")]
                Self::Hardened(side) => side,
                #[cfg(feature = "lean")]
                Self::Lean(side) => side,
            }
        }
    }

    /// Only the hardened profile has a key of the querier's, and work to do ahead.
    #[cfg(not(feature = "hardened"))]
    mod nothing_kept {
        use crate::protocol::querier::QuerierRef;

        #[derive(Default)]
        pub(crate) struct Keys;

        pub(crate) enum Transfers {}

        pub(crate) fn idle(_: &mut QuerierRef<'_>) -> bool {
            false
        }
    }
    #[cfg(not(feature = "hardened"))]
    pub(crate) use nothing_kept::*;
}

use crate::protocol::profile::{Profile, Profiles};

impl Profiles {
    /// The profiles that this build's [`Publisher`](crate::Publisher) and
    /// [`Querier`](crate::Querier) can run.
    pub const BUILT: Self = {
        let built = Self::NONE;
        let built = if cfg!(feature = "hardened") { built.with(Profile::Hardened) } else { built };
        if cfg!(feature = "lean") { built.with(Profile::Lean) } else { built }
    };
}
