//! A loopback proxy that makes a server seem far away.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

/// Returns a port that leads to `server_port`, and adds `round_trip` to every exchange. It limits
/// no bandwidth, and runs until the program ends.
pub fn delaying(server_port: u16, round_trip: Duration) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let Ok(server) = TcpStream::connect(("127.0.0.1", server_port)) else { continue };
            // The handshake of a real connection takes a round trip too.
            let connected_at = Instant::now() + round_trip;
            forward(&client, &server, connected_at, round_trip / 2);
            forward(&server, &client, connected_at, round_trip / 2);
        }
    });
    port
}

fn forward(from: &TcpStream, to: &TcpStream, connected_at: Instant, delay: Duration) {
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    _ = to.set_nodelay(true);
    let (on_the_way, arriving) = mpsc::channel();
    thread::spawn(move || {
        let mut buffer = vec![0; 1 << 18];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            let due = Instant::now().max(connected_at) + delay;
            _ = on_the_way.send((due, buffer[..length].to_vec()));
        }
    });
    thread::spawn(move || {
        for (due, bytes) in arriving {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            if to.write_all(&bytes).is_err() {
                break;
            }
        }
        _ = to.shutdown(Shutdown::Write);
    });
}
