//! Functional aliases at the participating function (TS 24.379 §9A.2.2.2).

use std::collections::{BTreeMap, BTreeSet};

use mcptt_base::Time;
use mcptt_sip::publication::{Publication, is_conditional};
use mcptt_sip::{Handle, Inbound, Request, Status};
use serde::{Deserialize, Serialize};

use super::User;
use super::dispatch::Bodies;
use super::subscription::Watched;
use crate::body::AliasStatus::{Activated, Activating, Deactivating, TakeOverPossible};
use crate::body::{AliasDocument, AliasStatus, Body, McpttInfo};
use crate::link::{AliasOutcome, Upward};
use crate::warning::require;
use crate::{AliasId, AliasInput, ClientId, Context, Effect, Refusal};

/// They are the user's, whichever device asked, and last until its last device logs off.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct OwnAliases {
    entries: BTreeMap<AliasId, Entry>,
    /// The last PUBLISH.
    published: Option<(ClientId, Publication)>,
    /// Its `p-id-fa`, until its outcome has been notified.
    p_id: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Entry {
    status: AliasStatus,
    /// Requests to the alias's owner, which answers in order. Only the last answer counts.
    unanswered: u32,
    /// When it was last settled.
    since: Time,
}

impl OwnAliases {
    fn status(&self, alias: &AliasId) -> Option<AliasStatus> {
        self.entries.get(alias).map(|entry| entry.status)
    }

    fn with_status(&self, wanted: impl Fn(AliasStatus) -> bool) -> impl Iterator<Item = &AliasId> {
        self.entries.iter().filter(move |(_, entry)| wanted(entry.status)).map(|(alias, _)| alias)
    }

    fn await_answer(&mut self, alias: &AliasId, status: AliasStatus) {
        let unanswered = self.entries.get(alias).map_or(0, |entry| entry.unanswered) + 1;
        self.entries.insert(alias.clone(), Entry { status, unanswered, since: Time::EPOCH });
    }

    /// Counts an outcome, and tells whether no request of ours has overtaken it.
    fn is_last_word(&mut self, alias: &AliasId, outcome: AliasOutcome) -> bool {
        let Some(Entry { unanswered, .. }) = self.entries.get_mut(alias) else { return false };
        *unanswered = unanswered.saturating_sub((outcome != AliasOutcome::TakenOver).into());
        *unanswered == 0
    }
}

/// Aliases and affiliations share an event package, so a SUBSCRIBE has to say which it means.
pub(super) fn asks_for_aliases(info: &McpttInfo) -> bool {
    info.request_type.as_deref() == Some("functional-alias-status-determination")
}

impl User {
    pub(super) fn is_about_aliases(&self, request: &Request, bodies: &Bodies) -> bool {
        asks_for_aliases(&bodies.info)
            || bodies.parts.iter().any(AliasDocument::is_in)
            || self.refreshes_aliases(request)
    }

    fn refreshes_aliases(&self, request: &Request) -> bool {
        self.aliases.published.as_ref().is_some_and(|(_, last)| last.is_named_by(request))
    }

    /// §9A.2.2.2.3.
    pub(super) fn on_publish_aliases(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        bodies: &Bodies,
        seconds: u32,
    ) -> Result<(), Refusal> {
        let (request, document) = (&inbound.request, AliasDocument::find_presence(&bodies.parts)?);
        let client = self.sender(inbound, bodies.info.client_id.as_ref())?;
        match is_conditional(request) {
            true => require(self.refreshes_aliases(request), Status::CONDITIONAL_REQUEST_FAILED)?,
            false => require(
                seconds == 0 || document.is_some(),
                Refusal::because(Status::BAD_REQUEST, "Missing pidf Body"),
            )?,
        }
        let (publication, content) = Publication::grant(cx.now, seconds, &mut self.rng);
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &content);
        let entity = document.as_ref().and_then(|document| document.entity.as_ref());
        if entity.is_some_and(|id| *id != self.id) {
            return Ok(());
        }
        self.aliases.published = (seconds > 0).then_some((client, publication));
        let wish = match document {
            _ if seconds == 0 => {
                Some(AliasDocument { aliases: Vec::new(), ..document.unwrap_or_default() })
            }
            // Without one, it is a refresh.
            document => document,
        };
        wish.into_iter().for_each(|wish| self.replace_aliases(cx, wish));
        Ok(())
    }

    /// The user's last device has logged off.
    pub(super) fn give_up_aliases(&mut self, cx: &mut Context) {
        self.aliases.published = None;
        self.replace_aliases(cx, AliasDocument::default());
    }

    fn replace_aliases(&mut self, cx: &mut Context, wish: AliasDocument) {
        let AliasDocument { aliases, take_over, p_id, .. } = wish;
        self.aliases.p_id = p_id;
        // One that does not exist is left out at once, so the table is bounded by the directory.
        let directory = &cx.config.directory;
        let wanted: BTreeSet<_> = aliases
            .into_iter()
            .map(|(id, _)| id)
            .filter(|id| directory.alias(id).is_some())
            .collect();
        let held = self.aliases.with_status(|status| status != Deactivating);
        for alias in held.filter(|alias| !wanted.contains(alias)).cloned().collect::<Vec<_>>() {
            self.deactivate(cx, &alias);
        }
        for alias in wanted {
            // An activation that is under way may not have asked to take over.
            match self.aliases.status(&alias) {
                Some(Activated) => continue,
                Some(Activating) if !take_over => continue,
                _ => self.aliases.await_answer(&alias, Activating),
            }
            cx.emit(Effect::Aliases(AliasInput::Activate {
                user: self.id.clone(),
                alias,
                take_over,
            }));
        }
        self.on_aliases_changed(cx);
    }

    fn deactivate(&mut self, cx: &mut Context, alias: &AliasId) {
        self.aliases.await_answer(alias, Deactivating);
        cx.emit(Effect::Aliases(AliasInput::Deactivate(self.id.clone(), alias.clone())));
    }

    /// §9A.2.2.2.7.
    pub(super) fn on_alias(&mut self, cx: &mut Context, alias: &AliasId, outcome: AliasOutcome) {
        if !self.aliases.is_last_word(alias, outcome) {
            return;
        }
        let entries = &mut self.aliases.entries;
        let since = entries
            .get(alias)
            .map(|entry| entry.since)
            .filter(|since| *since > Time::EPOCH)
            .unwrap_or(cx.now);
        let settled = |status| Entry { status, unanswered: 0, since };
        if outcome == AliasOutcome::Activated {
            cx.emit(Effect::Commit);
        }
        match outcome {
            AliasOutcome::Activated => entries.insert(alias.clone(), settled(Activated)),
            AliasOutcome::TakeOverPossible => {
                entries.insert(alias.clone(), settled(TakeOverPossible))
            }
            AliasOutcome::Refused | AliasOutcome::Deactivated | AliasOutcome::TakenOver => {
                entries.remove(alias)
            }
        };
        self.on_aliases_changed(cx);
    }

    /// An outcome has made a step fail. The user ends without the alias, and the owner agrees.
    pub(super) fn on_alias_failed(
        &mut self,
        cx: &mut Context,
        alias: &AliasId,
        outcome: AliasOutcome,
    ) {
        if self.aliases.is_last_word(alias, outcome) {
            match outcome {
                AliasOutcome::Activated => self.deactivate(cx, alias),
                _ => _ = self.aliases.entries.remove(alias),
            }
            self.on_aliases_changed(cx);
        }
    }

    fn on_aliases_changed(&mut self, cx: &mut Context) {
        self.calls.keys().for_each(|handle| self.tell_aliases(cx, *handle));
        self.notify(cx, |watched| matches!(watched, Watched::Aliases));
        if self.aliases.entries.values().all(|entry| entry.unanswered == 0) {
            self.aliases.p_id = None;
        }
    }

    /// The owner of the aliases keeps no record, and learns from ours.
    pub(super) fn restore_aliases(&mut self, cx: &mut Context) {
        self.aliases.entries.retain(|_, entry| entry.status != Deactivating);
        for (alias, entry) in &mut self.aliases.entries {
            let (user, alias) = (self.id.clone(), alias.clone());
            entry.unanswered = (entry.status == Activating).into();
            match entry.status {
                Activating => {
                    cx.emit(Effect::Aliases(AliasInput::Activate { user, alias, take_over: false }))
                }
                Activated => cx.emit(Effect::Aliases(AliasInput::Reinstate {
                    user,
                    alias,
                    since: entry.since,
                })),
                Deactivating | TakeOverPossible => {}
            }
        }
    }

    /// For a leg that has just got its session, which has missed any change since the INVITE.
    pub(super) fn introduce_aliases(&self, cx: &mut Context, handle: Handle) {
        let is_named = self.calls.get(&handle).is_some_and(|call| call.alias.is_some());
        if is_named || !self.aliases.entries.is_empty() {
            self.tell_aliases(cx, handle);
        }
    }

    /// A 200 or a re-INVITE of the client's may name the alias that it acts under from then on.
    pub(super) fn name_alias(&mut self, cx: &mut Context, handle: Handle, alias: Option<AliasId>) {
        if let Some(call) = self.calls.get_mut(&handle).filter(|_| alias.is_some()) {
            call.alias = alias;
            self.tell_aliases(cx, handle);
        }
    }

    /// A partner has no other way to say that an alias has been given up than to leave it out.
    pub(super) fn rename_alias(&mut self, cx: &mut Context, handle: Handle, info: &McpttInfo) {
        let is_restated = self.visit.is_some() && *info != McpttInfo::default();
        let call = self.calls.get_mut(&handle).filter(|_| is_restated && info.alias.is_none());
        match call.and_then(|call| call.alias.take()) {
            Some(_) => self.tell_aliases(cx, handle),
            None => self.name_alias(cx, handle, info.alias.clone()),
        }
    }

    fn tell_aliases(&self, cx: &mut Context, handle: Handle) {
        let named = self.if_active(self.calls.get(&handle).and_then(|call| call.alias.as_ref()));
        let active = self.aliases.with_status(|status| status == Activated);
        let active = active.chain(named.iter().filter(|_| self.visit.is_some())).cloned().collect();
        self.tell_own_session(cx, handle, Upward::Aliases { named, active });
    }

    pub(super) fn if_active(&self, alias: Option<&AliasId>) -> Option<AliasId> {
        // A partner names only what is active.
        alias
            .filter(|alias| self.visit.is_some() || self.aliases.status(alias) == Some(Activated))
            .cloned()
    }

    /// §9A.2.2.2.5.
    pub(super) fn alias_document(&self) -> AliasDocument {
        let OwnAliases { entries, published, p_id } = &self.aliases;
        let publisher = published.as_ref().map(|(client, _)| client);
        let publisher = publisher.filter(|client| self.bindings.contains_key(client));
        AliasDocument {
            entity: Some(self.id.clone()),
            client: publisher.or(self.bindings.keys().next()).cloned(),
            aliases: entries.iter().map(|(id, entry)| (id.clone(), Some(entry.status))).collect(),
            expires: published.as_ref().map(|(_, publication)| publication.expires),
            take_over: false,
            p_id: p_id.clone(),
        }
    }
}
