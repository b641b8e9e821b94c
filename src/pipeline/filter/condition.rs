//! `--where`: a jq expression on the JSON of each record.

use std::fmt;
use std::rc::Rc;
use std::str::FromStr;

use jaq_core::data::JustLut;
use jaq_core::load::{self, Arena, File, Loader};
use jaq_core::{Compiler, Ctx, ValT, Vars};
use jaq_json::{Val, read};

use super::pointing_at;
use crate::codec::json::Object;
use crate::codec::payload::Codec;
use crate::pipeline::describe::Showing;
use crate::pipeline::{Record, Settings};
use crate::report::Origin;

pub(crate) struct Condition {
    filter: jaq_core::Filter<JustLut<Val>>,
    /// Whether it asks for `decoded`, which is then there by a guess if no codec is named.
    wants_view: bool,
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condition").finish_non_exhaustive()
    }
}

impl FromStr for Condition {
    type Err = String;

    fn from_str(code: &str) -> Result<Self, String> {
        // jaq tells a place by the piece of `code` that starts there.
        let refuse = |found: &str, problem: String| {
            let at = found.as_ptr().addr().checked_sub(code.as_ptr().addr());
            pointing_at(code, at.filter(|&at| at <= code.len()).unwrap_or(code.len()), &problem)
        };
        let (arena, definitions) =
            (Arena::default(), jaq_core::defs().chain(jaq_std::defs()).chain(jaq_json::defs()));
        let modules =
            Loader::new(definitions).load(&arena, File { code, path: () }).map_err(|errors| {
                match &errors[0].1 {
                    load::Error::Lex(errors) => {
                        refuse(errors[0].1, format!("expected {}", errors[0].0.as_str()))
                    }
                    load::Error::Parse(errors) => {
                        refuse(errors[0].1, format!("expected {}", errors[0].0.as_str()))
                    }
                    load::Error::Io(errors) => {
                        refuse(errors[0].0, "modules cannot be imported".into())
                    }
                }
            })?;
        let functions = jaq_core::funs().chain(jaq_std::funs()).chain(jaq_json::funs());
        let filter =
            Compiler::default().with_funs(functions).compile(modules).map_err(|errors| {
                let (name, kind) = &errors[0].1[0];
                refuse(
                    name,
                    format!(
                        "there is no {} named {name}; a field is written .{name}",
                        kind.as_str()
                    ),
                )
            })?;
        Ok(Self { filter, wants_view: code.contains("decoded") })
    }
}

impl Condition {
    /// `None` if the expression has failed, and was true for no member.
    pub fn holds_for_record(&self, record: &Record<'_>, settings: &Settings) -> Option<bool> {
        let mut showing = Showing::new(settings, record, true);
        showing.codec = showing.codec.or(self.wants_view.then_some(Codec::Auto));
        let json = json_of(record.format().name(), &record.origin, |object| {
            record.content.described().write_json(&showing, object)
        })?;
        let results: Vec<_> =
            members_of(json).into_iter().map(|member| self.holds(member)).collect();
        if results.contains(&Some(true)) { Some(true) } else { results.into_iter().min().flatten() }
    }

    /// A value that is no frame has only the fields of its place.
    pub fn holds_for_damage(&self, origin: &Origin<'_>) -> bool {
        let json = json_of(crate::codec::Format::Casc.name(), origin, |object| {
            _ = object.boolean("damaged", true)
        });
        json.and_then(|json| self.holds(json)) == Some(true)
    }

    /// As for jq's `select`, one output that is neither `false` nor `null` is enough.
    fn holds(&self, mut json: Val) -> Option<bool> {
        with_exact_generation(&mut json);
        let context = Ctx::<JustLut<Val>>::new(&self.filter.lut, Vars::new([]));
        for output in self.filter.id.run((context, json)) {
            if output.ok()?.as_bool() {
                return Some(true);
            }
        }
        Some(false)
    }
}

fn json_of(format: &str, origin: &Origin<'_>, fields: impl FnOnce(&mut Object<'_>)) -> Option<Val> {
    let mut text = Vec::new();
    let mut object = Object::new(&mut text);
    origin.write_place(object.word("format", format).text("source", origin.source));
    fields(&mut object);
    object.end();
    read::parse_single(&text).ok()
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
