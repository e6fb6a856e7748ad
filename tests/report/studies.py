"""The config of the report that these tests read: a study for each case that its text has to fit."""

AWKWARD = ["<b>x</b>", "$a_$", "=1+1", r"\input{a}&%"]
THAI = "การเปรียบเทียบวิธีประมาณค่าสัมประสิทธิ์การถดถอยเมื่อข้อมูลมีค่าผิดปกติและค่าสูญหาย"
OWN_CODE = '''
def wavy(rng, n):
    """A line with <i>normal</i> errors."""
    x = rng.normal(size=(n, 1))
    return {"x": x, "y": 1 + 2 * x[:, 0] + rng.normal(size=n), "coef": [1, 2]}
'''
TRIAL = {
    "title": THAI,
    "generate": {
        "model": "linear",
        "parameters": {"effect": 0.5},
        "covariates": {
            "age": {"distribution": "normal", "mean": 50, "sd": 10},
            "treated": {"distribution": "bernoulli", "probability": "expit((age - 50) / 10)"},
            "site": {"distribution": "categorical", "levels": {"north": 0.5, "south": 0.3, "west": 0.2}},
        },
        "mean": "1 + effect * treated + 0.02 * age + 0.3 * (site == 'west')",
        "sigma": "1 + 0.5 * treated",
        "errors": {"distribution": "t", "df": 5},
    },
    "formula": "y ~ age + treated + site",
    "estimands": ["treated"],
    "inject": [
        {"defect": "outliers", "fraction": 0.1},
        {"defect": "missing", "variable": "age", "probability": "expit(-2 + 0.1 * y)"},
    ],
    "vary": {"effect": [0, 0.5], "size": {"small": {"n": 100, "errors.df": 3}, "large": {"n": 150, "errors.df": 10}}},
    "methods": ["ols", {"method": "huber", "label": "ฮูเบอร์"}, {"method": "ols", "before_damage": True}],
}
RARE = {
    "replications": 400,
    "generate": {
        "model": "linear",
        "n": 20,
        "covariates": {
            "dose": {"distribution": "normal"},
            "site": {"distribution": "categorical", "levels": {"a": 0.9, "b": 0.1}},
        },
        "mean": "exp(dose / 2) + (site == 'b')",
    },
    "inject": [
        {"defect": "missing", "name": "lose_dose", "variable": "dose", "probability": 0.2},
        {"defect": "missing", "name": "lose_site", "variable": "site", "probability": 0.05},
        {"defect": "censoring", "side": "left", "limit": 0.5},
    ],
    "methods": ["complete_case", "tobit"],
}
CONFIG = {
    "title": "<script>alert(1)</script>",
    "replications": 100,
    "studies": {
        "trial": TRIAL,
        "rare": RARE,
        "awkward": {
            "title": "<b>x</b> & $a_$",
            "generate": {"model": "linear", "p": 2},
            "inject": {"defect": "outliers", "fraction": 0.1},
            "vary": {"n": [20, 40]},
            "methods": ["ols", *({"method": "huber", "c": c, "label": label} for c, label in enumerate(AWKWARD, 1))],
        },
        "alone": {"generate": {"model": "report_generators:wavy"}, "vary": {"n": [20, 40]}, "methods": ["ols"]},
        "tests": {
            "generate": {"model": "linear", "n": 60, "parameters": {"bend": 0}, "mean": "x1 + bend * x1^2"},
            "vary": {"bend": [0, 0.3]},
            "methods": ["rainbow", "reset"],
        },
    },
}
