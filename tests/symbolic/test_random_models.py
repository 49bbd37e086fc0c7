"""Seeded random compartmental models, typed with meaningless names in a random order."""

import random

import numpy as np
import pytest
from helpers import numeric_jacobian, vector_field
from pytest import approx
from scipy.integrate import solve_ivp

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore:Some equilibria have no formula")


def random_model(seed):
    """The model, its infected states, and R0 from F and V as they were built."""
    draw = random.Random(seed)
    names = [f"x{i}" for i in draw.sample(range(10, 99), 9)]
    susceptible, infected = names[: draw.randint(1, 2)], names[2 : 2 + draw.randint(1, 4)]
    recovered, values, flows = names[-1], {}, []
    everyone = [*susceptible, *infected, recovered]
    F, V = np.zeros((2, len(infected), len(infected)))

    def rate(low, high):
        values[name := f"p{len(values)}"] = round(draw.uniform(low, high), 3)
        return name, values[name]

    death, mu = rate(0.02, 0.1)
    sizes = {}
    for state in susceptible:
        births, value = rate(0.5, 2)
        flows.append(f"-> {state}: {births}")
        sizes[state] = value / mu
    flows += [f"{state} -> : {death}*{state}" for state in everyone]
    V += mu * np.eye(len(infected))
    divisor, scale = draw.choice(
        [
            ("", 1),
            (f"/({' + '.join(everyone)})", sum(sizes.values())),
            (f"/(1 + {infected[-1]})", 1),
        ]
    )
    for state in susceptible:
        for j in {len(infected) - 1, draw.randrange(len(infected))}:
            i = 0 if j == len(infected) - 1 else draw.randrange(len(infected))
            name, value = rate(0.05, 0.6)
            factor = round(scale / sum(sizes.values()), 4)
            flows.append(
                f"{state} -> {infected[i]}: {factor}*{name}*{state}*{infected[j]}{divisor}"
            )
            F[i, j] += factor * value * sizes[state] / scale
    moves = [(j, j + 1) for j in range(len(infected) - 1)]
    moves += [(j, i) for j in range(len(infected)) for i in range(j) if draw.random() < 0.25]
    for j, i in moves:
        name, value = rate(0.1, 0.6)
        flows.append(f"{infected[j]} -> {infected[i]}: {name}*{infected[j]}")
        V[j, j], V[i, j] = V[j, j] + value, V[i, j] - value
    name, value = rate(0.1, 0.5)
    flows.append(f"{infected[-1]} -> {recovered}: {name}*{infected[-1]}")
    V[-1, -1] += value
    if draw.random() < 0.5:
        flows.append(f"{recovered} -> {susceptible[0]}: {rate(0.01, 0.2)[0]}*{recovered}")
    draw.shuffle(flows)
    text = "\n".join([*flows, *(f"{name} = {value}" for name, value in values.items())])
    return wb.parse(text), set(infected), np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max()


@pytest.mark.parametrize("seed", range(60))
def test_r0_is_below_one_exactly_when_the_disease_free_point_is_stable(seed):
    model, infected, expected = random_model(seed)
    number = wb.r0(model)
    assert set(map(str, number.infected)) == infected
    assert number.value == approx(expected, rel=1e-10)
    growth = np.linalg.eigvals(numeric_jacobian(model, number.equilibrium.values)).real.max()
    assert (number.value < 1) == (growth < 0)
    assert wb.stability(model, number.equilibrium).verdict == (
        "stable" if growth < 0 else "unstable"
    )


def test_the_random_models_fall_on_both_sides():
    assert 15 <= sum(random_model(seed)[2] < 1 for seed in range(60)) <= 45


@pytest.mark.parametrize("seed", range(100, 120))
def test_where_a_long_run_ends_is_among_the_equilibria(seed):
    model, _, _ = random_model(seed)
    field = vector_field(model)
    start = np.full(len(model.states), 2.0)
    end = solve_ivp(lambda _, y: field(y), (0, 50_000), start, "LSODA", rtol=1e-10, atol=1e-12).y[
        :, -1
    ]
    points = [list(point.values.values()) for point in wb.equilibria(model) if point.feasible]
    assert any(point == approx(end, rel=1e-5, abs=1e-7) for point in points)
