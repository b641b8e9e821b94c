//! Why a verdict is only assumed, or why there is none.

/// What the evidence leaves open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Doubt {
    LostWrites,
    KeysNotSeen,
    AlteredBytes,
    /// A command with an unknown effect wrote the key, or two shards disagree about it.
    ValueNotShown,
    /// A live server's entry changed between the reading of its versions and its own.
    RewrittenMeanwhile,
    /// The namespace has no version keys here, or only stray ones.
    VersionsElsewhere,
    /// The namespace has version keys here, but nothing shows that the service uses them.
    VersionsUnconfirmed,
    /// The namespace has no version key here, and no entry that would need one.
    NeverInvalidated,
    VersionsMayBeOlder,
    InOtherInput,
    MayBeAShard,
    SeveralKeyspaces,
    CodecNotNamed,
    /// Traffic shows no reply to a read, or no version for the value that came back.
    ReplyNotSeen,
    /// The frame is under a key whose version key cannot be named, as in cascache v0.
    UnknownLayout,
}

impl Doubt {
    /// A clause that can follow "but" or a colon.
    pub fn reason(self) -> &'static str {
        match self {
            Self::LostWrites => "a part of the evidence is lost, and may have held a later write",
            Self::KeysNotSeen => "the evidence does not show every key",
            Self::AlteredBytes => "the file is damaged, so any of its bytes may be wrong",
            Self::ValueNotShown => "the evidence does not show what the key holds",
            Self::RewrittenMeanwhile => "the entry was written again while it was being checked",
            Self::VersionsElsewhere => {
                "the namespace has no version keys here, or only stray ones, so the service may \
                 keep its versions elsewhere"
            }
            Self::VersionsUnconfirmed => {
                "too few entries of the namespace match their version keys to show that the \
                 service uses those keys"
            }
            Self::NeverInvalidated => {
                "the namespace has no version key and only generation 0, as if nothing in it had \
                 been invalidated"
            }
            Self::VersionsMayBeOlder => "the versions may have been read before the value was",
            Self::InOtherInput => "another input holds the version key",
            Self::MayBeAShard => "the input may be one shard, and another may hold the missing key",
            Self::SeveralKeyspaces => {
                "several servers or databases hold the key, and a service reads only one"
            }
            Self::CodecNotNamed => {
                "no payload of the namespace passes this codec, so it may use another"
            }
            Self::ReplyNotSeen => "the traffic does not show all that the client was told",
            Self::UnknownLayout => "the key is in no layout whose version keys are known",
        }
    }

    /// The flag that would settle it.
    pub fn flag(self) -> Option<&'static str> {
        match self {
            Self::VersionsElsewhere
            | Self::VersionsUnconfirmed
            | Self::NeverInvalidated
            | Self::VersionsMayBeOlder => Some("--versions"),
            Self::InOtherInput | Self::MayBeAShard => Some("--shards"),
            Self::CodecNotNamed => Some("--codec"),
            _ => None,
        }
    }

    /// What the user can do to settle it.
    pub fn remedy(self) -> Option<&'static str> {
        Some(match self {
            Self::LostWrites => "give the whole log or capture, a dump, or the server",
            Self::KeysNotSeen | Self::ValueNotShown => "give a whole dump, or the server",
            Self::AlteredBytes => "give a sound dump, or the server",
            Self::RewrittenMeanwhile => "run the command again",
            Self::VersionsElsewhere | Self::VersionsUnconfirmed | Self::NeverInvalidated => {
                "name the file or server that holds the versions with --versions, even if it is \
                 this one"
            }
            Self::VersionsMayBeOlder => {
                "give --versions the live server that holds them, or a later dump of it"
            }
            Self::InOtherInput | Self::MayBeAShard => {
                "name every part of the keyspace, even if it has only one, and give --shards"
            }
            Self::SeveralKeyspaces => "name one server and database",
            Self::CodecNotNamed => "name the codec of the namespace with --codec NAMESPACE=NAME",
            Self::ReplyNotSeen | Self::UnknownLayout => return None,
        })
    }

    /// The reason, and then the remedy.
    pub fn describe(self) -> String {
        match self.remedy() {
            Some(remedy) => format!("{}: {remedy}", self.reason()),
            None => self.reason().into(),
        }
    }
}
