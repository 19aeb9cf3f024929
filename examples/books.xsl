<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" expand-text="yes">
  <xsl:output method="text"/>
  <xsl:param name="before" select="2100"/>

  <xsl:template match="books">
    <xsl:apply-templates select="book[number(@year) lt number($before)]">
      <xsl:sort select="@year" data-type="number"/>
    </xsl:apply-templates>
  </xsl:template>

  <xsl:template match="book">{@year} {title}&#10;</xsl:template>
</xsl:stylesheet>
