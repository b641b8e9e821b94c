//! Entries in Redis, each with what cascache would do on reading it.

use std::io;
use std::ops::ControlFlow;
use std::path::Path;

use super::{Event, Place, Reader, Summary, paths};
use crate::codec::casc::{self, Frame};
use crate::pipeline::{JudgedValue, Needs};
use crate::report::{Basis, Verdict};
use crate::sources::Reading;

/// A single or a bulk in a dump, a log or a server, borrowing from its input.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a>(pub(super) &'a JudgedValue<'a>);

impl<'a> Entry<'a> {
    /// Where it is, with its Redis key.
    pub fn place(&self) -> Place<'a> {
        Place::of(&self.0.origin)
    }

    /// The namespace that its Redis key names.
    pub fn namespace(&self) -> Option<&'a [u8]> {
        self.0.origin.names().0
    }

    /// The application's key. A bulk has its keys in its [frame](Self::frame).
    pub fn key(&self) -> Option<&'a [u8]> {
        self.0.origin.names().1
    }

    /// What it holds, unless that is no sound frame.
    pub fn frame(&self) -> Option<Frame<'a>> {
        casc::decode(self.0.entry.value?).ok()
    }

    /// What a read of it would come to.
    pub fn verdict(&self) -> Verdict {
        self.0.judgement.verdict
    }

    /// How sure the verdict is. `None` for an entry that is [`Verdict::Unjudged`].
    pub fn basis(&self) -> Option<Basis> {
        self.0.judgement.basis()
    }

    /// Why the verdict is only assumed, or why there is none. The wording may change.
    pub fn doubt(&self) -> Option<&'static str> {
        self.0.judgement.doubt.map(|doubt| doubt.reason())
    }

    /// Whether it is proved bad, and cascache would delete it too. Nothing else is safe to delete.
    pub fn is_safe_to_delete(&self) -> bool {
        self.0.judgement.allows_deletion()
    }
}

impl Reader {
    /// Hands over each entry of Redis dumps, logs or servers with its verdict, until you break off.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// use cachescope::{Basis, Reader, Verdict};
    ///
    /// let mut corrupt = Vec::new();
    /// Reader::new().entries(["fixtures/shop/after.rdb"], |entry| {
    ///     if (entry.verdict(), entry.basis()) == (Verdict::Corrupt, Some(Basis::Proved)) {
    ///         corrupt.extend(entry.key().map(<[u8]>::to_vec));
    ///     }
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(corrupt, [b"4"]);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [As for any input](Self#errors).
    pub fn entries(
        &self,
        inputs: impl IntoIterator<Item: AsRef<Path>>,
        mut visit: impl FnMut(Entry<'_>) -> ControlFlow<()>,
    ) -> io::Result<Summary> {
        let inputs = paths(inputs)?;
        let only_entries = |event: Event<'_>| match event {
            Event::Entry(entry) => visit(entry),
            _ => ControlFlow::Continue(()),
        };
        self.run(Needs { verdicts: true, ..Needs::default() }, only_entries, |settings, sink| {
            Ok(Summary::new(Reading::over(&inputs, settings, sink)?, None))
        })
    }
}
