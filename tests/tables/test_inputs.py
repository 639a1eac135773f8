import pytest

import bspce_jax as bp
from bspce_jax._io.tables import read_inputs

EVERY_KIND = """
porosity = {distribution = "uniform", lower = 0.1, upper = 0.3}
"flow rate" = {distribution = "Normal", mean = 5, std = 2}
k = {distribution = "lognormal", mean = 3, std = 1}
inline = {distribution = "empirical", samples = [0, 1, 2.5], weights = [1, 2, 1]}
bare = {distribution = "empirical", file = "bare.txt"}
named = {distribution = "empirical", file = "wells.csv", column = "depth", decimal = ","}
known = {distribution = "moments", raw_moments = [1, 0, 1, 0, 3]}
shape = {distribution = "beta", a = 2, b = 6, scale = 4}
count = {distribution = "poisson", mu = 3}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "bare.txt").write_text("0.5\n1.5\n4\n")
    (tmp_path / "wells.csv").write_text("Depth;age\n1.200;1\n900;2\n")
    return tmp_path / "inputs.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_kind_of_marginal(path, encoding):
    path.write_text(EVERY_KIND, encoding=encoding)
    inputs = read_inputs(path)
    assert list(inputs)[:3] == ["porosity", "flow rate", "k"]
    assert inputs["porosity"] == bp.Uniform(0.1, 0.3)
    assert inputs["flow rate"] == bp.Normal(5, 2)
    assert inputs["k"] == bp.LogNormal(3, 1)
    assert inputs["inline"].samples.tolist() == [0, 1, 2.5]
    assert inputs["inline"].weights.tolist() == [1, 2, 1]
    assert inputs["bare"].samples.tolist() == [0.5, 1.5, 4]
    assert inputs["named"].samples.tolist() == [1200, 900]
    assert inputs["known"].raw_moments.tolist() == [1, 0, 1, 0, 3]
    assert (inputs["shape"].mean(), inputs["count"].var()) == pytest.approx((1, 3))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("lower = 0", "needs the key distribution"),
        ('distribution = "unifrom"', "did you mean 'uniform'"),
        ('distribution = "uniform"\nlower = 0\nuper = 1', "'uper' .did you mean 'upper'"),
        ('distribution = "uniform"\nlower = 0', "needs the key 'upper'"),
        ('distribution = "uniform"\nlower = 1\nupper = 0', "lower must be below upper"),
        ('distribution = "normal"\nmean = "1"\nstd = 1', "mean must be a number"),
        ('distribution = "normal"\nmean = 0,5', "'mean = 0,5' is not valid TOML"),
        ('distribution = "gamma"', "needs the key 'a'"),
        ('distribution = "gamma"\na = -1', "a = -1 is outside"),
        ('distribution = "empirical"', "either the key 'samples' or"),
        ('distribution = "empirical"\nsamples = [1, true]', r"samples\[1\]"),
        ('distribution = "empirical"\nfile = 3', "file must be text"),
        ('distribution = "empirical"\nfile = "C:\\data"', "forward slashes"),
        ('distribution = "empirical"\nfile = "absent.csv"', "absent.csv: cannot be read"),
        ('distribution = "empirical"\nfile = "wells.csv"', "pass the key decimal"),
        ('distribution = "empirical"\nfile = "wells.csv"\ndecimal = ","', "key 'column'"),
    ],
)
def test_errors_name_the_table_and_the_key(path, body, message):
    path.write_text(f"[x]\n{body}\n")
    with pytest.raises(ValueError, match=rf"inputs.toml: \[x\]: .*{message}"):
        read_inputs(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no inputs"),
        ('distribution = "normal"', "'distribution' is not a table"),
        ("[flow rate]", "straight quotes"),
        ("[x]\n[x]", "each table and key once"),
        ('[a.b]\ndistribution = "norm"', "a name with a dot needs quotes"),
    ],
)
def test_errors_in_the_layout(path, text, message):
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        read_inputs(path)
