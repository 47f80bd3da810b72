use plqp_input::position;

use crate::{at, refused};

#[test]
fn the_pin_counts_before_the_view_whoever_serves_the_link() {
    for link in [
        "https://osmand.net/go?lat=50.1&lon=10.1&z=15",
        "https://osmand.net/map?pin=50.1%2C10.1#11/50.2/10.3",
        "https://maps.example.org/?marker=50.1,10.1&lat=50.2&lon=10.3&zoom=11",
        "https://maps.example.org/?marker=10.1,50.1#11/50.2/10.3",
        "https://maps.example.org/?pin_lat=50.1&pin_lng=10.1&lat=50.2&lng=10.3",
        "https://maps.example.org/?lat=50.1&amp;lon=10.1&center_lat=50.2&center_lon=10.3",
        "https://maps.example.org/#/view?spot=50.1,10.1&center=50.2,10.3&bbox=9.1,49.1,11.1,51.1",
        "https://maps.example.org/?lnglat=10.1,50.1",
        "https://maps.example.org/?q=50%C2%B06'N+10%C2%B06'E#map=11/50.2/10.3",
        "https://www.openstreetmap.org/export/embed.html?bbox=9.9,49.9,10.6,50.4&marker=50.1,10.1",
        "https://www.openstreetmap.org/query?lat=50.1&lon=10.1#map=11/50.2/10.3",
        "https://opentopomap.org/#marker=15/50.1/10.1",
        "https://wego.here.com/location/?map=50.2,10.3,11&marker=50.1,10.1",
        "https://share.here.com/l/50.1,10.1,Hut?z=16",
        "https://www.mapquest.com/latlng/50.1,10.1?zoom=11",
        "https://www.windy.com/50.100/10.100?50.200,10.300,11",
        "https://duckduckgo.com/?q=50.1%2C10.1&iaxm=maps",
        "https://maps.apple.com/place?coordinate=50.1,10.1&name=Hut&ll=50.2,10.3&span=0.1,0.2",
        "https://www.waze.com/live-map?to=ll.50.1%2C10.1",
        "https://maps.google.com/maps?q=Hut@50.1,10.1&sll=50.2,10.3",
        "https://maps.google.com/maps?q=loc:50.1+10.1",
        "https://maps.googleapis.com/maps/api/staticmap?center=50.2,10.3&markers=color:red%7C50.1,10.1",
        "https://yandex.com/maps/?ll=10.3%2C50.2&pt=10.1,50.1,pm2rdm&z=11",
        "https://yandex.ru/maps/213/moscow/?ll=10.3,50.2&whatshere%5Bpoint%5D=10.1%2C50.1&whatshere%5Bzoom%5D=11",
        "https://2gis.ru/geo/70030076/10.1%2C50.1?m=10.3%2C50.2%2F11",
        "https://mapy.com/en/zakladni?source=coor&id=10.1%2C50.1&x=10.3&y=50.2&z=11",
        "https://www.arcgis.com/apps/mapviewer/index.html?marker=10.1;50.1&center=10.3,50.2",
    ] {
        assert_eq!(position(link), Ok(at(50.1, 10.1)), "{link}");
    }
}

#[test]
fn a_link_without_a_pin_gives_the_centre_of_its_view() {
    for link in [
        "https://maps.example.org/#15.25/50.1/10.1/20/60",
        "https://maps.example.org/map/12/50.1/10.1",
        "https://maps.example.org/?ll=50.1,10.1&z=12",
        "https://wikimapia.org/#lang=en&lat=50.1&lon=10.1&z=12&m=w",
        "https://hiking.waymarkedtrails.org/#?map=12.0/50.1/10.1",
        "https://wego.here.com/?map=50.1,10.1,14,normal",
        "https://www.windy.com/?50.100,10.100,11",
        "https://www.komoot.com/plan/@50.1,10.1,12.000z",
        "https://yandex.com/maps/?ll=10.1,50.1&z=12",
        "https://mapy.com/en/zakladni?x=10.1&y=50.1&z=12",
        "https://www.gaiagps.com/map/?loc=12.5/10.1/50.1",
    ] {
        assert_eq!(position(link), Ok(at(50.1, 10.1)), "{link}");
    }
}

#[test]
fn a_view_never_stands_in_for_a_place_that_cannot_be_read() {
    for (link, cause) in [
        ("https://maps.example.org/?pin=hut#11/50.2/10.3", "no coordinates"),
        ("https://maps.example.org/?query=Hut&lat=50.2&lon=10.3&zoom=11", "no coordinates"),
        ("https://yandex.com/maps/org/hut/123/?ll=10.3,50.2", "no coordinates"),
        ("https://mapy.com/en/zakladni?source=firm&id=123&x=10.3&y=50.2&z=11", "no coordinates"),
        ("https://maps.example.org/?markers=50.1,10.1|50.2,10.3", "several pins"),
        ("https://www.bing.com/maps?sp=point.50.1_10.1_A~point.50.2_10.3_B", "several pins"),
        ("https://graphhopper.com/maps/?point=50.1,10.1&point=50.2,10.3", "several pins"),
        ("https://yandex.com/maps/?ll=10.3,50.2&rtext=50.1,10.1~50.2,10.3", "route"),
        ("https://maps.example.org/?center=10.1,50.1", "order"),
    ] {
        refused(position(link), cause);
    }
}

#[test]
fn shifted_maps_of_mainland_china_are_refused() {
    let link = |site: &str, (lat, lon): (f64, f64)| position(&format!("https://{site}{lat},{lon}"));
    // Beijing, Shenzhen, Zhuhai, Sanya, Lhasa, Kashgar, Heihe and Dandong.
    for place in [
        (39.9, 116.4),
        (22.54, 114.06),
        (22.27, 113.57),
        (18.25, 109.5),
        (29.65, 91.1),
        (39.47, 75.99),
        (50.24, 127.5),
        (40.12, 124.38),
    ] {
        for site in ["maps.apple.com/?ll=", "www.google.com/maps/@", "maps.example.org/?pin="] {
            refused(link(site, place), "GCJ-02");
        }
        assert_eq!(link("osmand.net/map?pin=", place), Ok(at(place.0, place.1)));
    }
    // Hong Kong, Macau, Taipei, Seoul, Hanoi, Kathmandu, Almaty, Ulaanbaatar and Vladivostok.
    for place in [
        (22.3, 114.17),
        (22.19, 113.545),
        (25.03, 121.56),
        (37.57, 126.98),
        (21.03, 105.85),
        (27.7, 85.32),
        (43.24, 76.9),
        (47.92, 106.92),
        (43.12, 131.89),
    ] {
        assert_eq!(link("www.google.com/maps/@", place), Ok(at(place.0, place.1)));
    }
    for link in [
        "https://map.baidu.com/@12958175,4825923,12z",
        "https://uri.amap.com/marker?position=116.47,39.99",
        "https://apis.map.qq.com/uri/v1/marker?marker=coord:39.89,116.43",
        "https://www.openstreetmap.org/?mlat=39.9&mlon=116.4&coord_type=bd09ll",
    ] {
        refused(position(link), "shifted");
    }
}
