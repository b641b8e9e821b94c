//! `--where`: a jq expression on the JSON of each record.
//!
//! Its answer has three values. It is undecided where the expression fails, and where it asks for
//! something that a damaged record cannot tell, since jq would take that for `null`.

mod expression;
mod recursion;

use std::fmt;
use std::rc::Rc;
use std::str::FromStr;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use jaq_json::{Val, read};

use self::expression::{Expression, ExpressionFailure};
use crate::codec::json::{self, Object};
use crate::codec::payload::{Codec, PayloadError};
use crate::codec::redaction;
use crate::pipeline::describe::{Payload, Showing};
use crate::pipeline::{Record, Settings};
use crate::report::Origin;

/// A payload is shown to the expression up to this depth, whatever `--max-depth` shows to people.
const SEARCHED_DEPTH: usize = 512;

/// The fields that come from a payload's view.
const VIEW_FIELDS: [&str; 3] = ["decoded", "codec", "codec_guessed"];

/// The fields that even a value which is no frame has, or is known to lack.
const PLACE_FIELDS: [&str; 12] = [
    "format",
    "source",
    "offset",
    "length",
    "flow",
    "captured_at",
    "storage_key",
    "namespace",
    "key",
    "db",
    "expires_at",
    "damaged",
];

pub(crate) struct WhereCondition {
    expression: Expression,
    /// The sides of its `and`s. One that is false decides, whatever the others would need.
    conjuncts: Vec<Expression>,
    /// Whether it may look at `decoded`, which is then there by a guess if no codec is named.
    wants_view: bool,
    first_error: OnceLock<String>,
    is_endless: AtomicBool,
}

impl fmt::Debug for WhereCondition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condition").finish_non_exhaustive()
    }
}

impl FromStr for WhereCondition {
    type Err = String;

    fn from_str(code: &str) -> Result<Self, String> {
        let expression = Expression::compile(code)?;
        let (conjuncts, wants_view) =
            (Expression::conjuncts(code), expression.may_read(is_of_view));
        let (first_error, is_endless) = Default::default();
        Ok(Self { expression, conjuncts, wants_view, first_error, is_endless })
    }
}

impl WhereCondition {
    /// `None` if it is true for no member, and undecided for some.
    pub fn holds_for_record(&self, record: &Record<'_>, settings: &Settings) -> Option<bool> {
        let mut members = self.members(record, settings)?;
        let mut fault = None;
        if self.wants_view && members.iter().any(may_lack_view) {
            fault = view_fault(record, settings);
            if fault == Some(ViewFault::TooDeep) && settings.codecs.max_depth < SEARCHED_DEPTH {
                let mut deeper = settings.clone();
                deeper.codecs.max_depth = SEARCHED_DEPTH;
                (members, fault) = (self.members(record, &deeper)?, view_fault(record, &deeper));
            }
        }
        let holds = |member: Val| match fault.is_some() && may_lack_view(&member) {
            true => self.holds_without(member, is_of_view),
            false => self.holds(member),
        };
        let results: Vec<_> = members.into_iter().map(holds).collect();
        if results.contains(&Some(true)) { Some(true) } else { results.into_iter().min().flatten() }
    }

    /// Whether it is true for a value that is no frame, or may have been before the damage.
    pub fn holds_for_damage(&self, origin: &Origin<'_>) -> bool {
        self.decide_damage(origin) != Some(false)
    }

    /// A value that is no frame has only the fields of its place. `None` if that is not enough.
    pub fn decide_damage(&self, origin: &Origin<'_>) -> Option<bool> {
        let json = json_of(crate::codec::Format::Casc.name(), origin, |object| {
            _ = object.boolean("damaged", true)
        });
        self.holds_without(json?, |name| !PLACE_FIELDS.contains(&name))
    }

    /// The first words of the first error that the expression has ended in.
    pub fn first_error(&self) -> Option<&str> {
        self.first_error.get().map(String::as_str)
    }

    /// Whether a function of it has called itself without end. It is then run no more.
    pub fn is_endless(&self) -> bool {
        self.is_endless.load(Ordering::Relaxed)
    }

    fn members(&self, record: &Record<'_>, settings: &Settings) -> Option<Vec<Val>> {
        let mut showing = redaction::lifted(|| Showing::new(settings, record, true));
        showing.codec = showing.codec.or(self.wants_view.then_some(Codec::Auto));
        let json = json_of(record.format().name(), &record.origin, |object| {
            record.content.described().write_json(&showing, object)
        });
        json.map(members_of)
    }

    fn holds(&self, mut json: Val) -> Option<bool> {
        if self.is_endless() {
            return None;
        }
        with_exact_generation(&mut json);
        let note = |failure| match failure {
            // The expression may raise a part of the record as its error.
            ExpressionFailure::Error(_) if redaction::is_on() => {
                _ = self.first_error.set(String::new())
            }
            ExpressionFailure::Error(words) => _ = self.first_error.set(words),
            ExpressionFailure::EndlessRecursion => self.is_endless.store(true, Ordering::Relaxed),
        };
        self.expression.holds_for(json).map_err(note).ok()
    }

    /// For a record that lacks the fields which `is_unknown` names only because they are unreadable.
    fn holds_without(&self, mut json: Val, is_unknown: fn(&str) -> bool) -> Option<bool> {
        with_exact_generation(&mut json);
        let as_it_is = self.holds(json.clone());
        if as_it_is == Some(true) || !self.expression.may_read(is_unknown) {
            return as_it_is;
        }
        let mut decidable = self.conjuncts.iter().filter(|part| !part.may_read(is_unknown));
        decidable.any(|part| part.holds_for(json.clone()) == Ok(false)).then_some(false)
    }
}

fn is_of_view(name: &str) -> bool {
    VIEW_FIELDS.contains(&name)
}

/// JSON that nests too deep is guessed to be text.
fn may_lack_view(member: &Val) -> bool {
    let Val::Obj(member) = member else { return false };
    matches!(member.get(&field("decoded")), None | Some(Val::TStr(_)))
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ViewFault {
    Unreadable,
    TooDeep,
}

/// Why some payload of the record has no view, unless it simply has none.
fn view_fault(record: &Record<'_>, settings: &Settings) -> Option<ViewFault> {
    let (showing, codecs, mut worst) =
        (Showing::new(settings, record, true), &settings.codecs, None);
    _ = record.content.described().for_each_payload(&showing, &mut |payload| {
        let Payload::Bytes(bytes) = payload else { return Ok(()) };
        worst = worst.max(match showing.codec.filter(|codec| *codec != Codec::Auto) {
            Some(codec) => codecs.view(codec, bytes).err().map(|error| match error {
                PayloadError::TooDeep => ViewFault::TooDeep,
                _ => ViewFault::Unreadable,
            }),
            None => {
                let error = json::check(bytes, codecs.max_depth).err();
                error.filter(|error| error.is_too_deep()).map(|_| ViewFault::TooDeep)
            }
        });
        Ok(())
    });
    worst
}

fn json_of(format: &str, origin: &Origin<'_>, fields: impl FnOnce(&mut Object<'_>)) -> Option<Val> {
    let mut text = Vec::new();
    let mut object = Object::new(&mut text);
    redaction::lifted(|| {
        origin.write_place(object.word("format", format).text("source", origin.source));
        fields(&mut object);
    });
    object.end();
    // jaq refuses half of a surrogate pair, which Go reads as U+FFFD.
    read::parse_single(&text)
        .or_else(|_| read::parse_single(&json::without_lone_halves(&text)))
        .ok()
}

fn field(name: &str) -> Val {
    Val::from(name.to_owned())
}

/// A bulk as one record for each key, with the fields of its last item. Anything else as it is.
fn members_of(json: Val) -> Vec<Val> {
    let Val::Obj(bulk) = &json else { return vec![json] };
    let items = match bulk.get(&field("items")) {
        Some(Val::Arr(items)) if !items.is_empty() => items,
        _ => return vec![json],
    };
    let mut shared = (**bulk).clone();
    shared.shift_remove(&field("items"));
    let (mut seen, mut members) = (std::collections::BTreeSet::new(), Vec::new());
    for item in items.iter().rev() {
        let Val::Obj(item) = item else { continue };
        if seen.insert(["key", "key_base64"].map(|name| item.get(&field(name)).map(Val::to_string)))
        {
            let mut member = shared.clone();
            member.extend((**item).clone());
            members.push(Val::obj(member));
        }
    }
    members
}

/// `gen` is printed as a string above 2^53, for programs that would round it. This one does not.
fn with_exact_generation(json: &mut Val) {
    if let Val::Obj(record) = json
        && let Some(Val::TStr(digits)) = record.get(&field("gen"))
        && let Ok(number) = read::parse_single(digits)
    {
        Rc::make_mut(record).insert(field("gen"), number);
    }
}
