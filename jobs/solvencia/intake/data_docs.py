"""A run's checks as a page of Great Expectations' Data Docs. It quotes no row."""

import html
import re
from collections.abc import Iterable, Mapping
from typing import Any

from solvencia.intake.quality import great_expectations

# The page would fetch its scripts and styles from other sites. It gets these few rules instead.
_FETCHED = re.compile(r"<script\b.*?</script>|<(link|img)\b[^>]*>|<footer\b.*?</footer>", re.DOTALL)
# They lead to pages of a site that is not there.
_LINK = re.compile(r'(?<=<a)([^>]*? )href="[^#"][^"]*"')
_HEAD = """<head>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
html body { font: 15px system-ui, sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em }
nav, [data-toggle=collapse], .ge-navigation-sidebar-container,
.modal, .btn, .sticky { display: none !important }
table { border-collapse: collapse; width: 100% }
th, td { border-top: 1px solid #ddd; padding: .3em .6em; text-align: left; vertical-align: top }
h5 { font-size: 1.25em; margin: 1.4em 0 .4em !important }
.text-danger { color: #b00020 }
.text-success { color: #1b6e2d }
.fa-times::before { content: "\\2717"; font-style: normal }
.fa-check-circle::before { content: "\\2713"; font-style: normal }
</style>"""


def data_docs(title: str, run_id: str, results: Iterable[Mapping[str, Any]]) -> str:
    """From rows of `check_results`. Those that were skipped are left out, and failures go first."""
    gx = great_expectations()
    from great_expectations.render.renderer.page_renderer import ValidationResultsPageRenderer
    from great_expectations.render.view.view import DefaultJinjaPageView

    shown = [_result(each) for each in results if each["outcome"] != "skipped"]
    passed = sum(each.success for each in shown)
    validation = gx.core.ExpectationSuiteValidationResult(
        success=passed == len(shown),
        results=sorted(shown, key=lambda each: each.success),
        suite_name=title,
        statistics={
            "evaluated_expectations": len(shown),
            "successful_expectations": passed,
            "unsuccessful_expectations": len(shown) - passed,
            "success_percent": 100 * passed / max(len(shown), 1),
        },
        meta={
            "run_id": gx.core.RunIdentifier(run_id),
            "expectation_suite_name": title,
            "great_expectations_version": gx.__version__,
            "active_batch_definition": {"data_asset_name": "all delivered tables"},
        },
    )
    document = ValidationResultsPageRenderer().render(validation)
    page = DefaultJinjaPageView().render(document, show_how_to_buttons=False)  # type: ignore[no-untyped-call]
    return _LINK.sub("", _FETCHED.sub("", page)).replace("<head>", _HEAD, 1)


def _result(row: Mapping[str, Any]) -> Any:
    gx, failed = great_expectations(), row["outcome"] != "passed"
    verdict = f"{row['outcome'].upper()}, {row['severity']}" if failed else "none found"
    # It would take these for markup, and for placeholders of its own.
    text = html.escape(f"{row['check']}: {row['finding']} ({verdict})")
    text = re.sub(r"[${}*_`\[\]\\]", lambda sign: f"&#{ord(sign[0])};", text)
    table = row["check"].partition(".")[0]
    configuration = gx.expectations.expectation_configuration.ExpectationConfiguration(
        "expect_column_values_to_be_in_set",  # only its description is shown
        {"column": f"Findings in {table}" if failed else table, "value_set": []},
        description=text,
    )
    rows = max(row["table_rows"], row["findings"], 1)
    counts = {
        "element_count": rows,
        "unexpected_count": row["findings"],
        "unexpected_percent": 100 * row["findings"] / rows,
    }
    return gx.core.ExpectationValidationResult(not failed, configuration, counts)
