//! One run, from logging in to hanging up.

use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use mcptt_base::{Time, Timed};

use super::args::Workload;
use super::chaos::{self, Fault, Saboteur};
use super::child::{ChildServer, Cores};
use super::conversation::Effects;
use super::monitor::{Monitor, Phase, ServerGone};
use super::report::{Report, grouped};
use super::roster::Roster;
use super::switchboard::Switchboard;
use super::tally::Outcomes;
use super::values::{Kind, Mix, Spread};
use super::{Args, Error, cannot};
use crate::radio::{Delays, Fleet, Interrupt, Sharing, Target};

/// For the standard streams, the pollers and the child server.
const OTHER_FILES: usize = 32;
/// Our own server gives each call its own ports, and few sockets are read in larger batches.
const LANES_TO_A_CHILD: usize = 64;
const CHECKS_AT_ONCE: usize = 16;
const MOST_FAULTS_WAITING: usize = 1024;

pub struct Run<'a> {
    pub args: &'a Args,
    pub roster: &'a Roster,
    pub interrupt: &'a Interrupt,
    pub target: Target,
    pub fleet: Fleet,
    pub out: Effects,
    pub monitor: Monitor,
    /// The radios that have logged in.
    pub registered: Vec<usize>,
    /// The calls that have shown, after faults, whether the server still knows every radio.
    pub checks: Outcomes,
    /// Apart from the rest of the run, whose many more timers would hide it.
    pub setup_lag_p99_ms: Option<f64>,
}

pub fn measure(
    args: &Args,
    roster: &Roster,
    cores: Option<Cores>,
    interrupt: &Interrupt,
) -> Result<Report, Error> {
    let (sharing, radios) = (sharing(args, roster)?, roster.profiles.len());
    let (mut server, target) = match &args.server.target {
        Some(url) => (None, url.resolve(args.server.ca_file.as_deref()).map_err(Error::Input)?),
        None => ChildServer::start(args, roster, cores, interrupt).map(|(s, t)| (Some(s), t))?,
    };
    let fleet = Fleet::new(&target, &roster.profiles, sharing);
    let fleet = fleet.map_err(cannot(format!("open the radios' sockets towards {target}")))?;
    let gauges = server.as_ref().map(|server| (server.gauge.clone(), server.census.clone()));
    let mut run = Run {
        args,
        roster,
        interrupt,
        target,
        monitor: Monitor::new(fleet.now(), gauges, args.workload.duration, radios),
        fleet,
        out: Effects::default(),
        registered: Vec::new(),
        checks: Outcomes::default(),
        setup_lag_p99_ms: None,
    };
    let outcome = run.perform(server.as_mut());
    let Some(mut server) = server else {
        let report = run.report(outcome);
        run.log_off();
        return report;
    };
    let mut report = run.report(outcome.map_err(|error| match server.gauge.read() {
        None => server.last_words(),
        Some(_) => error,
    }))?;
    if let (Some(line), None) = (server.home.end_of_log().lines().last(), args.server.chaos) {
        report.notes.push(format!("The server's log, which --server-log keeps, ends: {line}"));
    }
    Ok(report)
}

fn sharing(args: &Args, roster: &Roster) -> Result<Sharing, Error> {
    let flows = args.radios.sockets.min(roster.profiles.len());
    let lanes = if args.server.target.is_some() { flows } else { flows.min(LANES_TO_A_CHILD) };
    let sharing = Sharing { flows, lanes: lanes.max(roster.largest_group()) };
    let limit = rlimit::increase_nofile_limit(u64::MAX).map_err(cannot("allow more open files"))?;
    match (sharing.sockets() + OTHER_FILES) as u64 {
        needed if needed > limit => Err(Error::TooFewFiles { needed, limit }),
        _ => Ok(sharing),
    }
}

impl From<ServerGone> for Error {
    /// [`measure`] finds out more.
    fn from(_: ServerGone) -> Self {
        Self::ServerStopped { status: "no status".into(), log: String::new() }
    }
}

impl Run<'_> {
    pub fn turn(&mut self, deadline: Option<Time>, calls: usize) -> Result<(), Error> {
        self.fleet.turn(deadline);
        Ok(self.monitor.on_time(self.fleet.now(), calls, &mut self.out.tally)?)
    }

    /// A run that breaks off keeps its figures, unless the radios could not even log in.
    fn report(&mut self, outcome: Result<(), Error>) -> Result<Report, Error> {
        match outcome {
            Ok(()) => Ok(Report::new(self, None)),
            Err(error @ (Error::Login { .. } | Error::Unreachable { .. })) => Err(error),
            Err(error) => {
                self.monitor.break_off(self.fleet.now(), &self.out.tally);
                Ok(Report::new(self, Some(error.to_string())))
            }
        }
    }

    fn perform(&mut self, server: Option<&mut ChildServer>) -> Result<(), Error> {
        let (args, interrupt) = (self.args, self.interrupt);
        let radios = grouped(self.roster.profiles.len() as u64);
        self.monitor.say(&format!("Logging in {radios} radios at {}", self.target));
        self.log_in()?;
        self.settle()?;

        self.enter(Phase::Setup, "Calling")?;
        self.fleet.lag = Delays::default();
        let board = &mut Switchboard::new(self.roster, &args.workload, self.fleet.now());
        let outcome = self.call(board, server);
        outcome.inspect_err(|_| board.abandon(self.fleet.now(), &mut self.out))?;
        self.settle()?;

        if args.server.chaos.is_some() && !interrupt.has_come() {
            self.enter(Phase::Check, "Calling every group again, with no new login")?;
            self.check()?;
        }
        Ok(self.monitor.enter(Phase::Check, self.fleet.now(), &self.out.tally)?)
    }

    fn call(
        &mut self,
        board: &mut Switchboard,
        server: Option<&mut ChildServer>,
    ) -> Result<(), Error> {
        let (args, interrupt) = (self.args, self.interrupt);
        self.drive(board, None, |board, now| board.is_set_up(now) || interrupt.has_come())?;
        self.setup_lag_p99_ms = self.fleet.lag.close_interval();

        self.enter(Phase::Talk, &format!("Holding the load for {:?}", args.workload.duration))?;
        self.hold(board, server)?;

        self.enter(Phase::Release, "Hanging up")?;
        board.close(self.fleet.now());
        self.drive(board, None, |board, _| board.is_over())
    }

    fn enter(&mut self, phase: Phase, news: &str) -> Result<(), Error> {
        if phase == Phase::Release || !self.interrupt.has_come() {
            self.monitor.say(news);
        }
        Ok(self.monitor.enter(phase, self.fleet.now(), &self.out.tally)?)
    }

    fn hold(
        &mut self,
        board: &mut Switchboard,
        server: Option<&mut ChildServer>,
    ) -> Result<(), Error> {
        let (args, interrupt) = (self.args, self.interrupt);
        let end = self.fleet.now() + args.workload.duration;
        let Some((chaos, server)) = args.server.chaos.zip(server) else {
            return self.drive(board, None, |_, now| now >= end || interrupt.has_come());
        };
        std::thread::scope(|scope| {
            let (faults, news) = mpsc::sync_channel(MOST_FAULTS_WAITING);
            let (want, wanted) = mpsc::sync_channel(0);
            let saboteur = Saboteur { server, clock: self.fleet.clock, faults, wanted };
            let thread = scope.spawn(move || saboteur.run(chaos, chaos::plan(args)));
            let mut want = Some(want);
            self.drive(board, Some(&news), |_, now| {
                want.take_if(|_| interrupt.has_come());
                thread.is_finished() && (now >= end || want.is_none())
            })?;
            self.take_faults(board, &news)
        })
    }

    /// One call in each group reaches all its members only if the server has kept their
    /// registrations, bindings and affiliations. It is counted apart from the load.
    fn check(&mut self) -> Result<(), Error> {
        let nothing = Spread::fixed(Duration::ZERO);
        let workload = Workload {
            calls: Some(CHECKS_AT_ONCE.min(self.roster.groups.len())),
            rate: None,
            ramp: Some(Duration::ZERO),
            call_length: Some(nothing),
            talk: nothing,
            mix: Mix::only(Kind::Prearranged),
            emergency: 0.0,
            ..self.args.workload.clone()
        };
        let (mut out, interrupt) = (Effects::default(), self.interrupt);
        let mut board = Switchboard::new(self.roster, &workload, self.fleet.now());
        board.reuses_groups = false;
        while !board.is_over() && !interrupt.has_come() {
            self.turn(board.deadline(), board.running)?;
            exchange(&mut self.fleet, &mut board, &mut out);
        }
        self.checks = out.tally.calls.all;
        self.out.tally.users.lost += out.tally.users.lost;
        Ok(())
    }

    /// The radios still answer what comes.
    fn settle(&mut self) -> Result<(), Error> {
        let (args, interrupt) = (self.args, self.interrupt);
        let end = self.fleet.now() + args.workload.settle;
        let board = &mut Switchboard::new(self.roster, &args.workload, end);
        board.close(end);
        self.drive(board, None, |_, now| now >= end || interrupt.has_come())
    }

    fn drive(
        &mut self,
        board: &mut Switchboard,
        faults: Option<&Receiver<Fault>>,
        mut is_done: impl FnMut(&Switchboard, Time) -> bool,
    ) -> Result<(), Error> {
        while !is_done(board, self.fleet.now()) {
            self.turn(board.deadline(), board.running)?;
            faults.map_or(Ok(()), |faults| self.take_faults(board, faults))?;
            exchange(&mut self.fleet, board, &mut self.out);
        }
        Ok(())
    }

    fn take_faults(
        &mut self,
        board: &mut Switchboard,
        faults: &Receiver<Fault>,
    ) -> Result<(), Error> {
        for fault in faults.try_iter() {
            match fault {
                Fault::Crashed { at, group } => {
                    self.monitor.faults += 1;
                    group.inspect(|group| board.on_crash(at, group, &mut self.out));
                }
                Fault::Restarting(at) => {
                    self.monitor.faults += 1;
                    board.on_restart(at, &mut self.out);
                }
                Fault::Ready(after) => {
                    self.out.tally.restart.record(after);
                    board.on_server_ready();
                }
                Fault::Failed(error) => return Err(error),
            }
        }
        Ok(())
    }
}

/// Gives the calls the radios' reports and the time, and the radios the calls' commands.
fn exchange(fleet: &mut Fleet, board: &mut Switchboard, out: &mut Effects) {
    let obey = |fleet: &mut Fleet, out: &mut Effects| {
        out.commands.drain(..).for_each(|(radio, command)| fleet.command(radio, command));
    };
    while let Some(report) = fleet.next_report() {
        board.on_report(report, out);
        obey(fleet, out);
    }
    board.on_time(fleet.now(), &mut fleet.lag, out);
    obey(fleet, out);
}
