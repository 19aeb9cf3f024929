import doctest
import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs/python.md"


@pytest.fixture
def run_examples():
    """Runs the examples of the manual's page that come before its section on Spark, or those within it."""

    def run(spark):
        text = PAGE.read_text(encoding="utf-8").split("\n## Spark\n")[spark]
        examples = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
        test = doctest.DocTestParser().get_doctest(examples, {}, PAGE.name, None, 0)
        outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
        assert outcome.failed == 0 and outcome.attempted == text.count("\n>>> ") > 0

    return run
