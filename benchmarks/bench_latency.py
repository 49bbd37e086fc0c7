"""From the text of a model never seen before to its trajectory, in a running process."""

import statistics
import time

from timing import duration, finish, heading, target

import workbench as wb

OPERATORS = (wb.Caputo(1), wb.Caputo(0.9))


def new_text(stages: int, number: int) -> str:
    """An SEIR model with stages of latency. The number makes its equations unlike any before."""
    last = f"E{stages}"
    lines = [
        f"S' = mu N - beta S I/(N + {number} I) - mu S",
        f"E1' = beta S I/(N + {number} I) - (sigma + mu) E1",
        *(f"E{k}' = sigma E{k - 1} - (sigma + mu) E{k}" for k in range(2, stages + 1)),
        f"I' = sigma {last} - (gamma + mu) I",
        "R' = gamma I - mu R",
        "N = S + I + R + " + " + ".join(f"E{k}" for k in range(1, stages + 1)),
        f"beta = 0.5, sigma = {stages}/5, gamma = 0.1, mu = 1e-4, S(0) = 1e6, I(0) = 10",
    ]
    return "\n".join(lines)


def seconds_to_solve(text: str, operator: wb.Caputo) -> float:
    begun = time.perf_counter()
    wb.solve(wb.parse(text), 300, operator)
    return time.perf_counter() - begun


if __name__ == "__main__":
    heading("A new model")
    for operator in OPERATORS:
        seconds_to_solve(new_text(2, 1), operator)
    numbers = iter(range(2, 100))
    for stages in 1, 7:
        for operator in OPERATORS:
            seconds = statistics.median(
                seconds_to_solve(new_text(stages, next(numbers)), operator) for _ in range(5)
            )
            what = f"{stages + 3} states at order {operator.q:g}"
            print(f"{what}: {duration(seconds)}")
            target(f"seconds for {what}", seconds, at_most=0.5)
    finish()
