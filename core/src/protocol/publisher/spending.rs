//! What has been spent of each rule's budget.

use heapless::Vec;
use serde::{Deserialize, Serialize};

use crate::error::{FormatError, Refusal};
use crate::protocol::rule::{Rule, RuleId, Rules};
use crate::stored;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Account {
    rule: RuleId,
    period_end_s: u64,
    spent: u32,
}

/// The part of a publisher's state that must outlive a restart.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spending {
    latest_s: u64,
    accounts: Vec<Account, { Rules::MAX_RULES }>,
}

impl Spending {
    /// The size of the largest stored form.
    pub const MAX_BYTES: usize = 12 + Rules::MAX_RULES * 31;

    /// Reads the stored form.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        stored::SPENDING.decode(bytes)
    }

    /// Writes the stored form into `buffer`.
    pub fn to_bytes<'b>(&self, buffer: &'b mut [u8; Self::MAX_BYTES]) -> &'b [u8] {
        // It always fits; if it did not, the empty form would be refused at the next start.
        stored::SPENDING.encode(self, buffer).unwrap_or_default()
    }

    /// The time of the latest charge. A device without a calendar resumes its clock from here, so
    /// that a restart never ends a period early.
    pub fn latest_s(&self) -> u64 {
        self.latest_s
    }

    /// `rule`'s account with one more answer spent, or `None` if it has no budget.
    pub(crate) fn quote(&self, rule: &Rule<'_>, now_s: u64) -> Result<Option<Account>, Refusal> {
        let Some(budget) = rule.budget else { return Ok(None) };
        let (id, period_s) = (rule.id(), u64::from(budget.period_s.get()));
        let period_end_s = period_end_s_vartime(now_s, period_s);
        // A clock that is set back stays in the stored period, however far off its end is.
        let open = self.accounts.iter().find(|open| open.rule == id && now_s < open.period_end_s);
        let account = open.copied().unwrap_or(Account { rule: id, period_end_s, spent: 0 });
        if account.spent >= budget.answers {
            let retry_after_s = (account.period_end_s - now_s).try_into().unwrap_or(u32::MAX);
            return Err(Refusal::BudgetSpent { retry_after_s });
        }
        Ok(Some(Account { spent: account.spent + 1, ..account }))
    }

    /// Books what [`Self::quote`] gave.
    pub(crate) fn charge(
        &mut self,
        account: Account,
        rules: &Rules<'_>,
        now_s: u64,
    ) -> Result<(), Refusal> {
        // Accounts of rules that were taken out stay until their room is needed.
        let retired =
            |account: &Account| rules.as_slice().iter().all(|rule| rule.id() != account.rule);
        let own = self.accounts.iter().position(|old| old.rule == account.rule);
        match own
            .or_else(|| self.accounts.is_full().then(|| self.accounts.iter().position(retired))?)
        {
            Some(index) => self.accounts[index] = account,
            None => self.accounts.push(account).map_err(|_| Refusal::Storage)?,
        }
        self.latest_s = now_s;
        Ok(())
    }
}

/// The only division in a query. It is not inlined, so that the constant-time check can name it.
#[inline(never)]
fn period_end_s_vartime(now_s: u64, period_s: u64) -> u64 {
    (now_s - now_s % period_s).saturating_add(period_s)
}
