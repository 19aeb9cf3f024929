declare variable $size as xs:integer external;

let $naturals := generator(
  initialized := true(),
  end-reached := false(),
  get-current := fn($this as fn:generator) { $this?state?n },
  move-next := fn($this as fn:generator) { map:put($this, "state", { "n": $this?state?n + 1 }) },
  state := { "n": 1 }
)
return $naturals => gn:take($size) => gn:fold-left(0, fn($sum, $n) { $sum + $n })
