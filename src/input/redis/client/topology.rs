//! Which processes hold the keys, and how often they have dropped them all. A walk is whole only if
//! this is the same before and after it.

use super::error::ClientError;
use super::pipeline::SLOTS;
use super::routing::{Client, Primary};

pub(super) struct Topology {
    /// The node of each slot. Empty for a server that is no Cluster.
    owners: Vec<Option<usize>>,
    pub holders: Vec<KeyHoldingServer>,
    /// For each holder, if it tells them.
    disturbances: Vec<Option<Disturbances>>,
}

/// A server that holds keys, with all that would change if it lost them or was replaced.
#[derive(PartialEq, Eq)]
pub(super) struct KeyHoldingServer {
    pub node: Primary,
    process: Process,
    /// Of a replica: the history that it follows, which a failover above it replaces.
    follows: Option<String>,
    /// In a Cluster: its own account of its slots, and the epoch, which grows when it gains one.
    claim: Option<ClusterMember>,
}

/// Commands that take keys from under a scan's cursor, as `INFO commandstats` names them.
const DISTURBING_COMMANDS: [&str; 6] =
    ["swapdb", "flushdb", "flushall", "replicaof", "slaveof", "failover"];

/// How often a server has run each of [`DISTURBING_COMMANDS`].
type Disturbances = [u64; DISTURBING_COMMANDS.len()];

/// `None` if the server does not tell.
fn disturbances(client: &mut Client, node: Primary) -> Result<Option<Disturbances>, ClientError> {
    let reply = client.nodes[node.0].call(&client.session, &[b"INFO", b"commandstats"])?;
    let text = reply.as_text().filter(|text| text.contains("cmdstat_"));
    let calls = |text: &str, command| {
        let counts = text.split_once(&format!("cmdstat_{command}:calls="))?.1;
        counts.split([',', '\r']).next()?.parse().ok()
    };
    Ok(text.map(|text| DISTURBING_COMMANDS.map(|command| calls(text, command).unwrap_or(0))))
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
        let (mut holders, mut counts) = (Vec::new(), Vec::new());
        for node in client.primaries() {
            let facts = client.ready_facts(node)?;
            let claim = client.is_cluster().then(|| own_claim(client, node)).transpose()?;
            let process = match facts.get("run_id") {
                Some(id) => Process::RunId(id.into()),
                None => Process::Connection(client.nodes[node.0].connections),
            };
            let follows =
                facts.is_replica().then(|| facts.get("master_replid").unwrap_or_default().into());
            holders.push(KeyHoldingServer { node, process, follows, claim });
            counts.push(disturbances(client, node)?);
        }
        Ok(Self { owners: client.owners.clone(), holders, disturbances: counts })
    }

    /// Whether a flush or a swap of databases would be seen by [`Self::check_unchanged`].
    pub fn sees_flushes(&self) -> bool {
        self.disturbances.iter().all(Option::is_some)
    }

    pub fn check_unchanged(&self, client: &mut Client) -> Result<(), ClientError> {
        let now = Self::read(client)?;
        if (&now.owners, &now.holders) == (&self.owners, &self.holders) {
            return self.check_undisturbed(&now, client.name());
        }
        let reason = match client.is_cluster() {
            true => "slots moved or a node failed over during the scan, which may have hidden keys",
            false => "it restarted, failed over or closed the connection during the scan",
        };
        Err(ClientError::not_whole(client.name(), format!("{reason}. Try again")))
    }

    fn check_undisturbed(&self, now: &Self, server: &str) -> Result<(), ClientError> {
        let pairs = self.disturbances.iter().zip(&now.disturbances);
        for (before, after) in pairs.filter_map(|(before, after)| before.zip(*after)) {
            let Some(at) = (0..before.len()).find(|&at| before[at] != after[at]) else { continue };
            let command = DISTURBING_COMMANDS[at].to_uppercase();
            let event = match after[at] > before[at] {
                true => format!("it ran {command} during the scan, which may have hidden keys"),
                false => {
                    format!("its statistics were reset during the scan, which may hide a {command}")
                }
            };
            return Err(ClientError::not_whole(server, format!("{event}. Try again")));
        }
        Ok(())
    }
}

/// A line of `CLUSTER NODES`.
#[derive(PartialEq, Eq)]
pub(super) struct ClusterMember {
    pub id: String,
    address: String,
    flags: String,
    epoch: String,
    /// Ranges, and `[SLOT->-NODE]` or `[SLOT-<-NODE]` for one that is moving. Only the two nodes
    /// that take part show that, each in its own line.
    slots: Vec<String>,
}

impl ClusterMember {
    pub fn parse(line: &str) -> Option<Self> {
        let fields: Vec<_> = line.split(' ').map(String::from).collect();
        let [id, address, flags, _primary, _ping, _pong, epoch, _link, slots @ ..] = &fields[..]
        else {
            return None;
        };
        let (address, flags, epoch) = (address.clone(), flags.clone(), epoch.clone());
        Some(Self { id: id.clone(), address, flags, epoch, slots: slots.into() })
    }

    /// Whether it is the node that was asked.
    pub fn is_myself(&self) -> bool {
        self.has_flag("myself")
    }

    fn has_flag(&self, flag: &str) -> bool {
        self.flags.split(',').any(|own| own == flag)
    }

    fn host_and_port(&self) -> Option<(&str, u16)> {
        let (host, port) = self.address.split('@').next()?.rsplit_once(':')?;
        Some((host, port.parse().ok()?))
    }
}

fn own_claim(client: &mut Client, node: Primary) -> Result<ClusterMember, ClientError> {
    let own = client.members(node.0)?.into_iter().find(ClusterMember::is_myself);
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
    for member in client.members(asked.0)? {
        let is_gone = ["fail", "noaddr", "handshake"].iter().any(|flag| member.has_flag(flag));
        if member.has_flag("master")
            && member.slots.is_empty()
            && !is_gone
            && let Some((host, port)) = member.host_and_port()
        {
            let node = Primary(client.node_at(asked.0, host, port, Some(&member.id)));
            let has_slots = match own_claim(client, node) {
                // A node that it takes keys from would say so itself.
                Err(error) if error.is_outage() => false,
                claim => !claim?.slots.is_empty(),
            };
            if has_slots {
                let reason = "its nodes do not yet agree on who owns which slots. Try again";
                return Err(ClientError::not_whole(client.name(), reason));
            }
        }
    }
    Ok(())
}
