//! Clusters, whose keys may be on any node, or on their way to another.

use super::keyspace::{Keyspace, Pair, contents, load};
use super::refusals::{assert_refused, fails_if};
use crate::support::cachescope;
use crate::support::redis::{Cluster, REDIS, Server, VALKEY, free_port, wait_until};
use crate::support::samples::frame;

pub fn spread(cluster: &Cluster, db: u32, pairs: &[Pair]) {
    let ports: Vec<_> = pairs.iter().map(|(key, _)| cluster.owner(key.as_bytes()).port).collect();
    for node in &cluster.nodes {
        let own = pairs.iter().zip(&ports).filter(|(_, port)| **port == node.port);
        load(node, db, own.map(|(pair, _)| pair));
    }
}

fn id(node: &Server) -> String {
    node.run("CLUSTER MYID")
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_user_who_cannot_list_the_nodes_is_told_the_rules_that_it_lacks() {
    for program in [REDIS, VALKEY] {
        let (cluster, keyspace) = (Cluster::of(program, &[]), Keyspace::random(4));
        spread(&cluster, 0, &keyspace.pairs);
        let url =
            |rules: &str| cluster.nodes.each_ref().map(|node| node.url_of_user(rules))[0].clone();
        assert_refused(&url("~* +@read +@connection"), "+cluster|slots +cluster|nodes");
        let granted = url("~* +@read +@connection +cluster|slots +cluster|nodes");
        keyspace.assert_judged_whole(&cachescope("validate --json").arg(granted).exits(1));
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn slots_that_move_and_a_failover_fail_the_scan() {
    for program in [REDIS, VALKEY] {
        let cluster = Cluster::of(program, &["--repl-diskless-sync-delay", "0"]);
        spread(&cluster, 0, &[("long".into(), frame(0, &vec![0; 4 << 20]))]);
        let ([first, second, _], url) = (&cluster.nodes, cluster.url());

        let new = cluster.add_node(program);
        cachescope("validate").arg(&url).exits(0);
        new.run::<()>(&format!("CLUSTER SETSLOT 0 IMPORTING {}", id(first)));
        assert_refused(&url, "slots are moving");
        new.run::<()>("CLUSTER SETSLOT 0 STABLE");

        let move_slot = |from: &Server, to: &Server| {
            // One transaction, or the running scan may see the slot on its way, and say that instead.
            let mut steps = redis::pipe();
            for (state, node) in [("IMPORTING", from), ("NODE", to)] {
                steps.cmd("CLUSTER").arg(&["SETSLOT", "0", state]).arg(id(node));
            }
            steps.atomic().exec(&mut to.connect()).unwrap();
            let is_told = |node: &Server| {
                let ranges: Vec<Vec<redis::Value>> = node.run("CLUSTER SLOTS");
                format!("{:?}", ranges[0][2]).contains(&id(to))
            };
            wait_until("the slot has moved", || cluster.nodes.iter().all(is_told));
        };
        let there_and_back = || {
            move_slot(first, second);
            move_slot(second, first);
        };
        let stderr = fails_if(&url, there_and_back);
        assert!(stderr.contains("slots moved"), "{program}: {stderr}");

        new.run::<()>(&format!("CLUSTER REPLICATE {}", id(second)));
        wait_until("it is in sync", || new.run::<String>("INFO").contains("link_status:up"));
        wait_until("all know it as a replica", || {
            first.run::<String>("CLUSTER NODES").contains("slave")
        });
        let fail_over = || {
            new.run::<()>("CLUSTER FAILOVER TAKEOVER");
            wait_until("it has taken over", || second.run::<String>("INFO").contains("role:slave"));
        };
        assert!(fails_if(&url, fail_over).contains("cannot be read whole"));
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn nodes_that_announce_other_addresses_are_reached_where_they_are_named() {
    for program in [REDIS, VALKEY] {
        let (cluster, keyspace) = (Cluster::of(program, &[]), Keyspace::random(7));
        spread(&cluster, 0, &keyspace.pairs);
        let announced = cluster.nodes.each_ref().map(|node| {
            let port = free_port();
            node.run::<()>(&format!("CONFIG SET cluster-announce-port {port}"));
            format!(":{port}@")
        });
        let knows_all = |node: &Server| {
            let members: String = node.run("CLUSTER NODES");
            announced.iter().all(|address| members.contains(address))
        };
        wait_until("all announce the new ports", || cluster.nodes.iter().all(knows_all));
        assert_refused(&cluster.url(), "--shards");

        let urls = cluster.nodes.each_ref().map(Server::url).join(" ");
        keyspace
            .assert_judged_whole(&cachescope(&format!("validate --json --shards {urls}")).exits(1));
        for key in ["a", "b", "c", "d"] {
            let store = |verb: &str| {
                cachescope(&format!(
                    "store {verb} {urls} {key} --shards --namespace tunnel --layout v3"
                ))
            };
            store("put").stdin(key).exits(0);
            assert_eq!(store("get").exits(0).text(), key);
        }
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn with_one_primary_down_the_others_are_reported_as_not_complete() {
    for program in [REDIS, VALKEY] {
        let mut cluster = Cluster::of(program, &["--cluster-require-full-coverage", "no"]);
        let keyspace = Keyspace::random(8);
        spread(&cluster, 0, &keyspace.pairs);
        let keys_left: u64 = cluster.nodes[..2].iter().map(|node| node.run::<u64>("DBSIZE")).sum();
        cluster.nodes[2].stop();
        let ran = cachescope("validate --json").arg(cluster.url()).exits(2);
        keyspace.assert_nothing_false(&ran);
        let summary = ran.summary();
        assert_eq!((&summary["keys"], &summary["complete"]), (&keys_left.into(), &false.into()));
        assert!(summary["entries"]["hit"].as_u64() > Some(0), "{summary}");
        assert!(ran.codes().iter().any(|code| code == "casc.stale"), "{:?}", ran.codes());
        assert!(ran.stderr.contains(&cluster.nodes[2].port.to_string()), "{}", ran.stderr);
    }
}

#[test]
#[ignore = "needs valkey-server"]
fn each_database_of_a_valkey_cluster_is_judged_repaired_and_restored_by_itself() {
    let cluster = Cluster::of(VALKEY, &["--cluster-databases", "4"]);
    let keyspaces = [(0, Keyspace::random(5)), (3, Keyspace::random(6))];
    keyspaces.iter().for_each(|(db, keyspace)| spread(&cluster, *db, &keyspace.pairs));
    let everything =
        |db| cluster.nodes.iter().flat_map(|node| contents(node, db)).collect::<Vec<_>>();
    let before = [0, 3].map(everything);

    let backup = cluster.nodes[0].directory().join("removed");
    cachescope("repair --stale --apply").arg(cluster.url()).option("-o", &backup).exits(0);
    for ((db, keyspace), before) in keyspaces.iter().zip(&before) {
        let sound = before.iter().filter(|(key, _)| !keyspace.faults.contains_key(key));
        assert!(everything(*db).iter().eq(sound), "database {db}");
    }
    cluster.nodes.iter().for_each(|node| _ = node.pipe(&backup));
    assert!([0, 3].map(everything) == before);
}
