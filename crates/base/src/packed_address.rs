//! A socket address as 6 or 18 bytes, for `#[serde(with)]`. Records are full of addresses, and serde's
//! own form writes a name and then each octet by itself.

use std::net::{IpAddr, SocketAddr};

use bytes::Bytes;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

pub fn serialize<S: Serializer>(address: &SocketAddr, serializer: S) -> Result<S::Ok, S::Error> {
    let mut bytes = [0; 18];
    bytes[..2].copy_from_slice(&address.port().to_be_bytes());
    match address.ip() {
        IpAddr::V4(host) => bytes[2..6].copy_from_slice(&host.octets()),
        IpAddr::V6(host) => bytes[2..].copy_from_slice(&host.octets()),
    }
    serializer.serialize_bytes(&bytes[..if address.is_ipv4() { 6 } else { 18 }])
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SocketAddr, D::Error> {
    let bytes = Bytes::deserialize(deserializer)?;
    let address = bytes.split_first_chunk().and_then(|(port, host)| {
        let v4 = <[u8; 4]>::try_from(host).map(IpAddr::from);
        let host = v4.or(<[u8; 16]>::try_from(host).map(IpAddr::from)).ok()?;
        Some(SocketAddr::new(host, u16::from_be_bytes(*port)))
    });
    address.ok_or_else(|| D::Error::invalid_length(bytes.len(), &"6 or 18 bytes"))
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use serde_json::value::Serializer;

    use super::*;

    #[test]
    fn the_port_comes_first_and_the_length_tells_the_family() {
        let v6 = json!([0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
        for (text, packed) in [("127.0.0.2:5060", json!([19, 196, 127, 0, 0, 2])), ("[::1]:1", v6)]
        {
            let address = text.parse().unwrap();
            assert_eq!(serialize(&address, Serializer).unwrap(), packed);
            assert_eq!(deserialize(packed).unwrap(), address);
        }
        assert!(deserialize(json!([1, 2, 3])).is_err());
    }
}
