//! Which entries of a shared store a job may use, and which it may upload.
//!
//! Go does not hash every input of an action, so a branch can leave a wrong output under an action
//! of main. Each entry therefore has an owner: the remote that its job could write, or that it came
//! from. A job takes an entry only if it would have taken it from that remote too.

use super::ServeOptions;
use crate::input::gocache::EntryOwner;
use crate::input::remote::RemoteOptions;

pub(super) struct Trust {
    /// The owner of what this job puts.
    pub own: EntryOwner,
    /// The remotes that it reads.
    remotes: Vec<EntryOwner>,
}

impl Trust {
    pub fn of(options: &ServeOptions) -> Self {
        let owner = |remote: &RemoteOptions| EntryOwner::Remote(remote.identity());
        let remotes: Vec<_> = options.remotes().iter().map(owner).collect();
        let own = match options.remote.as_ref().filter(|remote| remote.may_write) {
            Some(remote) => owner(remote),
            None if remotes.is_empty() && !options.is_untrusted => EntryOwner::ThisMachine,
            None => EntryOwner::Untrusted,
        };
        Self { own, remotes }
    }

    /// A job with no remote shares nothing, and uses its store as go uses its own cache.
    pub fn takes_everything(&self) -> bool {
        self.remotes.is_empty()
    }

    pub fn may_use(&self, owner: &EntryOwner) -> bool {
        self.takes_everything() || self.may_upload(owner) || self.remotes.contains(owner)
    }

    pub fn may_upload(&self, owner: &EntryOwner) -> bool {
        *owner == self.own || *owner == EntryOwner::ThisMachine
    }
}
