//! A server process on a loopback address of its own, with a store and the HTTP interface.

use std::io::{BufRead, BufReader, Read};
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use mcptt_testkit::{DOMAIN, Loopback, password, uri};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use rlimit::{Resource, prlimit};
use serde_json::{Value, json};
use tempfile::TempDir;

/// Reached only when a test fails.
pub const PATIENCE: Duration = Duration::from_secs(30);

#[track_caller]
pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match look() {
            Some(found) => return found,
            None => assert!(Instant::now() < deadline, "gave up waiting for {what}"),
        }
        thread::sleep(Duration::from_millis(5));
    }
}

/// A child, and all that it has written.
pub struct Process {
    pub child: Child,
    output: Arc<Mutex<String>>,
    readers: Vec<JoinHandle<()>>,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let output = Arc::<Mutex<String>>::default();
        let follow = |pipe: Box<dyn Read + Send>| {
            let (lines, output) = (BufReader::new(pipe).lines(), output.clone());
            let append = move |line: String| *output.lock().unwrap() += &(line + "\n");
            thread::spawn(|| lines.map_while(Result::ok).for_each(append))
        };
        let (out, errors) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let readers = vec![follow(Box::new(out)), follow(Box::new(errors))];
        Self { child, output, readers }
    }

    pub fn output(&self) -> String {
        self.output.lock().unwrap().clone()
    }

    /// What follows `text` on the first line that has it.
    #[track_caller]
    pub fn says(&self, text: &str) -> String {
        wait_for(text, || Some(self.output().split_once(text)?.1.lines().next()?.to_owned()))
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    #[track_caller]
    pub fn exit_code(&mut self) -> Option<i32> {
        let code = wait_for("the process to exit", || self.child.try_wait().unwrap()).code();
        self.readers.drain(..).for_each(|reader| reader.join().unwrap());
        code
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
        if thread::panicking() {
            eprintln!("==== process {}\n{}", self.child.id(), self.output());
        }
    }
}

pub fn own_host() -> IpAddr {
    static NEXT: AtomicU8 = AtomicU8::new(1);
    let [.., high, low] = std::process::id().to_be_bytes();
    [127, 192 + high % 63, low, NEXT.fetch_add(1, Relaxed)].into()
}

pub struct Server {
    pub process: Process,
    pub folder: TempDir,
    pub sip: SocketAddr,
    pub admin: String,
}

pub struct Reply {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub text: String,
}

impl Reply {
    #[track_caller]
    pub fn is(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text);
        serde_json::from_str(&self.text).unwrap_or(Value::Null)
    }
}

pub fn http(method: &str, url: &str, token: Option<&str>, body: &str) -> Reply {
    let settings = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
    let agent = settings.timeout_global(Some(PATIENCE)).build().new_agent();
    let mut request = ureq::http::Request::builder().method(method).uri(url);
    if let Some(token) = token {
        request = request.header("Authorization", format!("Bearer {token}"));
    }
    let response = match body {
        "" => agent.run(request.body(()).unwrap()),
        _ => agent.run(request.body(body).unwrap()),
    };
    let (head, mut body) = response.unwrap().into_parts();
    let text = body.read_to_string().unwrap();
    Reply { status: head.status.as_u16(), headers: head.headers, text }
}

pub fn escaped(name: &str) -> String {
    utf8_percent_encode(&uri(name), NON_ALPHANUMERIC).to_string()
}

pub fn user(name: &str) -> String {
    format!("users/{}", escaped(name))
}

pub fn group(name: &str) -> String {
    format!("groups/{}", escaped(name))
}

/// `rest` may begin with top-level keys, and with more keys of `admin`.
fn file(rest: &str) -> String {
    format!("domain = '{DOMAIN}'\ndata_dir = 'data'\n{rest}")
}

/// A write past the limit on a file's size then fails as on a full disk, and kills nobody.
pub fn serve(folder: &TempDir, sip: SocketAddr) -> Process {
    let mut command = Command::new("/bin/sh");
    command.args(["-c", "trap '' XFSZ; exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_mcptt")]);
    command.args(["serve", "--config", "mcptt.toml", "--exit-on-stdin-close"]);
    command
        .env_clear()
        .current_dir(folder)
        .env("MCPTT_SIP__LISTEN", format!("udp://{sip},tcp://{sip}"));
    Process::spawn(command.env("MCPTT_ADMIN__LISTEN", "127.0.0.1:0"))
}

impl Server {
    pub fn start(settings: &str) -> Self {
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("mcptt.toml"), file(settings)).unwrap();
        Self::start_in(folder, (own_host(), 0).into())
    }

    pub fn start_in(folder: TempDir, sip: SocketAddr) -> Self {
        let process = serve(&folder, sip);
        wait_for("ready", || process.output().contains("\nready\n").then_some(()));
        let sip = process.says("listening on udp://").parse().unwrap();
        Self { admin: process.says("admin on "), process, folder, sip }
    }

    /// Kills it, unless it has stopped, and starts it on the same address and store.
    pub fn restart(self) -> Self {
        drop(self.process);
        Self::start_in(self.folder, self.sip)
    }

    pub fn rewrite(&self, settings: &str) {
        std::fs::write(self.path("mcptt.toml"), file(settings)).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap_or_default()).into()
    }

    /// Gives the soft limit that it had.
    pub fn limit(&self, resource: Resource, soft: u64) -> u64 {
        let (pid, mut before) = (self.process.child.id() as i32, (0, 0));
        prlimit(pid, resource, None, Some((&mut before.0, &mut before.1))).unwrap();
        prlimit(pid, resource, Some((soft, before.1)), None).unwrap();
        before.0
    }

    pub fn network(&self) -> Loopback {
        Loopback::new(self.sip).with_tcp(self.process.says("listening on tcp://").parse().unwrap())
    }

    pub fn token(&self) -> String {
        std::fs::read_to_string(self.path("data/admin-token")).unwrap().trim().into()
    }

    pub fn request(&self, method: &str, path: &str, token: Option<&str>, body: &str) -> Reply {
        http(method, &(self.admin.clone() + path), token, body)
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request("GET", path, None, "")
    }

    /// `path` follows `/api/v1/`.
    pub fn api(&self, method: &str, path: &str) -> Reply {
        self.request(method, &format!("/api/v1/{path}"), Some(&self.token()), "")
    }

    pub fn put(&self, path: &str, body: &Value) -> Reply {
        self.request("PUT", &format!("/api/v1/{path}"), Some(&self.token()), &body.to_string())
    }

    #[track_caller]
    pub fn add_user(&self, name: &str) {
        self.put(&user(name), &json!({ "password": password(name) })).is(201);
    }

    pub fn add_group(&self, name: &str, members: &[&str]) -> Reply {
        let members: Vec<_> = members.iter().map(|name| uri(name)).collect();
        self.put(&group(name), &json!({ "members": members, "hang_time": "10m" }))
    }

    #[track_caller]
    pub fn rows(&self, list: &str) -> Vec<Value> {
        serde_json::from_value(self.api("GET", list).is(200)).unwrap()
    }

    #[track_caller]
    pub fn column(&self, list: &str, field: &str) -> Vec<Value> {
        self.rows(list).iter().map(|row| row[field].clone()).collect()
    }

    /// Waits for each of these lines, and gives all the metrics.
    #[track_caller]
    pub fn metrics_with(&self, lines: &[&str]) -> String {
        for wanted in lines {
            wait_for(wanted, || self.get("/metrics").text.find(&format!("\n{wanted}\n")));
        }
        self.get("/metrics").text
    }

    #[track_caller]
    pub fn only_call(&self) -> String {
        let calls = self.api("GET", "calls").is(200);
        assert_eq!(calls.as_array().unwrap().len(), 1, "{calls}");
        calls[0]["id"].as_str().unwrap().into()
    }
}
