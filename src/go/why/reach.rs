//! Which nodes of a graph each node leads to, without a search from every one.
//!
//! Nodes on a common cycle form a group. Groups are numbered in the order in which a depth-first
//! search leaves them, so that what a node reaches is a few ranges of numbers: in a chain or a
//! tree, a single one.

use std::ops::Range;

pub(super) struct Reachability {
    group_of: Vec<usize>,
    /// For each group, those that it reaches, itself included.
    reached: Vec<GroupSet>,
}

/// Sorted ranges that do not touch.
#[derive(Default)]
pub(super) struct GroupSet(Vec<Range<usize>>);

impl GroupSet {
    fn of(ranges: impl Iterator<Item = Range<usize>>) -> Self {
        let mut ranges: Vec<_> = ranges.collect();
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        Self(ranges)
    }

    fn contains(&self, group: usize) -> bool {
        let index = self.0.partition_point(|range| range.end <= group);
        self.0.get(index).is_some_and(|range| range.start <= group)
    }
}

impl Reachability {
    /// `edges` has the successors of each node.
    pub fn of(edges: &[Vec<usize>]) -> Self {
        let (group_of, count) = number_groups(edges);
        let mut successors = vec![Vec::new(); count];
        for (node, targets) in edges.iter().enumerate() {
            successors[group_of[node]].extend(targets.iter().map(|&target| group_of[target]));
        }
        let mut reached: Vec<GroupSet> = Vec::new();
        for (group, mut successors) in successors.into_iter().enumerate() {
            let mut set = GroupSet::of(std::iter::once(group..group + 1));
            // The later ones first, since they often reach the earlier ones already.
            successors.sort_unstable();
            for successor in successors.into_iter().rev() {
                if !set.contains(successor) {
                    set =
                        GroupSet::of(set.0.into_iter().chain(reached[successor].0.iter().cloned()));
                }
            }
            reached.push(set);
        }
        Self { group_of, reached }
    }

    pub fn reached_from(&self, nodes: impl Iterator<Item = usize>) -> GroupSet {
        GroupSet::of(nodes.flat_map(|node| self.reached[self.group_of[node]].0.iter().cloned()))
    }

    pub fn is_in(&self, set: &GroupSet, node: usize) -> bool {
        set.contains(self.group_of[node])
    }

    /// Returns what adds up `weights`, which has one for each node, over the nodes of a set.
    pub fn summing(&self, weights: &[u64]) -> impl Fn(&GroupSet) -> u64 {
        let mut before = vec![0; self.reached.len() + 1];
        weights.iter().zip(&self.group_of).for_each(|(weight, group)| before[group + 1] += weight);
        (1..before.len()).for_each(|group| before[group] += before[group - 1]);
        move |set| set.0.iter().map(|range| before[range.end] - before[range.start]).sum()
    }
}

/// Gabow's search for strongly connected components. Returns each node's, and their number.
fn number_groups(edges: &[Vec<usize>]) -> (Vec<usize>, usize) {
    let mut is_target = vec![false; edges.len()];
    edges.iter().flatten().for_each(|&target| is_target[target] = true);
    // A search from the middle would scatter the numbers of what lies below one node.
    let starts = (0..edges.len()).filter(|&node| !is_target[node]).chain(0..edges.len());
    let (mut place_in_open, mut group_of) = (vec![None; edges.len()], vec![None; edges.len()]);
    // The visited nodes that have no group yet, and the places among them where a group may start.
    let (mut open, mut group_starts, mut count) = (Vec::new(), Vec::new(), 0);
    for start in starts {
        let (mut path, mut next) = (Vec::new(), Some(start));
        loop {
            match next.map(|node| (node, place_in_open[node])) {
                Some((node, None)) => {
                    place_in_open[node] = Some(open.len());
                    group_starts.push(open.len());
                    open.push(node);
                    path.push((node, edges[node].iter()));
                }
                Some((node, Some(place))) if group_of[node].is_none() => {
                    while group_starts.pop_if(|start| *start > place).is_some() {}
                }
                Some(_) => {}
                None => {
                    let left = path.pop().and_then(|(node, _)| place_in_open[node]);
                    if let Some(start) = group_starts.pop_if(|start| Some(*start) == left) {
                        open.drain(start..).for_each(|node| group_of[node] = Some(count));
                        count += 1;
                    }
                }
            }
            let Some((_, targets)) = path.last_mut() else { break };
            next = targets.next().copied();
        }
    }
    (group_of.into_iter().flatten().collect(), count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_plain_search() {
        let mut random = fastrand::Rng::with_seed(24);
        for _ in 0..300 {
            let count = random.usize(1..20);
            let mut targets = |_| (0..random.usize(..3)).map(|_| random.usize(..count)).collect();
            let edges: Vec<Vec<usize>> = (0..count).map(&mut targets).collect();
            let weights: Vec<_> = (0..count).map(|node| 1 << node).collect();
            let graph = Reachability::of(&edges);
            for start in 0..count {
                let (mut seen, mut next) = (0, vec![start]);
                while let Some(node) = next.pop() {
                    next.extend(edges[node].iter().filter(|_| seen & weights[node] == 0));
                    seen |= weights[node];
                }
                assert_eq!(graph.summing(&weights)(&graph.reached_from([start].into_iter())), seen);
            }
        }
    }

    #[test]
    fn a_chain_with_leaves_takes_one_range_for_each_node() {
        // The leaves come first, and node 1000 + n leads to leaf n and to the node before it.
        let chain = (0..1000).map(|n| if n == 0 { vec![n] } else { vec![n, 999 + n] });
        let edges: Vec<_> = std::iter::repeat_n(Vec::new(), 1000).chain(chain).collect();
        assert!(Reachability::of(&edges).reached.iter().all(|set| set.0.len() == 1));
    }
}
