import json

from solvencia import make_triangle
from tests.support import solvencia

# Taylor and Ashe (1983), cumulative, as printed in Mack (1993), table 1.
TAYLOR_ASHE = [
    [357848, 1124788, 1735330, 2218270, 2745596, 3319994, 3466336, 3606286, 3833515, 3901463],
    [352118, 1236139, 2170033, 3353322, 3799067, 4120063, 4647867, 4914039, 5339085],
    [290507, 1292306, 2218525, 3235179, 3985995, 4132918, 4628910, 4909315],
    [310608, 1418858, 2195047, 3757447, 4029929, 4381982, 4588268],
    [443160, 1136350, 2128333, 2897821, 3402672, 3873311],
    [396132, 1333217, 2180715, 2985752, 3691712],
    [440832, 1288463, 2419861, 3483130],
    [359480, 1421128, 2864498],
    [376686, 1363294],
    [344014],
]

# Small enough for a calculator: factors 494/330, 378/326 and 1.05; reserve 153.3673.
SMALL = [[100, 150, 180, 189], [110, 176, 198], [120, 168], [130]]


def cells(rows, first_origin=2021):
    """Origin, development and amount of each cell that is not None."""
    return [
        (first_origin + origin, development + 1, amount)
        for origin, row in enumerate(rows)
        for development, amount in enumerate(row)
        if amount is not None
    ]


def triangle(rows, cumulative=True):
    return make_triangle(*zip(*cells(rows), strict=True), cumulative=cumulative)


def as_csv(rows, column="cumulative"):
    lines = [",".join(map(str, cell)) for cell in cells(rows)]
    return "\n".join([f"origin,development,{column}", *lines, ""])


def flat(rows):
    return [each for row in rows for each in row]


def printed(*arguments):
    """What a command prints as JSON."""
    result = solvencia(*arguments, "--format", "json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def reserve(*arguments):
    return printed("reserve", *arguments)


def column(answer, name):
    return [each[name] for each in answer["by_origin"]]


def said(answer, words):
    return any(words in note for note in answer["notes"])
