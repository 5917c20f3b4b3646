from tests.oracles import by_big_integer_flow, by_enumeration, random_case, some_features


def test_the_two_oracles_agree_on_a_mix_of_feasible_and_infeasible_cases():
    infeasible = 0
    for seed in range(400):
        case = random_case(seed, features=some_features(seed))
        values = by_enumeration(case)
        assert by_big_integer_flow(case) == values, seed
        infeasible += values is None
    assert 20 < infeasible < 200
