import pytest

from support import close, number, refusal

P, Q = 0.9, 0.1
MODULES = ("redundancy", "storage", "distributed", "safety")
IMPORTS = "".join(f'import "std/{name}" as {name}\n' for name in MODULES) + "let p = works(0.9)\n"
ZONE = 0.8 * (1 - Q**2)
BLOCKS = {
    "redundancy.n_plus_m(3, 1, p)": P**4 + 4 * P**3 * Q,
    "redundancy.n_plus_m(1, 1, storage.raid1(2, p))": 1 - Q**4,
    "redundancy.triple_modular(p, voter: works(0.99))": 0.99 * (3 * P**2 - 2 * P**3),
    "redundancy.bridge(p)": 2 * P**2 + 2 * P**3 - 5 * P**4 + 2 * P**5,
    "redundancy.bridge(p, middle: works(0))": 1 - (1 - P**2) ** 2,
    "redundancy.dual_feed(p)": 1 - Q**2,
    "redundancy.dual_feed(p, path: works(0.8), transfer: works(0.7))": 0.7 * (1 - 0.28**2),
    "storage.raid1(3, p)": 1 - Q**3,
    "storage.raid5(5, p)": P**5 + 5 * P**4 * Q,
    "storage.raid6(6, p)": P**6 + 6 * P**5 * Q + 15 * P**4 * Q**2,
    "storage.raid5(1, p)": P,
    "storage.raid6(2, p)": 1 - Q**2,
    "storage.raid10(6, p)": (1 - Q**2) ** 3,
    "storage.erasure_coded(2, 3, p)": 1 - Q**5 - 5 * P * Q**4,
    "distributed.quorum(1, p)": P,
    "distributed.quorum(4, p)": P**4 + 4 * P**3 * Q,
    "distributed.quorum(5, p)": P**5 + 5 * P**4 * Q + 10 * P**3 * Q**2,
    "distributed.replicas(3, 2, p, outage: works(0.8))": 1 - (1 - ZONE) ** 3,
    "distributed.replicas(2, 2, p, outage: works(0.8), needed: 3)": 0.64 * (P**4 + 4 * P**3 * Q),
    "safety.voted_1oo1(p)": P,
    "safety.voted_1oo2(p, beta: 0.2)": 0.98 * (1 - 0.08**2),
    "safety.voted_2oo3(p, beta: 0.2)": 0.98 * (3 * 0.92**2 - 2 * 0.92**3),
}


@pytest.mark.parametrize("call", BLOCKS)
def test_each_block_matches_its_closed_form(call):
    assert number(f"{IMPORTS}component x = {call}", "reliability(x)") == close(BLOCKS[call])


def test_raid10_needs_whole_pairs():
    assert "whole number" in refusal(f"{IMPORTS}component x = storage.raid10(5, p)").title


@pytest.mark.parametrize(("block", "pairs"), [("voted_1oo2", 1), ("voted_2oo3", 3)])
def test_votes_match_the_first_order_formulas(block, pairs):
    model = f"{IMPORTS}component x = safety.{block}(tested(100 FIT, 1 yr), beta: 0.1%)"
    exposure = 8760e-7
    expected = pairs * (0.999 * exposure) ** 2 / 3 + 0.001 * exposure / 2
    assert number(model, "unavailability(x)") == close(expected, 1e-3)


@pytest.mark.parametrize("level", [1, 2, 3, 4])
def test_a_level_ends_just_below_its_limit(level):
    worse = f"SIL {level - 1}" if level > 1 else "no SIL"
    limits = {"low_demand": f"1e-{level}", "high_demand": f"1e-{level + 4} per h"}
    for bands, limit in limits.items():
        assert number(IMPORTS, f'band(0.99 * {limit}, safety.{bands}) == "SIL {level}"')
        assert number(IMPORTS, f'band({limit}, safety.{bands}) == "{worse}"')
    assert number(IMPORTS, f"safety.sil{level}") == close(10.0**-level)
