//! The values of numbers and strings.

use crate::graph::Number;

const SUFFIXES: [&str; 15] =
    ["", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize"];

/// The digits that the text begins with, without their underscores, and the rest.
fn digits(text: &str, radix: u32) -> (String, &str) {
    let rest = text.trim_start_matches(|c: char| c.is_digit(radix) || c == '_');
    (text[..text.len() - rest.len()].replace('_', ""), rest)
}

/// A number as decimal text, and its suffix.
fn decimal(text: &str) -> Option<(String, &str)> {
    for (prefix, radix) in [("0x", 16), ("0o", 8), ("0b", 2)] {
        if let Some((digits, suffix)) = text.strip_prefix(prefix).map(|rest| digits(rest, radix))
            && !digits.is_empty()
        {
            return Some((u128::from_str_radix(&digits, radix).ok()?.to_string(), suffix));
        }
    }
    let (mut number, mut rest) = text.starts_with(|c: char| c.is_ascii_digit()).then(|| digits(text, 10))?;
    if let Some((fraction, after)) = rest.strip_prefix('.').map(|after| digits(after, 10)) {
        (number, rest) = (format!("{number}.{fraction}"), after);
    }
    if let Some(signed) = rest.strip_prefix(['e', 'E']) {
        let (exponent, after) = digits(signed.strip_prefix(['+', '-']).unwrap_or(signed), 10);
        if !exponent.is_empty() {
            (number, rest) = (format!("{number}e{}{exponent}", if signed.starts_with('-') { "-" } else { "" }), after);
        }
    }
    Some((number, rest))
}

/// The size of a numeric literal, or what is wrong with it.
pub fn number(literal: &str) -> Result<Number, String> {
    let (sign, size) = literal.split_at(usize::from(literal.starts_with('-')));
    let (digits, suffix) = decimal(size).ok_or_else(|| format!("expected a number, found `{literal}`"))?;
    if suffix == "j" {
        return Err(format!(
            "the imaginary unit is `i`; write `{sign}{digits}i`, or to multiply, `{sign}{digits} * j`"
        ));
    } else if !SUFFIXES.contains(&suffix) {
        return Err(format!("missing operator in `{literal}`; to multiply, write `{sign}{digits} * {suffix}`"));
    }
    let number = Number::parse(&digits).filter(|number| number.value.is_finite());
    number.ok_or_else(|| format!("`{literal}` is too large for any scalar; rescale the problem"))
}

/// The value of a string literal, plain or raw.
pub fn string(literal: &str) -> Option<String> {
    if let Some(raw) = literal.strip_prefix('r') {
        return Some(raw.trim_matches('#').strip_prefix('"')?.strip_suffix('"')?.to_owned());
    }
    let (mut value, mut rest) = (String::new(), literal.strip_prefix('"')?.strip_suffix('"')?);
    while let Some((plain, escaped)) = rest.split_once('\\') {
        let (character, after) = escape(escaped)?;
        value.extend(plain.chars().chain(character));
        rest = after;
    }
    Some(value + rest)
}

/// What the text after a backslash stands for, and the rest of it.
fn escape(text: &str) -> Option<(Option<char>, &str)> {
    let coded = |digits: &str| char::from_u32(u32::from_str_radix(&digits.replace('_', ""), 16).ok()?);
    let (letter, rest) = text.split_at_checked(1)?;
    let (character, rest) = match letter {
        "n" => ('\n', rest),
        "r" => ('\r', rest),
        "t" => ('\t', rest),
        "0" => ('\0', rest),
        "\\" | "'" | "\"" => (letter.chars().next()?, rest),
        "x" => (coded(rest.get(..2)?)?, &rest[2..]),
        "u" => rest.strip_prefix('{')?.split_once('}').and_then(|(digits, rest)| Some((coded(digits)?, rest)))?,
        "\n" | "\r" => return Some((None, rest.trim_start())),
        _ => return None,
    };
    Some((Some(character), rest))
}
