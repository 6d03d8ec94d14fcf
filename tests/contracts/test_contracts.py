from solvencia.contracts import contracts
from solvencia.contracts.reference import pages
from tests.support import REPOSITORY

FAMILIES = ("inputs", "results", "lake")


def test_the_manuals_tables_are_those_of_the_contracts():
    for name, text in pages().items():
        assert (REPOSITORY / "docs" / name).read_text() == text, "run `make docs`"


def test_each_input_table_has_one_suite():
    assert {path.stem for path in REPOSITORY.glob("quality/*")} == set(contracts("inputs"))


def test_names_are_unique_and_keys_and_references_exist():
    tables = [table for family in FAMILIES for table in contracts(family).values()]
    assert len({table.name for table in tables}) == len(tables)
    for table in tables:
        names = table.lake_schema.names
        assert len(set(names)) == len(names), table.name
        assert set(table.key) <= set(table.names), table.name
        for column in table.columns:
            assert column.meaning, (table.name, column.name)
            if column.references:
                target, name = column.references.split(".")
                assert name in contracts("inputs")[target].names
