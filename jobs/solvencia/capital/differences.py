"""What supplied charges and adjustments change, carried over to a part or to a larger whole."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from solvencia.capital.tree import NO_CHARGE, Charge, Supplied


@dataclass(frozen=True)
class Differences:
    """`by_module` holds what is added to each of the `calculated` charges."""

    by_module: Mapping[str, Charge]
    calculated: Mapping[str, Charge]

    @classmethod
    def of(
        cls, supplied: Supplied, used: Mapping[str, Charge], calculated: Mapping[str, Charge]
    ) -> "Differences":
        replaced = {
            name: Charge(used[name].gross - each.gross, used[name].net - each.net, "supplied")
            for name, each in calculated.items()
            if name in supplied.charges
        }
        return cls({**supplied.adjustments, **replaced}, calculated)

    def for_part(self, part: Mapping[str, Charge], share: Callable[[str], float]) -> Supplied:
        """A reduction lowers the part's calculated charge in proportion. Of an addition to a
        module, the part takes its `share`."""

        def own(difference: float, whole: float, of_part: float, module: str) -> float:
            return difference * (of_part / whole if difference * whole < 0 else share(module))

        adjustments = {}
        for module, each in self.by_module.items():
            whole, of_part = self.calculated.get(module, NO_CHARGE), part.get(module, NO_CHARGE)
            if share(module) or of_part.gross:
                gross = own(each.gross, whole.gross, of_part.gross, module)
                net = own(each.net, whole.net, of_part.net, module)
                adjustments[module] = Charge(gross, net, "supplied")
        return Supplied(adjustments=adjustments)
