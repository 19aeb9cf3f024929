(: Small maps as records: a simulation that makes new ones at each step. :)
declare function local:step($body as map(*)) as map(*) {
  let $speed := if ($body?x > 1000 or $body?x < 0) then -$body?speed else $body?speed
  return map { "id": $body?id, "x": $body?x + $speed, "speed": $speed }
};
declare function local:run($bodies as map(*)*, $steps as xs:integer) as map(*)* {
  if ($steps = 0) then $bodies else local:run($bodies ! local:step(.), $steps - 1)
};
sum(local:run(for $i in 1 to 2000 return map { "id": $i, "x": $i mod 1000, "speed": $i mod 13 + 1 }, 300) ! (?x * ?id))
