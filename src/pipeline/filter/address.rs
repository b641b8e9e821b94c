//! The value of `--flow`.

use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

/// A host, a port or both. The name of a flow, as it is printed, stands for both its ends.
#[derive(Clone, Debug)]
pub(crate) struct AddressFilter(Vec<HostAndPort>);

#[derive(Clone, Copy, Debug)]
struct HostAndPort {
    host: Option<IpAddr>,
    port: Option<u16>,
}

impl HostAndPort {
    fn parse(text: &str) -> Option<Self> {
        if let Ok(both) = text.parse::<SocketAddr>() {
            return Some(Self { host: Some(both.ip()), port: Some(both.port()) });
        }
        let host = text.trim_start_matches('[').trim_end_matches(']').parse().ok();
        // An input that has ports alone names an end `?:6379`.
        let port = text.strip_prefix("?:").or(text.strip_prefix(':')).unwrap_or(text).parse().ok();
        (host.is_some() || port.is_some()).then_some(Self { host, port })
    }

    fn matches(self, end: Self) -> bool {
        let canonical = |end: Self| end.host.map(|host| host.to_canonical());
        (self.host.is_none() || canonical(self) == canonical(end))
            && (self.port.is_none() || self.port == end.port)
    }
}

impl FromStr for AddressFilter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let ends: Option<_> =
            text.splitn(2, '>').map(|end| HostAndPort::parse(end.trim())).collect();
        ends.map(Self)
            .ok_or("expected an IP address, a port or both, such as 10.0.0.7, 6379 or [::1]:6379")
    }
}

impl AddressFilter {
    pub fn is_end_of(&self, flow_name: &str) -> bool {
        let ends = || flow_name.split('>').filter_map(HostAndPort::parse);
        self.0.iter().all(|wanted| ends().any(|end| wanted.matches(end)))
    }
}
