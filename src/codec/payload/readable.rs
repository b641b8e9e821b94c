//! A view as people want it in a table: times, big integers and keys in place of their encodings.

use std::borrow::Cow;

use super::value::{BYTES_KEY, big_endian, from_base64};
use crate::codec::base64;
use crate::codec::escape::as_plain_text;
use crate::codec::json::{self, Object, Tree, rfc3339};

/// The conversion to decimal takes quadratic time.
const LONGEST_BIG_INTEGER: usize = 256;
/// Go writes a `big.Int` into MessagePack as the bytes of its digits. Fewer may be anything.
const FEWEST_DIGITS: usize = 19;
const NANOS: i128 = 1_000_000_000;

/// Still JSON, but with no way back to the bytes.
pub(crate) fn readable(view: &[u8]) -> Cow<'_, [u8]> {
    let has_marks = memchr::memmem::find(view, b"\"$").is_some();
    let Some(tree) = has_marks.then(|| Tree::parse(view)).flatten() else { return view.into() };
    let mut out = Vec::new();
    write(&tree, &mut out);
    out.into()
}

fn write(tree: &Tree<'_>, out: &mut Vec<u8>) {
    match tree {
        _ if let Some(time) = time_of(tree) => json::push_string(out, &time),
        _ if let Some(digits) = big_integer_of(tree) => out.extend_from_slice(digits.as_bytes()),
        Tree::Array(elements) => json::push_array(out, elements, |out, tree| write(tree, out)),
        Tree::Object(fields) => {
            let mut object = Object::new(out);
            for (name, value) in fields {
                write(value, object.foreign_field(text_key(name).as_deref().unwrap_or(name)));
            }
            object.end();
        }
        scalar => scalar.write(out),
    }
}

/// `$bytes:ok`, for a key of bytes that are text.
fn text_key(name: &str) -> Option<String> {
    let bytes = base64::decode(name.strip_prefix(BYTES_KEY)?.as_bytes())?;
    Some(format!("$bytes:{}", as_plain_text(&bytes)?))
}

fn tagged<'t, 'a>(tree: &'t Tree<'a>) -> Option<(u64, &'t Tree<'a>)> {
    tree.get("$tag")?.as_integer().zip(tree.get("$value"))
}

fn bytes_of(tree: &Tree<'_>) -> Option<Vec<u8>> {
    from_base64(tree.get("$base64")?).ok()
}

/// CBOR's tags 0 and 1, and MessagePack's extension -1.
fn time_of(tree: &Tree<'_>) -> Option<String> {
    let unix_nanos = match tagged(tree) {
        Some((0, text)) => return text.as_str().map(String::from),
        // A float has no more than microseconds to give.
        Some((1, Tree::Number(seconds))) => {
            ((seconds.parse::<f64>().ok()? * 1e6).round() as i128).checked_mul(1000)?
        }
        _ if tree.get("$ext")?.as_integer() != Some(-1) => return None,
        _ => {
            let bytes = bytes_of(tree)?;
            let (seconds, nanos) = match bytes.len() {
                4 | 8 => (big_endian(&bytes) as i64 & ((1 << 34) - 1), big_endian(&bytes) >> 34),
                12 => (big_endian(&bytes[4..]) as i64, big_endian(&bytes[..4])),
                _ => return None,
            };
            i128::from(seconds) * NANOS + Some(i128::from(nanos)).filter(|&nanos| nanos < NANOS)?
        }
    };
    rfc3339(unix_nanos)
}

/// CBOR's tags 2 and 3, and digits that are stored as bytes.
fn big_integer_of(tree: &Tree<'_>) -> Option<String> {
    let Some((tag @ (2 | 3), magnitude)) = tagged(tree) else {
        let is_plain_bytes = matches!(tree, Tree::Object(fields) if fields.len() == 1);
        let text = String::from_utf8(bytes_of(tree).filter(|_| is_plain_bytes)?).ok()?;
        let digits = text.strip_prefix('-').unwrap_or(&text);
        let is_number = digits.bytes().all(|b| b.is_ascii_digit()) && !digits.starts_with('0');
        return (is_number && digits.len() >= FEWEST_DIGITS).then_some(text);
    };
    let bytes = bytes_of(magnitude).filter(|bytes| bytes.len() <= LONGEST_BIG_INTEGER)?;
    // Decimal digits, the lowest first. Tag 3 stands for -1 minus the number.
    let mut digits = vec![0];
    let steps = bytes.into_iter().map(|byte| (256, byte.into()));
    for (factor, mut carry) in steps.chain((tag == 3).then_some((1, 1u32))) {
        for digit in &mut digits {
            carry += *digit * factor;
            (*digit, carry) = (carry % 10, carry / 10);
        }
        while carry > 0 {
            digits.push(carry % 10);
            carry /= 10;
        }
    }
    let digits = digits.iter().rev().filter_map(|&digit| char::from_digit(digit, 10));
    Some((tag == 3).then_some('-').into_iter().chain(digits).collect())
}
