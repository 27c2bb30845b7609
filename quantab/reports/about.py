"""What a table says of itself, as text for a terminal."""

from quantab.errors import printable
from quantab.statistics.statistic import index_text
from quantab.store.table import Table

_MOST_LISTED = 12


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


def _listed(values: list[object]) -> str:
    texts = list(dict.fromkeys(map(index_text, values)))
    if len(texts) > _MOST_LISTED:
        return f"{', '.join(texts[:3])}, ..., {texts[-1]} ({len(texts)} values)"
    return ", ".join(texts)


def _entry(name: str, text: str) -> str:
    lines = [printable(line.expandtabs(4)) for line in text.rstrip().split("\n")]
    return f"{printable(name)}:" + ("\n    " if lines[1:] else " ") + "\n    ".join(lines)
