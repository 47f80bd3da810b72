use plqp_input::{BadInput, roster};

use crate::{as_saved, file, refused, sample};

pub(crate) const LIST: &str = "name,attributes,expires
José,\"friend, age=21, city:Zürich\",2027-01-31
\"Roe, Jo\",city:Bern,
";

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<String>, BadInput> {
    let roster = roster(&file(bytes))?;
    let rows = roster.members().map(|member| {
        let list: Vec<_> = member.attributes().iter().map(|a| (a.name(), a.value())).collect();
        format!("{} {list:?} {:?}", member.name, member.expires.map(|date| date.days()))
    });
    Ok(rows.collect())
}

#[test]
fn every_layout_and_encoding_gives_the_same_members() {
    let expected = [
        r#"José [("friend", None), ("age", Some(21)), ("city:zürich", None)] Some(20849)"#,
        r#"Roe, Jo [("city:bern", None)] None"#,
    ];
    for text in [
        LIST,
        "sep=;\nName;Attributes;Expiry\nJosé;friend, age=21, city:Zürich;31.01.2027\nRoe, Jo;city:Bern",
        "Members, by name\t\t\n\t\t\n\n\tNAME \tattrs\tValid until\n\
         \tJosé\t\"friend\nage=21;city:Zürich\"\t2027-01-31\n\t\t\n\tRoe, Jo\tcity:Bern\t\t\n",
        "expires,name,attributes\n2027-01-31,José,friend,age=21,city:Zürich\n,\"Roe, Jo\",city:Bern",
        "name, attributes, expires\nJosé, \"friend, age=21, city:Zürich\", 2027-01-31\n\
         \"Roe, Jo\", city:Bern",
        "Name;Friend;Age;City;Expires\nJosé;TRUE;21;Zürich;1/31/2027\nRoe, Jo;no;;Bern;\n",
    ] {
        for bytes in as_saved(text) {
            assert_eq!(read(bytes).unwrap(), expected, "{text}");
        }
    }
}

#[test]
fn a_heading_can_state_its_kind() {
    let expected = r#"a [("floor", Some(1)), ("country:no", None)] None"#;
    assert_eq!(read("name,floor=,country:\na,1,NO").unwrap(), [expected]);
}

/// The attributes and the expiry of each member who gets a key.
fn granted(text: &str) -> String {
    let roster = roster(&file(text)).unwrap_or_else(|error| panic!("{text}: {error}"));
    let members = roster.members().map(|member| {
        let list = member.attributes().into_iter().map(|one| one.text().replace('"', ""));
        list.chain(member.expires.map(|day| day.to_string())).collect::<Vec<_>>().join(" ")
    });
    members.collect::<Vec<_>>().join("; ")
}

#[test]
fn lists_languages_and_numbers_as_spreadsheets_write_them() {
    let text = |name: &str| std::fs::read_to_string(sample(&format!("roster-{name}.csv"))).unwrap();
    for (text, expected) in [
        (
            &*text("list-cell").replace("groups", "groups[]"),
            "groups:chess groups:choir; groups:chess",
        ),
        (&text("yes-no-ru"), "friend; family"),
        (&text("dot-dates"), "friend 2030-01-31; friend 2031-03-04"),
        (&text("21.0"), "friend age=21; friend age=34"),
        (&text("all-no"), "friend"),
        (&text("t-f"), "friend"),
        (&text("header-twice"), "friend; friend"),
        (&text("end-of-day"), "friend 2030-05-31"),
        ("Club\nname,friend\na,x\n\nClub\n\u{feff}Name,Friend\nb,x", "friend; friend"),
        ("name,friend,expires\na,t,2030-05-31T23:59:59.999+02:00", "friend 2030-05-31"),
        (
            "name,friend,expires\na,t,5/31/2030 11:59 PM\nb,t,6/1/2030 9:00 AM",
            "friend 2030-05-31; friend 2030-06-01",
        ),
        ("name,friend!\na,1\nb,0", "friend"),
        ("name,since\na,04/03/2031\nb,01/31/2030", "since=2031-04-03; since=2030-01-31"),
        ("name;age;club\na;21,00;Tak\nb;3;nie", "age=21 club; age=3"),
        ("name,state\na,NE\nb,IL", "state:ne; state:il"),
    ] {
        assert_eq!(granted(text), expected);
    }
}

#[test]
fn faults_are_named_with_their_line() {
    for (text, cause) in [
        ("a,friend\n", "no header"),
        ("name,attributes\n", "no row"),
        ("name,attrs,attributes\na,b,c", "two columns"),
        ("name,attributes\n\nJosé,a\n\n\nJOSE\u{301},b", "line 6: `JOSE\u{301}` is in line 3 too"),
        ("name,attributes\n,a", "line 2: a name takes"),
        ("name,attributes\na\u{202e}b,a", "invisible"),
        ("name,attributes\na,", "line 2: no attributes"),
        ("name,attributes\na,\"friend\nb,admin\n", "line 2: unclosed quote"),
        ("name,attributes\na,\"friend\nb,\"admin\n", "line 2: unclosed quote"),
        ("name,attributes\na,\"friend\nb,\"admin\"\n", "line 2: unclosed quote"),
        ("name,attributes,expires\na,b,c,2027-01-31", "line 2: a cell has no heading"),
        ("name,attributes,expires\na,b,01/02/2027", "line 2: ambiguous date"),
        ("name,attributes,expires\na,expires=2030-01-01,2027-01-31", "twice"),
        ("name,friend\na,yes\nb,yse", "line 3: the column `friend` has both"),
        (
            "name,attrs,expires\na,x,31.1.2030\nb,x,1.31.2030\nc,x,3.4.2030",
            "line 4: ambiguous date",
        ),
        ("name,age\na,1.000", "thousands"),
        ("name,friend\na,1\nb,0", "ambiguous"),
        ("name,age\na,2.1E+01", "whole numbers"),
        ("name,age\na,21\nTotal,21", "line 3: this looks like a row of totals"),
        ("name,age\na,21.5", "whole numbers"),
        ("name,city\na,\"x\"\", admin, \"\"y\"", "double quote"),
        ("PK\x03\x04\x14\0", "CSV UTF-8"),
        ("name,friend\na,f", "only `f`; head it `friend!`"),
        ("name,friend!\na,maybe", "takes yes or no"),
        ("name,friend\na,да\nb,нет\nc,дв", "line 4: the column `friend` has `дв` among"),
        ("name,friend\na,yes\nfriend,name\nyes,b", "line 3: this header differs"),
    ] {
        refused(read(text), cause);
    }
}

#[test]
fn a_lapsed_member_gets_no_working_key() {
    for heading in
        ["Valid to", "Membership expires", "End date", "paid_through", "Expires:", "Gültig bis"]
    {
        for rest in ["friend\na,2020-01-31,yes", "attributes\na,2020-01-31,friend"] {
            assert_eq!(granted(&format!("name,{heading},{rest}")), "friend 2020-01-31");
        }
    }
    for (heading, current, lapsed) in [
        ("active", "yes", "no"),
        ("Is active?", "1", "0"),
        ("Paid", "x", ""),
        ("Active:", "Y", "N"),
        ("Member?", "yes", "no"),
        ("Membership status", "Active", "Lapsed"),
        ("Status", "current", "resigned in May"),
        ("Suspended", "FALSE", "TRUE"),
        ("Date left", "", "2024-03-01"),
    ] {
        let text = format!("name,{heading},attributes\na,{current},ana\nb,{lapsed},ben");
        assert_eq!(granted(&text), "ana", "{text}");
    }
    assert_eq!(granted("name,friend,active\na,yes,yes\nb,yes,no"), "friend active");
}

#[test]
fn what_may_end_a_membership_is_refused_with_advice_that_works() {
    for (heading, cell, attribute) in [
        ("Mitglied bis", "2020-01-31", "mitglied bis=2020-01-31"),
        ("Period", "2019 to 2020", "period:2019 to 2020"),
        ("Renewal year", "2020", "renewal year=2020"),
        ("Dues paid in full", "yes", "dues paid in full"),
        ("Level", "expired", "level:expired"),
        ("Notes", "has resigned", "notes:has resigned"),
        ("Status", "student", "status:student"),
    ] {
        refused(read(format!("name,{heading},attributes\na,{cell},friend")), heading);
        let error = read(format!("name,{heading}\na,{cell}")).unwrap_err().to_string();
        let advice = error.split(" if it is an attribute").next().unwrap().rsplit('`').nth(1);
        assert_eq!(granted(&format!("name,{}\na,{cell}", advice.unwrap())), attribute);
    }
    refused(read("name,friend\na,yes\nFormer members\nb,yes"), "line 3: the rows below");
    refused(read("name,friend,Valid to\na,yes,45000"), "Valid to: no such date");
}

#[test]
fn personal_details_are_no_attributes() {
    let text = "Name,Email,Phone,Home address,Date of birth,Notes,Kontakt,Ruf,friend,member\n\
                a,a@example.org,5550100,1 High St,1990-02-03,likes tea,a@example.org,+44 20 7946 0000,yes,7";
    assert_eq!(granted(text), "friend member=7");
    assert_eq!(granted("name,email:\na,a@example.org"), "email:a@example.org");
}
