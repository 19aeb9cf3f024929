(: Many small trees, made, read and compared. :)
let $rows := for $i in 1 to 100000 return <row id="{ $i }"><a>{ $i mod 10 }</a><b>{ $i mod 7 }</b></row>
return (sum($rows[a = b]/@id ! xs:integer(.)), count($rows[deep-equal(a, <a>3</a>)]))
