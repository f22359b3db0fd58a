"""What steps may require of a study's sales."""

from housing_dagster.pipeline.requirements import Given, Requirement


def sales_have(given: Given, column: str) -> bool:
    """Sales have their own columns, and those of a file of properties."""
    return given.has_column("sales", column) or given.has_column("properties", column)


def sales_column(column: str) -> Requirement:
    return Requirement(f"a {column} column in [[sales]]", lambda given: sales_have(given, column))


def _sales_have_ids(given: Given) -> bool:
    """A file that cannot be read yet, as before its download, is taken to have them."""
    files = given.files("sales")
    return not files or any(file.places.keys() & {"property_id", "legals_id"} for file in files)


HOME_IDS = Requirement("a property_id column in [[sales]]", _sales_have_ids)
