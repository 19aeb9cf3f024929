<?xml version="1.0" encoding="UTF-8"?>
<books>
  <book year="1965"><title>Dune</title><author>Frank Herbert</author><price>9.99</price></book>
  <book year="1969"><title>The Left Hand of Darkness</title><author>Ursula K. Le Guin</author><price>8.50</price></book>
  <book year="1974"><title>The Dispossessed</title><author>Ursula K. Le Guin</author><price>10.25</price></book>
  <book year="1984"><title>Neuromancer</title><author>William Gibson</author><price>7.99</price></book>
</books>
