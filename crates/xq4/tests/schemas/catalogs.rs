//! OASIS XML catalogs, for schemas, queries and DTDs.

use xq4::{Catalog, Compiler, FileSystem, Reader, Resolver, SchemaCompiler};

use crate::{XS, directory, document};

struct NoFiles;

impl Resolver for NoFiles {}

fn catalog(entries: &str) -> String {
    format!(r#"<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">{entries}</catalog>"#)
}

#[test]
fn the_most_exact_entry_wins() {
    let main = catalog(
        r#"<rewriteURI uriStartString="http://x/" rewritePrefix="short/"/>
           <group xml:base="deep/"><rewriteURI uriStartString="http://x/y/" rewritePrefix="long/"/></group>
           <uri name="http://x/y/a b" uri="exact"/><systemSuffix systemIdSuffix=".dtd" uri="any.dtd"/>
           <delegateURI uriStartString="urn:d:" catalog="delegate.xml"/>
           <nextCatalog catalog="absent.xml"/><nextCatalog catalog="next.xml"/>"#,
    );
    let next =
        catalog(r#"<uri name="urn:n" uri="n"/><uri name="urn:d:2" uri="hidden"/><nextCatalog catalog="main.xml"/>"#);
    let place = directory(&[
        ("main.xml", &main),
        ("next.xml", &next),
        ("delegate.xml", &catalog(r#"<uri name="urn:d:1" uri="d"/>"#)),
    ]);
    let catalog = Catalog::new().path(place.path().join("main.xml")).unwrap();
    for (uri, expected) in [
        ("http://x/a", Some("short/a")),
        ("http://x/y/a", Some("deep/long/a")),
        ("http://x/y/a%20b", Some("exact")),
        ("http://z/a.dtd", Some("any.dtd")),
        ("urn:n", Some("n")),
        ("urn:d:1", Some("d")),
        ("urn:d:2", None),
        ("urn:other", None),
        ("http://x/../main.xml", None),
        ("http://x/%2E%2E/main.xml", None),
    ] {
        assert_eq!(catalog.resolve(uri), expected.map(|name| FileSystem::uri_of(place.path().join(name))), "{uri}");
    }
    assert!(Catalog::new().path(place.path().join("absent.xml")).is_err());
}

#[test]
fn a_catalog_grants_its_files_and_no_others() {
    let entries = r#"<rewriteSystem systemIdStartString="http://x/" rewritePrefix="web/"/>
        <uri name="urn:n" uri="web/n.xsd"/><public publicId="-//X//DTD R//EN" uri="r.dtd"/>"#;
    let place = directory(&[
        ("catalog.xml", &catalog(entries)),
        ("web/main.xsd", &document(r#"<xs:include schemaLocation="part.xsd"/>"#)),
        (
            "web/part.xsd",
            &document(r#"<xs:import namespace="urn:n"/><xs:element name="r" type="n:T" xmlns:n="urn:n"/>"#),
        ),
        ("web/n.xsd", &format!(r#"<xs:schema {XS} targetNamespace="urn:n"><xs:complexType name="T"/></xs:schema>"#)),
        ("r.dtd", "<!ENTITY e 'from the DTD'>"),
    ]);
    let catalog = Catalog::new().path(place.path().join("catalog.xml")).unwrap();
    let schema = SchemaCompiler::new().resolver(catalog.over(NoFiles)).uri("http://x/main.xsd").compile().unwrap();
    assert!(schema.validate().text("<r/>").unwrap().is_valid());

    let query = Compiler::new().variable("uri").resolver(catalog.over(NoFiles)).xpath("doc-available($uri)").unwrap();
    let is_available = |uri: &str| query.run().bind("uri", uri).get::<bool>().unwrap();
    assert!(is_available("http://x/n.xsd") && !is_available(&FileSystem::uri_of(place.path().join("catalog.xml"))));

    let text = r#"<!DOCTYPE r PUBLIC "-//X//DTD  R//EN" "http://y/r.dtd"><r>&e;</r>"#;
    let document = Reader::new().catalog(catalog.clone()).external_entities(true).text(text).unwrap();
    assert_eq!(Compiler::new().xpath("r").unwrap().run().context(&document).get::<String>().unwrap(), "from the DTD");
    assert!(Reader::new().catalog(catalog).text(text).is_err());
}
