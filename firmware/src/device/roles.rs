//! The two roles, either of which an image may lack. A role that it lacks takes no RAM, and the
//! compiler drops all that uses it.

use super::publishing::Publishing;
use super::querying::Querying;

macro_rules! role {
    ($name:ident, $role:ty, $feature:literal) => {
        pub(super) struct $name {
            #[cfg(feature = $feature)]
            role: $role,
        }

        impl $name {
            pub(super) const IS_BUILT: bool = cfg!(feature = $feature);

            #[inline(always)]
            pub(super) const fn new() -> Self {
                Self {
                    #[cfg(feature = $feature)]
                    role: <$role>::new(),
                }
            }

            #[inline(always)]
            pub(super) fn get(&self) -> Option<&$role> {
                #[cfg(feature = $feature)]
                return Some(&self.role);
                #[cfg(not(feature = $feature))]
                None
            }

            #[inline(always)]
            pub(super) fn get_mut(&mut self) -> Option<&mut $role> {
                #[cfg(feature = $feature)]
                return Some(&mut self.role);
                #[cfg(not(feature = $feature))]
                None
            }
        }
    };
}

role!(PublisherRole, Publishing, "publisher-role");
role!(QuerierRole, Querying, "querier-role");
