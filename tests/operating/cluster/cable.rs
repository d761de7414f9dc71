//! One node's way to NATS, which a test can cut.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::thread;

pub struct Cable {
    address: SocketAddr,
    gate: Arc<Mutex<()>>,
}

impl Cable {
    pub fn to(server: SocketAddr) -> Self {
        let listener = TcpListener::bind((server.ip(), 0)).unwrap();
        let cable = Self { address: listener.local_addr().unwrap(), gate: Arc::default() };
        let gate = Arc::downgrade(&cable.gate);
        thread::spawn(move || {
            for near in listener.incoming().flatten().take_while(|_| gate.strong_count() > 0) {
                let Ok(far) = TcpStream::connect(server) else { continue };
                carry(near.try_clone().unwrap(), far.try_clone().unwrap(), gate.clone());
                carry(far, near, gate.clone());
            }
        });
        cable
    }

    pub fn url(&self) -> String {
        format!("nats://{}", self.address)
    }

    /// As in a partition, nobody is told, and what has been sent arrives once it is over.
    pub fn cut(&self) -> MutexGuard<'_, ()> {
        self.gate.lock().unwrap()
    }
}

fn carry(mut from: TcpStream, mut to: TcpStream, gate: Weak<Mutex<()>>) {
    to.set_nodelay(true).unwrap();
    thread::spawn(move || {
        let mut buffer = [0; 16 << 10];
        while let Ok(length @ 1..) = from.read(&mut buffer)
            && let Some(gate) = gate.upgrade()
        {
            drop(gate.lock());
            if to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        _ = to.shutdown(Shutdown::Write);
    });
}

impl Drop for Cable {
    /// Wakes the listener, so that it sees the gate gone.
    fn drop(&mut self) {
        self.gate = Arc::default();
        _ = TcpStream::connect(self.address);
    }
}
