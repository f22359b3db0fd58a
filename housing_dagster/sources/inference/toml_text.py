"""Write users' headings and values into housing.toml."""

import tomlkit


def toml_value(value: object) -> str:
    holder = tomlkit.array()
    holder.append(value)
    return holder.as_string()[1:-1]


def as_comment(text: str) -> list[str]:
    printable = ("".join(c if c.isprintable() else " " for c in line) for line in text.split("\n"))
    return [f"# {line}" for line in printable]
