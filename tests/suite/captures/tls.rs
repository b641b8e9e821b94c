//! TLS in a capture, decrypted with a key log. rustls makes the connections, and OpenSSL in Redis.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, ring as provider};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer, ServerName, UnixTime};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    ClientConfig, ClientConnection, DigitallySignedStruct, Error, HandshakeKind, ServerConfig,
    ServerConnection, SignatureScheme, SupportedCipherSuite,
};
use serde_json::Value;
use tempfile::TempDir;

use crate::live::reaching::{certificate, tls_server};
use crate::support::packets::{Connection, Segment, capture, raw_packets};
use crate::support::redis::wait_until;
use crate::support::samples::{command, frame, keys};
use crate::support::{Ran, cachescope, file_with};

const TLS13: SupportedCipherSuite = provider::cipher_suite::TLS13_AES_128_GCM_SHA256;
const TLS12: SupportedCipherSuite = provider::cipher_suite::TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256;

#[derive(Debug, Default)]
struct Secrets(Mutex<String>);

impl rustls::KeyLog for Secrets {
    fn log(&self, label: &str, random: &[u8], secret: &[u8]) {
        let (random, secret) = (const_hex::encode(random), const_hex::encode(secret));
        *self.0.lock().unwrap() += &format!("{label} {random} {secret}\n");
    }
}

/// Both ends are in this process, so there is nobody to verify.
#[derive(Debug)]
struct Trusting;

type Signed = Result<HandshakeSignatureValid, Error>;

impl ServerCertVerifier for Trusting {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        _: &[u8],
        _: &CertificateDer<'_>,
        _: &DigitallySignedStruct,
    ) -> Signed {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        _: &[u8],
        _: &CertificateDer<'_>,
        _: &DigitallySignedStruct,
    ) -> Signed {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        vec![SignatureScheme::ED25519]
    }
}

fn exchanges(name: &str) -> [(Vec<u8>, Vec<u8>); 2] {
    let (key, value) = (keys(name).0, frame(0, &name.as_bytes().repeat(40_000 / name.len())));
    let reply = command(&[&value])[4..].into();
    [(command(&[b"SET", &key, &value]), b"+OK\r\n".into()), (command(&[b"GET", &key]), reply)]
}

/// Two connections, of which the second resumes the first, and their key log. Each writes a value
/// and reads it back, and in TLS 1.3 changes its keys in between.
fn traffic(suite: SupportedCipherSuite) -> ([Vec<Segment>; 2], String) {
    #[allow(deprecated, reason = "the key exchange makes no difference here")]
    let provider = CryptoProvider { cipher_suites: vec![suite], ..provider::default_provider() };
    let key = ring::signature::Ed25519KeyPair::generate_pkcs8(&ring::rand::SystemRandom::new());
    let key = PrivatePkcs8KeyDer::from(key.unwrap().as_ref().to_vec());
    let key = provider.key_provider.load_private_key(key.into()).unwrap();
    let identity = SingleCertAndKey::from(CertifiedKey::new(vec![vec![7; 3000].into()], key));
    let (provider, versions, secrets) =
        (Arc::new(provider), [suite.version()], Arc::<Secrets>::default());
    let server = ServerConfig::builder_with_provider(provider.clone());
    let server = server.with_protocol_versions(&versions).unwrap().with_no_client_auth();
    let server = Arc::new(server.with_cert_resolver(Arc::new(identity)));
    let client = ClientConfig::builder_with_provider(provider).with_protocol_versions(&versions);
    let client = client.unwrap().dangerous().with_custom_certificate_verifier(Arc::new(Trusting));
    let mut client = client.with_no_client_auth();
    // The client's hello then takes several records.
    (client.key_log, client.max_fragment_size) = (secrets.clone(), Some(100));
    let client = Arc::new(client);
    let connections = [(40_000, "first"), (40_001, "second")].map(|(port, name)| {
        let client = ClientConnection::new(client.clone(), "cache.test".try_into().unwrap());
        let server = ServerConnection::new(server.clone());
        let mut ends: [rustls::Connection; 2] = [client.unwrap().into(), server.unwrap().into()];
        let mut wire = Connection::open(port, 1);
        let mut pump = |ends: &mut [rustls::Connection; 2]| {
            while let Some(sender) = ends.iter().position(|end| end.wants_write()) {
                let mut bytes = Vec::new();
                ends[sender].write_tls(&mut bytes).unwrap();
                wire.send(sender == 0, &bytes, 1400);
                let (receiver, mut rest) = (&mut ends[1 - sender], &bytes[..]);
                while !rest.is_empty() {
                    receiver.read_tls(&mut rest).unwrap();
                    receiver.process_new_packets().unwrap();
                    _ = receiver.reader().read_to_end(&mut Vec::new());
                }
            }
        };
        pump(&mut ends);
        assert_eq!(ends[0].handshake_kind() == Some(HandshakeKind::Resumed), name == "second");
        for (request, reply) in exchanges(name) {
            for (sender, bytes) in [request, reply].iter().enumerate() {
                ends[sender].writer().write_all(bytes).unwrap();
                pump(&mut ends);
            }
            assert_eq!(ends[0].refresh_traffic_keys().is_ok(), suite.tls13().is_some());
        }
        wire.close()
    });
    (connections, std::mem::take(&mut secrets.0.lock().unwrap()))
}

fn run_with(words: &str, segments: &[Segment], key_log: impl AsRef<[u8]>) -> Ran {
    let key_log = file_with(key_log);
    cachescope(words).option("--keylog", key_log.path()).stdin(capture(segments)).exits(0)
}

#[track_caller]
fn assert_all_read(ran: &Ran) {
    let summary = ran.summary();
    assert_eq!(
        (&summary["records"], &summary["complete"]),
        (&4.into(), &true.into()),
        "{}",
        ran.text()
    );
}

#[test]
fn every_cipher_is_decrypted_across_resumption_and_key_updates() {
    let suites = provider::ALL_CIPHER_SUITES.iter().copied();
    let suites: Vec<_> = suites.filter(|suite| !format!("{suite:?}").contains("RSA")).collect();
    assert_eq!(suites.len(), 6);
    for suite in suites {
        let (connections, key_log) = traffic(suite);
        let ran = run_with("decode --json", &connections.concat(), key_log);
        assert_eq!((ran.json().len(), &*ran.stderr), (4, ""), "{suite:?}");
        for (record, name) in ran.json().iter().zip(["first", "first", "second", "second"]) {
            assert!(record["key"] == name && record["payload"] == name.repeat(40_000 / name.len()));
            assert!(record["flow"].as_str().unwrap().contains("10.0.0.2:9000"));
            assert!(record["captured_at"].is_string() && record["db"] == 0);
        }
    }
}

#[test]
fn a_key_log_is_read_however_it_was_saved_and_needs_no_more_than_go_writes() {
    let (connections, key_log) = traffic(TLS13);
    let windows =
        format!("\u{feff}# secrets\r\n\r\n{}", key_log.to_uppercase().replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let lines = key_log.lines().filter(|line| line.contains("TRAFFIC_SECRET_0"));
    let traffic_only = lines.collect::<Vec<_>>().join("\n");
    for saved in [windows.into_bytes(), utf16, traffic_only.into_bytes()] {
        assert_all_read(&run_with("validate --json", &connections.concat(), saved));
    }
    let (connections, key_log) = traffic(TLS12);
    let first_only = file_with(key_log.lines().next().unwrap());
    let mut by_variable = cachescope("validate --json").stdin(capture(&connections.concat()));
    by_variable.command.env("SSLKEYLOGFILE", first_only.path());
    assert_all_read(&by_variable.exits(0));
    let refusal = cachescope("decode").arg(first_only.path()).exits(2).stderr;
    assert!(refusal.contains("--keylog"), "{refusal}");
    cachescope("decode --keylog no-such-file").exits(2);
}

#[test]
fn a_pcapng_brings_its_own_secrets() {
    let block = |kind: u32, fields: &[u32], data: &[u8]| {
        let length = 12 + 4 * fields.len() + data.len().next_multiple_of(4);
        let words = [&[kind, length as u32], fields].concat();
        let mut out: Vec<_> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        out.extend(data);
        out.resize(length - 4, 0);
        [out, (length as u32).to_le_bytes().into()].concat()
    };
    let (connections, key_log) = traffic(TLS13);
    let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX], b"");
    file.extend(block(10, &[0x544c_534b, key_log.len() as u32], key_log.as_bytes()));
    file.extend(block(1, &[101, 0], b""));
    file.extend(raw_packets(&connections.concat()).flat_map(|p| block(3, &[p.len() as u32], &p)));
    assert_all_read(&cachescope("validate --json").stdin(file).exits(0));
}

#[test]
fn a_connection_that_cannot_be_decrypted_is_named_and_the_others_are_read() {
    for suite in [TLS12, TLS13] {
        let ([first, second], key_log) = traffic(suite);
        let random = key_log.split(' ').nth(1).unwrap();
        let (own, others): (Vec<_>, Vec<_>) = key_log.lines().partition(|l| l.contains(random));
        let wrong = own.iter().map(|line| format!("{}00000000\n", &line[..line.len() - 8]));
        let (wrong, others) = (wrong.collect::<String>() + &others.join("\n"), others.join("\n"));
        let changed = |change: &dyn Fn(&mut Vec<Segment>)| {
            let mut segments = first.clone();
            change(&mut segments);
            segments
        };
        let in_last_reply = first.len() - 6;
        let other_cipher = |segments: &mut Vec<Segment>| {
            let is_hello =
                |segment: &&mut Segment| !segment.is_from_client && segment.payload.len() > 80;
            let hello = &mut segments.iter_mut().find(is_hello).unwrap().payload;
            let at = 44 + usize::from(hello[43]);
            hello[at..at + 2].copy_from_slice(&[0xc0, 0x13]);
        };
        for (segments, key_log, records, cause) in [
            (first.clone(), &others, 2, "no secret"),
            (first.clone(), &wrong, 2, "is wrong"),
            (changed(&|all| _ = all.remove(in_last_reply)), &key_log, 3, "lacks 1400 bytes"),
            (changed(&|all| all[in_last_reply].payload[9] ^= 1), &key_log, 3, "fails its check"),
            (changed(&|all| _ = all.drain(..3)), &key_log, 2, "lacks its handshake"),
            (changed(&other_cipher), &key_log, 2, "0xc013"),
        ] {
            let ran = run_with("validate --json", &[segments, second.clone()].concat(), key_log);
            let (summary, text) = (ran.summary(), ran.text());
            assert_eq!(summary["records"], records, "{cause}: {text}");
            assert_eq!(
                (&summary["passed_over"]["tls_flows"], &summary["errors"]),
                (&1.into(), &0.into())
            );
            let is_named = |line: &str| line.contains(cause) && line.contains(":40000");
            assert!(text.lines().any(is_named), "{cause}: {text}");
            let mut secrets = key_log.lines().map(|line| &line.rsplit(' ').next().unwrap()[..16]);
            assert!(!secrets.any(|secret| text.contains(secret) || ran.stderr.contains(secret)));
        }
    }
}

#[test]
fn secrets_that_are_logged_after_their_packets_have_come_still_serve() {
    let ([first, mut second], key_log) = traffic(TLS13);
    second.truncate(second.len() - 2);
    let mut plain = Connection::open(40_002, 1);
    plain.exchange(&command(&[b"SET", &keys("plain").0, &frame(0, b"tea")]), b"+OK\r\n");
    let (start, rest) = key_log.split_at(130);
    let mut file = file_with(start);
    let mut decode = cachescope("decode --json").option("--keylog", file.path());
    let mut child = decode.command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(&capture(&[first, second, plain.segments].concat())).unwrap();
    let mut rows = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut next_key =
        || serde_json::from_str::<Value>(&rows.next().unwrap().unwrap()).unwrap()["key"].clone();
    assert_eq!(next_key(), "plain");
    file.write_all(rest.as_bytes()).unwrap();
    let mut found: Vec<_> = (0..4).map(|_| next_key().as_str().unwrap().to_owned()).collect();
    found.sort();
    assert_eq!(found, ["first", "first", "second", "second"]);
    drop(stdin);
    assert!(child.wait().unwrap().success());
}

#[test]
#[ignore = "needs redis-server, openssl, tshark, and tcpdump with the right to capture"]
fn a_real_redis_gives_the_records_that_tshark_decrypts() {
    let folder = TempDir::new().unwrap();
    let (file, key_log) = (folder.path().join("tls.pcap"), folder.path().join("keys.log"));
    let (_server, url) =
        tls_server(&certificate(folder.path(), "server", ""), &["--tls-auth-clients", "no"]);
    let (address, port) = (url.trim_start_matches("rediss://"), url.rsplit(':').next().unwrap());
    let mut tcpdump = Command::new("tcpdump");
    tcpdump.args(["-i", "lo", "-U", "-B", "16384", "-w", "-", "port", port]).stderr(Stdio::piped());
    let mut tcpdump = tcpdump.stdout(std::fs::File::create(&file).unwrap()).spawn().unwrap();
    let mut greeting = BufReader::new(tcpdump.stderr.take().unwrap()).lines();
    assert!(greeting.any(|line| line.unwrap().contains("listening")));
    let choices = [
        "-tls1_3 -ciphersuites TLS_AES_256_GCM_SHA384",
        "-tls1_3 -ciphersuites TLS_CHACHA20_POLY1305_SHA256 -groups ffdhe8192:X25519",
        "-tls1_2 -cipher AESGCM+AES128 -sess_out session",
        "-tls1_2 -cipher AESGCM+AES128 -sess_in session",
        "-tls1_2 -cipher CHACHA20",
    ];
    for (number, choice) in choices.iter().enumerate() {
        let [(set, _), (get, _)] = exchanges(&format!("key{number}"));
        let requests = file_with([set, get, command(&[b"QUIT"])].concat());
        let mut client = Command::new("openssl");
        client.args(["s_client", "-quiet", "-connect", address, "-keylogfile"]).arg(&key_log);
        client.args(choice.split(' ')).current_dir(&folder).stdin(requests.reopen().unwrap());
        assert!(client.output().unwrap().stdout.ends_with(b"+OK\r\n"), "{choice}");
    }
    let ours = || cachescope("decode --json").arg(&file).option("--keylog", &key_log).run();
    wait_until("the capture has every packet", || ours().json().len() == 2 * choices.len());
    tcpdump.kill().unwrap();
    tcpdump.wait().unwrap();
    let mut tshark = Command::new("tshark");
    tshark.arg("-qr").arg(&file).args(["-d", &format!("tcp.port=={port},tls")]);
    tshark.args(["-o", &format!("tls.keylog_file:{}", key_log.display())]);
    tshark.args((0..choices.len()).map(|stream| format!("-zfollow,tls,raw,{stream}")));
    let theirs = cachescope("decode --json").stdin(tshark.output().unwrap().stdout).exits(0);
    let contents = |ran: Ran| {
        let content = |r: &Value| format!("{} {} {}", r["storage_key"], r["offset"], r["payload"]);
        ran.json().iter().map(content).collect::<std::collections::BTreeSet<_>>()
    };
    let ours = contents(ours());
    assert!(ours.len() == 2 * choices.len() && ours == contents(theirs));
}
