//! Having a device ask a publisher, under the pins that this computer keeps for it.

use anyhow::{Result, anyhow};
use plqp_core::{Error, Level, PublicKey};
use plqp_firmware::Port;
use plqp_firmware::control::{Answered, Failure, Order, policy_digest};

use super::consent::{Agreement, Consent};
use super::listing::{ListedRule, Listing};
use super::{Address, Inputs, Relay, Route};
use crate::device::owner::OwnerChannel;
use crate::files::{Home, KeyId, Pins};
use crate::input::BadInput;
use crate::link::{NoPublisher, Responder};

/// A querier on a device. Its key and its position stay there.
pub(crate) struct DeviceClient<'a> {
    pub(crate) device: &'a mut OwnerChannel,
    pub(crate) home: &'a Home,
    pub(crate) inputs: Inputs,
    pub(crate) route: &'a Route,
    /// The key that the publisher must have, whatever is pinned.
    pub(crate) expected: Option<PublicKey>,
}

fn is_not_admitted<T>(outcome: &Result<T>) -> bool {
    matches!(outcome, Err(error) if error.downcast_ref() == Some(&Error::NotAdmitted))
}

impl DeviceClient<'_> {
    /// Asks `peer` through this computer, or else the publisher on the device's UART.
    pub(crate) fn ask(&mut self, peer: Option<&Address>, consent: &Consent) -> Result<Answered> {
        let uart = || format!("the UART of {}", self.device.key);
        let agreement = Agreement {
            pins: Pins(self.home),
            address: peer.map_or_else(uart, Address::to_string),
            key: KeyId::of_device(self.device.key),
            consent,
            unlinked: self.route.proxy.is_some(),
        };
        let outcome = match peer {
            Some(peer) => self.ask_through_here(peer, &agreement),
            None => self.ask_on_uart(&agreement),
        };
        outcome.map_err(|error| match (error.downcast_ref(), error.downcast_ref()) {
            (Some(Error::NoPosition), _) => BadInput::new(
                "the device has no fix; wait for one, or use `plqp device set-position`",
            )
            .into(),
            (_, Some(&Failure::OtherPublisher(shown))) => agreement
                .pins
                .check(&agreement.address, shown, self.expected)
                .err()
                .unwrap_or(error),
            (_, Some(Failure::NoKey)) => BadInput::new(Failure::NoKey).into(),
            _ => error,
        })
    }

    /// This computer reads the offer first, and decides as it does for itself.
    fn ask_through_here(&mut self, peer: &Address, agreement: &Agreement<'_>) -> Result<Answered> {
        let mut link = self.route.connect(peer, None)?;
        let listing = Listing::fetch(&mut link)?;
        let (publisher, inputs) = (listing.publisher, self.inputs);
        agreement.pins.check(&agreement.address, publisher, self.expected)?;
        let can_ask = |rule: &ListedRule| {
            inputs.wants(rule.level) && (rule.level != Level::Two || inputs.radius.is_some())
        };
        let permit = agreement.permit(listing, can_ask)?;
        let mut relay = Relay::new(link);
        // An order names one policy. The hellos count the rules that do not fit, which the choice
        // of a rule shows anyway.
        let (mut outcome, mut chosen) = (Err(Error::NotAdmitted.into()), None);
        for &index in &permit.usable {
            let rule = &permit.listing.rules[index];
            let order =
                Order { level: Some(rule.level), ..self.order(Port::Main, Some(publisher)) };
            outcome = self.device.query(Order { policy: Some(rule.digest()), ..order }, &mut relay);
            chosen = (outcome.is_ok() || self.device.unanswered.is_some()).then_some(index);
            if !is_not_admitted(&outcome) {
                break;
            }
        }
        let failure = relay.failure.take();
        drop(relay);
        if let Some(index) = chosen {
            agreement.record(&permit, index)?;
        }
        if chosen.is_some() || is_not_admitted(&outcome) {
            permit.report(&agreement.address, chosen);
        }
        if !is_not_admitted(&outcome) {
            return outcome.map_err(|error| failure.map_or(error, Into::into));
        }
        if !permit.whole && !matches!(agreement.consent, Consent::Only(_)) {
            return Err(permit.withheld(agreement.unlinked, None).into());
        }
        let (restrictions, listing) = (inputs.restrictions(agreement.consent), &permit.listing);
        Err(anyhow!("it fits no rule{restrictions} among:{listing}").context(Error::NotAdmitted))
    }

    /// The device tells the publisher's key and the policy only afterwards.
    fn ask_on_uart(&mut self, agreement: &Agreement<'_>) -> Result<Answered> {
        let Agreement { pins, address, key, .. } = agreement;
        let publisher = self.expected.or(pins.get(address)?.map(|pin| pin.key));
        let policy = match agreement.consent {
            Consent::Only(policy) => Some(policy_digest(policy)),
            Consent::Any => None,
            _ => pins.accepted(address, *key)?.policies.pop(),
        };
        let order = Order { policy, ..self.order(Port::Aux, publisher) };
        let outcome = self.device.query(order, &mut NoPublisher as &mut dyn Responder);
        let answered = outcome.as_ref().ok().map(|answered| (answered.publisher, answered.policy));
        if let Some((publisher, policy)) = answered.or(self.device.unanswered) {
            pins.check(address, publisher, self.expected)?;
            pins.accept(address, *key, None, Some(policy))?;
        }
        if is_not_admitted(&outcome) && policy.is_some() {
            let detail = anyhow!("only one policy was tried; --accept-policy allows another");
            return Err(detail.context(Error::NotAdmitted));
        }
        outcome
    }

    fn order(&self, port: Port, publisher: Option<PublicKey>) -> Order {
        let give_up_ms = self.route.timeout_s.saturating_mul(1000);
        let order = self.device.order(port, self.inputs.level, self.inputs.radius);
        Order { publisher, give_up_ms, ..order }
    }
}
