//! Where the versions of one input's entries may be, and what it proves if they are not there.
//!
//! A version key that is absent may be gone, or merely elsewhere: in the service's memory, in
//! another database, or on another shard. Absence counts only where each of these is ruled out.

use hashbrown::{HashMap, HashSet};

use super::evidence::{Evidence, View};
use super::names::{Name, Names, Need, ScopeId};
use super::standing::{Failure, Gap, Standing};
use super::version_index::Held;
use crate::codec::casc::{Frame, Stamp};
use crate::codec::keys::{Current, Freshness};

const NOT_CONFIRMED: &str = "no entry of this namespace matches its version key, so the service may \
    keep its versions elsewhere: `cachescope repair` keeps the entry";
const MAY_BE_A_SHARD: &str = "the version key could be on another shard, so `cachescope repair` \
    keeps the entry: if the inputs are the whole keyspace, give --shards";
const FROM_A_FILE: &str = "the version is that of a file, and the server may have moved on, so \
    `cachescope repair` keeps the entry: give the live server that holds the versions";

/// One scope in one input.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub input: usize,
    pub scope: ScopeId,
}

/// What is known of the versions of one scope.
#[derive(Default)]
struct Whereabouts {
    /// Where to look. A group counts only if no earlier one has the key.
    groups: Vec<Vec<Place>>,
    /// Whether `--versions` has some of them.
    is_named: bool,
    /// Other inputs that have some of them, and share no key with ours.
    strangers: Vec<usize>,
    keys: u64,
    is_confirmed: bool,
    /// How many claims lack a key that once existed.
    lacking: u64,
}

impl Whereabouts {
    /// A few stray keys, such as an invalidation by hand leaves, do not show that this is the place.
    fn are_here(&self) -> bool {
        self.is_confirmed || self.keys >= self.lacking.max(1)
    }
}

/// Whether an input may be one shard of several.
#[derive(Clone, Copy)]
enum Extent {
    Everything,
    ProbablyEverything,
    MayBeAShard,
}

/// What the user has said about the inputs, and what became of them.
#[derive(Clone, Copy)]
pub(super) struct Premises {
    pub are_shards: bool,
    /// Whether a shard, or an input of `--versions`, could not be read.
    pub has_failed_inputs: bool,
}

pub(super) struct Outlook {
    own: usize,
    scopes: HashMap<ScopeId, Whereabouts>,
    /// The absent version keys whose own single is in this input. A hash tag would keep them here.
    beside_a_single: HashSet<Name>,
    extent: Extent,
    /// Whether every input that could hold a version was read to its end.
    is_whole: bool,
}

impl Outlook {
    /// With several inputs, each must have sorted its `key_hashes`.
    pub fn new(own: usize, inputs: &[Evidence], names: &Names, premises: Premises) -> Self {
        let Premises { are_shards, has_failed_inputs } = premises;
        let helpers = || inputs.iter().filter(|input| are_shards || input.is_for_versions);
        let is_whole =
            inputs[own].is_whole() && helpers().all(Evidence::is_whole) && !has_failed_inputs;
        let (scopes, beside_a_single) = Default::default();
        let mut outlook =
            Self { own, scopes, beside_a_single, extent: Extent::Everything, is_whole };
        let (mut is_stranger, mut far_and_absent) = (HashMap::new(), HashSet::new());
        for claim in &inputs[own].open_claims {
            let scope = claim.name.scope;
            let whereabouts = outlook.scopes.entry(scope).or_insert_with(|| {
                let mut found =
                    Whereabouts::of(Place { input: own, scope }, inputs, names, are_shards);
                found.strangers.retain(|&other| {
                    let is_apart = || !inputs[own].shares_a_key_with(&inputs[other]);
                    *is_stranger.entry(other).or_insert_with(is_apart)
                });
                found
            });
            match whereabouts.find(claim.name, inputs) {
                Some((held, _)) => whereabouts.is_confirmed |= claim.is_met_by(held),
                None => {
                    whereabouts.lacking += u64::from(claim.implies_key());
                    if !claim.may_be_far {
                        outlook.beside_a_single.insert(claim.name);
                    } else if claim.implies_key() {
                        far_and_absent.insert(claim.name);
                    }
                }
            }
        }
        far_and_absent.retain(|name| {
            outlook.scopes[&name.scope].are_here() && !outlook.beside_a_single.contains(name)
        });
        if !are_shards {
            outlook.extent = extent_of(&inputs[own], far_and_absent.len() as u64);
        }
        outlook
    }

    pub fn may_be_a_shard(&self) -> bool {
        matches!(self.extent, Extent::MayBeAShard)
    }

    /// Every place where the version keys of a scope are looked for.
    pub fn places(&self, scope: ScopeId) -> Vec<Place> {
        match self.scopes.get(&scope) {
            Some(whereabouts) => whereabouts.groups.concat(),
            None => vec![Place { input: self.own, scope }],
        }
    }

    /// The version gate. `name` is that of the frame's own key.
    pub fn standing<'a>(
        &self,
        name: Name,
        frame: &Frame<'a>,
        inputs: &[Evidence],
        names: &Names,
    ) -> Standing<'a> {
        let mut standing = Standing::Fresh;
        names.for_each_need(name, frame, |need| {
            // The first failure decides between stale and missing. For a generation both are stale.
            let is_open = match standing {
                Standing::Fresh => true,
                Standing::Unknown(_) => matches!(need.written, Stamp::Generation(_)),
                Standing::Fails(_) => false,
            };
            match is_open.then(|| self.check(need, inputs)) {
                None | Some(Standing::Fresh) => {}
                Some(other) => standing = other,
            }
        });
        standing
    }

    fn check<'a>(&self, need: Need<'a>, inputs: &[Evidence]) -> Standing<'a> {
        let (own, whereabouts) = (&inputs[self.own], self.scopes.get(&need.name.scope));
        let found = match whereabouts {
            Some(whereabouts) => whereabouts.find(need.name, inputs),
            None => own.held(need.name).map(|held| (held, own)),
        };
        let is_outdated = |holder: &Evidence| own.server.is_some() && holder.server.is_none();
        let (current, doubt, may_be_altered) = match (found, whereabouts) {
            (Some((held, holder)), _) => match held.current(need.written) {
                Some(current) => (
                    current,
                    is_outdated(holder).then_some(FROM_A_FILE),
                    holder.view == View::Altered,
                ),
                None => return Standing::Unknown(Gap::Hidden),
            },
            (None, None) => return Standing::Unknown(Gap::Hidden),
            (None, Some(whereabouts)) => match self.weigh_absence(need, whereabouts, inputs) {
                Ok(doubt) => {
                    let mut places = whereabouts.groups.iter().flatten();
                    let has_file = places.any(|place| is_outdated(&inputs[place.input]));
                    (Current::Missing, doubt.or(has_file.then_some(FROM_A_FILE)), false)
                }
                Err(gap) => return Standing::Unknown(gap),
            },
        };
        match current.judge(need.written) {
            Freshness::Fresh => Standing::Fresh,
            _ if may_be_altered || own.view == View::Altered => Standing::Unknown(Gap::Hidden),
            _ => Standing::Fails(Failure { need, current, doubt }),
        }
    }

    /// `Ok` if the key is taken to be gone, with the reason not to delete for it, if there is one.
    fn weigh_absence(
        &self,
        need: Need<'_>,
        whereabouts: &Whereabouts,
        inputs: &[Evidence],
    ) -> Result<Option<&'static str>, Gap> {
        if whereabouts.strangers.iter().any(|&other| inputs[other].held(need.name).is_some()) {
            return Err(Gap::InOtherInput);
        } else if !self.is_whole {
            return Err(Gap::Hidden);
        } else if !whereabouts.are_here() {
            return Err(Gap::NoVersions);
        }
        let is_near = !need.may_be_far || self.beside_a_single.contains(&need.name);
        let doubt = match self.extent {
            _ if is_near || whereabouts.is_named => None,
            Extent::Everything => None,
            Extent::ProbablyEverything => Some(MAY_BE_A_SHARD),
            Extent::MayBeAShard => return Err(Gap::MayBeInOtherShard),
        };
        Ok(doubt.or((!whereabouts.is_confirmed).then_some(NOT_CONFIRMED)))
    }
}

impl Whereabouts {
    /// Its `strangers` are all the other inputs with such versions, whatever keys they share.
    fn of(own: Place, inputs: &[Evidence], names: &Names, are_shards: bool) -> Self {
        let tally = |place: &Place| inputs[place.input].versions.tally(place.scope);
        let places = (0..inputs.len())
            .flat_map(|input| {
                names.in_any_database(own.scope).map(move |scope| Place { input, scope })
            })
            .filter(|place| place.input != own.input && tally(place).keys > 0);
        let (named, others): (Vec<_>, Vec<_>) =
            places.partition(|place| inputs[place.input].is_for_versions);
        let is_named = !named.is_empty();
        let (same_db, other_db) = named.into_iter().partition(|place| place.scope == own.scope);
        let others = others.into_iter().filter(|place| place.scope == own.scope);
        let (shards, strangers): (Vec<_>, Vec<_>) = others.partition(|_| are_shards);
        let groups = vec![same_db, other_db, vec![own], shards];
        let tallies = || groups.iter().flatten().map(tally);
        Self {
            keys: tallies().map(|tally| tally.keys).sum(),
            is_confirmed: tallies().any(|tally| tally.is_confirmed),
            strangers: strangers.iter().map(|place| place.input).collect(),
            groups,
            is_named,
            lacking: 0,
        }
    }

    /// What a version key holds, and the input that says so.
    fn find<'e>(&self, name: Name, inputs: &'e [Evidence]) -> Option<(Held, &'e Evidence)> {
        self.groups.iter().find_map(|group| {
            let mut found = group.iter().filter_map(|place| {
                let input = &inputs[place.input];
                Some((input.held(name.in_scope(place.scope))?, input))
            });
            let (held, input) = found.next()?;
            Some((if found.all(|(other, _)| other == held) { held } else { Held::Doubtful }, input))
        })
    }
}

/// Sharding scatters the version keys that no hash tag ties to their entries, so one of two equal
/// shards has half of those that its entries need. An input that has nearly all is taken to be whole.
fn extent_of(input: &Evidence, absent: u64) -> Extent {
    let found = input.versions.far_keys_found;
    // Four standard deviations above a half, which chance gives once in 30,000 times.
    let is_beyond_chance =
        u128::from(found.saturating_sub(absent)).pow(2) >= 16 * u128::from(found + absent);
    match input.view {
        View::Cluster => Extent::Everything,
        View::ClusterNode => Extent::MayBeAShard,
        _ if absent == 0 => Extent::ProbablyEverything,
        _ if found < 4 * absent || !is_beyond_chance => Extent::MayBeAShard,
        // A client gives its servers equal shares, but a file may be of a node with most slots.
        _ if input.server.is_some() => Extent::Everything,
        _ => Extent::ProbablyEverything,
    }
}
