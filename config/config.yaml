# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Every key is explained in config/README.md.
title: Regression on imperfect data
seed: 2026
replications: 1000
alpha: 0.05

studies:
  outliers:
    title: Outliers in the response and at leverage points
    generate: {model: linear, p: 3}
    inject: {defect: outliers, size: 10}
    vary:
      n: [20, 50, 100]
      fraction: [0, 0.05, 0.1, 0.2]
      where: [response, leverage]
    methods: &robust
      - ols # the first method is the baseline for `efficiency`
      - huber
      - tukey
      - bi_huber
      - bi_tukey
      - {method: mm, subsamples: 50} # with 20% outliers and p = 3, about 20 of them are clean

  heavy_tails:
    title: Heavy-tailed and skewed errors
    generate: {model: linear, p: 3, n: 50}
    vary:
      errors: [normal, laplace, t3, contaminated, lognormal, cauchy]
    methods: *robust

  unequal_errors:
    title: Unequal variance and correlated errors
    generate: {model: linear, n: 50, covariates: grid, x_range: [0, 4]}
    vary:
      heteroscedasticity: [0, 1, 2]
      rho: [0, 0.4, 0.8]
    methods:
      - ols
      - {method: ols, se: hc3}
      - {method: ols, se: hac}
      - wls # these two are given the true variances, which real data do not come with
      - gls

  missing_simple:
    title: Missing values in simple regression
    generate: {model: linear, p: 1}
    inject: {defect: missing, x_fraction: 0.15}
    vary:
      n: [30, 100]
      y_fraction: [0.1, 0.3]
      mechanism: [mcar, mar, mnar]
      slope: [0, 0.5, 2] # 0 gives the size of the F test
    methods:
      - complete_case
      - classical_ls
      - zero_order
      - modified_zero_order
      - first_order
      - two_stage
      - mixed
      - em
      - &imputation {method: multiple_imputation, imputations: 10, cycles: 5}

  missing_multiple:
    title: Missing values in multiple regression
    generate: {model: linear, p: 3, n: 60, correlation: 0.3}
    inject: {defect: missing, y_fraction: 0.1}
    vary:
      x_fraction: [0.1, 0.3]
      mechanism: [mcar, mar, mnar]
      slope: [0, 1]
    methods: [complete_case, classical_ls, zero_order, mixed, em, *imputation]

  rare_events_grouped:
    title: Oversampled events, grouped counts
    generate: {model: logistic, trials: 50, slope: 0.5}
    inject: {defect: case_control, sample_prevalence: 0.5}
    vary:
      n: [30, 60]
      p: [3, 5, 7]
      prevalence: [0.02, 0.1]
    methods: &logistic
      - logistic_mle
      - logistic_weighted
      - logistic_prior
      - king_zeng
      - firth
      - {method: firth, se: profile}
      - flac

  rare_events_binary:
    title: Oversampled events, 0/1 outcomes
    generate: {model: logistic, slope: 0.5, prevalence: 0.1}
    inject: {defect: case_control}
    vary:
      n: [200, 400]
      p: [3, 5, 7]
      sample_prevalence: [0.2, 0.5]
    methods: *logistic

  censoring:
    title: A right-censored response
    generate: {model: linear, p: 1}
    inject: {defect: censoring}
    vary:
      n: [30, 100]
      fraction: [0.1, 0.25, 0.5]
      scheme: [type1, type2, random]
      errors: [normal, lognormal]
    methods: [ols, miller, buckley_james, tobit]

  lack_of_fit:
    title: Lack of fit, a sine departure
    generate: {model: linear, intercept: 0, covariates: clustered, x_range: [0, 8.8], departure: sine}
    vary:
      amplitude: [0, 0.8, 1.6, 2.4, 3.2]
      n: [25, 50]
    methods: &tests # pure_error needs repeated x, which this design has not got
      - draper_smith
      - su_yang
      - {method: miller_neill, draws: 99999}
      - known_variance
      - green
      - shillington
      - rainbow
      - neill_johnson
      - spline
      - joglekar
      - christensen_1989
      - christensen_1991
      - reset

  lack_of_fit_quadratic:
    title: Lack of fit, a quadratic departure
    generate: {model: linear, intercept: 0, covariates: clustered, x_range: [0, 8.8], departure: quadratic}
    vary:
      amplitude: [0, 0.25, 0.5, 0.75, 1]
      n: [25, 100]
    methods: *tests

  # The next three state their own covariates and defects: see docs/study-language.md.
  outliers_and_missing:
    title: Outliers and a missing covariate together
    generate:
      model: linear
      n: 100
      covariates:
        dose: {distribution: normal}
        age: {distribution: normal}
      correlation: 0.4
      mean: 1 + dose + 0.5 * age
    inject:
      - {defect: outliers, size: 8}
      - {defect: missing, variable: age}
    vary:
      fraction: [0, 0.1]
      loss:
        by_dose: {missing.probability: "expit(-1 + dose)"}
        by_response: {missing.probability: "expit(-2 + 0.7 * y)"}
    methods:
      - ols # without `impute`, a method fits the complete rows
      - {method: ols, impute: pmm, imputations: 5}
      - {method: mm, subsamples: 50}
      - {method: mm, subsamples: 50, impute: pmm, imputations: 5}
      - {method: ols, before_damage: true}

  missing_confounder:
    title: A logistic model with a missing binary covariate
    generate:
      model: logistic
      covariates:
        smoker: {distribution: bernoulli, probability: 0.4}
        exposed: {distribution: bernoulli, probability: "expit(-0.5 + smoker)"}
      logit: -1.2 + 0.7 * exposed + smoker
    estimands: [exposed]
    inject: {defect: missing, variable: smoker}
    vary:
      n: [100, 400]
      loss:
        at_random: {missing.probability: 0.3}
        exposed_cases: {missing.probability: "expit(-1.5 + 2 * y * exposed)"}
    methods:
      - logistic_mle
      - firth
      - {method: firth, impute: pmm, imputations: 10}
      - {method: firth, before_damage: true}

  detection_limit:
    title: A response with a limit of detection
    generate:
      model: linear
      n: 100
      covariates:
        exposure: {distribution: normal}
      mean: 0.5 * exposure # y is the logarithm of a concentration
    inject: {defect: censoring, side: left}
    vary:
      limit: [-1, 0, 0.5]
      errors: [normal, gumbel]
    methods:
      - {method: ols, label: ols at the limit}
      - uncensored
      - tobit
      - buckley_james
      - {method: ols, before_damage: true}

analyses:
  stackloss:
    title: Stack loss of an ammonia plant
    file: data/stackloss.csv
    credit: Brownlee (1965), from R's datasets package.
    formula: stack_loss ~ air_flow + water_temp + acid_conc
    methods: [ols, huber, tukey, bi_huber, bi_tukey, mm]

  stars:
    title: The star cluster CYG OB1
    file: data/stars.csv
    credit: Rousseeuw and Leroy (1987), from R's robustbase package.
    formula: log_light ~ log_temperature
    methods: [ols, huber, tukey, bi_huber, bi_tukey, mm, {method: mm, label: mm trimmed, trim_leverage: true}]
    mimic: true

  airquality:
    title: Ozone in New York, 1973
    file: data/airquality.csv
    credit: Chambers et al. (1983), from R's datasets package.
    formula: ozone ~ solar
    methods:
      [complete_case, classical_ls, zero_order, modified_zero_order, first_order, two_stage, mixed, em, multiple_imputation]

  esophagus:
    title: Oesophageal cancer, a case-control study
    file: data/esophagus.csv
    credit: Breslow and Day (1980), from R's datasets package. The prevalence of 1% is assumed, for illustration.
    formula: cases ~ age + alcohol + tobacco
    trials: subjects
    prevalence: 0.01
    methods: *logistic

  endometrial:
    title: Endometrial cancer, with separation
    file: data/endometrial.csv
    credit: Heinze and Schemper (2002), from R's brglm2 package.
    formula: high_grade ~ nv + pi + eh
    methods: [logistic_mle, king_zeng, firth, {method: firth, se: profile}, flac]

  stanford:
    title: Stanford heart transplants
    file: data/stanford.csv
    credit: Escobar and Meeker (1992), from R's survival package.
    formula: log10_days ~ age + mismatch
    event: event
    methods: [ols, miller, buckley_james, tobit]
    mimic: true

  cars:
    title: Stopping distances of cars
    file: data/cars.csv
    credit: Ezekiel (1930), from R's datasets package.
    formula: distance ~ speed
    methods: &real_tests
      [ols, pure_error, draper_smith, su_yang, miller_neill, green, shillington, rainbow, neill_johnson,
       spline, joglekar, christensen_1989, christensen_1991, reset]

  motorcycle:
    title: Head acceleration in a motorcycle crash
    file: data/motorcycle.csv
    credit: Silverman (1985), from R's MASS package.
    formula: acceleration ~ time
    methods: *real_tests
