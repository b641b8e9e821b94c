//! Which processes hold the keys. A walk is whole only if this is the same before and after it.

use super::error::ClientError;
use super::pipeline::SLOTS;
use super::reply::Reply;
use super::routing::{Client, Primary};

#[derive(PartialEq, Eq)]
pub(super) struct Topology {
    /// The node of each slot. Empty for a server that is no Cluster.
    owners: Vec<Option<usize>>,
    pub holders: Vec<Holder>,
}

/// A server that holds keys, with all that would change if it lost them or was replaced.
#[derive(PartialEq, Eq)]
pub(super) struct Holder {
    pub node: Primary,
    process: Process,
    /// Of a replica: the history that it follows, which a failover above it replaces.
    follows: Option<String>,
    /// In a Cluster: its own account of its slots, and the epoch, which grows when it gains one.
    claim: Option<Member>,
}

/// A cursor of `SCAN` means nothing to another process.
#[derive(PartialEq, Eq)]
enum Process {
    RunId(String),
    /// Without `INFO`, only an unbroken connection shows that the process is the same.
    Connection(u32),
}

impl Topology {
    /// Fails while keys are on their way from one node to another.
    pub fn read(client: &mut Client) -> Result<Self, ClientError> {
        if client.is_cluster() {
            client.refresh_topology()?;
            if let unserved @ 1.. = client.owners.iter().filter(|owner| owner.is_none()).count() {
                let reason = format!(
                    "{unserved} of its {SLOTS} slots have no node. `redis-cli --cluster check` says why"
                );
                return Err(ClientError::not_whole(client.name(), reason));
            }
            check_nodes_without_slots(client)?;
        }
        let mut holders = Vec::new();
        for node in client.primaries() {
            let facts = client.ready_facts(node)?;
            let claim = client.is_cluster().then(|| own_claim(client, node)).transpose()?;
            let process = match facts.get("run_id") {
                Some(id) => Process::RunId(id.into()),
                None => Process::Connection(client.nodes[node.0].connections),
            };
            let follows =
                facts.is_replica().then(|| facts.get("master_replid").unwrap_or_default().into());
            holders.push(Holder { node, process, follows, claim });
        }
        Ok(Self { owners: client.owners.clone(), holders })
    }

    pub fn check_unchanged(&self, client: &mut Client) -> Result<(), ClientError> {
        if Self::read(client)? == *self {
            return Ok(());
        }
        let reason = match client.is_cluster() {
            true => "slots moved or a node failed over during the scan, which may have hidden keys",
            false => "it restarted, failed over or closed the connection during the scan",
        };
        Err(ClientError::not_whole(client.name(), format!("{reason}. Try again")))
    }
}

/// A line of `CLUSTER NODES`.
#[derive(PartialEq, Eq)]
struct Member {
    address: String,
    flags: String,
    epoch: String,
    /// Ranges, and `[SLOT->-NODE]` or `[SLOT-<-NODE]` for one that is moving. Only the two nodes
    /// that take part show that, each in its own line.
    slots: Vec<String>,
}

impl Member {
    fn parse(line: &str) -> Option<Self> {
        let fields: Vec<_> = line.split(' ').map(String::from).collect();
        let [_id, address, flags, _primary, _ping, _pong, epoch, _link, slots @ ..] = &fields[..]
        else {
            return None;
        };
        let (address, flags, epoch) = (address.clone(), flags.clone(), epoch.clone());
        Some(Self { address, flags, epoch, slots: slots.into() })
    }

    fn has_flag(&self, flag: &str) -> bool {
        self.flags.split(',').any(|own| own == flag)
    }

    fn host_and_port(&self) -> Option<(&str, u16)> {
        let (host, port) = self.address.split('@').next()?.rsplit_once(':')?;
        Some((host, port.parse().ok()?))
    }
}

fn members(client: &mut Client, node: Primary) -> Result<Vec<Member>, ClientError> {
    let reply = client.call_on(node, &[b"CLUSTER", b"NODES"])?;
    let members = Reply::as_text(&reply).and_then(|text| text.lines().map(Member::parse).collect());
    members.ok_or_else(|| ClientError::unexpected(client.name(), "CLUSTER NODES"))
}

fn own_claim(client: &mut Client, node: Primary) -> Result<Member, ClientError> {
    let own = members(client, node)?.into_iter().find(|member| member.has_flag("myself"));
    let own = own.ok_or_else(|| ClientError::unexpected(client.name(), "CLUSTER NODES"))?;
    if own.slots.iter().any(|slots| slots.starts_with('[')) {
        let reason = format!(
            "slots are moving to or from {}, so a scan could miss their keys. Try again when that \
             has finished; `redis-cli --cluster fix` finishes a move that is stuck",
            client.nodes[node.0].address
        );
        return Err(ClientError::not_whole(client.name(), reason));
    }
    Ok(own)
}

/// A new node owns no slot yet, but may already have been given the keys of its first.
fn check_nodes_without_slots(client: &mut Client) -> Result<(), ClientError> {
    let Some(&asked) = client.primaries().first() else { return Ok(()) };
    for member in members(client, asked)? {
        let is_gone = ["fail", "noaddr", "handshake"].iter().any(|flag| member.has_flag(flag));
        if member.has_flag("master")
            && member.slots.is_empty()
            && !is_gone
            && let Some((host, port)) = member.host_and_port()
        {
            let node = Primary(client.node_at(asked.0, host, port));
            if !own_claim(client, node)?.slots.is_empty() {
                let reason = "its nodes do not yet agree on who owns which slots. Try again";
                return Err(ClientError::not_whole(client.name(), reason));
            }
        }
    }
    Ok(())
}
