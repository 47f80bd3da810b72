//! The terms that a publisher adds to every policy that its owner wrote.
//!
//! A querier takes them without its user's consent, so the set is fixed and small: any other
//! addition is a new policy.

/// The attribute that holds a key's last day.
pub(super) const EXPIRES: &str = "expires";

/// Ends an offered text that has terms, and so tells it from an owner's own
/// `(a or b) and expires >= today`. `plqp` trims what an owner writes.
const MARK: &str = " ";
const AND: &str = " and ";

/// What a publisher asks of a key beyond a policy's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Terms {
    /// `expires >= today`.
    pub expiry: bool,
}

impl Terms {
    /// No terms.
    pub const NONE: Self = Self { expiry: false };
    const EXPIRY: &str = "expires >= today";

    /// Each term as a policy, in the order in which they are offered.
    pub fn texts(self) -> impl Iterator<Item = &'static str> + Clone {
        self.expiry.then_some(Self::EXPIRY).into_iter()
    }

    /// The terms that are in either.
    pub(crate) fn union(self, other: Self) -> Self {
        Self { expiry: self.expiry | other.expiry }
    }

    /// Hands `emit` the pieces of `(written) and TERM`, or `written` alone if there are no terms.
    pub(super) fn spell(self, written: &str, emit: &mut dyn FnMut(&str)) {
        if self == Self::NONE {
            return emit(written);
        }
        ["(", written, ")"].into_iter().for_each(&mut *emit);
        self.texts().for_each(|term| [AND, term].into_iter().for_each(&mut *emit));
        emit(MARK);
    }

    /// Undoes [`Self::spell`] for a text that has terms. What stood in the brackets may be no policy.
    pub(super) fn split(offered: &str) -> Option<(&str, Self)> {
        let rest = offered.strip_suffix(MARK)?.strip_suffix(Self::EXPIRY)?.strip_suffix(AND)?;
        Some((rest.strip_prefix('(')?.strip_suffix(')')?, Self { expiry: true }))
    }
}
