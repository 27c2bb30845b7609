"""What a table says of itself, as text for a terminal."""

import re

import scipy

from quantab.errors import printable
from quantab.statistics.statistic import index_text
from quantab.store.table import Table

_MOST_LISTED = 12
_DIGEST = re.compile(r"\w+, fingerprint [0-9a-f]+")
_NAMED_LAW = re.compile(r"(\w+)\([\w=.+\-, ]*\)")


def about(table: Table) -> str:
    return "\n".join(_entry(name, text) for name, text in facts_of(table).items())


def facts_of(table: Table) -> dict[str, str]:
    laws = table.rows.drop_duplicates(table.keys)
    facts = {"table": table.name, "definition": table.definition, **table.about}
    for column in (*table.keys, "replicates", "seed", "method", "backend"):
        facts[f"index {column}" if column in table.keys else column] = _listed(
            laws[column].tolist()
        )
    if "fused" in laws:
        facts["fused"] = f"{laws['fused'].sum()} of {len(laws)} distribution(s)"
    if "source" in facts:
        facts["source"] = facts.pop("source")  # last, as it is the longest
    return facts


def public_facts_of(table: Table) -> dict[str, str]:
    """The facts that hold only names and digests. An older table may hold a user's data too."""
    facts = {key: text for key, text in facts_of(table).items() if key not in ("source", "call")}
    if not all(map(_is_only_a_name, facts.get("null", "").split("; "))):
        facts.pop("null", None)
    if ", with samples from " in table.definition:
        facts["definition"] = re.sub(r"\[.*\]", "[...]", table.definition)
    return facts


def _is_only_a_name(law: str) -> bool:
    named = _NAMED_LAW.fullmatch(law)
    return hasattr(scipy.stats, named[1]) if named else bool(_DIGEST.fullmatch(law))


def _listed(values: list[object]) -> str:
    texts = list(dict.fromkeys(map(index_text, values)))
    if len(texts) > _MOST_LISTED:
        return f"{', '.join(texts[:3])}, ..., {texts[-1]} ({len(texts)} values)"
    return ", ".join(texts)


def _entry(name: str, text: str) -> str:
    lines = [printable(line.expandtabs(4)) for line in text.rstrip().split("\n")]
    return f"{printable(name)}:" + ("\n    " if lines[1:] else " ") + "\n    ".join(lines)
