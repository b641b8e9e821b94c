//! Tunnels, proxies, rings and the rarer kinds of capture file.

use etherparse::{IpNumber, Ipv6FragmentHeader, Ipv6Header};
use serde_json::Value;

use crate::support::packets::{Connection, capture, file_of, raw_packets};
use crate::support::samples::message;
use crate::support::{Run, cachescope, case};

/// What each record says, without its place.
fn messages(run: Run) -> Vec<[Value; 3]> {
    let records = run.exits(0).json();
    records
        .iter()
        .map(|record| ["opcode", "key", "value"].map(|name| record[name].clone()))
        .collect()
}

fn decode() -> Run {
    cachescope("decode --json --require-complete")
}

#[test]
fn each_sample_holds_the_messages_of_the_plain_capture() {
    let read = |name: &str| messages(decode().arg(case("captures").join(name)));
    let plain = read("plain.pcap");
    assert_eq!(plain.len(), 10);
    let tunnels = ["vxlan.pcap", "gre.pcap", "pppoe.pcap", "proxy-v1.pcap", "nat.pcap"];
    let files = ["packet-block.pcapng", "be-modified.pcap", "be-tsoffset.pcapng"];
    tunnels.iter().chain(&files).for_each(|name| assert_eq!(read(name), plain, "{name}"));
    for (name, count) in
        [("banner.pcap", 10), ("capture.tar.gz", 10), ("span", 2), ("tls.follow", 2)]
    {
        assert_eq!(read(name).len(), count, "{name}");
    }
    let last_put = read("ring").into_iter().rfind(|message| message[0] == 2).unwrap();
    assert_eq!(last_put[2], "Sversion11");
}

#[test]
fn damage_to_the_file_costs_only_its_own_packet() {
    for (name, code, first, records) in [
        ("bad-length.pcap", 1, "capture.corrupt", 9),
        ("spb-snap.pcapng", 0, "capture.truncated", 1),
    ] {
        let ran = cachescope("validate --json").arg(case("captures").join(name)).exits(code);
        assert_eq!((&ran.codes()[0][..], &ran.summary()["records"]), (first, &records.into()));
        assert_eq!(ran.summary()["complete"], false);
    }
}

fn conversation(greeting: &[u8]) -> Vec<crate::support::packets::Segment> {
    let mut connection = Connection::open(40_000, 1);
    connection.send(true, greeting, 1400);
    for id in 0..3 {
        connection.exchange(&message(2, id, "Sa", &[b'S'; 300]), &message(0x70, id, "", b""));
    }
    connection.close()
}

fn ipv4(protocol: u8, parts: &[&[u8]]) -> Vec<u8> {
    let length = (20 + parts.concat().len() as u16).to_be_bytes();
    let header =
        [0x45, 0, length[0], length[1], 0, 0, 0, 0, 64, protocol, 0, 0, 9, 9, 9, 1, 9, 9, 9, 2];
    [&header[..], &parts.concat()].concat()
}

fn ethernet(kind: u16, parts: &[&[u8]]) -> Vec<u8> {
    [&[2; 12][..], &kind.to_be_bytes(), &parts.concat()].concat()
}

#[test]
fn other_tunnels_and_the_binary_proxy_header_are_seen_through() {
    let segments = conversation(b"");
    let plain = messages(decode().stdin(capture(&segments)));
    assert_eq!(plain.len(), 6);
    type Wrap = fn(&[u8]) -> Vec<u8>;
    let tunnels: [(&str, Wrap); 4] = [
        ("IP in IP", |packet| ethernet(0x0800, &[&ipv4(4, &[packet])])),
        ("MPLS", |packet| ethernet(0x8847, &[&[0, 1, 0, 64, 0, 2, 1, 64], packet])),
        ("ERSPAN", |packet| {
            let (gre, mirror) = ([0x10, 0, 0x88, 0xbe, 0, 0, 0, 1], [0x10, 0, 0, 1, 0, 0, 0, 0]);
            ethernet(0x0800, &[&ipv4(47, &[&gre, &mirror, &ethernet(0x0800, &[packet])])])
        }),
        ("Geneve", |packet| {
            let inner = ethernet(0x0800, &[packet]);
            let udp = [5000, 6081, 16 + inner.len() as u16, 0].map(u16::to_be_bytes).concat();
            ethernet(0x0800, &[&ipv4(17, &[&udp, &[0, 0, 0x65, 0x58, 0, 0, 1, 0], &inner])])
        }),
    ];
    for (name, wrap) in tunnels {
        let file = file_of(1, raw_packets(&segments).map(|packet| wrap(&packet)), 65_535);
        assert_eq!(messages(decode().stdin(file)), plain, "{name}");
    }
    let header = [&b"\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x0c"[..], &[1; 12]].concat();
    assert_eq!(messages(decode().stdin(capture(&conversation(&header)))), plain);
}

#[test]
fn ipv6_fragments_are_joined_in_any_order() {
    const PIECE: usize = 64;
    let segments = conversation(b"");
    let mut packets = Vec::new();
    for (id, packet) in (0..).zip(raw_packets(&segments)) {
        let tcp = &packet[20..];
        for (index, piece) in tcp.chunks(PIECE).enumerate().rev() {
            let header = Ipv6Header {
                payload_length: 8 + piece.len() as u16,
                next_header: IpNumber::IPV6_FRAGMENTATION_HEADER,
                source: [packet[15]; 16],
                destination: [packet[19]; 16],
                ..Default::default()
            };
            let offset = ((index * PIECE / 8) as u16).try_into().unwrap();
            let fragment =
                Ipv6FragmentHeader::new(IpNumber::TCP, offset, (index + 1) * PIECE < tcp.len(), id);
            packets.push([&header.to_bytes()[..], &fragment.to_bytes(), piece].concat());
        }
    }
    let joined = messages(decode().stdin(file_of(101, packets, 65_535)));
    assert_eq!(joined, messages(decode().stdin(capture(&segments))));
}

#[test]
fn wifi_the_tap_of_macos_and_a_keep_alive_hide_nothing() {
    for (name, frames) in [("wifi.pcap", 4), ("pktap.pcap", 4), ("keepalive.pcap", 2)] {
        let ran = cachescope("validate --json").arg(case("captures").join(name)).exits(0);
        assert_eq!((ran.codes(), &ran.summary()["records"]), (vec![], &frames.into()), "{name}");
        assert!(ran.summary()["passed_over"]["damaged_bytes"].is_null(), "{name}");
    }
}
