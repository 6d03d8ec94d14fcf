import pytest

from solvencia.contracts import contract
from solvencia.settings.workspace import Workspace


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replicates", "replicats", "no setting `reserving.replicats`. Write 'replicates'"),
        ('kind = "life"', 'kind = "life"\nmcr_flor = 1', "Write 'mcr_floor'"),
        ("[reserving]", "[reservin]", "Write 'reserving'"),
        ('currency = "USD"', "", "`subsidiaries.danni.currency` is missing"),
        ("subsidiaries.vita", 'subsidiaries."../vita"', "should match pattern"),
        ("subsidiaries.vita", "subsidiaries.group", "ids of their own"),
        ("500", '"500"', "`reserving.replicates`: Input should be a valid integer"),
        ("[group]", "[group", "at line 1"),
    ],
)
def test_a_mistake_in_the_settings_is_named(group, old, new, message):
    group.edit("solvencia.toml", old, new)
    result = group.command("check")
    assert result.exit_code == 3
    assert message in result.stderr


def test_no_engine_setting_reaches_the_lake(group):
    group.edit("solvencia.toml", 'kind = "local"', 'kind = "local"\nspark = { "a.token" = "hush" }')
    group.close("--entity", "vita")
    (run,) = group.show("runs", "--entity", "vita")
    assert "replicates" in run["settings"]
    assert "hush" not in str(run)


HOLDING = '[subsidiaries.top]\nkind = "holding"\ncurrency = "EUR"\n'
METHOD_2 = 'treatment = "deduction_and_aggregation"'


@pytest.mark.parametrize(
    ("vita", "danni", "message"),
    [
        ("owners.danni = 0.5", "owners.vita = 0.5", "circle: vita owns danni owns vita"),
        ("owners.top = 1", "owners.danni = 0.1", "circle: danni owns danni"),
        ("owners.top = 1", "owners = { top = 0.7, vita = 0.4 }", "owners hold 110% of it"),
        ("owners.top = 1", "owners.top = 80", "`subsidiaries.danni.owners.top`: Input should be"),
        ("owners.top = 1", "owners.vida = 1", "not a member. Write 'vita'"),
        ("owners.top = 1", "", "only the parent may be without owners, and danni, top all are"),
        (f"owners.top = 1\n{METHOD_2}", "owners.vita = 1", "cannot have the treatment full"),
        ("owners.top = 1", 'delivers = "figures"', "consolidation needs its books or a package"),
        ("owners.top = 1", 'treatment = "other_financial"', "goes with treatment"),
        ('owners.top = 1\nname = "Danni"', "owners.top = 1", "stands for two members"),
        ('delivers = "package"\ntax_rate = 0.2', "", "closed elsewhere has no use for tax_rate"),
    ],
)
def test_a_structure_that_cannot_be_is_refused(group, vita, danni, message):
    group.append("solvencia.toml", HOLDING)
    group.set("vita", vita)
    group.set("danni", danni)
    assert message in group.refusal("check")


def test_the_group_takes_its_accounts_only_from_a_source_that_names_it(group):
    table = contract("statutory_balance")

    def folders():
        settings = Workspace.open(group.folder).settings
        found = (settings.source_of(table, e, "quarterly") for e in ("vita", "group"))
        return [each and str(each.folder) for each in found]

    source = '[[sources]]\ntable = "statutory_balance"\n'
    group.append("solvencia.toml", f'{source}folder = "ledgers"\n')
    assert folders() == ["ledgers", None]
    group.append("solvencia.toml", f'{source}entity = "group"\nfolder = "consolidated"\n')
    assert folders() == ["ledgers", "consolidated"]
