//! The pieces of typed coordinates.

use std::ops::Range;

use super::EXAMPLE;
use crate::BadInput;
use crate::error::is_invisible;

pub(super) const LATITUDE: &[&str] = &["lat", "latitude"];
pub(super) const LONGITUDE: &[&str] = &["lon", "lng", "long", "longitude"];
const DASH: &str = "ambiguous: this dash may be a minus sign or a separator";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Axis {
    Latitude,
    Longitude,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// `digits` counts those before the decimal mark.
    Number {
        value: f64,
        digits: usize,
        whole: bool,
    },
    Sign(f64),
    /// 0 for degrees, 1 for minutes, 2 for seconds.
    Unit(usize),
    Colon,
    Hemisphere(Axis, f64),
    Label(Axis),
    Separator,
}

pub(super) struct Token {
    pub kind: Kind,
    pub span: Range<usize>,
}

/// Splits `text`. With `decimal_commas`, a comma between two digits is a decimal mark.
pub(super) fn split(text: &str, decimal_commas: bool) -> Result<Vec<Token>, BadInput> {
    let (offsets, chars): (Vec<_>, Vec<_>) =
        text.char_indices().map(|(at, c)| (at, plain(c))).unzip();
    let offset = |index| offsets.get(index).copied().unwrap_or(text.len());
    let (mut tokens, mut at) = (Vec::<Token>::new(), 0);
    while let Some(rest @ [first, ..]) = chars.get(at..) {
        let after_label = matches!(tokens.last(), Some(Token { kind: Kind::Label(_), .. }));
        if first.is_whitespace() || "()[]".contains(*first) || after_label && ":=".contains(*first)
        {
            at += 1;
            continue;
        }
        // In 40d41m21s the `s` is for seconds; elsewhere it is for south.
        let lettered = matches!(&tokens[..], [.., minutes, Token { kind: Kind::Number { .. }, .. }]
            if minutes.kind == Kind::Unit(1) && text[minutes.span.clone()].starts_with('m'));
        let (kind, len) = match rest {
            ['0'..='9', ..] | ['.', '0'..='9', ..] => number(rest, decimal_commas),
            ['s', next @ ..] if lettered && !matches!(next, ['e', 'c', ..] | ['o', ..]) => {
                (Ok(Kind::Unit(2)), 1)
            }
            ['-', next, ..] if next.is_whitespace() => (Err(DASH), 1),
            // Between digits, a dash is a sign only in ISO 6709, which starts with one too.
            ['-', ..] if at > 0 && chars[at - 1].is_ascii_digit() && !"+-".contains(chars[0]) => {
                let lettered = chars.iter().any(|&c| "NSns".contains(c));
                (if lettered { Ok(Kind::Colon) } else { Err(DASH) }, 1)
            }
            ['\'', '\'', ..] => (Ok(Kind::Unit(2)), 2),
            _ if first.is_alphabetic() => word(rest),
            _ => (symbol(*first), 1),
        };
        let span = offset(at)..offset(at + len);
        let refuse = |cause| BadInput::at(text, span.clone(), format!("{cause}; {EXAMPLE}"));
        tokens.push(Token { kind: kind.map_err(refuse)?, span });
        at += len;
    }
    Ok(tokens)
}

/// The ASCII character, or the degree sign, that a typographic one stands for.
fn plain(c: char) -> char {
    match c {
        '−' | '‐'..='—' => '-',
        'º' | '˚' => '°',
        '′' | '’' | '‘' | '´' | '`' | 'ʹ' | 'ʼ' => '\'',
        '″' | '”' | '“' | 'ʺ' => '"',
        '、' => ',',
        '！'..='～' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ if is_invisible(c) => ' ',
        _ => c,
    }
}

type Scanned = (Result<Kind, &'static str>, usize);

fn number(chars: &[char], decimal_commas: bool) -> Scanned {
    let run = |from| from + chars.iter().skip(from).take_while(|c| c.is_ascii_digit()).count();
    let digits = run(0);
    let mut len = digits;
    while let [mark @ ('.' | ','), '0'..='9', ..] = chars[len..]
        && (mark == '.' || decimal_commas)
    {
        len = run(len + 1);
    }
    // Programs print small angles as 5e-05. Any other `e` is for east.
    if let ['e' | 'E', '-', '0'..='9', ..] = chars[len..] {
        len = run(len + 2);
    }
    let value = String::from_iter(&chars[..len]).replace(',', ".").parse();
    let number = value.map(|value| Kind::Number { value, digits, whole: len == digits });
    (number.map_err(|_| "ambiguous: this number has several decimal marks"), len)
}

fn word(chars: &[char]) -> Scanned {
    let letters: String = chars.iter().take_while(|c| c.is_alphabetic()).collect();
    let kind = match letters.to_lowercase().as_str() {
        "n" | "north" => Ok(Kind::Hemisphere(Axis::Latitude, 1.0)),
        "s" | "south" => Ok(Kind::Hemisphere(Axis::Latitude, -1.0)),
        "e" | "east" => Ok(Kind::Hemisphere(Axis::Longitude, 1.0)),
        "w" | "west" => Ok(Kind::Hemisphere(Axis::Longitude, -1.0)),
        "d" | "deg" | "degree" | "degrees" => Ok(Kind::Unit(0)),
        "m" | "min" | "minute" | "minutes" => Ok(Kind::Unit(1)),
        "sec" | "second" | "seconds" => Ok(Kind::Unit(2)),
        word if LATITUDE.contains(&word) => Ok(Kind::Label(Axis::Latitude)),
        word if LONGITUDE.contains(&word) => Ok(Kind::Label(Axis::Longitude)),
        "o" => Err("ambiguous: O is east in German and west in Spanish, so use E or W"),
        "nan" | "inf" | "infinity" => Err("not a number"),
        _ => Err("not a number or a hemisphere (place names and grid codes are not looked up)"),
    };
    (kind, letters.chars().count())
}

fn symbol(c: char) -> Result<Kind, &'static str> {
    match c {
        '-' => Ok(Kind::Sign(-1.0)),
        '+' => Ok(Kind::Sign(1.0)),
        '°' => Ok(Kind::Unit(0)),
        '\'' => Ok(Kind::Unit(1)),
        '"' => Ok(Kind::Unit(2)),
        ':' => Ok(Kind::Colon),
        ',' | ';' | '/' | '|' | '&' => Ok(Kind::Separator),
        _ => Err("this character has no meaning in a position"),
    }
}
