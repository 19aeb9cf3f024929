(: An HTML report on auction.xml, by country. :)
string-length(serialize(
  <html><body>{
    for $person in /site/people/person[address]
    group by $country := string($person/address/country)
    order by count($person) descending, $country
    return
      <section id="{ translate(lower-case($country), " ", "-") }">
        <h2>{ $country } ({ count($person) })</h2>
        <table>{
          for $p at $row in $person
          order by $p/name, $row
          return <tr class="{ if ($row mod 2) then "odd" else "even" }">
            <td>{ $p/name/text() }</td>
            <td><a href="{ $p/emailaddress }">{ substring-after($p/emailaddress, ":") }</a></td>
            <td>{ format-number(sum($p/profile/@income), "#,##0") }</td>
          </tr>
        }</table>
      </section>
  }</body></html>
))
