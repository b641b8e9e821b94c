//! The fields in which two payloads differ.

use crate::codec::json::Object;
pub(super) use crate::codec::payload::FieldChange;
use crate::codec::payload::{Codec, Codecs, field_changes};
use crate::commands::state::Contents;

/// `None` unless both can be read. The members of a bulk count as the fields of one object.
pub(super) fn changes(
    sides: [&Contents<'_>; 2],
    codec: Codec,
    codecs: &Codecs,
) -> Option<Vec<FieldChange>> {
    let [before, after] = sides.map(|contents| view(contents, codec, codecs));
    field_changes(&before?, &after?)
}

fn view(contents: &Contents<'_>, codec: Codec, codecs: &Codecs) -> Option<Vec<u8>> {
    let mut json = Vec::new();
    let Some(members) = &contents.members else {
        return codecs.write_view(codec, contents.payload?, &mut json).map(|_| json);
    };
    let mut object = Object::new(&mut json);
    for member in members {
        let field = object.foreign_field(std::str::from_utf8(member.key).ok()?);
        codecs.write_view(codec, member.payload, field)?;
    }
    object.end();
    Some(json)
}
