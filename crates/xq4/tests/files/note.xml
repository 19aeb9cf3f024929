<note><to>Ada</to></note>
