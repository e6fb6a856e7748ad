# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Three published simulation studies. Run them with `make published`; docs/published.md compares the figures.
title: Three published simulation studies
seed: 2026
replications: 10000

studies:
  van_buuren:
    title: Imputation of y or of x (van Buuren, Flexible Imputation of Missing Data, 2nd edition, Tables 3.1 and 3.2)
    generate:
      model: linear
      n: 50
      covariates:
        x: {distribution: normal, mean: 5, sd: 3}
      mean: 5.49 - 0.29 * x
      sigma: 0.86
    inject: {defect: missing, probability: 0.5}
    vary:
      variable: [y, x]
    methods:
      - {method: ols, label: complete cases}
      - {method: ols, label: norm.predict, impute: norm.predict, imputations: 5}
      - {method: ols, label: norm.nob, impute: norm.nob, imputations: 5}
      - {method: ols, label: norm, impute: norm, imputations: 5}
      - {method: ols, label: norm.boot, impute: norm.boot, imputations: 5}

  angrist_pischke:
    title: Robust standard errors in a small sample (Angrist and Pischke, Mostly Harmless Econometrics, Table 8.1.1)
    replications: 25000
    generate:
      model: linear
      n: 30
      parameters: {control_sd: 1}
      covariates:
        d: row <= 3
      mean: 0
      sigma: where(d, 1, control_sd)
    vary:
      control_sd: [0.5, 1]
    methods: [ols, {method: ols, se: hc0}, {method: ols, se: hc3}]

  baissa_rainey:
    title: Least squares under other errors (Baissa and Rainey, When BLUE Is Not Best)
    generate:
      model: linear
      n: 100
      p: 3
      fixed_covariates: true
      mean: x1 + x2 + x3
    estimands: [x1]
    vary:
      law:
        Laplace: {errors: {distribution: laplace}}
        t10: {errors: {distribution: t, df: 10}}
        logistic: {errors: {distribution: logistic}}
        uniform: {errors: {distribution: uniform, low: -1, high: 1}}
        normal: {errors: {distribution: normal}}
    methods: [ols, tukey, lad]
