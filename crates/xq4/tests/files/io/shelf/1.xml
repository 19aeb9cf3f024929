<book>
  <title>Dune</title>
</book>