"""Reading YAML without its traps: repeated keys, `no` as false, `010` as 8, alias bombs."""

import re
from typing import Any, ClassVar

import yaml

from survnet.errors import SurvnetError

LARGEST_CONFIG = 2**20
DEEPEST_NESTING = 32
MOST_VALUES = 200_000

_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,30})",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        None: [
            (f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{pattern})$"))
            for tag, pattern in _SCALARS.items()
        ]
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._sizes: dict[int, int] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise yaml.YAMLError(f"it nests deeper than {DEEPEST_NESTING} levels")
        alias = self.check_event(yaml.AliasEvent)
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if alias and id(node) not in self._sizes:
            raise yaml.YAMLError("an alias refers to itself")
        if not alias:
            self._measure(node)
        return node

    def _measure(self, node: Any) -> None:
        children = [] if isinstance(node, yaml.ScalarNode) else node.value
        if isinstance(node, yaml.MappingNode):
            seen = set()
            for key, _ in node.value:
                if not isinstance(key, yaml.ScalarNode) or key.value in seen:
                    raise yaml.YAMLError(
                        f"the key on line {key.start_mark.line + 1} is repeated, or is not a name"
                    )
                seen.add(key.value)
            children = [part for pair in node.value for part in pair]
        self._sizes[id(node)] = 1 + sum(self._sizes[id(child)] for child in children)
        if self._sizes[id(node)] > MOST_VALUES:
            raise yaml.YAMLError(f"with its aliases it expands to over {MOST_VALUES:,} values")


def parse_yaml(text: str, source: str) -> Any:
    try:
        loader = _Loader(text)
        return loader.get_single_data()
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, IndexError) as error:
        reason = " ".join(str(error).replace('in "<unicode string>",', "at").split())[:300]
        raise SurvnetError(f"{source} is not valid YAML: {reason}. Correct it.") from None
