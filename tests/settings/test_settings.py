import pytest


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
