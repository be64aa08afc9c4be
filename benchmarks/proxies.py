"""A whole proxy study of a million scenarios, against only drawing them and evaluating the formulas in plain numpy."""

from benchmarks.harness import medians
from tests.core.capital import plain
from tests.samples import calculate, request_of

SCENARIOS = 1_000_000


def main() -> None:
    request = request_of("proxy-models", {"scenarios": SCENARIOS, "balance_sheet.compare_variants": False})
    work = {
        "ours": lambda: calculate("/v1/proxy-fits", request),
        "numpy": lambda: plain.own_funds(request["balance_sheet"], plain.draws(request, SCENARIOS, seed=0)),
    }
    ours, baseline = medians(work, 9).values()
    print(f"Proxy study {ours:.3f} s, plain numpy {baseline:.3f} s: {ours / baseline:.2f} times as long")


if __name__ == "__main__":
    main()
