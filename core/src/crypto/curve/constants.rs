//! The curve's parameters.

use crate::kernel::field::{Fp, Pair, Triple};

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

/// The pairing of the generators of G1 and G2.
pub(super) static GT_GENERATOR: Pair<Triple<Pair<Fp>>> = Pair(
    Triple(
        Pair(
            Fp::constant(
                "1250ebd871fc0a92a7b2d83168d0d727272d441befa15c503dd8e90ce98db3e7b6d194f60839c508a84305aaca1789b6",
            ),
            Fp::constant(
                "89a1c5b46e5110b86750ec6a532348868a84045483c92b7af5af689452eafabf1a8943e50439f1d59882a98eaa0170f",
            ),
        ),
        Pair(
            Fp::constant(
                "1368bb445c7c2d209703f239689ce34c0378a68e72a6b3b216da0e22a5031b54ddff57309396b38c881c4c849ec23e87",
            ),
            Fp::constant(
                "193502b86edb8857c273fa075a50512937e0794e1e65a7617c90d8bd66065b1fffe51d7a579973b1315021ec3c19934f",
            ),
        ),
        Pair(
            Fp::constant(
                "1b2f522473d171391125ba84dc4007cfbf2f8da752f7c74185203fcca589ac719c34dffbbaad8431dad1c1fb597aaa5",
            ),
            Fp::constant(
                "18107154f25a764bd3c79937a45b84546da634b8f6be14a8061e55cceba478b23f7dacaa35c8ca78beae9624045b4b6",
            ),
        ),
    ),
    Triple(
        Pair(
            Fp::constant(
                "19f26337d205fb469cd6bd15c3d5a04dc88784fbb3d0b2dbdea54d43b2b73f2cbb12d58386a8703e0f948226e47ee89d",
            ),
            Fp::constant(
                "6fba23eb7c5af0d9f80940ca771b6ffd5857baaf222eb95a7d2809d61bfe02e1bfd1b68ff02f0b8102ae1c2d5d5ab1a",
            ),
        ),
        Pair(
            Fp::constant(
                "11b8b424cd48bf38fcef68083b0b0ec5c81a93b330ee1a677d0d15ff7b984e8978ef48881e32fac91b93b47333e2ba57",
            ),
            Fp::constant(
                "3350f55a7aefcd3c31b4fcb6ce5771cc6a0e9786ab5973320c806ad360829107ba810c5a09ffdd9be2291a0c25a99a2",
            ),
        ),
        Pair(
            Fp::constant(
                "4c581234d086a9902249b64728ffd21a189e87935a954051c7cdba7b3872629a4fafc05066245cb9108f0242d0fe3ef",
            ),
            Fp::constant(
                "f41e58663bf08cf068672cbd01a7ec73baca4d72ca93544deff686bfd6df543d48eaa24afe47e1efde449383b676631",
            ),
        ),
    ),
);
