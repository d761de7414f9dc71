//! `[group_server]`, from the file and the environment to the wire.

use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::net::TcpListener;
use std::thread;

use mcptt_testkit::{DOMAIN, Loopback, Network, password, uri};

use crate::serving::{FREE_PORTS, Serving, WITH_FILE};

const TOKEN: &str = "hunter2";

#[test]
fn the_token_goes_to_the_server_and_to_no_proxy_or_log() {
    let [server, proxy] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [url, proxy_url] = [&server, &proxy].map(|l| format!("http://{}", l.local_addr().unwrap()));
    let file = format!(
        "domain = '{DOMAIN}'\ngroup_server.url = '{url}'\nusers = {{ id = '{}', password = '{}' }}",
        uri("alice"),
        password("alice")
    );
    let variables = [
        FREE_PORTS,
        ("MCPTT_GROUP_SERVER__TOKEN", TOKEN),
        ("ALL_PROXY", &proxy_url),
        ("http_proxy", &proxy_url),
        ("RUST_LOG", "trace"),
    ];
    let serving = Serving::spawn(&file, WITH_FILE, &variables);
    let asked = thread::spawn(move || {
        let (mut stream, _) = server.accept().unwrap();
        let lines = BufReader::new(&stream).lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        stream.write_all(b"HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n").unwrap();
        head
    });

    let alice = Loopback::new(serving.ready()[0]).phone("alice");
    alice.log_in();
    alice.call("far").expect_final(403).warns(114);
    assert!(asked.join().unwrap().contains(&format!("authorization: Bearer {TOKEN}")));
    proxy.set_nonblocking(true).unwrap();
    assert_eq!(proxy.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    let log = serving.signal("TERM").stderr;
    assert!(log.contains("the server answered 403") && !log.contains(TOKEN), "{log}");
}
