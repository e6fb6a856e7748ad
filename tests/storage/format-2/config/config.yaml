replications: 5
keep_data: false
studies:
  a:
    generate: {model: linear, n: 10}
    inject: {defect: outliers}
    vary: {fraction: [0, 0.2]}
    methods: [ols, reset]
