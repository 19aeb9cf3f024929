(: Sorting by several keys, distinct values, and the top of an ordered list. :)
let $names := (1 to 300000) ! ("n" || . * 48271 mod 99991)
return (
  count(distinct-values($names)),
  (for $name at $i in $names order by string-length($name) descending, $name, $i return $i)[position() le 3],
  (for $i in 1 to 500000 order by $i * 7919 mod 1000003 descending return $i)[1]
)
