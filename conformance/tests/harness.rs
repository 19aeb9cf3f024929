//! Runs the command on small suites that are written here.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

struct Suite(TempDir);

impl Suite {
    /// One test set, `set`, whose cases are named `c0`, `c1` and so on.
    fn new(cases: impl IntoIterator<Item = String>) -> Suite {
        let suite = Suite(tempfile::tempdir().unwrap());
        let cases: String = cases
            .into_iter()
            .enumerate()
            .map(|(n, case)| format!("<test-case name='c{n}'>{case}</test-case>"))
            .collect();
        suite.write("set.xml", &format!("<test-set name='set'>{cases}</test-set>"));
        suite.write(
            "catalog.xml",
            "<catalog>
               <environment name='shared'><source role='.' file='a.xml' uri='urn:a'/></environment>
               <test-set name='set' file='set.xml'/>
             </catalog>",
        );
        suite.write("a.xml", "<a>1</a>");
        suite.write("m.xq", "module namespace m = 'urn:m'; declare variable $m:v := 1;");
        fs::create_dir(suite.0.path().join("pit")).unwrap();
        suite.write("pit/kept.txt", "1");
        suite
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The exit status.
    fn run(&self, arguments: &[&str]) -> i32 {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xq4-conformance"));
        command.current_dir(&self.0).args(["--suite", ".", "--report", "report", "--known-failures", "known"]);
        command.args(arguments).output().unwrap().status.code().unwrap()
    }

    fn expect<'a>(&self, arguments: &[&str], statuses: impl IntoIterator<Item = &'a str>) {
        assert_eq!(self.run(arguments), 0);
        let report = self.read("report");
        let found: Vec<_> = report.lines().map(|line| line.split('\t').nth(2).unwrap()).collect();
        assert_eq!(found, Vec::from_iter(statuses), "\n{report}");
    }
}

fn case(setup: &str, query: &str, assertion: &str) -> String {
    format!("{setup}<test><![CDATA[{query}]]></test><result>{assertion}</result>")
}

fn gives_one(setup: &str, query: &str) -> String {
    case(setup, query, "<assert-string-value>1</assert-string-value>")
}

#[test]
fn each_assertion_can_pass_and_fail() {
    // An assertion, a query that meets it, and queries that do not.
    let table: &[(&str, &str, &[&str])] = &[
        ("<assert>$result gt 1</assert>", "2", &["1", "'a'"]),
        ("<assert-true/>", "true()", &["false()", "1", "'true'", "true(), true()"]),
        ("<assert-false/>", "false()", &["true()", "()", "0"]),
        ("<assert-empty/>", "()", &["''", "[]"]),
        ("<assert-count>2</assert-count>", "1, 2", &["1", "[1, 2]"]),
        ("<assert-type>xs:integer+</assert-type>", "1, 2", &["1.5", "()"]),
        ("<assert-eq>1</assert-eq>", "1e0", &["2", "'1'", "1, 1", "()", "number('x')"]),
        ("<assert-eq>number('x')</assert-eq>", "0e0 div 0", &["1"]),
        ("<assert-deep-eq>1, 2</assert-deep-eq>", "1 to 2", &["2, 1", "1"]),
        ("<assert-permutation>1, 1, 2</assert-permutation>", "2, 1, 1", &["1, 2, 2", "1, 2", "1, 1, 2, 3"]),
        ("<assert-string-value>a b</assert-string-value>", "'a', <e>b</e>", &["'a  b'", "'a b '", "{}"]),
        ("<assert-string-value normalize-space='true'>a b</assert-string-value>", "' a  b '", &["'ab'"]),
        (
            "<assert-xml><![CDATA[<a x='1' y='2'><!--c--></a>t]]></assert-xml>",
            "<a y='2' x='1'><!--c--></a>, 't'",
            &["<a x='1' y='2'/>, 't'", "<a x='1' y='3'><!--c--></a>, 't'", "<a x='1' y='2'><!--c--></a>, 't '"],
        ),
        (
            "<assert-xml><![CDATA[<p:a xmlns:p='u'/>]]></assert-xml>",
            "<p:a xmlns:p='u'/>",
            &["<q:a xmlns:q='u'/>", "<p:a xmlns:p='v'/>", "<p:a xmlns:p='u' xmlns:q='v'/>"],
        ),
        ("<assert-xml ignore-prefixes='true'><![CDATA[<a xmlns='u'/>]]></assert-xml>", "<q:a xmlns:q='u'/>", &["<a/>"]),
        ("<assert-xml file='a.xml'/>", "<a>1</a>", &["<a>2</a>"]),
        (
            "<serialization-matches flags='i'>^A$</serialization-matches>",
            "declare option output:method 'text'; 'a'",
            &["'b'"],
        ),
        ("<not><assert-empty/></not>", "1", &["()"]),
        ("<any-of><assert-true/><assert-empty/></any-of>", "()", &["1"]),
        ("<all-of><assert-count>1</assert-count><assert-true/></all-of>", "true()", &["false()"]),
    ];
    // No assertion about a value holds for an error.
    let rows = table.iter().flat_map(|&(assertion, good, bad)| {
        let failing = bad.iter().chain(&["error()"]).map(move |query| (case("", query, assertion), "fail"));
        [(case("", good, assertion), "pass")].into_iter().chain(failing)
    });
    let (cases, statuses): (Vec<_>, Vec<_>) = rows.unzip();
    Suite::new(cases).expect(&[], statuses);
}

#[test]
fn only_the_right_error_passes() {
    let table = [
        ("1 div 0", "<error code='FOAR0001'/>", "pass"),
        ("1 +", "<error code='*'/>", "pass"),
        ("error(#Q{urn:e}e)", "<error code='Q{urn:e}e'/>", "pass"),
        ("error(#Q{urn:e}FOAR0001)", "<error code='FOAR0001'/>", "wrong-error"),
        ("1 +", "<any-of><assert-true/><error code='FOAR0001'/></any-of>", "wrong-error"),
        ("1", "<error code='*'/>", "fail"),
        ("{}", "<assert-serialization-error code='SENR0001'/>", "pass"),
        ("{}", "<assert-serialization-error code='SEPM0004'/>", "wrong-error"),
        ("1", "<assert-serialization-error code='SENR0001'/>", "fail"),
        ("1", "<assert>1 +</assert>", "fail"),
        ("1", "<not><assert>1 +</assert></not>", "fail"),
        ("1", "<not><any-of><assert-empty/><assert>1 +</assert></any-of></not>", "fail"),
        ("1", "<assert-novel/>", "fail"),
        ("1", "<all-of/>", "fail"),
    ];
    Suite::new(table.map(|(query, assertion, _)| case("", query, assertion))).expect(&[], table.map(|row| row.2));
}

#[test]
fn the_environment_is_set_up() {
    let local = [
        ("<source role='$d' file='a.xml'/>", "$d"),
        ("<param name='p' select='3 - 2'/>", "$p"),
        ("<context-item select='1'/>", "."),
        ("<resource file='pit/kept.txt' uri='urn:t'/>", "unparsed-text('urn:t')"),
        ("<collection uri=''><source file='a.xml'/></collection>", "collection()"),
        ("<collection uri='urn:c'><query>1</query></collection>", "collection('urn:c')"),
        ("<namespace prefix='f' uri='http://www.w3.org/2005/xpath-functions'/>", "f:abs(-1)"),
        ("<decimal-format NaN='1'/>", "format-number(number('x'), '0')"),
        ("<static-base-uri uri='urn:1'/>", "substring-after(static-base-uri(), ':')"),
        ("<static-base-uri uri='#UNDEFINED'/>", "static-base-uri() otherwise 1"),
        ("<collation uri='http://www.w3.org/2013/collation/UCA' default='true'/>", "compare('B', 'a')"),
        ("<sandpit path='pit'/>", "file:read-text('kept.txt'), file:delete('kept.txt')"),
    ];
    let others = [
        ("<environment ref='shared'/>", ".[. is doc('urn:a')]"),
        ("<module uri='urn:m' file='m.xq'/>", "import module namespace m = 'urn:m'; $m:v"),
        (
            "<module uri='urn:m' location='urn:at' file='m.xq'/>",
            "import module namespace m = 'urn:m' at 'urn:at'; $m:v",
        ),
    ];
    let local = local.map(|(part, query)| gives_one(&format!("<environment>{part}</environment>"), query));
    let suite = Suite::new(local.into_iter().chain(others.map(|(setup, query)| gives_one(setup, query))));
    suite.expect(&[], ["pass"; 15]);
    assert_eq!(suite.read("pit/kept.txt"), "1");
    Suite::new([case("<environment ref='missing'/>", "error()", "<error code='*'/>")]).expect(&[], ["fail"]);
}

#[test]
fn a_skip_names_its_dependency() {
    let dependencies = [
        "type='spec' value='XQ30+'",
        "type='spec' value='XQ31 XP20+'",
        "type='feature' value='staticTyping'",
        "type='feature' value='staticTyping' satisfied='false'",
        "type='feature' value='moduleImport' satisfied='false'",
    ];
    let suite = Suite::new(dependencies.map(|dependency| gives_one(&format!("<dependency {dependency}/>"), "1")));
    suite.expect(&[], ["pass", "skip", "skip", "pass", "skip"]);
    suite.expect(&["--language", "xpath"], ["skip", "pass", "skip", "pass", "skip"]);
    assert!(suite.read("report").contains("set\tc2\tskip\tneeds feature staticTyping\n"));
}

#[test]
fn a_timeout_is_not_an_expected_error() {
    let endless = "declare function local:f($n) { local:f($n + 1) }; local:f(0)";
    let suite = Suite::new([case("", endless, "<error code='*'/>"), gives_one("", "1")]);
    suite.expect(&["--timeout", "2"], ["timeout", "pass"]);
}

#[test]
fn filters_pick_cases_and_junit_lists_them() {
    let suite = Suite::new([gives_one("", "1"), gives_one("", "'<'")]);
    suite.expect(&["c1"], ["fail"]);
    suite.expect(&["s*t", "--junit", "junit"], ["pass", "fail"]);
    assert_eq!(suite.run(&["c2"]), 2);
    let junit = xq4::Document::parse(&suite.read("junit")).unwrap();
    let summary = xq4::Compiler::new().xpath("/*/@tests || /*/@failures || //failure/../@name").unwrap();
    assert_eq!(summary.run().context(&junit).get::<String>().unwrap(), "21c1");
}

#[test]
fn check_wants_exactly_the_known_failures() {
    let suite = Suite::new([gives_one("", "1"), gives_one("", "2")]);
    let check = |known: &str| {
        suite.write("known", known);
        suite.run(&["--check"])
    };
    let known = "set\tc1\txquery\tfail\ttwo is not one\n";
    assert_eq!(check(known), 0);
    assert_eq!(check(""), 1);
    assert_eq!(check("nonsense"), 2);
    assert_eq!(check(&known.replace("fail", "timeout")), 1);
    assert_eq!(check(&format!("{known}set\tc0\txquery\tfail\tpasses\n")), 1);
    assert_eq!(check(&format!("{known}set\tc9\txquery\tfail\tis gone\n")), 1);

    assert_eq!((suite.run(&["--update"]), suite.run(&["--update", "--language", "xpath"])), (0, 0));
    assert_eq!(suite.read("known").split_once('\n').unwrap().1, known.replace("xquery", "xpath") + known);
}

#[test]
fn a_schema_case_passes_only_with_the_right_verdict() {
    let suite = Suite::new([]);
    suite.write("a.xsd", "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='a' type='int'/></schema>");
    suite.write("b.xml", "<b/>");
    let cases = [
        ("schema\ta.xsd\t-\tvalid", "pass"),
        ("schema\ta.xsd\t-\tinvalid", "fail"),
        ("schema\ta.xml\t-\tinvalid", "pass"),
        ("schema\tabsent.xsd\t-\tinvalid", "fail"),
        ("instance\ta.xsd\ta.xml\tvalid", "pass"),
        ("instance\ta.xsd\tb.xml\tvalid", "fail"),
        ("instance\ta.xsd\tb.xml\tinvalid", "pass"),
        ("instance\ta.xml\tb.xml\tinvalid", "fail"),
        ("instance\ta.xsd\tabsent.xml\tinvalid", "fail"),
    ];
    let lines = cases.iter().enumerate().map(|(number, (case, _))| format!("set/group/t{number}\t{case}\n"));
    suite.write("cases.tsv", &lines.collect::<String>());
    suite.expect(&["--language", "xsd"], cases.map(|(_, status)| status));
}
