(: Moving averages and runs, by window clauses. :)
let $readings := (1 to 300000) ! (. * 7919 mod 1009)
return (
  count(for sliding window $w in $readings start at $s when true() only end at $e when $e - $s = 4 where sum($w) > 3000 return 1),
  max(for tumbling window $w in $readings start $x previous $before when empty($before) or $x > $before return count($w))
)
