//! CAS payloads from JSON records.

use serde::Deserialize;

use super::Cas;
use crate::codec::cas::{self, Swap};
use crate::pipeline::encoding::{
    Encodable, EncodeContext, EncodedRecord, Field, RecordObject, Refusal, Result, Viewed,
};

#[derive(Deserialize)]
pub(crate) struct CasFields<'a> {
    #[serde(borrow)]
    old: Field<'a>,
    old_base64: Field<'a>,
    new: Field<'a>,
    new_base64: Field<'a>,
    legacy: Field<'a>,
    /// What `decode` says of how it found the pair. It changes no byte.
    #[serde(rename = "pairing")]
    _pairing: Field<'a>,
}

impl Encodable for Cas {
    type Fields<'a> = CasFields<'a>;
    const BODY_FIELDS: &[&str] = &[];

    fn encode<'a>(
        record: &RecordObject<'a, CasFields<'a>>,
        context: &EncodeContext<'a>,
        out: &mut EncodedRecord,
    ) -> Result<()> {
        let RecordObject { own, common } = record;
        Field::forbid(&[common.any_view()], "a CAS payload")?;
        let old = side_of_swap("old", own.old, own.old_base64)?;
        let mut new = side_of_swap("new", own.new, own.new_base64)?;
        if !context.settings.changes.is_empty() {
            new = edit_new(
                &Viewed { context, common, name: "new", namespace: None, own_codecs: &[] },
                &new,
            )?;
        }
        let is_legacy = own.legacy.boolean()? == Some(true);
        out.bytes.extend(encode_swap(Swap::new(&old, &new), is_legacy)?);
        Ok(())
    }
}

pub(crate) fn side_of_swap(name: &str, plain: Field<'_>, encoded: Field<'_>) -> Result<String> {
    let missing = || Refusal::of_record(format_args!("`{name}` is missing, expected a string"));
    let bytes = plain.bytes(encoded)?.ok_or_else(missing)?;
    String::from_utf8(bytes.into()).map_err(|_| encoded.refuse("is not UTF-8"))
}

/// `--set` changes the new value of a swap. The old one is what the server must find.
pub(crate) fn edit_new(viewed: &Viewed<'_, '_>, new: &str) -> Result<String> {
    String::from_utf8(edit_tagged(viewed, new.as_bytes())?)
        .map_err(|_| Refusal::of_record("after --set, the new value would not be UTF-8"))
}

/// LoomCache puts a letter for the type before a value. A document can be behind that of a string,
/// a byte array or a legacy object, and the letter stays.
pub(crate) fn edit_tagged(viewed: &Viewed<'_, '_>, value: &[u8]) -> Result<Vec<u8>> {
    viewed.edit_bytes(value).or_else(|refusal| match value {
        [tag @ (b'S' | b'A' | b'O'), rest @ ..] => {
            Ok([vec![*tag], viewed.edit_bytes(rest)?].concat())
        }
        _ => Err(refusal),
    })
}

/// The legacy form is the text `old|new`.
pub(crate) fn encode_swap(swap: Swap<'_>, is_legacy: bool) -> Result<Vec<u8>> {
    if !is_legacy {
        return cas::encode(swap).map_err(Refusal::of_record);
    }
    let text = format!("{}|{}", swap.old, swap.new).into_bytes();
    match cas::legacy_readings(&text).count() {
        1 => Ok(text),
        _ => Err(Refusal::of_record("the `legacy` form cannot hold a `|` or a NUL")),
    }
}
