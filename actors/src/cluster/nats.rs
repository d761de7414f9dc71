//! The connection to NATS, and the streams that a cluster keeps there.

use std::fmt::{self, Display};
use std::path::PathBuf;
use std::time::Duration;

use async_nats::jetstream::stream::{Config, DiscardPolicy, Stream};
use async_nats::jetstream::{self, Context, kv};
use async_nats::{Client, ConnectOptions, Event};
use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::{Instant, sleep};
use tracing::{info, warn};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(1);
/// JetStream takes some seconds to elect its leaders.
const LONGEST_START: Duration = Duration::from_secs(30);
const WRAPPING: usize = 1024;
pub const RETRY: Duration = Duration::from_millis(200);

#[derive(Clone, PartialEq, Eq)]
pub struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Credentials {
    Password(String, Secret),
    Token(Secret),
    /// A `.creds` file.
    File(PathBuf),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Membership {
    pub servers: Vec<String>,
    pub node: String,
    /// How long a node may be silent before its slots are taken.
    pub lease: Duration,
    /// By default three, if the NATS server is in a cluster.
    pub replicas: Option<usize>,
    pub credentials: Option<Credentials>,
    pub authorities: Option<PathBuf>,
    /// A certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClusterError {
    #[error("cannot connect to NATS: {0}")]
    Connect(String),
    #[error("JetStream has failed: {0}")]
    JetStream(String),
    #[error("a running node has the same name")]
    NameTaken,
    #[error("what is in JetStream cannot be read: {0}")]
    Unreadable(String),
    #[error("the cluster has already run, and has data of its own")]
    NotEmpty,
    #[error("{0} is too large for NATS")]
    TooLarge(String),
}

impl ClusterError {
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::Connect(_) => "start NATS, or correct the addresses, credentials or certificates",
            Self::JetStream(_) => {
                "enable JetStream, on at least as many servers as cluster.replicas"
            }
            Self::TooLarge(_) => "raise max_payload in NATS",
            Self::NameTaken => "give each node its own cluster.node",
            Self::Unreadable(_) => "run a newer mcptt, or restore the streams from a backup",
            Self::NotEmpty => {
                "import before the first node starts, or delete the cluster's streams"
            }
        }
    }
}

pub fn failed(error: impl Display) -> ClusterError {
    ClusterError::JetStream(error.to_string())
}

/// Fields go by name, so that nodes of different releases understand each other.
pub fn encode(value: &impl Serialize) -> Option<Bytes> {
    rmp_serde::to_vec_named(value).ok().map(Bytes::from)
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, ClusterError> {
    rmp_serde::from_slice(bytes).map_err(|error| ClusterError::Unreadable(error.to_string()))
}

#[derive(Clone)]
pub struct Nats {
    pub client: Client,
    pub jetstream: Context,
    /// Of every subject and stream, so that several domains can share one NATS.
    pub prefix: String,
    pub roll: kv::Store,
    pub records: kv::Store,
    pub calls: Stream,
}

async fn connect(membership: &Membership) -> Result<Client, String> {
    let options = ConnectOptions::new()
        .name(format!("mcptt {}", membership.node))
        .ignore_discovered_servers()
        .connection_timeout(REQUEST_TIMEOUT)
        .ping_interval(REQUEST_TIMEOUT / 2)
        .reconnect_delay_callback(|attempts| if attempts <= 1 { Duration::ZERO } else { RETRY / 4 })
        .event_callback(async |event| match event {
            Event::Connected => info!("connected to NATS"),
            Event::Disconnected => warn!("the connection to NATS is lost"),
            _ => {}
        });
    let mut options = match membership.credentials.clone() {
        Some(Credentials::Password(user, Secret(password))) => {
            options.user_and_password(user, password)
        }
        Some(Credentials::Token(Secret(token))) => options.token(token),
        Some(Credentials::File(path)) => {
            options.credentials_file(path).await.map_err(|e| e.to_string())?
        }
        None => options,
    };
    if let Some(authorities) = membership.authorities.clone() {
        options = options.add_root_certificates(authorities).require_tls(true);
    }
    if let Some((certificate, key)) = membership.identity.clone() {
        options = options.add_client_certificate(certificate, key).require_tls(true);
    }
    options.connect(membership.servers.as_slice()).await.map_err(|error| error.to_string())
}

/// Tries until it works, for as long as a start may take.
pub async fn patiently<T>(
    mut attempt: impl AsyncFnMut() -> Result<T, ClusterError>,
) -> Result<T, ClusterError> {
    let deadline = Instant::now() + LONGEST_START;
    loop {
        match attempt().await {
            Err(ClusterError::JetStream(_)) if Instant::now() < deadline => sleep(RETRY).await,
            outcome => return outcome,
        }
    }
}

impl Nats {
    pub async fn open(
        membership: &Membership,
        domain: &str,
        retention: Duration,
    ) -> Result<Self, ClusterError> {
        let client = connect(membership).await.map_err(ClusterError::Connect)?;
        let server = client.server_info();
        if !server.jetstream {
            return Err(failed("it is not enabled"));
        }
        let num_replicas =
            membership.replicas.unwrap_or(if server.cluster.is_some() { 3 } else { 1 });
        let mut jetstream = jetstream::new(client.clone());
        jetstream.set_timeout(REQUEST_TIMEOUT);
        let prefix = format!("mcptt_{}", domain.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
        // As a stream, since the client cannot make a bucket on NATS 2.9. With no direct gets, every
        // read is the leader's, and so up to date.
        let bucket = async |name: String| {
            let config = Config {
                name: format!("KV_{name}"),
                subjects: vec![format!("$KV.{name}.>")],
                max_messages_per_subject: 1,
                discard: DiscardPolicy::New,
                allow_rollup: true,
                num_replicas,
                ..Config::default()
            };
            jetstream.get_or_create_stream(config).await.map_err(failed)?;
            jetstream.get_key_value(name).await.map_err(failed)
        };
        let archive = Config {
            name: format!("{prefix}_calls"),
            subjects: vec![format!("{prefix}.calls")],
            max_age: retention,
            num_replicas,
            ..Config::default()
        };
        let (roll, records, calls) = patiently(async || {
            let calls = jetstream.get_or_create_stream(archive.clone()).await.map_err(failed)?;
            if calls.cached_info().config.max_age != retention {
                jetstream.update_stream(&archive).await.map_err(failed)?;
            }
            Ok((
                bucket(format!("{prefix}_roll")).await?,
                bucket(format!("{prefix}_records")).await?,
                calls,
            ))
        })
        .await?;
        Ok(Self { client, jetstream, prefix, roll, records, calls })
    }

    pub fn subject(&self, topic: &str, process: u64) -> String {
        format!("{}.{topic}.{process:016x}", self.prefix)
    }

    pub fn is_connected(&self) -> bool {
        self.client.connection_state() == async_nats::connection::State::Connected
    }

    /// Whether so many bytes fit in one message, along with what is wrapped around them.
    pub fn has_room_for(&self, bytes: usize) -> bool {
        bytes + WRAPPING <= self.client.max_payload()
    }

    /// Never waits long. What cannot go now is lost, as it might be on the way.
    pub async fn publish(&self, subject: String, message: &impl Serialize) {
        if let Some(bytes) = encode(message).filter(|_| self.is_connected()) {
            _ = tokio::time::timeout(RETRY, self.client.publish(subject, bytes)).await;
        }
    }
}
