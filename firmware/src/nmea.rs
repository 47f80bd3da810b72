//! Fixes from a receiver's NMEA 0183 stream: GGA, RMC, GLL and GNS sentences from any talker.
//!
//! The `nmea0183` crate refuses all but a few talkers, and `nmea` reads only whole sentences and
//! brings `nom` and `chrono` into the image, so these four sentences are read here.

use core::num::NonZeroU16;

use plqp_core::{Date, Position};
use zeroize::Zeroize;

/// The standard allows 82 bytes, but survey receivers print more digits.
const MAX_SENTENCE_BYTES: usize = 160;
const SECONDS_PER_DAY: u64 = 86_400;

/// What a sentence says about the receiver's position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// The receiver knows where it is.
    Fix {
        /// Where that is.
        position: Position,
        /// When, if the sentence has a date, as RMC does.
        unix_seconds: Option<u64>,
        /// The horizontal dilution of precision in tenths, rounded up, if the sentence states it,
        /// as GGA and GNS do.
        hdop_tenths: Option<u16>,
    },
    /// The receiver has no fix.
    Lost,
    /// The position is simulated, typed in, or estimated by dead reckoning.
    Unmeasured,
}

impl Reading {
    /// The position of a fix that is good enough. Under a limit, which is in tenths, a fix must
    /// state its HDOP: a receiver repeats each poor fix in sentences that state none.
    pub fn position(&self, max_hdop: Option<NonZeroU16>) -> Option<Position> {
        let Self::Fix { position, hdop_tenths, .. } = *self else { return None };
        let good = |max: NonZeroU16| hdop_tenths.is_none_or(|hdop| hdop <= max.get());
        max_hdop.is_none_or(good).then_some(position)
    }
}

/// Why a sentence gives no [`Reading`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SentenceError {
    /// It does not run from `$` to `*` and two hexadecimal digits.
    #[error("the sentence does not end in a checksum such as `*5C`, so it may be cut off")]
    CutOff,
    /// The checksum is wrong.
    #[error("the checksum does not match, so the sentence is damaged")]
    Checksum,
    /// It is a sentence of another kind.
    #[error("this kind of sentence holds no position; give a GGA, RMC, GLL or GNS sentence")]
    Kind,
    /// It has fewer fields than its kind.
    #[error("fields are missing from the sentence, though its checksum holds")]
    FieldsMissing,
    /// A coordinate or the status is malformed or out of range.
    #[error("the sentence's latitude, longitude or status is malformed or out of range")]
    Field,
}

/// Finds sentences in a stream of bytes, and passes over everything else.
///
/// ```
/// use plqp_firmware::nmea::{Nmea, Reading};
///
/// let mut nmea = Nmea::new();
/// let stream = b"\xb5b$GPGG$GPGGA,101504.00,,,,,0,00,99.99,,,,,,*67\r\n";
/// assert_eq!(stream.iter().find_map(|&byte| nmea.push(byte)), Some(Reading::Lost));
/// ```
pub struct Nmea {
    sentence: [u8; MAX_SENTENCE_BYTES],
    /// Zero between sentences.
    len: usize,
    /// Whether the last reading was [`Reading::Unmeasured`].
    unmeasured: bool,
}

impl Nmea {
    /// A reader that waits for the first `$`.
    pub const fn new() -> Self {
        Self { sentence: [0; MAX_SENTENCE_BYTES], len: 0, unmeasured: false }
    }

    /// Takes the next byte. The last digit of a sound sentence's checksum brings its reading.
    pub fn push(&mut self, byte: u8) -> Option<Reading> {
        if byte == b'$' || !matches!(byte, b' '..=b'~') || self.len == MAX_SENTENCE_BYTES {
            self.forget();
        }
        if self.len == 0 && byte != b'$' {
            return None;
        }
        *self.sentence.get_mut(self.len)? = byte;
        self.len += 1;
        let sentence @ [.., b'*', _, _] = self.sentence.get(..self.len)? else { return None };
        let reading = read(sentence, self.unmeasured).ok();
        self.unmeasured = reading.map_or(self.unmeasured, |new| new == Reading::Unmeasured);
        self.forget();
        reading
    }

    fn forget(&mut self) {
        self.sentence.iter_mut().take(self.len).for_each(Zeroize::zeroize);
        self.len = 0;
    }
}

impl Default for Nmea {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Nmea {
    fn drop(&mut self) {
        self.forget();
    }
}

/// Reads one sentence, from its `$` to its checksum.
pub fn parse(sentence: &[u8]) -> Result<Reading, SentenceError> {
    read(sentence, false)
}

/// Before NMEA 2.3, RMC and GLL have no mode, and call a simulated position valid. They are then
/// `unmeasured` if the sentence before them was.
fn read(sentence: &[u8], unmeasured: bool) -> Result<Reading, SentenceError> {
    let [b'$', body @ .., b'*', high, low] = sentence else { return Err(SentenceError::CutOff) };
    let hex = |digit: &u8| char::from(*digit).to_digit(16).ok_or(SentenceError::CutOff);
    if hex(high)? << 4 | hex(low)? != body.iter().fold(0, |sum, byte| sum ^ byte).into() {
        return Err(SentenceError::Checksum);
    }
    let fields = || body.split(|&byte| byte == b',');
    let field = |index| fields().nth(index).unwrap_or_default();

    // Where the latitude, the status and the mode stand, and the last field that all versions have.
    let (kind, lat, status, mode, last) = match field(0) {
        // `P` opens a maker's own sentence: Garmin's PGRMC is no RMC.
        [b'P', ..] => return Err(SentenceError::Kind),
        [_, _, kind @ ..] => match kind {
            b"GGA" => (kind, 2, 6, None, 12),
            b"GNS" => (kind, 2, 6, None, 10),
            b"RMC" => (kind, 3, 2, Some(12), 9),
            b"GLL" => (kind, 1, 6, Some(7), 6),
            _ => return Err(SentenceError::Kind),
        },
        _ => return Err(SentenceError::Kind),
    };
    fields().nth(last).ok_or(SentenceError::FieldsMissing)?;

    // Estimated, manual and simulated. GNS has one letter for each constellation.
    let invented = |mode: &u8| matches!(mode, b'E' | b'M' | b'S');
    let measured = |mode: &u8| *mode != b'N' && !invented(mode);
    let modes = mode.map_or(field(status), field);
    let fixed = match (kind, field(status)) {
        (b"GGA", [b'6'..=b'8']) => return Ok(Reading::Unmeasured),
        _ if modes.iter().any(invented) && !modes.iter().any(measured) => {
            return Ok(Reading::Unmeasured);
        }
        (_, []) | (b"GGA", b"0") | (b"RMC" | b"GLL", b"V") => false,
        (b"GGA", [b'1'..=b'9']) => true,
        (b"RMC" | b"GLL", b"A" | b"D") if modes.is_empty() && unmeasured => {
            return Ok(Reading::Unmeasured);
        }
        (b"RMC" | b"GLL", b"A" | b"D") => modes.iter().all(measured),
        (b"GNS", _) if modes.iter().all(u8::is_ascii_uppercase) => modes.iter().any(measured),
        _ => return Err(SentenceError::Field),
    };
    if !fixed || field(lat).is_empty() && field(lat + 2).is_empty() {
        return Ok(Reading::Lost);
    }
    let position = degrees(field(lat), field(lat + 1), *b"NS")
        .zip(degrees(field(lat + 2), field(lat + 3), *b"EW"))
        .and_then(|(lat_deg, lon_deg)| Position::new(lat_deg, lon_deg).ok())
        .ok_or(SentenceError::Field)?;
    let unix_seconds = if kind == b"RMC" { unix_seconds(field(9), field(1)) } else { None };
    let hdop_tenths = if mode.is_none() { tenths(field(8)) } else { None };
    Ok(Reading::Fix { position, unix_seconds, hdop_tenths })
}

/// Reads a decimal number. Zero is what some receivers write for "unknown".
fn tenths(decimal: &[u8]) -> Option<u16> {
    let mut parts = decimal.splitn(2, |&byte| byte == b'.');
    let (whole, fraction) = (parts.next()?, parts.next().unwrap_or_default());
    let (first, rest) = fraction.split_first().unwrap_or((&b'0', &[]));
    let tenths = number(whole.iter().chain([first]))?.saturating_add(number(rest)?.min(1));
    (tenths > 0).then_some(tenths.try_into().unwrap_or(u16::MAX))
}

/// Reads `dddmm.mmmm`. Whole numbers keep the parser for floating point out of the image.
fn degrees(angle: &[u8], hemisphere: &[u8], [positive, negative]: [u8; 2]) -> Option<f64> {
    const DECIMALS: usize = 7;
    const UNITS_PER_MINUTE: u32 = 10u32.pow(DECIMALS as u32);

    let mut parts = angle.splitn(2, |&byte| byte == b'.');
    let (whole, fraction) = (parts.next()?, parts.next().unwrap_or_default());
    if !(3..=5).contains(&whole.len()) || !fraction.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let whole = number(whole)?;
    let fraction = number(fraction.iter().chain(&[b'0'; DECIMALS]).take(DECIMALS))?;
    let units = (whole % 100 < 60).then_some(whole % 100 * UNITS_PER_MINUTE + fraction)?;
    let degrees = f64::from(whole / 100) + f64::from(units) / f64::from(60 * UNITS_PER_MINUTE);
    match *hemisphere {
        [letter] if letter == positive => Some(degrees),
        [letter] if letter == negative => Some(-degrees),
        _ => None,
    }
}

/// Reads `ddmmyy` and `hhmmss.ss`. GPS time began in 1980, so the years are 1980 to 2079.
fn unix_seconds(date: &[u8], time: &[u8]) -> Option<u64> {
    let pairs = |digits: &[u8]| {
        let all = number(digits).filter(|_| digits.len() == 6)?;
        Some([all / 10_000, all / 100 % 100, all % 100].map(|pair| pair as u8))
    };
    let [day, month, year] = pairs(date)?;
    let time @ [..24, ..60, ..=60] = pairs(time.split(|&byte| byte == b'.').next()?)? else {
        return None;
    };
    let date = Date::from_ymd(u16::from(year) + if year < 80 { 2000 } else { 1900 }, month, day)?;
    let seconds = time.iter().fold(0, |sum, &part| sum * 60 + u64::from(part));
    Some(u64::from(date.days()) * SECONDS_PER_DAY + seconds)
}

fn number<'a>(digits: impl IntoIterator<Item = &'a u8>) -> Option<u32> {
    digits.into_iter().try_fold(0u32, |sum, &digit| {
        sum.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?)
    })
}
