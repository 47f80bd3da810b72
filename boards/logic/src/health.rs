//! A check for a random source that has plainly broken. It cannot show that one is good.

/// What is drawn for one seed.
pub const NOISE_BYTES: usize = 72;

const LONGEST_PERIOD: usize = NOISE_BYTES / 2;
/// Fair bytes reach this at one given period with probability below C(71, 12) / 256¹² < 2⁻⁵².
const MOST_REPEATS: u32 = 12;
/// Eight standard deviations of 576 fair bits.
const MOST_BIAS: u32 = 96;

/// Whether `noise` is neither stuck, nor periodic, nor lopsided. Only the verdict steers a branch.
pub fn looks_random(noise: &[u8; NOISE_BYTES]) -> bool {
    let ones: u32 = noise.iter().map(|byte| byte.count_ones()).sum();
    let mut sound = ones.wrapping_sub(NOISE_BYTES as u32 * 4 - MOST_BIAS) <= 2 * MOST_BIAS;
    for period in 1..=LONGEST_PERIOD {
        let pairs = noise.iter().zip(&noise[period..]);
        let repeats: u32 = pairs.map(|(a, b)| u32::from(a ^ b).wrapping_sub(1) >> 31).sum();
        sound &= repeats < MOST_REPEATS;
    }
    sound
}
