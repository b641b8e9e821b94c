//! Payloads of one namespace in two shapes, as a deploy leaves them: a field has changed its type,
//! or its name. An optional field is no such thing.

use super::{CacheEvidence, Check, Requirement};
use crate::commands::doctor::cures::option;
use crate::commands::doctor::fields::{
    FieldSample, FieldType, PayloadField, SampleIndex, is_number,
};
use crate::commands::doctor::observations::Occurrences;
use crate::report::{Cure, Problem, ProblemDetail};

pub(super) const CHECK: Check = Check { code: "payloads.shape", requires: Requirement::Keys, find };

/// How many entries each of the two shapes must have.
const LEAST_OF_A_TYPE: usize = 2;
const LEAST_OF_A_NAME: usize = 3;
const MOST_PROBLEMS_A_NAMESPACE: usize = 5;

/// The entries of one shape, and the jq condition that selects them.
struct PayloadShape<'s> {
    field: &'s PayloadField,
    entries: &'s [SampleIndex],
    /// `None` where it is the field's name that matters.
    field_type: Option<FieldType>,
}

/// What the expiries of two sets of entries say of when each was written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum WriteOrder {
    FirstIsOlder,
    SecondIsOlder,
    /// Both were being written at the same time.
    Mixed,
    Unknown,
}

fn write_order(sample: &FieldSample, [first, second]: [&[SampleIndex]; 2]) -> WriteOrder {
    // The middle eight tenths, as lifetimes may have some jitter.
    let span = |entries: &[SampleIndex]| {
        let times = entries.iter().map(|&entry| sample.entries[entry as usize].expires_at);
        let mut times: Vec<_> = times.collect::<Option<_>>()?;
        times.sort_unstable();
        Some((times[times.len() / 10], times[times.len() - 1 - times.len() / 10]))
    };
    match span(first).zip(span(second)) {
        Some((first, second)) if first.1 < second.0 => WriteOrder::FirstIsOlder,
        Some((first, second)) if second.1 < first.0 => WriteOrder::SecondIsOlder,
        Some((first, second)) if first.0 < first.1 && second.0 < second.1 => WriteOrder::Mixed,
        _ => WriteOrder::Unknown,
    }
}

/// Both are sorted.
fn overlap(one: &[SampleIndex], other: &[SampleIndex]) -> bool {
    one.iter().any(|entry| other.binary_search(entry).is_ok())
}

fn changed_type(field: &PayloadField) -> Option<[PayloadShape<'_>; 2]> {
    let shape = |field_type: FieldType| PayloadShape {
        field,
        entries: &field.typed_in[field_type as usize],
        field_type: Some(field_type),
    };
    let mut shapes = FieldType::ALL.map(shape);
    shapes.sort_by_key(|shape| std::cmp::Reverse(shape.entries.len()));
    let [first, second, ..] = shapes;
    // Two types in one entry are a tuple's, or those of a list of anything.
    (second.entries.len() >= LEAST_OF_A_TYPE && !overlap(second.entries, first.entries))
        .then_some([first, second])
}

/// `price` and `priceCents`, but not `email` and `phone`.
fn are_named_alike(one: &PayloadField, other: &PayloadField) -> bool {
    let letters = |field: &PayloadField| field.name.to_lowercase().replace(['_', '-'], "");
    let (one, other) = (letters(one), letters(other));
    one.len().min(other.len()) >= 2 && (one.contains(&other) || other.contains(&one))
}

/// Two fields of which each object has exactly one, unless both are in use at the same time.
fn changed_names(sample: &FieldSample) -> Vec<[PayloadShape<'_>; 2]> {
    // Protobuf leaves out a field that is 0, and numbers are also the keys of maps.
    let is_named = |field: &&PayloadField| !is_number(&field.name);
    let objects = |field: &PayloadField| {
        field.parent.map_or(0, |at| sample.fields[at].typed_in[FieldType::Object as usize].len())
    };
    let is_partial =
        |field: &&PayloadField| (LEAST_OF_A_NAME..objects(field)).contains(&field.present_in.len());
    let fields: Vec<_> = sample.fields.iter().filter(is_named).filter(is_partial).collect();
    let are_alternatives = |one: &PayloadField, other: &PayloadField| {
        one.parent == other.parent
            && one.present_in.len() + other.present_in.len() == objects(one)
            && !overlap(&one.present_in, &other.present_in)
    };
    let alternatives_to =
        |one: &PayloadField| fields.iter().filter(|other| are_alternatives(one, other)).count();
    let types = |field: &PayloadField| field.typed_in.each_ref().map(Vec::is_empty);
    let is_renamed = |one: &PayloadField, other: &PayloadField| {
        are_named_alike(one, other)
            || alternatives_to(one) + alternatives_to(other) == 2
                && match write_order(sample, [&one.present_in, &other.present_in]) {
                    WriteOrder::Mixed => false,
                    WriteOrder::Unknown => types(one) == types(other),
                    WriteOrder::FirstIsOlder | WriteOrder::SecondIsOlder => true,
                }
    };
    let pairs = fields.iter().enumerate().filter_map(|(at, &one)| {
        let other =
            fields[at + 1..].iter().find(|o| are_alternatives(one, o) && is_renamed(one, o))?;
        Some([one, other].map(|field| PayloadShape {
            field,
            entries: &field.present_in,
            field_type: None,
        }))
    });
    pairs.take(MOST_PROBLEMS_A_NAMESPACE).collect()
}

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let decodable = evidence.namespaces().filter(|(_, notes)| notes.fields.is_telling());
    let problems = decodable.flat_map(|(namespace, notes)| {
        let types = notes.fields.fields.iter().skip(1).filter_map(changed_type);
        let changes = types.chain(changed_names(&notes.fields)).take(MOST_PROBLEMS_A_NAMESPACE);
        changes.map(move |shapes| problem(evidence, namespace, &notes.fields, shapes))
    });
    problems.collect()
}

fn problem(
    evidence: &CacheEvidence<'_>,
    namespace: &[u8],
    sample: &FieldSample,
    [first, second]: [PayloadShape<'_>; 2],
) -> Problem {
    let order = write_order(sample, [first.entries, second.entries]);
    let is_first_older = match order {
        WriteOrder::FirstIsOlder => true,
        WriteOrder::SecondIsOlder => false,
        WriteOrder::Mixed | WriteOrder::Unknown => first.entries.len() >= second.entries.len(),
    };
    let (old, new) = if is_first_older { (first, second) } else { (second, first) };
    let (path, old_count, new_count) = (&old.field.path, old.entries.len(), new.entries.len());
    let mut found = Occurrences { is_assumed: old.field_type.is_none(), ..Occurrences::default() };
    old.entries.iter().for_each(|&entry| found.add(&sample.entries[entry as usize].key));
    let mut details = vec![("path", ProblemDetail::Text(path.clone()))];
    let (mut message, test) = match old.field_type.zip(new.field_type) {
        Some((old_type, new_type)) => {
            let [old_type, new_type] = [old_type.name(), new_type.name()];
            let message = format!(
                "{path} has the type {old_type} in {old_count} entries and {new_type} in \
                 {new_count}, so the service may fail to decode one of the two"
            );
            (message, format!("type == \"{old_type}\""))
        }
        None => {
            let new_path = &new.field.path;
            details.push(("other_path", ProblemDetail::Text(new_path.clone())));
            let message = format!(
                "{old_count} entries have {path}, and {new_count} have {new_path} in its place. \
                 The service takes a field that is missing for zero"
            );
            (message, ". != null".into())
        }
    };
    if sample.chosen < sample.offered {
        message += &format!(" (in a sample of {} of {} entries)", sample.chosen, sample.offered);
    }
    let which = match order {
        WriteOrder::FirstIsOlder | WriteOrder::SecondIsOlder => "that were written first",
        WriteOrder::Mixed | WriteOrder::Unknown => "that are in the majority",
    };
    let advice = format!(
        "invalidate the entries of the old shape. This counts those {which}, and with --apply \
         invalidates them"
    );
    let condition = option("where", format!("any(.decoded | {path}?; {test})").as_bytes());
    Problem {
        message,
        cure: Cure::new(advice, evidence.lines.invalidate_with(namespace, &condition)),
        details,
        ..CHECK.problem(namespace, &found, sample.entries.len() as u64)
    }
}
