//! Ends the actors of slots that go to another node.

use std::sync::Arc;
use std::time::Duration;

use mcptt_call::{AnchorInput, Slot};

use crate::media::{Berth, Order};
use crate::router::{Actors, Router};
use crate::worker::{Departure, Errand};

/// Speech goes on through the old ports until the talker has been told of the new ones.
const RELAY_LINGERS: Duration = Duration::from_secs(1);

/// The slots' doors must be shut.
pub async fn evict(router: &Arc<Router>, slots: &[Slot], departure: Departure) {
    // Whoever has just seen a door open has then finished posting.
    let turns = Errand::default();
    for (shard, turn) in router.shards.iter().zip(std::iter::repeat(&turns).cloned()) {
        shard.arbiter.spawn_fn(|| drop(turn));
    }
    turns.done().await;

    let Actors { users, trunks, groups, sessions, fan_outs, aliases, relays, berths } =
        &router.actors;
    let goes = |slot| slots.contains(&slot);
    // A group may start a session, and a session a fan-out, with its last step.
    for _ in 0..3 {
        let errand = Errand::default();
        users.evict(|owner| goes(Slot::of_user(*owner)), departure, &errand);
        trunks.evict(|owner| goes(Slot::of_user(*owner)), departure, &errand);
        groups.evict(|id| goes(Slot::of_group(id)), departure, &errand);
        sessions.evict(|id| goes(Slot::of_call(*id)), departure, &errand);
        fan_outs.evict(|id| goes(Slot::of_call(id.session)), departure, &errand);
        aliases.evict(|()| goes(Slot::OF_ALIASES), departure, &errand);
        errand.done().await;
    }

    let anchors = berths.iter().map(|berth| *berth.key()).filter(|id| goes(Slot::of_user(id.0)));
    for anchor in anchors.collect::<Vec<_>>() {
        Berth::obey(router, router.shard(0), anchor, AnchorInput::Close);
    }
    let mut lingering = Vec::new();
    relays.retain(|call, relay| {
        lingering.extend(goes(Slot::of_call(*call)).then(|| relay.clone()));
        !goes(Slot::of_call(*call))
    });
    actix::spawn(async move {
        if departure == Departure::Saved {
            tokio::time::sleep(RELAY_LINGERS).await;
        }
        lingering.iter().for_each(|relay| relay.do_send(Order::Stop));
    });
}
