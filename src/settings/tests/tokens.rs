//! `[tokens]`.

use std::time::Duration;

use mcptt_call::token::Algorithm;
use mcptt_testkit::token::{Signer, jwks};
use tempfile::TempDir;

use super::{DOMAIN, Errors, Settings, accepted, assert_error, read, warnings};

const TOKENS: &str = "[tokens]\nissuer = 'https://idms.example.org'\naudience = 'ptt'\n";

#[test]
fn there_is_no_issuer_by_default() {
    let settings = accepted("");
    assert!(settings.config.issuer.is_none() && settings.network.key_source.is_none());
}

#[test]
fn a_url_is_kept_for_later_and_shown_without_its_query() {
    let keys = "jwks = 'https://127.0.0.1:1/keys?p=x'\nalgorithms = 'es256'\nleeway = '0s'";
    let settings = accepted(&format!("{TOKENS}{keys}\nrefresh = '1h'"));
    let (issuer, source) = (settings.config.issuer.unwrap(), settings.network.key_source.unwrap());
    assert_eq!((issuer.algorithms, issuer.leeway), (vec![Algorithm::ES256], Duration::ZERO));
    assert_eq!((&*issuer.name, issuer.audiences), ("https://idms.example.org", vec!["ptt".into()]));
    assert_eq!(source.jwks.to_string(), "https://127.0.0.1:1/keys");
    assert_eq!([source.refresh, source.min_refresh], [3600, 5].map(Duration::from_secs));
}

#[test]
fn key_files_are_read_from_beside_the_configuration() {
    let (folder, signer) = (TempDir::new().unwrap(), Signer::new("k"));
    let private = signer.public_pem().replace("PUBLIC", "PRIVATE");
    for (name, text) in
        [("a.pem", signer.public_pem()), ("b.pem", private), ("set", jwks(&[&signer]))]
    {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let load = |keys: &str| -> Result<Settings, Errors> {
        Settings::layered(folder.path().join("f.toml"), &format!("{DOMAIN}{TOKENS}{keys}"), [])
    };
    let settings = load("keys = ['a.pem']\njwks = 'set'").unwrap();
    assert_eq!(settings.config.issuer.unwrap().keys.len(), 1);
    assert_eq!(settings.network.key_source.unwrap().read().unwrap().iter().len(), 1);
    for (keys, words) in [
        ("keys = ['b.pem']", "tokens.keys[0]: is not one public key"),
        ("keys = ['none']", "tokens.keys[0]: cannot be read"),
        ("jwks = 'a.pem'", "tokens.jwks: is not a JWK Set"),
        ("jwks = 'none'", "tokens.jwks: cannot be read"),
    ] {
        let errors = load(keys).unwrap_err().to_string();
        assert!(errors.contains(words), "{errors}");
    }
}

#[test]
fn nothing_that_a_token_is_checked_for_can_be_left_out() {
    let whole = format!("{TOKENS}jwks = 'https://127.0.0.1:1'\n");
    for key in ["issuer", "audience", "jwks"] {
        let lines: Vec<_> = whole.lines().filter(|line| !line.starts_with(key)).collect();
        assert_error(read(&lines.join("\n")), &format!("tokens.{key}"), "is missing");
    }
    for name in ["HS256", "none"] {
        let text = format!("{whole}algorithms = ['{name}']");
        assert_error(read(&text), "tokens.algorithms[0]", "\"RS256\"");
    }
}

#[test]
fn keys_over_plain_http_are_warned_of() {
    let settings = accepted(&format!("{TOKENS}jwks = 'http://192.0.2.1/keys'"));
    assert!(warnings(&settings)[0].contains("use https://"));
}
