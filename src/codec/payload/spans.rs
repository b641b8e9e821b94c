//! Which bytes of a payload each of its fields takes.

use std::ops::Range;

use super::splice::{Children, Json, Splice};
use super::{Codec, Codecs, cbor, msgpack, protobuf};
use crate::codec::json::push_path_key;

/// Each level reads its bytes again, so anything deeper counts as one value.
pub(super) const DEEPEST_SPAN: usize = 16;

/// A value that holds no other.
#[derive(Debug)]
pub(crate) struct FieldSpan {
    /// As jq would write it.
    pub path: String,
    pub range: Range<usize>,
    pub json: Vec<u8>,
}

/// Collects the first spans that reach into a range of a payload.
pub(super) struct SpanList {
    pub spans: Vec<FieldSpan>,
    pub path: String,
    within: Range<usize>,
    most: usize,
}

impl SpanList {
    pub fn wants(&self, range: &Range<usize>) -> bool {
        self.spans.len() < self.most
            && range.start < self.within.end
            && self.within.start < range.end
    }

    pub fn push(&mut self, range: Range<usize>, json: Vec<u8>) {
        self.spans.push(FieldSpan { path: super::changes::rooted(&self.path), range, json });
    }
}

impl Codecs {
    /// The first `most` fields that reach into `within`. A wrapped payload has none, since its
    /// fields have no place in its bytes.
    pub fn field_spans(
        &self,
        codec: Codec,
        bytes: &[u8],
        within: Range<usize>,
        most: usize,
    ) -> Vec<FieldSpan> {
        let mut list = SpanList { spans: Vec::new(), path: String::new(), within, most };
        let all = 0..bytes.len();
        match codec.innermost() {
            _ if !codec.wrappings().is_empty() => {}
            Codec::Json => self.list::<Json>(codec, bytes, all, DEEPEST_SPAN, &mut list),
            Codec::Cbor => self.list::<cbor::Cbor>(codec, bytes, all, DEEPEST_SPAN, &mut list),
            Codec::Msgpack => {
                self.list::<msgpack::Msgpack>(codec, bytes, all, DEEPEST_SPAN, &mut list)
            }
            Codec::Protobuf => protobuf::list_spans(self.message_of(codec), bytes, &mut list),
            _ => {}
        }
        list.spans
    }

    fn list<S: Splice>(
        &self,
        codec: Codec,
        bytes: &[u8],
        range: Range<usize>,
        depth_left: usize,
        list: &mut SpanList,
    ) {
        if !list.wants(&range) {
            return;
        }
        let value = &bytes[range.clone()];
        let children: Vec<_> = match S::children(value) {
            _ if depth_left == 0 => Vec::new(),
            Ok(Children::Fields(all)) => all.into_iter().map(|f| (Some(f.0), f.1)).collect(),
            Ok(Children::Elements(all)) => all.into_iter().map(|place| (None, place)).collect(),
            _ => Vec::new(),
        };
        let (parent, mut json) = (list.path.len(), Vec::new());
        if children.is_empty() && self.write_view(codec, value, &mut json).is_some() {
            return list.push(range, json);
        }
        for (index, (name, place)) in children.into_iter().enumerate() {
            match name {
                Some(name) => push_path_key(&mut list.path, &name),
                None => list.path += &format!("[{index}]"),
            }
            let place = range.start + place.start..range.start + place.end;
            self.list::<S>(codec, bytes, place, depth_left - 1, list);
            list.path.truncate(parent);
        }
    }
}
