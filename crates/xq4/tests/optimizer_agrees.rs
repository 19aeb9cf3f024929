//! Random queries on random documents give the same answer, and the same side effects in the same order, with and
//! without the optimiser.
//!
//! `XQ4_SEEDS=0..1000000 cargo test -p xq4 --test optimizer_agrees` is a long run.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;

/// In a template, `«k»` is an expression of kind `k`, and `«+k»` binds a new variable of that kind for what follows.
/// The kinds are: `N` nodes, `n` one node, `I` integers, `i` one integer, `b` a boolean, `A` anything, `p` a predicate,
/// `s` a step, `k` a key that depends on the focus, `c` a comparison operator, `W` words, `e` one integer with side
/// effects, and `E` integers with side effects. Those last are never endless, since then only some effects would happen.
const TEMPLATES: &[(char, &[&str], &[&str])] = &[
    (
        'N',
        &["$doc//a", "$doc//b", "$doc/*/*", "$doc//*", "$doc//@k", "$doc//text()"],
        &[
            "«N»/«s»",
            "«N»/«s»/«s»",
            "«N»//a",
            "(«N» ! a/b/«s»)",
            "«n»/a/a/text()",
            "«N»//@k",
            "«N»/*:a",
            "«N»//b[«p»]",
            "«N»/«s»[«p»]",
            "«N»/«s»[«p»][«p»]",
            "(«N»)[«p»]",
            "«n»/«s»",
            "(«N» | «N»)",
            "(«N» except «N»)",
            "(«N» intersect «N»)",
            "(«N», «N»)",
            "reverse(«N»)",
            "tail(«N»)",
            "head(«N»)",
            "subsequence(«N», «i», «i»)",
            "(«N» ! «s»)",
            "(«N»)[. << «n»][. >> «n»]",
            "(let $o := «n» return $o/following-sibling::*[preceding-sibling::a[1] is $o])",
            "local:children-by-key(«N», «i»)",
            "«N»/(«s», «s»)",
            "(if («b») then «N» else «N»)",
            "(«N» otherwise «N»)",
            "(for $_ in «N» where «+n»/«k» «c» «n»/«k» return «N»)",
            "(for $_ in «N» return («+n», «N»[«k» «c» «n»/«k»])[«i»])",
            "(for $_ in «N» return («+n»[false()], «N»[«k» = «n»/«k»]))",
            "(for $_ in «I» return («N»[«k» «c» «+i»]))",
            "(for $_ in «N» order by string(«+n»/@k) descending return «n»)",
            "(let $_ := «N» return («+N»[«p»], «N»))",
            "filter(«N», fn($_) { exists(«+n»/«s») })",
            "local:below(«N»)",
            "(for $v in («I» ! string(), «i») return «n»/*/a[@k = $v])",
            "<a k='{«i»}'>{«N»[self::*]}</a>/«s»",
            "(for $_ in «I» let $e := <b k='{«+i»}'/> return ($e | $e))",
        ],
    ),
    ('n', &["$doc/*", "($doc//*)[last()]"], &["(«N», $doc)[1]", "($doc, «N»)[last()]", "<a k='{«i»}'><b/></a>"]),
    (
        'I',
        &["(1 to 4)", "(3, 1, 2)", "()"],
        &[
            "(«i» to «i»)[position() < 9]",
            "(«I», «I»)",
            "(«I»)[«i»]",
            "(«I»)[. mod 2 = 0]",
            "(«I»)[position() «c» «i»]",
            "(«I»)[position() «c» «i» and position() «c» «i»]",
            "(let $s := «I», $p := «I» return ($s[position() «c» $p], $s[position() != «i»], $p))",
            "(let $s := «I», $p := «i» return (reverse($s[. «c» $p]), head($s), $p))",
            "(«I»)[last() - «i»]",
            "(«I»)[«I»]",
            "(«I» ! (. * position() + last()))",
            "(«N» ! count(«s»))",
            "«N»/«s»/<n>{ count(preceding::*) + count(ancestor::*) }</n> ! xs:integer(.)",
            "«n»/«r»/«r»/text { count(descendant::*) } ! xs:integer(.)",
            "plain:hits(«W», «W»)",
            "caseless:hits(«W», «W»)",
            "(for $w in «W» return count(«W»[. = $w]))",
            "(let $o := { 'duplicates': fn($a, $b) { <x/> } } return count((«I») ! map:merge(({ 1: 1 }, { 1: 2 }), $o)?1 | ()))",
            "array:for-each(array { «I» }, fn($_) { «+i» * «i» })?*",
            "map:for-each(map:build(«I»), fn($_, $value) { «+i» + count($value) })",
            "(for $_ in «I» let $q := 6 idiv «+i» where «=» != 0 and $q < «i» return $q * $q)",
            "(for $_ in «I» return count(for $x in «I» where $x >= «+i» and $x * 2 < «=» + «i» return $x))",
            "(«N» ! count(../*[@k = 1]))",
            "tail(«I»)",
            "(for $_ in «I» return («+i» + «i», «I»))",
            "(for $_ at $at in «I» where «+i» «c» «i» return $at)",
            "(for $_ in «I» return for $x in «I» where $x «c» «+i» return $x - «i»)",
            "(for $_ in «I» while «+i» < «i» return «I»)",
            "(for $x in «I» group by $_ := $x mod 3 return (sum($x), «+i»))",
            "(for $_ in «I» order by -«+i» count $c return $c * «i»)",
            "for-each(«I», fn($_, $at) { $at + «+i» })",
            "for-each-pair(«I», «I», fn($_, $other) { $other - «+i» })",
            "take-while(«I», fn($_) { «+i» < «i» })",
            "local:count-down(«i» mod 5)",
            "fold-left(«I», (), fn($all, $_) { ($all, count($all) + «+i») })",
            "local:take(local:from(«i»), «i» mod 4)",
            "(let $_ := «I» return («+I», «I»))",
            "(for tumbling window $w in «I» start $_ when «+i» mod 2 = 0 return sum($w))",
            "(if («b») then «I» else «I»)",
            "subsequence(«I», «i»)",
            "local:take(«I», «i»)",
            "(for $_ in «I» return «i» + 0 * «+i»)",
        ],
    ),
    (
        'i',
        &["0", "1", "2", "3"],
        &[
            "(«i» + «i»)",
            "(«i» - «i»)",
            "(«i» * «i» mod 7)",
            "count(«N»)",
            "count(«I»)",
            "sum(«I»)",
            "(«I», 0)[1]",
            "(let $_ := «i» return if («+i» = 0) then 0 else 6 idiv «=»)",
            "(try { «i» idiv «i» } catch * { «i» })",
            "(if («b») then «i» else «i»)",
            "local:scale(«i»)",
            "(fn($a, $b) { $a - $b })(?, «i»)(«i»)",
            "fold-left(«I», 0, op('+'))",
            "map:size(fold-left(«I», {}, fn($m, $_) { map:put($m, «+i», ($m(«i»), «i»)) }))",
            "(switch («i») case 1 return «i» default return «i»)",
        ],
    ),
    (
        'b',
        &["true()", "false()"],
        &[
            "(«i» «c» «i»)",
            "(«I» «c» «I»)",
            "(«N»/@k «c» «N»/@k)",
            "exists(«N»)",
            "empty(«I»)",
            "not(«N»)",
            "(«b» and «b»)",
            "(«b» or «b»)",
            "(«n» is «n»)",
            "(some $_ in «N» satisfies «+n»/«k» «c» «i»)",
            "(every $_ in «I» satisfies «+i» «c» «i»)",
            "(«A» instance of node()+)",
            "(let $codes := («I» ! string(), 'n/a') return every $x in «I» satisfies some $c in $codes satisfies xs:integer($c) = $x)",
            "exists((«I», error()))",
            "(«N» ! (@k = preceding::a/@k) = «b»)",
        ],
    ),
    (
        'p',
        &["1", "2", "last()", "@k", "position() > 1"],
        &[
            "«i»",
            "«b»",
            "«s»",
            "«k» «c» «i»",
            "position() «c» «i»",
            "not(«s»)",
            "count(«s»)",
            "@k «c» '1'",
            "@k = $two",
            "local-name() = 'a'",
        ],
    ),
    (
        'A',
        &["()"],
        &[
            "«N»",
            "«I»",
            "«b»",
            "(«I», «N»)",
            "<r>{«I»}{«N»[self::*]}</r>",
            "«E»",
            "(«E», «e»)",
            "(for $_ in «N» return <r>{ count(«+n»/«s»), «A» }</r>)",
        ],
    ),
    (
        's',
        &[
            "*",
            "a",
            "b",
            "@k",
            "node()",
            "parent::*",
            "self::a",
            "descendant::b",
            "descendant-or-self::*",
            "ancestor::*",
            "ancestor-or-self::a",
            "following-sibling::*",
            "preceding-sibling::*",
            "following::a",
            "preceding::b",
        ],
        &[],
    ),
    ('r', &["ancestor::*", "ancestor-or-self::*", "preceding::*", "preceding-sibling::*", "descendant::*"], &[]),
    ('W', &["('a', 'B')", "('A', 'a', 'b')", "$doc//*/name()"], &["(«W», «W»)", "(«W» ! upper-case(.))"]),
    (
        'e',
        &["trace(1)", "local:log(2)", "local:read()", "local:write(3)"],
        &[
            "trace(«i»)",
            "local:log(«e»)",
            "local:write(«e» mod 9)",
            "(«e» + «e»)",
            "(let $x := «e» return («e», $x)[last()])",
            "(let $unused := «E» return «e»)",
            "(if («e» > «i») then «e» else «e»)",
            "count(«E»)",
            "head((«E», 0))",
            "fold-left(«E», «e», fn($a, $b) { $a + local:log($b) })",
            "(if (some(«E», fn { local:log(.) > 1 })) then 1 else 0)",
            "(if (exists(«E»)) then «e» else 0)",
            "map:merge(({ 1: «e» }, { 1: 2 }), { 'duplicates': fn($a, $b) { «e» } })?1",
            "(if (deep-equal(«i», 1, { 'items-equal': fn($a, $b) { «e» = 1 } })) then 1 else 0)",
            "(local:log#1, abs#1)[abs(«i» mod 2) + 1](«e»)",
        ],
    ),
    (
        'E',
        &["(3, 1, 2) ! trace(.)", "(1, 2) ! local:write(.)", "(1, 2) ! (local:read() + .)"],
        &[
            "(«e», «e»)",
            "(«E», «E»)",
            "(for $x in «E» return («e», $x))",
            "(for $x in «E» where $x «c» «e» return «e»)",
            "(for $x in «E» while $x < 3 return «e»)",
            "(for $x in «E» order by $x return «e»)[position() le 2]",
            "(for $x in «E» let $y := «e» where $x > 1 return $y)",
            "(for $x in «E» return («E»)[. = $x])",
            "take-while(«E», fn { . != «e» })",
            "subsequence(«E», «e», 2)",
            "(«E»)[2]",
            "filter(«E», fn { . > «e» })",
            "for-each-pair(«E», «E», fn($a, $b) { $a + «e» })",
            "sort(«E», (), fn { «e» })",
            "array:for-each(array { «E» }, fn { «e» })?*",
        ],
    ),
    ('k', &["@k", "*/@k", "a/@k", "number(@k)", "count(*)", "(@k * 1.5)"], &[]),
    ('c', &["=", "=", "!=", "<", "<=", ">", ">="], &[]),
];

const CASELESS: &str =
    "declare default collation 'http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive';";
const HITS: &str = "declare function m:hits($wanted, $all) { for $x in $wanted return count($all[. = $x]) };";

const IMPORTS: &str = "
    import module namespace plain = 'urn:plain' at 'plain.xqm';
    import module namespace caseless = 'urn:caseless' at 'caseless.xqm';
";

const PROLOG: &str = "
    declare function local:log($n) { message($n), $n };
    declare function local:read() { xs:integer(unparsed-text('n.txt')) };
    declare function local:write($n) { file:write-text('n.txt', string($n)), $n };
    declare function local:children-by-key($nodes, $k) {
        if ($k < 0 or $k > 3) then () else ($nodes[@k = $k], local:children-by-key($nodes, $k + 1))
    };
    declare variable $doc := .;
    declare variable $two external := if (/a) then '2' else 2;
    declare function local:scale($n as xs:integer, $by := 2) as xs:integer { $n * $by };
    declare function local:count-down($n) { if ($n > 0) then ($n, local:count-down($n - 1)) else () };
    declare function local:from($n) { $n, local:from($n + 1) };
    declare function local:take($s, $n) { if ($n > 0 and exists($s)) then (head($s), local:take(tail($s), $n - 1)) else () };
    declare function local:below($nodes) { for $n in $nodes/* return ($n, local:below($n)) };
";

struct Generator {
    random: Rng,
    /// The kind of each variable in scope. Its name is its index.
    variables: Vec<char>,
}

impl Generator {
    fn expression(&mut self, kind: char, depth: u32) -> String {
        let usable: Vec<usize> = (0..self.variables.len()).filter(|&index| self.variables[index] == kind).collect();
        if let Some(index) = self.random.choice(usable).filter(|_| self.random.u8(..4) < if depth == 0 { 3 } else { 1 })
        {
            return format!("$v{index}");
        }
        let &(_, leaves, branches) = TEMPLATES.iter().find(|(own, ..)| *own == kind).unwrap();
        let templates = if depth == 0 || branches.is_empty() || self.random.u8(..8) == 0 { leaves } else { branches };
        let (template, own) = (*self.random.choice(templates).unwrap(), self.variables.len());
        let mut text = String::new();
        for (index, piece) in template.split(['«', '»']).enumerate() {
            text += &match (index % 2, piece.chars().collect::<Vec<_>>().as_slice()) {
                (0, _) => piece.replace("$_", &format!("$v{own}")),
                (_, &['+', kind]) => {
                    self.variables.push(kind);
                    format!("$v{own}")
                }
                (_, ['=']) => format!("$v{own}"),
                (_, kind) => self.expression(kind[0], depth.saturating_sub(1)),
            };
        }
        self.variables.truncate(own);
        text
    }

    fn element(&mut self, depth: u32) -> String {
        let name = if self.random.bool() { "a" } else { "b" };
        let key = if self.random.u8(..5) == 0 { String::new() } else { format!(" k='{}'", self.random.u8(..4)) };
        let children = if depth == 0 { 0 } else { self.random.u8(..4) };
        let content: String = (0..children)
            .map(|_| if self.random.u8(..5) == 0 { "t".into() } else { self.element(depth - 1) })
            .collect();
        format!("<{name}{key}>{content}</{name}>")
    }
}

/// The items of the result, and then what was traced. Nodes of the document show by their paths, so that order and
/// identity count.
fn answer(
    query: &str,
    document: &xq4::Document,
    directory: &std::path::Path,
    is_optimized: bool,
) -> xq4::Result<Vec<String>> {
    if query.matches("local:read()").count() > 1 {
        std::fs::write(directory.join("n.txt"), "0").unwrap();
    }
    let files = xq4::FileSystem::directory(directory).writable();
    let compiler = xq4::Compiler::new().base_uri(files.base_uri()).resolver(files).optimize(is_optimized);
    let query = compiler.xquery(query).unwrap_or_else(|error| panic!("{error} in {query}"));
    let traced = Arc::new(Mutex::new(vec!["traced:".to_owned()]));
    let log = traced.clone();
    let run = query.run().context(document).on_trace(move |_, text| log.lock().unwrap().push(text.to_owned()));
    let result = run.timeout(Duration::from_secs(5)).value()?;
    let own_node = |item: &xq4::Item| item.as_node().filter(|node| Some(node.root()) == document.root());
    let items = result.iter().map(|item| own_node(&item).map_or_else(|| item.to_string(), |node| node.path()));
    Ok(items.chain(traced.lock().unwrap().clone()).collect())
}

#[test]
fn the_optimizer_changes_no_answer() {
    let seeds = std::env::var("XQ4_SEEDS").unwrap_or_else(|_| "0..3000".into());
    let (first, last) = seeds.split_once("..").unwrap();
    let (seeds, mut compared) = (first.parse::<u64>().unwrap()..last.parse().unwrap(), 0);
    let directory = tempfile::tempdir().unwrap();
    for (name, collation) in [("plain", ""), ("caseless", CASELESS)] {
        let module = format!("module namespace m = 'urn:{name}'; {collation} {HITS}");
        std::fs::write(directory.path().join(format!("{name}.xqm")), module).unwrap();
    }
    for seed in seeds.clone() {
        let mut generator = Generator { random: Rng::with_seed(seed), variables: Vec::new() };
        let (xml, body) = (generator.element(3), generator.expression('A', 2 + seed as u32 % 4));
        let collation = if seed % 5 == 0 { CASELESS } else { "" };
        let (document, query) = (xq4::Document::parse(&xml).unwrap(), format!("{IMPORTS}{collation}{PROLOG}{body}"));
        // The optimiser may skip what would fail, but must not fail where the plain program does not.
        let Ok(plain) = answer(&query, &document, directory.path(), false) else { continue };
        let optimized = answer(&query, &document, directory.path(), true).map_err(|error| error.to_string());
        assert_eq!(optimized, Ok(plain), "seed {seed}\n{body}\n{xml}");
        compared += 1;
    }
    assert!(compared * 10 > seeds.count() * 8, "only {compared} queries ran without an error");
}
