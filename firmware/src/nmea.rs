//! Readings from a receiver's NMEA 0183 stream, from any talker: fixes from GGA, RMC, GLL and GNS
//! sentences, and their accuracy from GSA, GST, GBS and Garmin's PGRME.
//!
//! The `nmea0183` crate refuses all but a few talkers, and `nmea` reads only whole sentences and
//! brings `nom` and `chrono` into the image, so these sentences are read here.

use plqp_core::fix::{Accuracy, Fix, Reading, Time};
use plqp_core::{Date, Position};
use zeroize::Zeroize;

/// The standard allows 82 bytes, but survey receivers print more digits.
const MAX_SENTENCE_BYTES: usize = 160;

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
/// use plqp_core::fix::Reading;
/// use plqp_firmware::nmea::Nmea;
///
/// let mut nmea = Nmea::new();
/// let stream = b"\xb5b$GPGG$GPGGA,101504.00,,,,,0,00,99.99,,,,,,*67\r\n";
/// assert!(matches!(stream.iter().find_map(|&byte| nmea.push(byte)), Some(Reading::Lost(_))));
/// ```
pub struct Nmea {
    sentence: [u8; MAX_SENTENCE_BYTES],
    /// Zero between sentences.
    len: usize,
    /// Whether the last position was [`Reading::Unmeasured`].
    unmeasured: bool,
    sound: bool,
}

impl Nmea {
    /// A reader that waits for the first `$`.
    pub const fn new() -> Self {
        Self { sentence: [0; MAX_SENTENCE_BYTES], len: 0, unmeasured: false, sound: false }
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
        let reading = read(sentence, self.unmeasured);
        self.sound |= !matches!(reading, Err(SentenceError::CutOff | SentenceError::Checksum));
        if !matches!(reading, Ok(Reading::Accuracy(..)) | Err(_)) {
            self.unmeasured = reading == Ok(Reading::Unmeasured);
        }
        self.forget();
        reading.ok()
    }

    /// Whether a sentence of any kind has come with a sound checksum, since the last call.
    pub fn take_sound(&mut self) -> bool {
        core::mem::take(&mut self.sound)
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
        b"PGRME" => {
            return Ok(Reading::Accuracy(None, Accuracy::new(None, error_m(field(1), &[]))));
        }
        // `P` opens a maker's own sentence: Garmin's PGRMC is no RMC.
        [b'P', ..] => return Err(SentenceError::Kind),
        [_, _, kind @ ..] => match kind {
            b"GGA" => (kind, 2, 6, None, 12),
            b"GNS" => (kind, 2, 6, None, 10),
            b"RMC" => (kind, 3, 2, Some(12), 9),
            b"GLL" => (kind, 1, 6, Some(7), 6),
            _ => return accuracy(kind, field),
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
    let date = if kind == b"RMC" { date(field(9)) } else { None };
    let time = of_day_ms(field(if kind == b"GLL" { 5 } else { 1 })).map(|ms| Time::new(date, ms));
    if !fixed || field(lat).is_empty() && field(lat + 2).is_empty() {
        return Ok(Reading::Lost(time));
    }
    let position = degrees(field(lat), field(lat + 1), *b"NS")
        .zip(degrees(field(lat + 2), field(lat + 3), *b"EW"))
        .and_then(|(lat_deg, lon_deg)| Position::new(lat_deg, lon_deg).ok())
        .ok_or(SentenceError::Field)?;
    let hdop_tenths = if mode.is_none() { hdop_tenths(field(8)) } else { None };
    Ok(Reading::Fix(Fix::new(position, time, Accuracy::new(hdop_tenths, None))))
}

fn accuracy<'a>(kind: &[u8], field: impl Fn(usize) -> &'a [u8]) -> Result<Reading, SentenceError> {
    let errors = |north, east| error_m(field(north), field(east));
    let (time, hdop_tenths, error_m) = match kind {
        // Without a fix, the HDOP is a placeholder.
        b"GSA" if field(2) != b"1" => (None, hdop_tenths(field(16)), None),
        // Some receivers give only the axes of the ellipse.
        b"GST" => (of_day_ms(field(1)), None, errors(6, 7).or_else(|| errors(3, 4))),
        b"GBS" => (of_day_ms(field(1)), None, errors(2, 3)),
        _ => return Err(SentenceError::Kind),
    };
    Ok(Reading::Accuracy(time.map(|ms| Time::new(None, ms)), Accuracy::new(hdop_tenths, error_m)))
}

fn hdop_tenths(decimal: &[u8]) -> Option<u16> {
    tenths(decimal).map(|tenths| tenths.try_into().unwrap_or(u16::MAX))
}

/// The horizontal error, rounded up, from its parts along two axes.
fn error_m(one: &[u8], other: &[u8]) -> Option<u32> {
    let square = |part| u64::from(tenths(part).unwrap_or(0)).pow(2);
    let below = square(one).saturating_add(square(other)).checked_sub(1)?;
    Some((below.isqrt() / 10 + 1) as u32)
}

/// Reads a decimal number, rounded up. One that is too large stays as large as can be.
fn tenths(decimal: &[u8]) -> Option<u32> {
    let (whole, fraction) = at_the_point(decimal)?;
    let (first, rest) = fraction.split_first().unwrap_or((&b'0', &[]));
    let tenths = number(whole.iter().chain([first]))?;
    Some(tenths.saturating_add(rest.iter().any(|&digit| digit != b'0').into()))
}

/// What stands before a number's point, and the digits after it.
fn at_the_point(decimal: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut parts = decimal.splitn(2, |&byte| byte == b'.');
    let (whole, fraction) = (parts.next()?, parts.next().unwrap_or_default());
    fraction.iter().all(u8::is_ascii_digit).then_some((whole, fraction))
}

/// Reads `dddmm.mmmm`, which may lack its leading zeros. Whole numbers keep the parser for floating
/// point out of the image.
fn degrees(angle: &[u8], hemisphere: &[u8], [positive, negative]: [u8; 2]) -> Option<f64> {
    const DECIMALS: usize = 7;
    const UNITS_PER_MINUTE: u32 = 10u32.pow(DECIMALS as u32);

    let (whole, fraction) = at_the_point(angle)?;
    if whole.len() > 5 || whole.is_empty() && fraction.is_empty() {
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

/// Reads `ddmmyy`. GPS time began in 1980, so the years are 1980 to 2079.
fn date(digits: &[u8]) -> Option<Date> {
    let [day, month, year] = pairs(digits)?;
    Date::from_ymd(u16::from(year) + if year < 80 { 2000 } else { 1900 }, month, day)
}

/// Reads `hhmmss.sss`.
fn of_day_ms(time: &[u8]) -> Option<u32> {
    let (whole, fraction) = at_the_point(time)?;
    let parts @ [..24, ..60, ..=60] = pairs(whole)? else { return None };
    let seconds = parts.iter().fold(0, |sum, &part| sum * 60 + u32::from(part));
    Some(seconds * 1000 + number(fraction.iter().chain(b"000").take(3))?)
}

/// Reads six digits, which may lack their leading zeros.
fn pairs(digits: &[u8]) -> Option<[u8; 3]> {
    let all = number(digits).filter(|_| (1..=6).contains(&digits.len()))?;
    Some([all / 10_000, all / 100 % 100, all % 100].map(|pair| pair as u8))
}

fn number<'a>(digits: impl IntoIterator<Item = &'a u8>) -> Option<u32> {
    digits.into_iter().try_fold(0u32, |sum, &digit| {
        Some(sum.saturating_mul(10).saturating_add(char::from(digit).to_digit(10)?))
    })
}
