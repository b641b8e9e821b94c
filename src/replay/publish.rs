//! Copies a replay's final CASC state into Redis, which others may be using.
//!
//! A version is written only where there is none, nothing is deleted, and a value is written only
//! if the server's own versions call it fresh.

use super::{Result, Skip, Tally};
use crate::codec::keys::Role;
use crate::engine::store::{Change, Expected, HistoryBlock, Row, Scan, Step, now};
use crate::engine::{Store, survey};

pub(super) fn to_redis(state: &mut dyn Store, redis: &mut dyn Store, tally: &mut Tally) -> Result {
    fn put(row: &Row) -> Change<'_> {
        Change::put(row.address(), &row.value).expiring(row.expires_at)
    }
    let mut versions = Scan::new(&[Some(Role::Version)], None);
    while let Some(rows) = state.scan(&mut versions)? {
        let steps: Vec<_> = rows.iter().map(|row| Step::when(Expected::Absent, put(row))).collect();
        redis.commit(&steps)?;
    }
    let values = Scan::new(&[Some(Role::Single), Some(Role::Bulk)], None);
    survey::walk(state, values, |_, verdicts| -> Result {
        let served = verdicts.iter().filter(|(_, verdict)| verdict.is_ok());
        let rows: Vec<_> = served.map(|(row, _)| Row::clone(row)).collect();
        let (mut fresh, now) = (Vec::new(), now());
        for (row, verdict) in survey::judge(redis, &rows)? {
            if verdict.is_ok() && row.expires_at.is_none_or(|time| time > now) {
                fresh.push(put(row));
            } else {
                tally.skip(Skip::KeptOutOfRedis)?;
            }
        }
        Ok(redis.load(&mut fresh.into_iter())?)
    })?;
    for shard in 0..=u8::MAX {
        let blocks = state.read_history(shard)?.into_iter();
        redis.append_history(
            &blocks.map(|bytes| HistoryBlock { shard, bytes }).collect::<Vec<_>>(),
        )?;
    }
    Ok(())
}
