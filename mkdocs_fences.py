"""For `make docs`: puts each docstring's example in a code block, or Markdown would set it as a quotation."""

import re

import griffe


class Fences(griffe.Extension):
    def on_instance(self, *, obj, **ignored):
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?ms)^>>> .*", "```pycon\n\\g<0>\n```", obj.docstring.value)
