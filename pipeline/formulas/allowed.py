"""What a formula may use of NumPy and pandas: the names of what only computes. Every other name is refused.

Before you add a name, see that no argument can make it read or write a file, change a setting or the global random
state, or look up an attribute or a function by its name.
"""


def _names(*texts: str) -> frozenset[str]:
    return frozenset(" ".join(texts).split())


# NumPy's modules

_CONSTANTS = "e euler_gamma inf nan newaxis pi False_ True_"
_TYPES = """
    bool bool_ byte bytes_ cdouble clongdouble complex64 complex128 complex256 csingle datetime64 double float16 float32
    float64 float128 half int8 int16 int32 int64 int_ intc intp long longdouble longlong object_ short single str_
    timedelta64 ubyte uint uint8 uint16 uint32 uint64 uintc uintp ulong ulonglong ushort
    complexfloating floating inexact integer number signedinteger unsignedinteger
    astype can_cast common_type dtype finfo iinfo isdtype issubdtype min_scalar_type promote_types result_type
"""
_SUMMARIES = """
    all allclose amax amin any argmax argmin array_equal array_equiv average bincount corrcoef count_nonzero cov
    histogram histogram2d histogram_bin_edges histogramdd max mean median min nanargmax nanargmin nanmax nanmean
    nanmedian nanmin nanpercentile nanprod nanquantile nanstd nansum nanvar ndim percentile prod ptp quantile shape size
    std sum trace trapezoid var
"""
_ROW_BY_ROW = """
    angle around choose clip digitize fix i0 imag interp isclose iscomplex iscomplexobj isin isneginf isposinf isreal
    isrealobj isscalar iterable nan_to_num piecewise real real_if_close round select sinc where
    array2string array_repr array_str base_repr binary_repr format_float_positional format_float_scientific
    busday_count busday_offset busdaycalendar datetime_as_string datetime_data is_busday
"""
_ALONG_THE_ROWS = """
    apply_along_axis apply_over_axes argpartition argsort argwhere convolve correlate cumprod cumsum cumulative_prod
    cumulative_sum diff ediff1d flatnonzero frompyfunc gradient intersect1d lexsort nancumprod nancumsum nonzero
    partition searchsorted setdiff1d setxor1d sort sort_complex union1d unique unique_all unique_counts unique_inverse
    unique_values unwrap vectorize
"""
_NEW_ARRAYS = """
    arange array asanyarray asarray asarray_chkfinite ascontiguousarray asfortranarray asmatrix bartlett blackman copy
    diag_indices diag_indices_from empty empty_like eye fromfunction fromiter fromstring full full_like geomspace
    hamming hanning identity indices ix_ kaiser linspace logspace mask_indices matrix meshgrid ones ones_like require
    tri tril_indices tril_indices_from triu_indices triu_indices_from zeros zeros_like
"""
_REARRANGING = """
    append array_split atleast_1d atleast_2d atleast_3d block broadcast_arrays broadcast_shapes broadcast_to
    column_stack compress concat concatenate delete diag diagflat diagonal dsplit dstack expand_dims extract flip fliplr
    flipud hsplit hstack insert matrix_transpose moveaxis packbits pad permute_dims ravel ravel_multi_index repeat
    reshape resize roll rollaxis rot90 row_stack split squeeze stack swapaxes take take_along_axis tile transpose tril
    trim_zeros triu unpackbits unravel_index unstack vsplit vstack
"""
_ALGEBRA = """
    cross dot einsum inner kron outer poly poly1d polyadd polyder polydiv polyfit polyint polymul polysub polyval roots
    tensordot vander vdot
"""
_NUMPY = _names(_CONSTANTS, _TYPES, _SUMMARIES, _ROW_BY_ROW, _ALONG_THE_ROWS, _NEW_ARRAYS, _REARRANGING, _ALGEBRA)
_LINEAR_ALGEBRA = """
    cholesky cond cross det diagonal eig eigh eigvals eigvalsh inv lstsq matmul matrix_norm matrix_power matrix_rank
    matrix_transpose multi_dot norm outer pinv qr slogdet solve svd svdvals tensordot tensorinv tensorsolve trace vecdot
    vector_norm
"""
_FOURIER = """
    fft fft2 fftfreq fftn fftshift hfft ifft ifft2 ifftn ifftshift ihfft irfft irfft2 irfftn rfft rfft2 rfftfreq rfftn
"""
_COMPLEX = "arccos arcsin arctanh log log2 log10 logn power sqrt"
_MASKED = """
    MaskedArray allequal alltrue anom anomalies compress_cols compress_nd compress_rows compressed count count_masked
    filled fix_invalid flatnotmasked_edges getdata getmask getmaskarray in1d innerproduct is_masked make_mask mask_or
    masked masked_array masked_equal masked_greater masked_greater_equal masked_inside masked_invalid masked_less
    masked_less_equal masked_not_equal masked_object masked_outside masked_values masked_where nomask notmasked_edges
    outerproduct product round_ sometrue
"""
_TEXT = """
    capitalize casefold cat center compare_chararrays contains count decode encode endswith expandtabs extract
    extractall find findall fullmatch get get_dummies index isalnum isalpha isascii isdecimal isdigit isidentifier
    islower isnumeric isprintable isspace istitle isupper join len ljust lower lstrip match normalize pad partition
    removeprefix removesuffix repeat replace rfind rindex rjust rpartition rsplit rstrip slice slice_replace split
    splitlines startswith str_len strip swapcase title translate upper wrap zfill
"""
_TEXT_OPERATORS = "add array asarray equal greater greater_equal less less_equal mod multiply not_equal"
_POLYNOMIALS = {
    "polynomial": ("Polynomial", "poly"),
    "chebyshev": ("Chebyshev", "cheb"),
    "legendre": ("Legendre", "leg"),
    "laguerre": ("Laguerre", "lag"),
    "hermite": ("Hermite", "herm"),
    "hermite_e": ("HermiteE", "herme"),
}
"""Each module's class, and how the names of its functions begin. They end as below."""
_OF_POLYNOMIALS = """
    2poly add companion der div domain fit fromroots gauss grid2d grid3d int interpolate line mul mulx one pow pts1 pts2
    roots sub trim val val2d val3d valfromroots vander vander2d vander3d weight x zero
"""


def _polynomial_modules() -> dict[str, frozenset[str]]:
    modules = {"np.polynomial": _names(*(kind for kind, _ in _POLYNOMIALS.values()))}
    for module, (kind, prefix) in _POLYNOMIALS.items():
        functions = [prefix + ending for ending in _OF_POLYNOMIALS.split()]
        modules[f"np.polynomial.{module}"] = _names(kind, f"poly2{prefix}", *functions)
        for place in ("np.polynomial", f"np.polynomial.{module}"):
            modules[f"{place}.{kind}"] = _names("basis fit fromroots identity")
    return modules


_UFUNCS = """
    abs absolute acos acosh add arccos arccosh arcsin arcsinh arctan arctan2 arctanh asin asinh atan atan2 atanh
    bitwise_and bitwise_count bitwise_invert bitwise_left_shift bitwise_not bitwise_or bitwise_right_shift bitwise_xor
    cbrt ceil conj conjugate copysign cos cosh deg2rad degrees divide divmod equal exp exp2 expm1 fabs float_power floor
    floor_divide fmax fmin fmod frexp gcd greater greater_equal heaviside hypot invert isfinite isinf isnan isnat lcm
    ldexp left_shift less less_equal log log10 log1p log2 logaddexp logaddexp2 logical_and logical_not logical_or
    logical_xor matmul matvec maximum minimum mod modf multiply negative nextafter not_equal positive pow power rad2deg
    radians reciprocal remainder right_shift rint sign signbit sin sinh spacing sqrt square subtract tan tanh
    true_divide trunc vecdot vecmat
"""
_OF_UFUNCS = "accumulate identity outer reduce reduceat"

LIBRARY = {
    "np": _NUMPY | _names(_UFUNCS),
    "np.ma": _NUMPY | _names(_UFUNCS, _MASKED),
    **{f"{module}.{ufunc}": _names(_OF_UFUNCS) for module in ("np", "np.ma") for ufunc in _UFUNCS.split()},
    "np.linalg": _names(_LINEAR_ALGEBRA),
    "np.fft": _names(_FOURIER),
    **dict.fromkeys(("np.emath", "np.lib.scimath"), _names(_COMPLEX)),
    **dict.fromkeys(("np.char", "np.strings"), _names(_TEXT, _TEXT_OPERATORS)),
    **_polynomial_modules(),
    "np.lib.stride_tricks": _names("sliding_window_view"),
    "np.random": _names("default_rng RandomState"),  # generators of the formula's own, and not the global one
    "contr": _names("SAS custom diff helmert poly sum treatment"),
}
"""The names that may follow each module, class or ufunc."""


# Methods and attributes of values

_OF_COLUMNS = """
    abs add all any argmax argmin argsort astype autocorr between bfill clip copy corr count cov cumcount cummax cummin
    cumprod cumsum describe diff div divide divmod dot drop_duplicates dropna duplicated eq equals factorize ffill
    fillna first floordiv ge gt head idxmax idxmin interpolate isin isna isnull kurt kurtosis last le lt mask max mean
    median min mod mode mul multiply ne ngroup nlargest notna notnull nsmallest nth nunique ohlc pct_change pow prod
    product quantile radd rank rdiv rdivmod repeat replace rfloordiv rmod rmul round rpow rsub rtruediv searchsorted sem
    shift size skew sort_index sort_values squeeze std sub subtract sum tail take truediv unique value_counts var where
"""
_MORE_OF_COLUMNS = """
    T add_prefix add_suffix align array asof case_when cat combine combine_first compare convert_dtypes drop dt dtype
    dtypes empty ewm expanding explode filter first_valid_index get get_group groupby hasnans index infer_objects
    is_monotonic_decreasing is_monotonic_increasing is_unique item keys last_valid_index map name ndim ngroups pipe
    reindex rename rename_axis reset_index rolling set_axis shape str to_dict to_frame to_list to_numpy tolist transpose
    truncate values xs
"""
_OF_ARRAYS = """
    A A1 H I anom argpartition choose compress compressed conj conjugate data diagonal fill_value filled flat flatten
    imag itemsize kind mT nbytes nonzero ptp ravel real reshape swapaxes trace view
"""
_OF_NUMBERS = """
    as_integer_ratio bit_count bit_length bits denominator eps epsneg iexp is_integer machep maxexp minexp negep nexp
    nmant numerator precision resolution smallest_normal smallest_subnormal tiny
"""
_OF_DATES = """
    as_unit ceil components date day day_name day_of_week day_of_year dayofweek dayofyear days days_in_month daysinmonth
    end_time floor hour is_leap_year is_month_end is_month_start is_quarter_end is_quarter_start is_year_end
    is_year_start isocalendar isoformat isoweekday microsecond microseconds minute month month_name nanosecond
    nanoseconds ordinal quarter qyear second seconds start_time strftime time timestamp timetuple timetz to_datetime64
    to_julian_date to_period to_pydatetime to_pytimedelta to_timedelta64 to_timestamp toordinal total_seconds tz_convert
    tz_localize value week weekday weekofyear year
"""
_OF_CATEGORIES = """
    add_categories as_ordered as_unordered categories codes ordered remove_categories remove_unused_categories
    rename_categories reorder_categories set_categories get_coding_matrix get_indexer get_loc
"""
_OF_RESULTS = """
    Q R S U Vh counts eigenvalues eigenvectors indices inverse_indices logabsdet sign
    c coef coefficients coeffs convert cutdeg degree deriv domain integ linspace order r roots trim
"""
_OF_GENERATORS = """
    beta binomial chisquare choice exponential f gamma geometric gumbel integers laplace logistic lognormal
    multivariate_normal negative_binomial normal pareto permutation permuted poisson rand randint randn random
    random_sample standard_cauchy standard_exponential standard_gamma standard_normal standard_t triangular uniform
    weibull
"""

TAKE_A_FUNCTION = _names("agg aggregate apply transform")
"""Given a word in place of a function, these call whichever method has that name."""
FUNCTIONS_BY_NAME = _names(_OF_COLUMNS, _UFUNCS)
"""The words that they may be given, as in (x).groupby(g).transform('mean')."""
WINDOWS = _names(
    "barthann bartlett blackman blackmanharris bohman boxcar chebwin cosine exponential flattop gaussian",
    "general_gaussian general_hamming hamming hann kaiser lanczos nuttall parzen taylor triang tukey",
)
"""The `win_type` of rolling(), which is the name of a function of SciPy's."""

MEMBERS = TAKE_A_FUNCTION | _names(
    _OF_COLUMNS,
    _MORE_OF_COLUMNS,
    _OF_ARRAYS,
    _OF_NUMBERS,
    _TEXT,
    _OF_DATES,
    _OF_CATEGORIES,
    _OF_RESULTS,
    _OF_GENERATORS,
    _OF_UFUNCS,
)
"""The names that may follow a value, as in (x).shift(1) or (g).str.lower()."""

NEW_ARRAYS = _names(
    ".copy np.copy np.empty np.empty_like np.full np.full_like np.ones np.ones_like np.zeros np.zeros_like"
)
"""What `out` may be a call of, as in np.divide(x, z, out=np.zeros_like(x), where=z != 0)."""
