//! Headless Chromium, driven over WebDriver.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::server::{Process, Reply, http, wait_for};

const FLAGS: [&str; 9] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1280,900",
];
/// The key under which WebDriver names an element.
const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";

pub struct Browser {
    session: String,
    _driver: Process,
    _profile: TempDir,
}

impl Browser {
    pub fn start() -> Self {
        let driver = Process::spawn(Command::new("chromedriver").arg("--port=0"));
        let port = driver.says("started successfully on port ");
        let profile = TempDir::new().unwrap();
        let mut args = FLAGS.map(String::from).to_vec();
        args.push(format!("--user-data-dir={}", profile.path().display()));
        // Chromium will not start as root with its sandbox.
        args.extend((profile.path().metadata().unwrap().uid() == 0).then(|| "--no-sandbox".into()));
        let wanted = json!({ "capabilities": { "alwaysMatch": {
            "goog:chromeOptions": { "args": args },
            "goog:loggingPrefs": { "browser": "SEVERE" },
        }}});
        let url = format!("http://127.0.0.1:{}/session", port.trim_end_matches('.'));
        let created = http("POST", &url, None, &wanted.to_string()).is(200);
        let session = format!("{url}/{}", created["value"]["sessionId"].as_str().unwrap());
        Self { session, _driver: driver, _profile: profile }
    }

    fn post(&self, path: &str, body: Value) -> Reply {
        http("POST", &format!("{}/{path}", self.session), None, &body.to_string())
    }

    pub fn open(&self, url: &str) {
        self.post("url", json!({ "url": url })).is(200);
    }

    pub fn evaluate(&self, expression: &str) -> Value {
        let script = json!({ "script": format!("return {expression}"), "args": [] });
        self.post("execute/sync", script).is(200)["value"].take()
    }

    /// Tries until the element is there and takes it, since the page changes by itself.
    #[track_caller]
    fn act(&self, xpath: &str, action: &str, body: Value) {
        wait_for(xpath, || {
            let found = self.post("element", json!({ "using": "xpath", "value": xpath }));
            let found: Value = serde_json::from_str(&found.text).unwrap();
            let path = format!("element/{}/{action}", found["value"][ELEMENT].as_str()?);
            (self.post(&path, body.clone()).status == 200).then_some(())
        });
    }

    #[track_caller]
    pub fn click(&self, xpath: &str) {
        self.act(xpath, "click", json!({}));
    }

    /// Clicks, and says yes to the question.
    #[track_caller]
    pub fn confirm(&self, xpath: &str) {
        self.click(xpath);
        self.post("alert/accept", json!({})).is(200);
    }

    #[track_caller]
    pub fn fill(&self, xpath: &str, text: &str) {
        self.act(xpath, "clear", json!({}));
        self.act(xpath, "value", json!({ "text": text }));
    }

    /// Waits until a visible element that `selector` matches has this text.
    #[track_caller]
    pub fn shows(&self, selector: &str, text: &str) {
        let all = format!("[...document.querySelectorAll({selector:?})]");
        let test =
            format!("{all}.some(it => it.checkVisibility() && it.textContent.includes({text:?}))");
        self.until(&test);
    }

    #[track_caller]
    pub fn until(&self, expression: &str) {
        wait_for(expression, || (self.evaluate(expression) == true).then_some(()));
    }

    /// Uncaught exceptions, and whatever the content security policy has blocked.
    pub fn faults(&self) -> Vec<Value> {
        let log = self.post("se/log", json!({ "type": "browser" })).is(200);
        let entries = log["value"].as_array().unwrap().iter();
        entries.filter(|entry| entry["source"] != "network").cloned().collect()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Killing the driver would leave the browser running.
        _ = ureq::Agent::config_builder()
            .proxy(None)
            .build()
            .new_agent()
            .delete(&self.session)
            .call();
    }
}
