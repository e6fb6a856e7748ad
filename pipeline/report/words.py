"""Names in words, for axes, captions and the account of a study."""

FACTORS = {
    "n": "Sample size n",
    "p": "Number of covariates p",
    "slope": "True slope",
    "covariates": "Covariates",
    "correlation": "Correlation of the covariates",
    "intercept": "True intercept",
    "sigma": "Error standard deviation σ",
    "errors": "Error distribution",
    "departure": "Kind of departure",
    "amplitude": "Amplitude of the departure",
    "frequency": "Frequency of the departure",
    "heteroscedasticity": "Heteroscedasticity γ",
    "rho": "Error autocorrelation ρ",
    "trials": "Trials per row",
    "prevalence": "Population event rate",
    "sample_prevalence": "Sample event rate",
    "y_fraction": "Share of rows without y",
    "x_fraction": "Share of rows without a covariate",
    "mechanism": "Mechanism of the gaps",
    "size": "Size of the outliers (σ)",
    "where": "Place of the outliers",
    "leverage_shift": "Shift of x₁ (standard deviations)",
    "sides": "Sides of the outliers",
    "scheme": "Censoring scheme",
}
FRACTIONS = {"outliers": "Share of outliers", "censoring": "Censored share"}
TERMS = {"Intercept": "the intercept", "x1": "the first slope"}
BANDS = {"bradley": "Bradley's band", "cochran": "Cochran's band", "strict": "Bradley's strict band"}


def factor_name(name: str, defect: str | None) -> str:
    return FRACTIONS.get(defect or "", name) if name == "fraction" else FACTORS.get(name, name)


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]
