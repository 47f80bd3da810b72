//! The curve's parameters.

use crate::kernel::field::{Fp, Pair};

/// The curve is the member `x = -z` of its family: `r = z⁴ - z² + 1` and `p = (z + 1)² r/3 - z`.
pub(super) const Z: u64 = 0xd201_0000_0001_0000;

pub(super) const HALF: Fp = Fp::constant(
    "d0088f51cbff34d258dd3db21a5d66bb23ba5c279c2895fb39869507b587b120f55ffff58a9ffffdcff7fffffffd556",
);

/// The cube root of 1 for which `(βx, y)` is the multiple by `-z²` on G1.
pub(super) const BETA: Fp = Fp::constant(
    "5f19672fdf76ce51ba69c6076a0f77eaddb3a93be6f89688de17d813620a00022e01fffffffefffe",
);

/// `ξ^(i (p - 1)/6)` for `i` from 1 to 5: what the power `p` multiplies `wⁱ` by.
pub(super) static FROBENIUS: [Pair<Fp>; 5] = [
    Pair(
        Fp::constant(
            "1904d3bf02bb0667c231beb4202c0d1f0fd603fd3cbd5f4f7b2443d784bab9c4f67ea53d63e7813d8d0775ed92235fb8",
        ),
        Fp::constant(
            "fc3e2b36c4e03288e9e902231f9fb854a14787b6c7b36fec0c8ec971f63c5f282d5ac14d6c7ec22cf78a126ddc4af3",
        ),
    ),
    Pair(
        Fp::constant("0"),
        Fp::constant(
            "1a0111ea397fe699ec02408663d4de85aa0d857d89759ad4897d29650fb85f9b409427eb4f49fffd8bfd00000000aaac",
        ),
    ),
    Pair(
        Fp::constant(
            "6af0e0437ff400b6831e36d6bd17ffe48395dabc2d3435e77f76e17009241c5ee67992f72ec05f4c81084fbede3cc09",
        ),
        Fp::constant(
            "6af0e0437ff400b6831e36d6bd17ffe48395dabc2d3435e77f76e17009241c5ee67992f72ec05f4c81084fbede3cc09",
        ),
    ),
    Pair(
        Fp::constant(
            "1a0111ea397fe699ec02408663d4de85aa0d857d89759ad4897d29650fb85f9b409427eb4f49fffd8bfd00000000aaad",
        ),
        Fp::constant("0"),
    ),
    Pair(
        Fp::constant(
            "5b2cfd9013a5fd8df47fa6b48b1e045f39816240c0b8fee8beadf4d8e9c0566c63a3e6e257f87329b18fae980078116",
        ),
        Fp::constant(
            "144e4211384586c16bd3ad4afa99cc9170df3560e77982d0db45f3536814f0bd5871c1908bd478cd1ee605167ff82995",
        ),
    ),
];

pub(super) const G1_GENERATOR: Pair<Fp> = Pair(
    Fp::constant(
        "17f1d3a73197d7942695638c4fa9ac0fc3688c4f9774b905a14e3a3f171bac586c55e83ff97a1aeffb3af00adb22c6bb",
    ),
    Fp::constant(
        "8b3f481e3aaa0f1a09e30ed741d8ae4fcf5e095d5d00af600db18cb2c04b3edd03cc744a2888ae40caa232946c5e7e1",
    ),
);

pub(super) const G2_GENERATOR: Pair<Pair<Fp>> = Pair(
    Pair(
        Fp::constant(
            "24aa2b2f08f0a91260805272dc51051c6e47ad4fa403b02b4510b647ae3d1770bac0326a805bbefd48056c8c121bdb8",
        ),
        Fp::constant(
            "13e02b6052719f607dacd3a088274f65596bd0d09920b61ab5da61bbdc7f5049334cf11213945d57e5ac7d055d042b7e",
        ),
    ),
    Pair(
        Fp::constant(
            "ce5d527727d6e118cc9cdc6da2e351aadfd9baa8cbdd3a76d429a695160d12c923ac9cc3baca289e193548608b82801",
        ),
        Fp::constant(
            "606c4a02ea734cc32acd2b02bc28b99cb3e287e85a763af267492ab572e99ab3f370d275cec1da1aaa9075ff05f79be",
        ),
    ),
);
