//! Everything that the check lets pass.

/// A function that handles public values only. It and all that it calls are left out of the trace,
/// so there alone may a division run.
pub(crate) struct Declassified {
    /// The whole of its demangled name. It must be `#[inline(never)]`.
    pub(crate) function: &'static str,
    pub(crate) reason: &'static str,
}

/// An entry that a board's run never enters is an error.
pub(crate) const TABLE: &[Declassified] = &[
    Declassified {
        function: "plqp_core::crypto::paillier::public::PublicKey::is_unit_vartime",
        reason: "its gcd branches on n and the querier's ciphertext",
    },
    Declassified {
        function: "plqp_core::crypto::curve::combination::Coefficient::from_random_vartime",
        reason: "a coefficient of the gate's check is public once the encapsulation has come",
    },
    Declassified {
        function: "plqp_core::crypto::curve::combination::combine_vartime",
        reason: "it follows those coefficients, and adds leaves or hashes of the policy",
    },
    Declassified {
        function: "plqp_core::protocol::publisher::spending::period_end_s_vartime",
        reason: "it divides the clock by a budget's period",
    },
];
