"""`python -m service.notices` prints the manual's page of warnings."""

from service.notices import declarations_by_topic

INTRODUCTION = """# Warnings

Every answer has `warnings`, which say what was dropped, capped, extrapolated or assumed.

| Field | Meaning |
| --- | --- |
| `code` | One of those below. Later releases may add more |
| `message` | What was found, in this case |
| `severity` | A `note` says what is always so. A `caution` says what may make this number wrong |
| `remedy` | Null, or a request that would mend it: send its `fields` as JSON to its `route` |

A warning that *follows* is repeated in everything made from its record, down to each quote, batch,
rate card and workbook. It stops where the fault is mended or looked for afresh: a dataset's
`shock_years` does not reach a fit that excludes those years.
"""


def page() -> str:
    lines = [INTRODUCTION]
    for topic, declarations in declarations_by_topic().items():
        lines += [f"## {topic}\n", "| Code | Severity | Follows | Meaning |", "| --- " * 4 + "|"]
        for each in sorted(declarations, key=lambda each: each.code):
            until = " or ".join(f"`{name}`" for name in each.until)
            follows = "No" if not each.bears_on_price else f"Until {until}" if until else "Yes"
            lines.append(f"| `{each.code}` | {each.severity} | {follows} | {each.meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
