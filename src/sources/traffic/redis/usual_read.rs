//! The exchange that most traffic is made of: an `MGET` of a single and its version key, which finds
//! a sound frame and a version. This is a quicker way to what [`super::exchange`] makes of it.

use std::rc::Rc;

use super::command::{ReplyShape, Sent};
use super::exchange::ServerAnswer;
use crate::codec::casc::Frame;
use crate::codec::keys::StorageKey;
use crate::codec::resp::Reply;
use crate::engine::verdict::check_frame;
use crate::pipeline::{Content, Outcome, Record};
use crate::report::{Flow, Origin, Stored};
use crate::sources::accesses::{CommandReply, SeenCommand, SentKey};
use crate::sources::traffic::scene::TrafficContext;

/// Returns false, having done nothing, for any other exchange, and for a run that needs more of it.
/// `flows` are those of the command and of the reply.
#[inline]
pub(super) fn take(
    Sent { message: command, shape, .. }: &Sent,
    ServerAnswer { reply, message }: ServerAnswer<'_>,
    db: Option<u32>,
    flows: &[Rc<Flow>; 2],
    TrafficContext { run, source, survey }: &mut TrafficContext<'_, '_>,
) -> Outcome<bool> {
    let (ReplyShape::Values(2), Reply::Array(answers)) = (shape, reply) else { return Ok(false) };
    let is_plain_run = !run.needs.redis_state
        && run.settings.codec_choices.is_empty()
        && run.settings.redis.key_ending.is_none();
    if is_plain_run
        && command.holes.is_empty()
        && message.holes.is_empty()
        && let Some(accesses) = survey.timeline.accesses_unless_held()
        && let [Reply::Bulk(value), Reply::Bulk(version)] = &answers[..]
        && let (value, version) = (&message.bytes[value.clone()], &message.bytes[version.clone()])
        && let [name, bytes, version_key] = command.words()[..]
        && let Some(parsed) = StorageKey::find(bytes)
        && parsed.has_version_key(bytes, version_key)
        && let Ok(frame @ Frame::Single(single)) = check_frame(&parsed, value)
        && let Some(origin) = message.origin_of(value, source, &flows[1])
    {
        let stored = Some(Stored { db, key: bytes, expires_at: None });
        let origin = Origin { stored, command: Some(name), ..origin };
        run.record(&Record::new(origin, Content::Casc(frame), value))?;
        if run.needs.accesses {
            let command = SeenCommand {
                words: &[],
                changes: &[],
                are_values_sound: true,
                reply: CommandReply::Captured,
                db,
                origin: command.origin(source, &flows[0]),
                flow: Some(&flows[0]),
                answered_at: message.time,
            };
            accesses.sound_read(
                &SentKey { bytes, parsed },
                single.stamp,
                version,
                &command,
                run,
            )?;
        }
        return Ok(true);
    }
    Ok(false)
}
