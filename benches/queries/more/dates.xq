(: Date arithmetic, parsing and formatting. :)
let $days := (0 to 99999) ! (xs:date("1950-01-01") + . * xs:dayTimeDuration("P1D"))
return (
  count($days[day-from-date(.) = 13][format-date(., "[F1]") = "5"]),
  sum($days ! days-from-duration(xs:date(string(.)) - xs:date("2000-01-01"))),
  sum($days[position() mod 4 = 0] ! string-length(format-date(., "[D] [MNn] [Y]")))
)
