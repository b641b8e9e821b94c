//! What the name of a LoomCache message says about it, where its layout is not published.

/// A follower's and a loaded server's answers to a request that they have not applied.
pub(super) fn is_turned_away(name: &str) -> bool {
    ["RESPONSE_REDIRECT", "RESPONSE_SERVER_BUSY"]
        .iter()
        .any(|known| name.eq_ignore_ascii_case(known))
}

/// Whether a request that is not replayed may change a map. It may, unless its name rules that out.
pub(super) fn may_write(name: &str) -> bool {
    const OTHER_SUBJECTS: &str = "PING PONG HEARTBEAT HELLO PROTOCOL AUTH NEAR QUEUE TOPIC SET LIST \
        LOCK COUNTER RINGBUFFER MULTIMAP LISTENER EVENT CLUSTER MEMBER PARTITION";
    const READS: &str = "GET CONTAINS SIZE EMPTY KEYS KEYSET VALUES ENTRIES SCAN QUERY STATS INFO \
        SUBSCRIBE UNSUBSCRIBE LISTENER LOCK UNLOCK";
    const WRITES: &str = "PUT DELETE REMOVE REPLACE CLEAR EVICT EXECUTE UPDATE MERGE COMPUTE AND";
    let is_in =
        |list: &str, word: &str| list.split(' ').any(|known| known.eq_ignore_ascii_case(word));
    let has_any = |list| name.split('_').any(|word| is_in(list, word));
    let subject = name.split('_').next().unwrap_or_default();
    !is_in(OTHER_SUBJECTS, subject) && (has_any(WRITES) || !has_any(READS))
}
