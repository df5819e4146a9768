"""What seven ratings add to the example's whole run, in CPU time and in memory."""

import resource
import tempfile

from common import DATE, EXAMPLE, EXAMPLES, measured_command, print_table

TABLES = EXAMPLES / "eur-credit-2023-03-31"
CREDIT = f"""
[credit.corporate]
model = "migration"
transitions = "../{TABLES.name}/transitions_sp_1981_2016.csv"
spreads = "../{TABLES.name}/market/{{date}}/derived_corporate_spreads.csv"
"""


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measured(config, scenarios):
    with tempfile.TemporaryDirectory() as out:
        before, size = cpu_seconds(), f"simulation.scenarios={scenarios}"
        _, peak = measured_command("run", config, "--date", DATE, "--out", out, "--direct", "--set", size)
    return f"{scenarios:,}", f"{cpu_seconds() - before:.1f}", f"{peak:.0f}"


def main():
    with_credit = EXAMPLE.with_name("with_credit.toml")
    with_credit.write_text(EXAMPLE.read_text(encoding="utf-8") + CREDIT, encoding="utf-8")
    measured(with_credit, 1000)  # compiles the kernels
    cases = (("None", EXAMPLE, 1000), ("Seven ratings", with_credit, 1000), ("Seven ratings", with_credit, 10_000))
    rows = [(title, *measured(config, scenarios)) for title, config, scenarios in cases]
    print_table(("Credit", "Scenarios", "CPU seconds", "Peak MB"), rows)


if __name__ == "__main__":
    main()
