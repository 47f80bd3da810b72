//! What a roster's column is for. One that may tell of a membership's end is read or refused, since
//! passing over it would give a former member a working key.

use super::column::{self, Answer};
use crate::error::excerpt;
use crate::names::{fold, lists};
use crate::table::Table;
use crate::{BadInput, date};

/// Words that add nothing to a heading, as in `Membership expires on`.
const FILLERS: &str = "membership member subscription account access key is has currently date of \
                       on at utc";
/// Whole headings, less their fillers and spaces.
const EXPIRES: &str = "expires expire expiry expiration exp validuntil validto validtill validthru \
    validthrough until till end ends ending lastday paiduntil paidto paidthrough paidthru \
    activeuntil goodthrough goodthru notafter gültigbis ablauf ablaufdatum ablaufam expirele \
    dexpiration valablejusquau vencimiento caducidad válidohasta scadenza validade geldigtot";
const ACTIVE: &str = "active current valid enabled paid paidup duespaid feepaid renewed status \
    standing ingoodstanding goodstanding aktiv actif activo attivo ativo actief statut";
const LAPSED: &str = "lapsed expired inactive left ended former resigned revoked suspended \
    cancelled canceled terminated banned blocked expelled disabled deactivated deleted removed \
    archived deceased unpaid overdue ex-member inaktiv ausgetreten abgelaufen gekündigt inactif \
    expiré inactivo vencido scaduto";
/// Parts of other headings that may be about the same.
const DOUBTFUL: &str = "expir valid until renew lapse status revok suspen cancel terminat resign \
                        leav";
/// Whole words that may be.
const ENDINGS: &str = "end ends till thru through due period term";
/// Words in the headings of dates that end nothing.
const BEGINNINGS: &str = "since from joined join start started starts born created added enrolled \
                          registered issued hired seit depuis desde";
/// Words in the headings of details about a person, which a key should not carry around.
const PERSONAL: &str = "email mail emailaddress phone telephone tel mobile cell cellphone \
    phonenumber fax whatsapp contact address street firstname lastname surname forename nickname \
    username birthday birthdate birth dob iban ssn passport password website url note notes \
    comment comments remark remarks telefon handy adresse anschrift téléphone courriel teléfono \
    telefono correo dirección";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Name,
    Attributes,
    Expires,
    /// Only a yes gets a key.
    Active,
    /// Only a no or an empty cell gets a key.
    Lapsed,
    Personal,
    /// One attribute.
    Other,
}

fn words(text: &str) -> Vec<String> {
    let text = fold(text);
    text.split(|c: char| !c.is_alphanumeric()).filter(|w| !w.is_empty()).map(Into::into).collect()
}

impl Role {
    /// By the heading alone. One that states its kind is an attribute, whatever it says.
    pub(super) fn of(heading: &str) -> Self {
        let words = words(heading);
        let gist: String = words.iter().filter(|word| !lists(FILLERS, word)).cloned().collect();
        match &*words.concat() {
            _ if column::stated(heading).is_some() => Self::Other,
            "name" | "fullname" => Self::Name,
            "attributes" | "attribute" | "attrs" => Self::Attributes,
            _ if lists(EXPIRES, &gist) => Self::Expires,
            _ if lists(ACTIVE, &gist) => Self::Active,
            _ if lists(LAPSED, &gist) => Self::Lapsed,
            whole if lists(PERSONAL, whole) || words.iter().any(|word| lists(PERSONAL, word)) => {
                Self::Personal
            }
            _ => Self::Other,
        }
    }

    /// By the heading and the cells.
    pub(super) fn of_column(table: &Table, index: usize) -> Result<Self, BadInput> {
        let (heading, shown) = (table.header.cell(index), excerpt(table.header.cell(index)));
        let filled = || table.rows.iter().filter(|row| !row.cell(index).is_empty());
        let answers = filled().all(|row| Answer::of(row.cell(index)).is_some());
        let listed = || table.header.filled().any(|(_, other)| Self::of(other) == Self::Attributes);
        // Some people end every heading in a colon, which must not turn these into mere words.
        match Self::of(heading.trim_end_matches(':')) {
            Self::Expires => return Ok(Self::Expires),
            role @ (Self::Active | Self::Lapsed) if answers && filled().next().is_some() => {
                return Ok(role);
            }
            _ => (),
        }
        // Beside other columns of attributes, `member` is one more of them.
        let membership =
            |word: &str| lists("membership subscription", word) || word == "member" && listed();
        let role = match Self::of(heading) {
            _ if heading.is_empty() || column::stated(heading).is_some() => return Ok(Self::Other),
            Self::Active if filled().next().is_none() => return Ok(Self::Other),
            Self::Other
                if answers && filled().next().is_some() && membership(&words(heading).concat()) =>
            {
                Self::Active
            }
            Self::Other if filled().any(|row| is_contact(row.cell(index))) => Self::Personal,
            role @ (Self::Other | Self::Personal) => role,
            role => return Ok(role),
        };
        let words = words(heading);
        let doubtful = |word: &String| {
            DOUBTFUL.split(' ').any(|part| word.contains(part))
                || [ACTIVE, LAPSED, ENDINGS].iter().any(|all| lists(all, word))
        };
        let may_end = role == Self::Other && !words.iter().any(|word| lists(BEGINNINGS, word));
        let tells = |cell: &str| {
            says_lapsed(cell) || may_end && (words.iter().any(doubtful) || date::is_date(cell))
        };
        match filled().find(|row| tells(row.cell(index))) {
            None => Ok(role),
            Some(row) => {
                let cell = row.cell(index);
                let mark = column::mark_for(cell);
                let cause = format!(
                    "`{}` in the column `{shown}` may say that a membership has ended; head the \
                     column `expires` if it holds last days, `active` if it says who is a member, \
                     or `{shown}{mark}` if it is an attribute, or remove it",
                    excerpt(cell)
                );
                Err(BadInput::new(cause).in_line(row.line))
            }
        }
    }

    /// Whether this cell, under `heading`, says that its member is to have no key.
    pub(super) fn shuts_out(self, heading: &str, cell: &str) -> Result<bool, BadInput> {
        if !matches!(self, Self::Active | Self::Lapsed) {
            return Ok(false);
        }
        let active = || lists(ACTIVE, &words(cell).concat()) || lists("member ok", &fold(cell));
        match (self, Answer::of(cell)) {
            (Self::Lapsed, answer) => Ok(answer != Some(Answer::No) && !active()),
            (_, Some(answer)) => Ok(answer == Answer::No),
            _ if says_lapsed(cell) => Ok(true),
            _ if active() => Ok(false),
            _ => {
                let (shown, mark) = (excerpt(heading), column::mark_for(cell));
                let cause = format!(
                    "it is unclear whether this means a member; write yes or no in the column \
                     `{shown}`, or head it `{shown}{mark}` if it is an attribute"
                );
                Err(BadInput::about(cell, cause))
            }
        }
    }
}

/// Whether a word of `text` says that someone is a member no longer.
pub(super) fn says_lapsed(text: &str) -> bool {
    let text = fold(text);
    text.split(|c: char| !c.is_alphanumeric() && c != '-').any(|word| lists(LAPSED, word))
}

/// Whether this is an email address or a telephone number.
fn is_contact(cell: &str) -> bool {
    let dialled = cell.chars().all(|c| c.is_ascii_digit() || "+-(). /".contains(c));
    let long = (9..=15).contains(&cell.chars().filter(char::is_ascii_digit).count());
    let grouped = cell.starts_with(['+', '0']) || cell.contains([' ', '-', '(']);
    dialled && long && grouped || cell.split_once('@').is_some_and(|(_, host)| host.contains('.'))
}
