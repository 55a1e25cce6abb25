"""What a user may call a state, an input or a parameter."""

import re

NAME = re.compile(r"[^\W\d]\w*")
