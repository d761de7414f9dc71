//! Child processes that cannot outlive their test, or hold it up for ever.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// Reached only when a test fails.
pub const PATIENCE: Duration = Duration::from_secs(30);

#[track_caller]
pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(5));
    }
}

/// A program in a folder of its own. If the test fails, the `.log` files there are printed.
pub struct Process {
    name: String,
    child: Child,
    folder: TempDir,
}

impl Process {
    pub fn spawn(name: &str, command: &mut Command, files: &[(&str, &[u8])]) -> Self {
        let folder = TempDir::new().unwrap();
        for (file, contents) in files {
            fs::write(folder.path().join(file), contents).unwrap();
        }
        let create = |file| File::create(folder.path().join(file)).unwrap();
        // The developer's own variables and preferences must not change the outcome.
        command.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        command.env("HOME", folder.path()).current_dir(folder.path());
        command.stdin(Stdio::piped()).stdout(create("stdout")).stderr(create("stderr.log"));
        // Until its exec a child holds copies of our sockets, and so a port that the next may need.
        static SPAWNING: Mutex<()> = Mutex::new(());
        let _one_at_a_time = SPAWNING.lock();
        let child = command.spawn().unwrap_or_else(|error| {
            panic!("cannot run {:?}; is it installed? {error}", command.get_program())
        });
        Self { name: name.into(), child, folder }
    }

    /// What it has written to `file` so far.
    pub fn read(&self, file: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.folder.path().join(file)).unwrap_or_default()).into()
    }

    #[track_caller]
    pub fn assert_running(&mut self) {
        assert_eq!(self.status(), None, "{} stopped early", self.name);
    }

    #[track_caller]
    pub fn assert_succeeds(&mut self) {
        let status = wait_for(&format!("{} to exit", self.name), || self.status());
        assert!(status.success(), "{}: {status}", self.name);
    }

    /// For a program with children of its own, which SIGKILL would leave running.
    pub fn terminate(&mut self) {
        if self.status().is_none() {
            _ = Command::new("kill").arg(self.child.id().to_string()).status();
        }
        let deadline = Instant::now() + PATIENCE;
        while self.status().is_none() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
    }

    fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    fn logs(&self) -> impl Iterator<Item = PathBuf> {
        let entries = fs::read_dir(self.folder.path()).into_iter().flatten().flatten();
        entries.map(|entry| entry.path()).filter(|path| path.extension() == Some("log".as_ref()))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
        for log in self.logs().filter(|_| thread::panicking()) {
            let text = fs::read(&log).unwrap_or_default();
            eprintln!("==== {}: {}\n{}", self.name, log.display(), String::from_utf8_lossy(&text));
        }
    }
}
