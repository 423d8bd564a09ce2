//! Telling the public internet from this machine, its networks and cloud metadata services.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use url::{Host, Url};

/// Where the host is. A request must go to these addresses alone, as a second look-up could differ.
///
/// There are none if the name is unknown here; a proxy may still know it.
pub async fn resolve(url: &Url) -> Vec<IpAddr> {
    match url.host() {
        Some(Host::Ipv4(address)) => vec![address.into()],
        Some(Host::Ipv6(address)) => vec![address.into()],
        Some(Host::Domain(name)) => {
            let found = tokio::net::lookup_host((name, 0)).await;
            found.into_iter().flatten().map(|socket: SocketAddr| socket.ip()).collect()
        }
        None => Vec::new(),
    }
}

pub fn first_private(addresses: &[IpAddr]) -> Option<IpAddr> {
    addresses.iter().copied().find(|address| !is_public(*address))
}

fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => is_public_v4(address),
        IpAddr::V6(address) => is_public_v6(address),
    }
}

fn is_public_v4(address: Ipv4Addr) -> bool {
    let is_set_aside = matches!(
        address.octets(),
        [0 | 224.., ..] | [100, 64..128, ..] | [192, 0, 0, _] | [198, 18 | 19, ..]
    );
    // Azure serves its machines' configuration from a public range.
    let is_platform = address == Ipv4Addr::new(168, 63, 129, 16);
    !(is_set_aside
        || is_platform
        || address.is_private()
        || address.is_loopback()
        || address.is_link_local())
}

fn is_public_v6(address: Ipv6Addr) -> bool {
    let joined = |high: u16, low: u16| Ipv4Addr::from(u32::from(high) << 16 | u32::from(low));
    match address.segments() {
        // Mapped, NAT64 and 6to4 addresses lead to the IPv4 address inside them.
        [0, 0, 0, 0, 0, 0xffff, high, low]
        | [0x64, 0xff9b, 0, 0, 0, 0, high, low]
        | [0x2002, high, low, ..] => is_public_v4(joined(high, low)),
        // Teredo tunnels.
        [0x2001, 0, ..] => false,
        [first, ..] => (0x2000..0x4000).contains(&first),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Nothing is contacted: a literal address needs no look-up.
    async fn is_allowed(host: &str) -> bool {
        let url = Url::parse(&format!("http://{host}/")).unwrap();
        assert!(url.domain().is_none(), "{host}");
        first_private(&resolve(&url).await).is_none()
    }

    #[tokio::test]
    async fn private_addresses_are_known_in_every_spelling() {
        let private = "127.0.0.1 127.1 2130706433 0x7f.1 0177.0.0.1 0.0.0.0 10.1.2.3 172.31.0.1 \
            192.168.1.1 169.254.169.254 100.100.100.200 192.0.0.192 168.63.129.16 198.19.0.1 \
            224.0.0.1 255.255.255.255 [::] [::1] [fe80::1] [fd00:ec2::254] [ff02::1] [::10.0.0.1] \
            [::ffff:127.0.0.1] [64:ff9b::a9fe:a9fe] [2002:a00:1::] [2001::1]";
        for host in private.split_whitespace() {
            assert!(!is_allowed(host).await, "{host}");
        }
        for host in
            ["172.32.0.1", "100.128.0.1", "203.0.113.9", "[2001:db8::1]", "[::ffff:203.0.113.9]"]
        {
            assert!(is_allowed(host).await, "{host}");
        }
    }

    #[test]
    fn one_private_address_among_public_ones_is_enough() {
        let addresses = [[203, 0, 113, 9], [10, 0, 0, 1]].map(IpAddr::from);
        assert_eq!(first_private(&addresses), Some(addresses[1]));
    }
}
