import statsmodels.api as sm


def quantile_regression(x, y, q=0.5):
    """Quantile regression, from statsmodels."""
    fit = sm.QuantReg(y, sm.add_constant(x)).fit(q=q)
    return {"coef": fit.params, "se": fit.bse, "df": fit.df_resid}
