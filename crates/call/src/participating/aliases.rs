//! Functional aliases at the participating function (TS 24.379 §9A.2.2.2).

use std::collections::BTreeMap;

use mcptt_sip::publication::{Publication, is_conditional};
use mcptt_sip::{Inbound, Request, Status};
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
    statuses: BTreeMap<AliasId, AliasStatus>,
    /// The last PUBLISH.
    published: Option<(ClientId, Publication)>,
    /// Its `p-id-fa`, until its outcome has been notified.
    p_id: Option<String>,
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
        let client = self.sender(inbound.hop, bodies.info.client_id.as_ref())?;
        match is_conditional(request) {
            true => require(self.refreshes_aliases(request), Status::CONDITIONAL_REQUEST_FAILED)?,
            false => require(
                seconds == 0 || document.is_some(),
                Refusal::because(Status::BAD_REQUEST, "Missing pidf Body"),
            )?,
        }
        let (publication, content) = Publication::grant(cx.now, seconds, &mut self.rng);
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &content);
        self.aliases.published = Some((client, publication));
        let wish = match document {
            Some(document) if document.entity.as_ref().is_some_and(|id| *id != self.id) => None,
            _ if seconds == 0 => {
                Some(AliasDocument { aliases: Vec::new(), ..document.unwrap_or_default() })
            }
            // Without one, it is a refresh.
            document => document,
        };
        wish.into_iter().for_each(|wish| self.replace_aliases(cx, wish));
        Ok(())
    }

    pub(super) fn replace_aliases(&mut self, cx: &mut Context, wish: AliasDocument) {
        let AliasDocument { aliases, take_over, p_id, .. } = wish;
        self.aliases.p_id = p_id;
        for (alias, status) in &mut self.aliases.statuses {
            if *status != Deactivating && aliases.iter().all(|(wanted, _)| wanted != alias) {
                *status = Deactivating;
                cx.emit(Effect::Aliases(AliasInput::Deactivate(self.id.clone(), alias.clone())));
            }
        }
        // One that does not exist is left out at once, so the table is bounded by the directory.
        for (alias, _) in aliases
            .into_iter()
            .filter(|(id, _)| cx.config.directory.alias(id).is_some())
            .collect::<Vec<_>>()
        {
            if !matches!(self.aliases.statuses.get(&alias), Some(Activating | Activated)) {
                self.aliases.statuses.insert(alias.clone(), Activating);
                cx.emit(Effect::Aliases(AliasInput::Activate {
                    user: self.id.clone(),
                    alias,
                    take_over,
                }));
            }
        }
        self.on_aliases_changed(cx);
    }

    /// §9A.2.2.2.7. An answer to an older wish leaves a newer one pending.
    pub(super) fn on_alias(&mut self, cx: &mut Context, alias: &AliasId, outcome: AliasOutcome) {
        let statuses = &mut self.aliases.statuses;
        if (statuses.get(alias) == Some(&Deactivating)) != (outcome == AliasOutcome::Deactivated) {
            return;
        }
        match outcome {
            AliasOutcome::Activated => statuses.insert(alias.clone(), Activated),
            AliasOutcome::TakeOverPossible => statuses.insert(alias.clone(), TakeOverPossible),
            AliasOutcome::Refused | AliasOutcome::Deactivated | AliasOutcome::TakenOver => {
                statuses.remove(alias)
            }
        };
        self.on_aliases_changed(cx);
    }

    fn on_aliases_changed(&mut self, cx: &mut Context) {
        for (handle, call) in self.calls.iter().filter(|(_, call)| call.alias.is_some()) {
            self.tell_own_session(cx, *handle, Upward::Alias(self.if_active(call.alias.as_ref())));
        }
        self.notify(cx, |watched| matches!(watched, Watched::Aliases));
        if !self.aliases.statuses.values().any(|status| matches!(status, Activating | Deactivating))
        {
            self.aliases.p_id = None;
        }
    }

    pub(super) fn if_active(&self, alias: Option<&AliasId>) -> Option<AliasId> {
        alias.filter(|alias| self.aliases.statuses.get(alias) == Some(&Activated)).cloned()
    }

    /// §9A.2.2.2.5.
    pub(super) fn alias_document(&self) -> AliasDocument {
        let OwnAliases { statuses, published, p_id } = &self.aliases;
        AliasDocument {
            entity: Some(self.id.clone()),
            client: published
                .as_ref()
                .map(|(client, _)| client)
                .or(self.bindings.keys().next())
                .cloned(),
            aliases: statuses
                .iter()
                .map(|(alias, status)| (alias.clone(), Some(*status)))
                .collect(),
            expires: published.as_ref().map(|(_, publication)| publication.expires),
            take_over: false,
            p_id: p_id.clone(),
        }
    }
}
