(: Choosing by name: a switch, a wildcard, and tests of the name in predicates. :)
(sum(//* ! (switch (name()) case "item" return 1 case "bidder" return 2 case "text" return 3 default return 0)),
 sum(//*:person ! count(*[local-name() = "watches"]/*:watch)),
 sum(//item ! count(.//* except description//*)))
