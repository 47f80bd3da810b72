//! Text files, however they were saved.

use std::borrow::Cow;
use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::BadInput;
use super::error::{excerpt, warn};

/// How much of a file shows its encoding.
const SAMPLE_BYTES: usize = 4096;
const MAX_IMAGE_BYTES: usize = 128 << 20;

/// Reads a file of at most `limit` bytes, with `\n` for every line end and no byte-order mark.
///
/// A file that is neither UTF-8 nor UTF-16 is read in the likeliest legacy code page, and a warning
/// on standard error shows how that came out.
pub fn text(path: &Path, limit: usize) -> Result<String, BadInput> {
    let (text, code_page) = decode(&bytes(path, limit)?).map_err(|error| error.in_file(path))?;
    let lines = || text.lines().zip(1..);
    if let Some((code_page, (line, number))) = code_page.zip(lines().find(|(l, _)| !l.is_ascii())) {
        let word = line.split([' ', ',', ';', '\t']).find(|word| !word.is_ascii()).unwrap_or(line);
        let (code_page, word) = (code_page.name(), excerpt(word));
        let reading = format!("read as {code_page}, which gives `{word}` in line {number}");
        warn(path, &format!("{reading}; if that is wrong, save the file as UTF-8"));
    }
    Ok(text)
}

/// Reads a firmware image, which may carry its debugging information.
pub fn image(path: &Path) -> Result<Vec<u8>, BadInput> {
    bytes(path, MAX_IMAGE_BYTES)
}

pub(super) fn bytes(path: &Path, limit: usize) -> Result<Vec<u8>, BadInput> {
    let read = || -> std::io::Result<Result<Vec<u8>, String>> {
        let too_large = || Err(format!("the file is larger than the limit of {}", size(limit)));
        let file = File::open(path)?;
        if file.is_terminal() {
            return Ok(Err("this is a serial port or a terminal, where a file is needed".into()));
        }
        if file.metadata()?.len() > limit as u64 {
            return Ok(too_large());
        }
        // A pipe states no length.
        let mut bytes = Vec::new();
        file.take((limit as u64).saturating_add(1)).read_to_end(&mut bytes)?;
        Ok(if bytes.len() > limit { too_large() } else { Ok(bytes) })
    };
    let result = read().unwrap_or_else(|error| Err(format!("cannot read it: {error}")));
    result.map_err(|cause| BadInput::new(cause).in_file(path))
}

fn size(bytes: usize) -> String {
    match bytes.trailing_zeros() {
        20.. => format!("{} MiB", bytes >> 20),
        10.. => format!("{} KiB", bytes >> 10),
        _ => format!("{bytes} bytes"),
    }
}

/// The text, and the code page if one had to be guessed.
pub(super) fn decode(bytes: &[u8]) -> Result<(String, Option<&'static Encoding>), BadInput> {
    if let [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] = bytes {
        return Err(BadInput::new(
            "this is a workbook or an archive; save it as CSV or plain text",
        ));
    }
    let mut code_page = None;
    let encoding = match (marked(bytes), str::from_utf8(bytes)) {
        (Some(encoding), _) => encoding,
        (None, Err(_)) if !mostly_utf8(bytes) => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(bytes, true);
            *code_page.insert(detector.guess(None, Utf8Detection::Deny))
        }
        (None, _) => encoding_rs::UTF_8,
    };
    let (text, damaged) = encoding.decode_with_bom_removal(bytes);
    let text = with_newlines(text.trim_start_matches('\u{feff}'));
    if text.contains('\0') {
        return Err(BadInput::new("this is binary data or UTF-32; save it as text in UTF-8"));
    }
    if let Some(at) = text.find(char::REPLACEMENT_CHARACTER).filter(|_| damaged) {
        let cause = format!("this is not valid {}; save the file as UTF-8", encoding.name());
        let error = BadInput::at(&text, at..at + char::REPLACEMENT_CHARACTER.len_utf8(), cause);
        return Err(error.in_line(line_at(&text, at)));
    }
    Ok((text, code_page))
}

fn with_newlines(text: &str) -> String {
    let mut pieces = text.split('\r');
    let mut joined = String::with_capacity(text.len());
    joined.extend(pieces.next());
    joined.extend(pieces.flat_map(|piece| ["\n", piece.strip_prefix('\n').unwrap_or(piece)]));
    joined
}

/// Whether the faults are stray bytes among sound UTF-8, which a code page would garble. Text in a
/// code page forms a sound sequence only now and then.
fn mostly_utf8(bytes: &[u8]) -> bool {
    let sound = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    let faults = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty());
    sound.filter(|c| !c.is_ascii()).count() >= faults.count()
}

/// For formats in which only ASCII matters, so that no code page need be known.
pub(super) fn decode_lossy(bytes: &[u8]) -> Cow<'_, str> {
    marked(bytes).unwrap_or(encoding_rs::UTF_8).decode_with_bom_removal(bytes).0
}

/// The encoding that a byte-order mark shows, or the zeros with which UTF-16 pads ASCII.
fn marked(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let zeros = |from| sample.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    let pads = |high, low| zeros(high) > sample.len() / 32 && zeros(high) > 4 * zeros(low);
    match Encoding::for_bom(bytes) {
        Some((encoding, _)) => Some(encoding),
        None if pads(1, 0) => Some(UTF_16LE),
        None if pads(0, 1) => Some(UTF_16BE),
        None => None,
    }
}

/// The number of the line that holds the byte at `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}
