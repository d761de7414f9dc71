//! `[sip.tls]` and its files.

use mcptt_actors::ClientCertificates;
use mcptt_testkit::secs;
use tempfile::TempDir;

use super::{Errors, Settings, accepted, assert_error, read, warnings};

const GOOD: &str = "certificate = '@/a.pem'\nkey = '@/a.key'\n";

/// Holds two certificates, `a` and `b`, with their keys.
fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    for name in ["a", "b"] {
        let issued = rcgen::generate_simple_self_signed(["x.test".into()]).unwrap();
        let path = folder.path().join(name);
        std::fs::write(path.with_extension("pem"), issued.cert.pem()).unwrap();
        std::fs::write(path.with_extension("key"), issued.signing_key.serialize_pem()).unwrap();
    }
    folder
}

fn with(folder: &TempDir, keys: &str) -> Result<Settings, Errors> {
    let keys = keys.replace('@', &folder.path().display().to_string());
    read(&format!("[sip]\nlisten = ['tcp://127.0.0.1', 'tls://127.0.0.1']\n[sip.tls]\n{keys}"))
}

#[test]
fn keys_reach_their_fields() {
    let folder = folder();
    let network = with(&folder, GOOD).unwrap().network;
    assert_eq!(network.listeners[1].endpoint.to_string(), "tls://127.0.0.1:5061");
    let tls = network.tls.unwrap();
    assert_eq!((tls.authorities, tls.clients), (None, ClientCertificates::None));

    let tls = |keys| with(&folder, &format!("{GOOD}{keys}")).unwrap().network.tls.unwrap();
    let [a, b] = ["a.pem", "b.pem"].map(|name| folder.path().join(name));
    let shared =
        tls("ca_file = '@/b.pem'\nclient_certificates = 'optional'\nreload_interval = '1m'");
    assert_eq!(
        (shared.clients, shared.reload_interval),
        (ClientCertificates::Optional(b.clone()), secs(60))
    );
    let apart =
        tls("ca_file = '@/b.pem'\nclient_certificates = 'required'\nclient_ca_file = '@/a.pem'");
    assert_eq!((apart.authorities, apart.clients), (Some(b), ClientCertificates::Required(a)));
}

#[test]
fn a_bad_file_is_traced_to_its_key_and_never_shown() {
    let folder = folder();
    for (keys, key, words) in [
        ("key = '@/a.key'".into(), "certificate", "is missing"),
        (GOOD.replace("a.pem", "c.pem"), "certificate", "c.pem cannot be read"),
        (GOOD.replace("a.pem", "a.key"), "certificate", "holds no PEM certificate"),
        (GOOD.replace("a.key", "a.pem"), "key", "holds no unencrypted PEM key"),
        (GOOD.replace("a.key", "b.key"), "key", "is not the key of the first certificate"),
        (format!("{GOOD}ca_file = '@/b.key'"), "ca_file", "holds no PEM certificate"),
        (
            format!("{GOOD}client_certificates = 'required'"),
            "client_certificates",
            "client_ca_file",
        ),
        (format!("{GOOD}client_ca_file = '@/b.pem'"), "client_ca_file", "no certificate is asked"),
    ] {
        assert!(!with(&folder, &keys).unwrap_err().to_string().contains("BEGIN"));
        assert_error(with(&folder, &keys), &format!("sip.tls.{key}"), words);
    }
}

#[test]
fn one_file_may_hold_both_however_it_was_saved() {
    let folder = folder();
    let text = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let both = format!("\u{feff}{}\u{feff}{}", text("a.key"), text("a.pem")).replace('\n', "\r\n");
    for bytes in [both.encode_utf16().flat_map(u16::to_le_bytes).collect(), both.into_bytes()] {
        std::fs::write(folder.path().join("both"), bytes).unwrap();
        assert!(
            with(&folder, "certificate = '@/both'\nkey = '@/both'").unwrap().warnings.is_empty()
        );
    }
}

#[test]
fn tls_and_tcp_cannot_share_a_port() {
    let error = read("sip.listen = ['tcp://127.0.0.1:5061', 'tls://127.0.0.1']").unwrap_err();
    assert!(error.to_string().contains("sip.listen[1]: repeats tcp://127.0.0.1:5061"), "{error}");
}

#[test]
fn a_table_without_a_listener_warns() {
    let settings = accepted("sip.tls.certificate = 'a.pem'");
    assert!(warnings(&settings)[0].contains("nothing listens for TLS"));
    assert_eq!(settings.network.tls, None);
}
