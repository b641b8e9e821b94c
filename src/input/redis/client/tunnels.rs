//! A Cluster whose nodes announce addresses that cannot be reached, as behind port-forwards.
//!
//! The user names the nodes under `--shards`. Each is asked for its ID, and is then reached at the
//! address that was named, wherever the Cluster says that it is.

use super::error::ClientError;
use super::node::Node;
use super::reply::OwnedReply;
use super::routing::Client;
use super::topology::ClusterMember;
use super::url::ConnectOptions;
use crate::input::url::ServerUrl;

/// Makes one URL of all the `shards` that are nodes of one Cluster, in the place of the first.
/// `url_of` gives the URL of a shard that is a server. One that does not answer stays as it is.
pub(crate) fn join_cluster_nodes<T>(
    shards: Vec<T>,
    connect: &ConnectOptions,
    url_of: impl Fn(&mut T) -> Option<&mut ServerUrl>,
) -> Vec<T> {
    let mut shards = shards;
    if shards.iter_mut().filter_map(&url_of).count() < 2 {
        return shards;
    }
    // Each shard that is kept, and what it has said of its Cluster.
    let mut kept: Vec<(T, Option<Membership>)> = Vec::new();
    for mut shard in shards {
        let url = url_of(&mut shard).map(|url| connect.added_to(url));
        let own = url.as_ref().and_then(Membership::ask);
        let is_same = |other: &Option<Membership>| {
            own.as_ref().zip(other.as_ref()).is_some_and(|(own, other)| own.is_with(other))
        };
        let first = kept.iter_mut().find(|(_, other)| is_same(other));
        match (first.and_then(|(first, _)| url_of(first)), url) {
            (Some(first), Some(url)) => first.other_nodes.push(url),
            _ => kept.push((shard, own)),
        }
    }
    kept.into_iter().map(|(shard, _)| shard).collect()
}

/// What a node knows of its Cluster.
struct Membership {
    members: Vec<ClusterMember>,
    database: Option<u32>,
}

impl Membership {
    fn ask(url: &ServerUrl) -> Option<Self> {
        let mut client = Client::connect(url).ok().filter(Client::is_cluster)?;
        Some(Self { members: client.members(0).ok()?, database: client.database() })
    }

    fn is_with(&self, other: &Self) -> bool {
        let is_known = |own: &ClusterMember| other.members.iter().any(|member| member.id == own.id);
        self.database == other.database
            && self.members.iter().any(|member| member.is_myself() && is_known(member))
    }
}

impl Client {
    /// Adds the nodes that the user has named besides the first, and learns which each of them is.
    pub(super) fn identify_named_nodes(&mut self, others: &[ServerUrl]) -> Result<(), ClientError> {
        for url in others {
            self.nodes.push(Node::named_by(url)?.0);
        }
        for node in 0..self.nodes.len() {
            // Without the answer, the node is reached at the address that it announces.
            let members = self.members(node).unwrap_or_default();
            self.nodes[node].id =
                members.into_iter().find(ClusterMember::is_myself).map(|own| own.id);
        }
        Ok(())
    }

    /// What a node says of each node of its Cluster.
    pub(super) fn members(&mut self, node: usize) -> Result<Vec<ClusterMember>, ClientError> {
        let reply = self.nodes[node].call(&self.session, &[b"CLUSTER", b"NODES"])?;
        let reply = self.check(reply)?;
        let members = OwnedReply::as_text(&reply)
            .and_then(|text| text.lines().map(ClusterMember::parse).collect());
        members.ok_or_else(|| ClientError::unexpected(self.name(), "CLUSTER NODES"))
    }
}
