//! Paillier agrees with the textbook formulas, computed with num-bigint, and refuses bad keys.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use chacha20::ChaCha20Rng;
use crypto_bigint::U1024;
use crypto_primes::{Flavor, is_prime};
use num_bigint::BigUint;
use plqp_core::hazmat::paillier::{ModulusError, Primes, PublicKey, SecretKey};
use rand_core::{Rng, SeedableRng};

struct Fixture {
    secret: SecretKey,
    public: PublicKey,
    primes: Vec<BigUint>,
    n: BigUint,
    phi: BigUint,
}

static KEYS: LazyLock<[Fixture; 3]> = LazyLock::new(|| {
    [(1, Primes::Three), (2, Primes::Three), (3, Primes::Two)].map(|(seed, kind)| {
        let secret = SecretKey::generate_with(kind, &mut rng(seed));
        let public = PublicKey::from_bytes(&secret.modulus()).unwrap();
        let ends = if kind == Primes::Two { &[0, 128, 256][..] } else { &[0, 86, 171, 256] };
        let primes: Vec<_> =
            ends.windows(2).map(|ends| int(&secret.to_bytes()[ends[0]..ends[1]])).collect();
        let (n, phi) = (primes.iter().product(), primes.iter().map(|p| p - 1u8).product());
        Fixture { secret, public, primes, n, phi }
    })
});

impl Fixture {
    fn textbook_decrypt(&self, c: &[u8; 512]) -> BigUint {
        let power = int(c).modpow(&self.phi, &self.n.pow(2));
        (power - 1u8) / &self.n * self.phi.modinv(&self.n).unwrap() % &self.n
    }
}

fn rng(seed: u64) -> ChaCha20Rng {
    ChaCha20Rng::seed_from_u64(seed)
}

fn random<const N: usize>(rng: &mut ChaCha20Rng) -> [u8; N] {
    let mut bytes = [0; N];
    rng.fill_bytes(&mut bytes);
    bytes
}

fn int(bytes: &[u8]) -> BigUint {
    BigUint::from_bytes_be(bytes)
}

fn packed(x: [u32; 3]) -> BigUint {
    x.iter().fold(BigUint::ZERO, |sum, &x| (sum << 128) + x)
}

fn bytes<const N: usize>(value: &BigUint) -> [u8; N] {
    let digits = value.to_bytes_be();
    let mut bytes = [0; N];
    bytes[N - digits.len()..].copy_from_slice(&digits);
    bytes
}

#[test]
fn a_key_is_primes_with_a_product_of_2048_bits() {
    for key in &*KEYS {
        for prime in &key.primes {
            assert!(is_prime(Flavor::Any, &U1024::from_be_slice(&bytes::<128>(prime))));
        }
        assert_eq!(int(&key.secret.modulus()), key.n);
        assert_eq!(key.n.bits(), 2048);
        assert_eq!(key.public.check_small_factors(), Ok(()));
    }
}

#[test]
fn a_stored_key_loads_unless_it_is_damaged() {
    for (key, last, other) in [(&KEYS[0], 85, Primes::Two), (&KEYS[2], 128, Primes::Three)] {
        let (kind, stored) = (key.secret.primes(), *key.secret.to_bytes());
        assert_eq!(*SecretKey::from_bytes(kind, &stored).unwrap().to_bytes(), stored);
        assert!(SecretKey::from_bytes(other, &stored).is_none());
        for index in [0, 60, 85, 86, 127, 128, 170, 171, 200, 255] {
            for bit in [1, 0x20, 0x40, 0x80] {
                let mut damaged = stored;
                damaged[index] ^= bit;
                assert!(SecretKey::from_bytes(kind, &damaged).is_none(), "byte {index}");
            }
        }
        let mut twins = stored;
        twins.copy_within(256 - last.., 256 - 2 * last);
        for bad in [twins, [0; 256], [0xff; 256]] {
            assert!(SecretKey::from_bytes(kind, &bad).is_none());
        }
    }
}

#[test]
fn encryption_is_randomised_and_the_textbook_decrypts_it() {
    let rng = &mut rng(4);
    for key in &*KEYS {
        for m in [[0; 256], bytes(&(&key.n - 1u8)), bytes(&key.n), [0xff; 256], random(rng)] {
            let c = key.secret.encrypt(&m, key.secret.noise(rng));
            assert!(key.public.is_unit_vartime(&c));
            assert_eq!(key.textbook_decrypt(&c), int(&m) % &key.n);
            assert_eq!(int(&*key.secret.decrypt(&c)), int(&m) % &key.n);
            assert_ne!(c, key.secret.encrypt(&m, key.secret.noise(rng)));
        }
    }
}

#[test]
fn any_bytes_decrypt_to_a_value_below_n() {
    let rng = &mut rng(5);
    for key in &*KEYS {
        for unit in [bytes(&BigUint::from(1u8)), [0xff; 512], random(rng), random(rng)] {
            assert_eq!(int(&*key.secret.decrypt(&unit)), key.textbook_decrypt(&unit));
        }
        for other in [[0; 512], bytes(&key.primes[0]), bytes(&key.n), bytes(&key.n.pow(2))] {
            assert!(int(&*key.secret.decrypt(&other)) < key.n);
        }
    }
}

#[test]
fn a_reply_is_the_masked_product_under_fresh_noise() {
    let rng = &mut rng(6);
    let coordinates = [[0; 3], [0xff_ffff; 3], [0x12_3456, 0xfe_dcba, 0x80_0001]];
    for (key, x) in KEYS.iter().zip(coordinates) {
        let y = random(rng);
        let c = key.secret.encrypt(&y, key.secret.noise(rng));
        let mask = key.public.random_plaintext(rng);
        let reply = key.public.reply(&c, x, &mask, Some(key.public.noise(rng)), &mut self::rng(60));
        let factor = packed(x) + (int(&random::<10>(&mut self::rng(60))) << 304);
        assert_eq!(key.textbook_decrypt(&reply), (int(&y) * factor + int(&*mask)) % &key.n);
        let noise = key.public.noise(rng);
        assert_ne!(reply, key.public.reply(&c, x, &mask, Some(noise), &mut self::rng(60)));

        // Noise that was not prepared is drawn before the blinding.
        let (early, late) = (&mut self::rng(61), &mut self::rng(61));
        let prepared = key.public.reply(&c, x, &mask, Some(key.public.noise(early)), early);
        assert_eq!(prepared, key.public.reply(&c, x, &mask, None, late));
    }
}

/// With `g` dividing both `n` and `q - 1` for a prime factor `q`, the power `(q - 1)/g` modulo `q`
/// removes the noise and the mask, and leaves the reply's exponent modulo `g`.
#[test]
fn a_bad_modulus_reads_the_position_from_an_unblinded_reply_only() {
    const G: u32 = 65_537;
    let prime = |q: &BigUint| is_prime(Flavor::Any, &U1024::from_be_slice(&bytes::<128>(q)));
    let q = (1u32 << 30..).map(|k| BigUint::from(k) * 2u8 * G + 1u8).find(prime).unwrap();
    let cofactors = (0u32..).map(|i| ((&KEYS[0].n / (&q * G)) | BigUint::from(1u8)) + 2 * i);
    let load = |n: &BigUint| PublicKey::from_bytes(&bytes(n)).unwrap();
    let mut moduli = cofactors.map(|cofactor| cofactor * &q * G);
    let n = moduli.find(|n| load(n).check_small_factors().is_ok()).unwrap();
    let (key, n2, c, rng) = (load(&n), &n * &n, BigUint::from(3u8), &mut rng(9));
    assert!(key.is_unit_vartime(&bytes(&c)));

    let project = |value: &BigUint| value.modpow(&((&q - 1u8) / G), &q);
    let base = project(&c);
    let powers = std::iter::successors(Some(BigUint::from(1u8)), |power| Some(power * &base % &q));
    let powers: Vec<_> = powers.take(G as usize).collect();
    let read = |reply: &BigUint| {
        let seen = project(reply);
        BigUint::from(powers.iter().position(|power| *power == seen).unwrap())
    };

    let x = [0x12_3456, 0xfe_dcba, 0x80_0001];
    let mut readings = BTreeSet::from([packed(x) % G]);
    for _ in 0..8 {
        let mask = key.random_plaintext(rng);
        let noise = int(&random::<256>(rng)).modpow(&n, &n2);
        let unblinded = c.modpow(&packed(x), &n2) * (int(&*mask) * &n + 1u8) * noise % &n2;
        assert_eq!(read(&unblinded), packed(x) % G);
        assert!(readings.insert(read(&int(&key.reply(&bytes(&c), x, &mask, None, rng)))));
    }
}

#[test]
fn random_plaintexts_fill_the_range_evenly() {
    // Reducing 2048 random bits by this modulus would make the lowest third twice as likely.
    let n = (BigUint::from(3u8) << 2046) + 1u8;
    let (key, rng) = (PublicKey::from_bytes(&bytes(&n)).unwrap(), &mut rng(7));
    let mut thirds = [0; 3];
    for _ in 0..3000 {
        thirds[usize::from(key.random_plaintext(rng)[0] >> 6)] += 1;
    }
    assert!(thirds.iter().all(|count| (900..1100).contains(count)), "{thirds:?}");
}

#[test]
fn only_the_reduced_nth_root_is_accepted() {
    let rng = &mut rng(8);
    for key in &*KEYS {
        for challenge in [[0; 288], bytes(&BigUint::from(1u8)), [0xff; 288], random(rng)] {
            let root = key.secret.nth_root(&challenge);
            assert_eq!(int(&root).modpow(&key.n, &key.n), int(&challenge) % &key.n);
            assert!(key.public.is_nth_root(&challenge, &root));
            assert!(!key.public.is_nth_root(&challenge, &bytes(&(int(&root) + 1u8))));
        }
        assert!(!key.public.is_nth_root(&[0; 288], &bytes(&key.n)));
    }
}

#[test]
fn units_are_below_n_squared_and_prime_to_n() {
    let Fixture { public, primes, n, .. } = &KEYS[0];
    let p = &primes[2];
    for unit in [BigUint::from(1u8), n + 1u8, n * n - 1u8] {
        assert!(public.is_unit_vartime(&bytes(&unit)));
    }
    for other in [BigUint::ZERO, p.clone(), n.clone(), (n + 2u8) * p, n * n, n * n + 1u8] {
        assert!(!public.is_unit_vartime(&bytes(&other)));
    }
}

#[test]
fn bad_moduli_are_refused() {
    let load = |n: &BigUint| PublicKey::from_bytes(&bytes(n));
    let n = &KEYS[0].n;
    assert_eq!(load(&(n >> 1u8 | BigUint::from(1u8))), Err(ModulusError::WrongSize));
    assert_eq!(load(&(n - 1u8)), Err(ModulusError::Even));

    // 2048-bit numbers whose only factor below 2¹⁷ is the one given.
    let with_factor = |factor: u32| {
        let start = (n / factor) | BigUint::from(1u8);
        let rough = |m: &BigUint| (3..1u32 << 17).step_by(2).all(|d| m % d != BigUint::ZERO);
        (0u32..).map(|i| &start + 2 * i).find(rough).unwrap() * factor
    };
    for factor in [3, 5, 61, 67, 251, 257, 32_771, 65_521] {
        let verdict = load(&with_factor(factor)).unwrap().check_small_factors();
        assert_eq!(verdict, Err(ModulusError::SmallFactor), "{factor}");
    }
    assert_eq!(load(&with_factor(65_537)).unwrap().check_small_factors(), Ok(()));
}
