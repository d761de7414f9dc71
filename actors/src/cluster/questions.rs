//! What an operator asks of one node is asked of all.

use std::sync::Arc;

use async_nats::Subscriber;
use futures_util::StreamExt;
use futures_util::future::join_all;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use super::Cluster;
use super::nats::{decode, encode};
use super::roll::NodeId;
use crate::{Action, Control, Listing, Node, Page, Row};

/// What fits in one message of NATS, with room to spare.
const ANSWER_BYTES: usize = 512 << 10;
const ROWS_AT_ONCE: usize = 500;
const ANSWERED_AT_ONCE: usize = 16;

#[derive(Serialize, Deserialize)]
enum Question {
    Node,
    Act(Action),
    List(Listing, Page),
}

/// The rows, and whether there may be more.
type Part = (Vec<Row>, bool);

impl Cluster {
    /// `None` from a node that has stopped, or is slow.
    async fn ask<T: DeserializeOwned>(&self, node: NodeId, question: &Question) -> Option<T> {
        let question = encode(question).filter(|_| self.nats.is_connected())?;
        let request = self.nats.client.request(self.nats.subject("ask", node.process), question);
        decode(&timeout(self.lease, request).await.ok()?.ok()?.payload).ok()
    }

    async fn ask_others<T: DeserializeOwned>(&self, question: Question) -> Vec<T> {
        let answers =
            join_all(self.standing().others().map(|node| self.ask(node, &question))).await;
        answers.into_iter().flatten().collect()
    }

    pub async fn other_nodes(&self) -> Vec<Node> {
        self.ask_others(Question::Node).await
    }

    pub async fn act_elsewhere(&self, action: Action) -> bool {
        self.ask_others(Question::Act(action)).await.contains(&true)
    }

    /// Up to a page from each.
    pub async fn list_elsewhere(&self, listing: &Listing, page: &Page) -> Vec<Row> {
        let from = async |node| {
            let (mut rows, mut rest) = (Vec::<Row>::new(), page.clone());
            while rows.len() < page.limit {
                rest.limit = ROWS_AT_ONCE.min(page.limit - rows.len());
                let part =
                    self.ask::<Part>(node, &Question::List(listing.clone(), rest.clone())).await;
                let (found, has_more) = part.unwrap_or_default();
                rows.extend(found);
                match rows.last().filter(|_| has_more) {
                    Some(last) => rest.after = Some(last.key.clone()),
                    None => break,
                }
            }
            rows
        };
        join_all(self.standing().others().map(from)).await.into_iter().flatten().collect()
    }
}

fn part(mut rows: Vec<Row>, limit: usize) -> Part {
    let (found, mut total) = (rows.len(), 0);
    let fitting = rows.iter().take_while(|row| {
        total += encode(row).map_or(0, |bytes| bytes.len());
        total <= ANSWER_BYTES
    });
    rows.truncate(fitting.count().max(1));
    let has_more = rows.len() < found || found == limit;
    (rows, has_more)
}

pub async fn answer(control: Control, cluster: Arc<Cluster>, questions: Subscriber) {
    let answer = async |message: async_nats::Message| {
        let (Ok(question), Some(asker)) = (decode(&message.payload), message.reply) else { return };
        let (nats, asker) = (&cluster.nats, asker.to_string());
        match question {
            Question::Node => nats.publish(asker, &control.node()).await,
            Question::Act(action) => nats.publish(asker, &control.act_here(action).await).await,
            Question::List(listing, page) => {
                nats.publish(asker, &part(control.list_here(listing, &page).await, page.limit))
                    .await;
            }
        }
    };
    questions.for_each_concurrent(ANSWERED_AT_ONCE, answer).await;
}
