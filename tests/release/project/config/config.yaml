# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Every key is explained in config/README.md, and `stressfit methods` lists the methods.
seed: 2026
replications: 20

studies:
  outliers:
    title: Outliers in the response and at leverage points
    generate: {model: linear, n: 50, p: 2}
    inject: {defect: outliers, size: 10}
    vary:
      fraction: [0, 0.05, 0.1]
      where: [response, leverage]
    methods: [ols, huber, tukey, bi_tukey]

  own:
    generate: {model: "mine:two_groups", n: 20}
    inject: {defect: outliers, fraction: 0.1}
    vary:
      effect: [0, 1]
    methods: [ols, {method: "mine:trimmed", label: trimmed, share: 0.2}, known_variance]

analyses:
  stars:
    title: The star cluster CYG OB1
    file: data/stars.csv
    credit: Rousseeuw and Leroy (1987), from R's robustbase package.
    formula: log_light ~ log_temperature
    methods: [ols, huber, bi_tukey, mm]
