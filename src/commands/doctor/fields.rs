//! Which fields the payloads of a namespace have, and of which types, in a sample of its entries.

use std::hash::BuildHasher;

use hashbrown::HashMap;

use crate::codec::json::{Tree, push_path_key};

/// So many entries of a namespace are all looked at. Of the further ones, ever fewer are.
const ALL_SAMPLED: u64 = 10_000;
/// The distance between two samples doubles whenever so many more have been taken.
const SAMPLES_A_STEP: u64 = 500;
/// An object with more fields than this is a map, whose keys are data.
const MOST_FIELDS: usize = 500;
const DEEPEST_FIELD: usize = 8;
const ELEMENTS_SAMPLED: usize = 8;

/// The types of JSON, with the names that jq gives them. A null stands for any type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FieldType {
    Boolean,
    Number,
    String,
    Array,
    Object,
}

impl FieldType {
    pub const ALL: [Self; 5] =
        [Self::Boolean, Self::Number, Self::String, Self::Array, Self::Object];

    pub fn name(self) -> &'static str {
        ["boolean", "number", "string", "array", "object"][self as usize]
    }
}

/// The index of an entry in [`FieldSample::entries`].
pub(super) type SampleIndex = u32;

#[derive(Default)]
pub(super) struct PayloadField {
    /// As jq reads it, such as `.items[].price`.
    pub path: String,
    /// Empty for the elements of an array.
    pub name: String,
    /// `None` for a payload itself.
    pub parent: Option<usize>,
    /// The entries that have the field, even as a null.
    pub present_in: Vec<SampleIndex>,
    /// The entries that have it with each [`FieldType`].
    pub typed_in: [Vec<SampleIndex>; FieldType::ALL.len()],
    children: HashMap<String, usize>,
}

pub(super) struct SampledEntry {
    pub key: Vec<u8>,
    /// Unix milliseconds.
    pub expires_at: Option<i64>,
}

#[derive(Default)]
pub(super) struct FieldSample {
    pub entries: Vec<SampledEntry>,
    /// The first is the payload itself.
    pub fields: Vec<PayloadField>,
    /// The singles that were offered, and those of them that were to be looked at.
    pub offered: u64,
    pub chosen: u64,
}

/// How far the types of a decoded payload can be trusted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TypeKnowledge {
    Exact,
    /// Protobuf without its message: a number can be told from the rest, and no more.
    WireTypes,
}

impl TypeKnowledge {
    /// Without its message, protobuf is shown as an object whose names are numbers.
    pub fn of(payload: &Tree<'_>) -> Self {
        match payload {
            Tree::Object(fields) if fields.iter().all(|(name, _)| is_number(name)) => {
                Self::WireTypes
            }
            _ => Self::Exact,
        }
    }
}

pub(super) fn is_number(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_digit())
}

impl FieldSample {
    /// Where few payloads have fields, those may be random bytes that fit a guessed codec.
    pub fn is_telling(&self) -> bool {
        self.entries.len() as u64 * 2 >= self.chosen.max(self.offered.min(1))
    }

    /// Whether the next single is to be given to [`Self::add`], if it can be decoded.
    #[inline]
    pub fn chooses_next(&mut self, has_room: bool) -> bool {
        let doublings = self.chosen.saturating_sub(ALL_SAMPLED).div_ceil(SAMPLES_A_STEP);
        let is_chosen = has_room && self.offered.is_multiple_of(1 << doublings.min(40));
        self.offered += 1;
        self.chosen += u64::from(is_chosen);
        is_chosen
    }

    pub fn add(&mut self, entry: SampledEntry, payload: &Tree<'_>, knowledge: TypeKnowledge) {
        if !matches!(payload, Tree::Object(_) | Tree::Array(_)) {
            return;
        }
        if self.fields.is_empty() {
            self.fields.push(PayloadField::default());
        }
        self.entries.push(entry);
        self.add_value(0, payload, 0, knowledge);
    }

    fn add_value(
        &mut self,
        field: usize,
        value: &Tree<'_>,
        depth: usize,
        knowledge: TypeKnowledge,
    ) {
        let entry = (self.entries.len() - 1) as SampleIndex;
        let note = |entries: &mut Vec<SampleIndex>| {
            entries.extend((entries.last() != Some(&entry)).then_some(entry));
        };
        note(&mut self.fields[field].present_in);
        let is_opaque = knowledge == TypeKnowledge::WireTypes && depth > 0;
        let Some(field_type) = type_of(value, is_opaque) else { return };
        note(&mut self.fields[field].typed_in[field_type as usize]);
        let mut add_child = |name: Option<&str>, value| {
            if let Some(child) = self.child(field, name).filter(|_| depth < DEEPEST_FIELD) {
                self.add_value(child, value, depth + 1, knowledge);
            }
        };
        match (field_type, value) {
            (FieldType::Object, Tree::Object(fields)) => {
                fields.iter().for_each(|(name, value)| add_child(Some(name), value));
            }
            (FieldType::Array, Tree::Array(elements)) => {
                elements.iter().take(ELEMENTS_SAMPLED).for_each(|value| add_child(None, value));
            }
            _ => {}
        }
    }

    /// The field `name` of an object, or without a name the elements of an array.
    fn child(&mut self, parent: usize, name: Option<&str>) -> Option<usize> {
        // No field of a struct has an empty name, so that one can stand for the elements.
        let (step, index) = (name.unwrap_or_default(), self.fields.len());
        if name == Some("") {
            return None;
        } else if let Some(&known) = self.fields[parent].children.get(step) {
            return Some(known);
        } else if index >= MOST_FIELDS {
            return None;
        }
        let mut path = self.fields[parent].path.clone();
        match name {
            Some(name) => push_path_key(&mut path, name),
            None => path += if path.is_empty() { ".[]" } else { "[]" },
        }
        self.fields[parent].children.insert(step.into(), index);
        self.fields.push(PayloadField {
            path,
            name: step.into(),
            parent: Some(parent),
            ..PayloadField::default()
        });
        Some(index)
    }
}

/// `None` where a value says nothing of its field's type.
fn type_of(value: &Tree<'_>, is_opaque: bool) -> Option<FieldType> {
    Some(match value {
        Tree::Null => return None,
        Tree::Bool(_) => FieldType::Boolean,
        Tree::Number(_) => FieldType::Number,
        Tree::String(_) => FieldType::String,
        // What JSON has no word for is shown as an object with a `$` name.
        Tree::Object(fields)
            if let Some((name, _)) = fields.first().filter(|f| f.0.starts_with('$')) =>
        {
            match &**name {
                "$base64" => FieldType::String,
                "$float" | "$fixed32" | "$fixed64" => FieldType::Number,
                _ => return None,
            }
        }
        Tree::Array(_) if is_opaque => return None,
        Tree::Object(_) if is_opaque => FieldType::String,
        Tree::Array(_) => FieldType::Array,
        Tree::Object(_) => FieldType::Object,
    })
}

/// The same for two payloads that differ only in the order of their fields, as Go's maps do.
pub(super) fn meaning_hash(value: &Tree<'_>) -> u64 {
    let hasher = foldhash::quality::FixedState::default();
    match value {
        Tree::Null => 1,
        Tree::Bool(value) => hasher.hash_one(value),
        Tree::Number(digits) => hasher.hash_one((0u8, digits)),
        Tree::String(text) => hasher.hash_one(text),
        Tree::Array(elements) => {
            elements.iter().fold(2, |hash, value| hasher.hash_one((hash, meaning_hash(value))))
        }
        Tree::Object(fields) => fields.iter().fold(3, |sum, (name, value)| {
            hasher.hash_one((name, meaning_hash(value))).wrapping_add(sum)
        }),
    }
}
