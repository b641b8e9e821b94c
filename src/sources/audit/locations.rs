//! Where the version keys of one keyspace are looked for, and what is found there.
//!
//! A keyspace is one input, or all the inputs under `--shards`. Nothing here judges: it only answers
//! for a key, and counts how each namespace looks.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::evidence::{AuditedInput, Audits, JudgedKeyspace, JudgedNamespace};
use super::names::{KeyIds, ScopeId, VersionKeyId};
use super::other_inputs::OtherInputs;
use crate::codec::casc::Stamp;
use crate::codec::keys::Current;
use crate::engine::verdict::{
    Doubt, Facts, KeyKnowledge, KeyUse, NamespaceEvidence, Placement, Seen, Survey, VersionKeys,
    VersionRead, compare_namespaces,
};

/// One scope in one input.
#[derive(Clone, Copy)]
pub(super) struct InputScope {
    pub input: usize,
    pub scope: ScopeId,
}

/// Where the version keys of one scope may be.
struct ScopeLocations {
    /// The inputs of `--versions` that have some: those of the same database, and then the others.
    named: [Vec<InputScope>; 2],
    /// The keyspace's own inputs. They count only if no named one has the key.
    own: Vec<InputScope>,
    evidence: NamespaceEvidence,
}

impl ScopeLocations {
    fn all(&self) -> impl Iterator<Item = InputScope> {
        self.named.iter().flatten().chain(&self.own).copied()
    }
}

pub(super) struct VersionLocations {
    /// The inputs that make up the keyspace.
    pub members: Vec<usize>,
    others: Rc<OtherInputs>,
    facts: Facts,
    scopes: HashMap<ScopeId, ScopeLocations>,
    /// The absent version keys whose own single is here. A hash tag would keep them here too.
    beside_a_single: HashSet<VersionKeyId>,
}

impl VersionLocations {
    /// `has_unread_part` is for a shard, or an input of `--versions`, that could not be read.
    pub fn new(
        members: Vec<usize>,
        others: Rc<OtherInputs>,
        Audits { inputs, names, .. }: &Audits,
        has_unread_part: bool,
    ) -> Self {
        let joined = members.iter().map(|&member| inputs[member].facts).reduce(Facts::and);
        let mut facts = joined.unwrap_or_default();
        facts.saw_every_key &= !has_unread_part;
        let (scopes, beside_a_single) = Default::default();
        let mut locations = Self { members, others, facts, scopes, beside_a_single };
        for &member in &locations.members {
            for scope in inputs[member].versions.scopes() {
                if !locations.scopes.contains_key(&scope) {
                    locations.scopes.insert(scope, locations.locate(scope, inputs, names));
                }
            }
        }
        locations.survey_open_claims(inputs);
        compare_namespaces(locations.scopes.values_mut().map(|scope| &mut scope.evidence));
        locations
    }

    fn locate(&self, scope: ScopeId, inputs: &[AuditedInput], names: &KeyIds) -> ScopeLocations {
        let survey_of = |at: &InputScope| inputs[at.input].versions.survey(at.scope);
        let in_any_database = |&input: &usize| {
            names.in_any_database(scope).map(move |scope| InputScope { input, scope })
        };
        let named = self.others.for_versions.iter().flat_map(in_any_database);
        let named: Vec<_> = named.filter(|at| survey_of(at).version_keys > 0).collect();
        let own: Vec<_> = self.members.iter().map(|&input| InputScope { input, scope }).collect();
        let mut survey = Survey::default();
        own.iter().for_each(|at| survey.merge(survey_of(at)));

        let mut facts = self.facts;
        let for_versions = || self.others.for_versions.iter().map(|&input| &inputs[input]);
        facts.saw_every_key &= facts.proves_a_match()
            && for_versions()
                .all(|input| input.facts.saw_every_key && input.facts.proves_a_match());
        // `--versions` says nothing about a namespace whose version keys are all beside its values.
        if for_versions().next().is_some() && (!named.is_empty() || survey.version_keys == 0) {
            facts.version_keys = VersionKeys::All;
        }
        let (same_db, other_db) = named.into_iter().partition(|at| at.scope == scope);
        let evidence = NamespaceEvidence { facts, survey };
        ScopeLocations { named: [same_db, other_db], own, evidence }
    }

    /// Adds to the surveys the version keys that an entry needs, and that its own input lacks.
    fn survey_open_claims(&mut self, inputs: &[AuditedInput]) {
        let mut uses = HashMap::<VersionKeyId, KeyUse>::new();
        for input in self.members.iter().map(|&member| &inputs[member]) {
            for claim in input.open_claims.iter().filter(|claim| !claim.is_key_here) {
                let Some(scope) = self.scopes.get_mut(&claim.id.scope) else { continue };
                if scope.evidence.facts.version_keys == VersionKeys::All {
                    continue;
                } else if scope.evidence.has_no_version_key() {
                    // All that matters then is whether any is lacking, and so no memory is spent on them.
                    let mut only_use = KeyUse::default();
                    claim.note(&mut only_use, None);
                    scope.evidence.survey.add(only_use);
                    continue;
                }
                let mut shards = scope.own.iter().map(|at| &inputs[at.input].versions);
                match shards.find_map(|versions| versions.row(claim.id)) {
                    // Its own shard has counted it.
                    Some(row) if row.uses.is_matched() => {}
                    row => claim.note(uses.entry(claim.id).or_default(), row.map(|row| row.held)),
                }
            }
        }
        for (id, key) in uses {
            self.scopes.entry(id.scope).and_modify(|scope| scope.evidence.survey.add(key));
            if key.placement() == Placement::SameShard {
                self.beside_a_single.insert(id);
            }
        }
    }

    /// What is known of a scope, for the entries of one input.
    pub fn evidence(&self, scope: ScopeId, input: &AuditedInput) -> NamespaceEvidence {
        let evidence = self.scopes.get(&scope).map(|scope| scope.evidence).unwrap_or_default();
        // Damage to one shard does not touch what another shows of its own keys.
        let Facts { lost_no_write, is_unaltered, .. } = input.facts;
        NamespaceEvidence {
            facts: Facts { lost_no_write, is_unaltered, ..evidence.facts },
            ..evidence
        }
    }

    /// Every place where the version keys of a scope are looked for.
    pub fn all(&self, scope: ScopeId) -> impl Iterator<Item = InputScope> {
        self.scopes.get(&scope).into_iter().flat_map(ScopeLocations::all)
    }

    pub fn placement(&self, id: VersionKeyId) -> Placement {
        if self.beside_a_single.contains(&id) { Placement::SameShard } else { Placement::AnyShard }
    }

    /// The answer for a version key, which an entry of the input `own` needs to hold `written`.
    pub fn read(
        &self,
        id: VersionKeyId,
        written: Stamp,
        own: usize,
        inputs: &[AuditedInput],
    ) -> VersionRead {
        let unknown = |doubt| VersionRead {
            answer: KeyKnowledge::Unknown(doubt),
            is_as_late_as_value: false,
        };
        let Some(scope) = self.scopes.get(&id.scope) else { return unknown(Doubt::KeysNotSeen) };
        let is_as_late = |input: usize| {
            let facts = &inputs[input].facts;
            input == own || facts.lost_no_write && facts.is_as_late_as(&inputs[own].facts)
        };
        let seen_at = |at: &InputScope| {
            Some((inputs[at.input].held(id.in_scope(at.scope))?.seen(written), at.input))
        };
        let facts = self.evidence(id.scope, &inputs[own]).facts;
        let named = scope.named.iter().find_map(|group| {
            let mut found = group.iter().filter_map(seen_at);
            let (seen, input) = found.next()?;
            Some((if found.all(|(other, _)| other == seen) { seen } else { Seen::Hidden }, input))
        });
        // A key that has moved may be on two shards. The entry gets the benefit of the doubt.
        let likeliest = |&(seen, input): &(Seen<Current>, usize)| {
            let is_match = seen == Seen::Holding(Current::Is(written));
            (!is_match, seen != Seen::Hidden, seen == Seen::Gone, input != own)
        };
        match named.or_else(|| scope.own.iter().filter_map(seen_at).min_by_key(likeliest)) {
            Some((_, input)) if input != own && !inputs[input].facts.is_unaltered => {
                unknown(Doubt::AlteredBytes)
            }
            Some((seen, input)) => {
                VersionRead { answer: facts.answer(seen), is_as_late_as_value: is_as_late(input) }
            }
            None if self.others.may_be_on_a_shard(id, own, inputs) => unknown(Doubt::InOtherInput),
            None => {
                let named = self.others.for_versions.iter();
                let named = named.filter(|_| facts.version_keys == VersionKeys::All);
                let is_on_own_shard = self.placement(id) == Placement::SameShard;
                let shards = if is_on_own_shard { &[] } else { &self.members[..] };
                let is_as_late_as_value = named.chain(shards).copied().all(is_as_late);
                VersionRead { answer: facts.answer(Seen::Never), is_as_late_as_value }
            }
        }
    }

    pub fn into_judged(self, Audits { inputs, names, .. }: &Audits) -> JudgedKeyspace {
        let has_skipped_v1 = self.members.iter().any(|&member| inputs[member].has_skipped_v1);
        let mut scopes: Vec<_> = self.scopes.into_iter().collect();
        scopes.sort_by_key(|(scope, _)| scope.index());
        let namespaces = scopes.into_iter().map(|(id, ScopeLocations { evidence, .. })| {
            JudgedNamespace { namespace: names.scope(id).namespace.clone(), evidence }
        });
        JudgedKeyspace { facts: self.facts, has_skipped_v1, namespaces: namespaces.collect() }
    }
}
