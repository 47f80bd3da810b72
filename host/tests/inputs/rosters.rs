use plqp::input::{BadInput, roster};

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

#[test]
fn lists_languages_and_numbers_as_spreadsheets_write_them() {
    let granted = |text: &str| {
        let roster = roster(&file(text)).unwrap();
        let members = roster.members().map(|member| {
            let list = member.attributes().into_iter().map(|one| one.text().replace('"', ""));
            list.chain(member.expires.map(|day| day.to_string())).collect::<Vec<_>>().join(" ")
        });
        members.collect::<Vec<_>>().join("; ")
    };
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
        ("PK\x03\x04", "save it as CSV"),
    ] {
        refused(read(text), cause);
    }
}
