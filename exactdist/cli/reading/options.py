"""What the user has said about the files."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Options:
    """Each field is a flag of the same name. None leaves the matter to the file."""

    value: str | None = None
    group: str | None = None
    groups: list[str] | None = None
    columns: list[str] | None = None
    subject: str | None = None
    strata: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal_mark: str | None = None
    header: bool | None = None
    skip: list[range] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    replace: dict[str, str] = field(default_factory=dict)
    label_case: str | None = None
