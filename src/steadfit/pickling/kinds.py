"""Every kind of value that a result can hold. The keys and the stored names are the format, and never change.

| A class or attribute is | Do this |
|---|---|
| New | Add a kind. Or add the name to `stored`, and its value in earlier states to `added`. |
| Moved or renamed | Change `home`, or write `name=attribute` in `stored`. |
| Deleted | Move the name to `dropped`. Or move the kind to `RETIRED`. |
"""

from steadfit.pickling.layout import Layout

_REGRESSION = {
    "fit": Layout(
        "regression.results.fit:Fit",
        """method names coef cov scale dof converged iterations n fitted residuals weights residual_weights
        leverage_weights leverage outliers dropped labels aliased notes details alternatives""",
        added={"alternatives": ()},
        rebuilt="_source",
        save="pickling.fits:fit_state",
        load="pickling.fits:fit_from",
        is_read_only=True,
    ),
    "data": Layout(
        "regression.inputs.checks:Inputs",
        "description has_names x y used missing offset",
        rebuilt="block",
        save="pickling.fits:data_state",
        load="pickling.fits:data_from",
    ),
    "dask data": Layout(
        "regression.results.partitioned:Partitioned",
        "description has_names arguments lengths",
        rebuilt="block rows checks",
        save="pickling.fits:dask_data_state",
        load="pickling.fits:dask_data_from",
    ),
    "description": Layout(
        "regression.inputs.description:Description",
        "names labels response formula notes continuous encode encode_offset family classes weight_type",
        added={"weight_type": None},
    ),
    "rejections": Layout(
        "regression.results.per_row:Rejections",
        "missing by_reason mild rows causes observed fitted residuals scaled weights",
    ),
    "iteration": Layout("core.solver.irls:State", "guess solution steps converged"),
    "coefficients": Layout("core.data.block:Guess", "coef loss scale"),
    "weighted solution": Layout("core.solver.solve:Solution", "step whiten dual root weight power products"),
    "choice of errors": Layout("regression.inference.error_choice:ErrorChoice", "kind lags"),
    "family errors": Layout("regression.glm.errors:FamilyErrors", "kind lags dispersion unknown"),
    "sandwich": Layout("core.covariances.sandwich:Sandwich", "m_scale s_guess cut secant flattest widening"),
    "wald test": Layout("regression.inference.wald:WaldTest", "statistic dof pvalue"),
    "anova": Layout("regression.inference.wald:Anova", "tests untested"),
    "saved model": Layout(
        "regression.results.saved:SavedModel",
        """method names stderr pvalues n notes summary=_summary rule=_rule missing_codes=_missing_codes
        references=_references""",
        added={"references": None},
        is_read_only=True,
    ),
    "prediction": Layout(
        "regression.inference.prediction:PredictionRule",
        """description has_names intercept has_weights has_offset coef aliased undetermined centre centred_cov
        scale dof error_law=error_distribution collinearity""",
        added={"collinearity": None},
        is_read_only=True,
    ),
    "collinearity": Layout("regression.inference.estimability:Collinearity", "centre relations slack"),
    "error distribution": Layout(
        "regression.inference.error_distribution:ErrorDistribution", "spread scores quantiles"
    ),
    "spread": Layout("regression.inference.spread:Spread", "size curves"),
    "spread curve": Layout("regression.inference.spread:Curve", "variable knots values"),
}

_METHODS = {
    "bi": Layout(
        "regression.methods.bounded_influence:BoundedInfluence",
        "start leverage_quantile leverage_cutoff scale far_rows",
    ),
    "ols": Layout("regression.methods.ols:LeastSquares"),
    "m": Layout("regression.methods.m:M", "loss tuning scale"),
    "gm": Layout("regression.methods.gm:GM", "kind loss tuning leverage"),
    "lts": Layout("regression.methods.lts:LTS", "coverage reweight"),
    "s": Layout("regression.methods.mm:S"),
    "mm": Layout("regression.methods.mm:MM", "tuning"),
    "cbi": Layout("regression.methods.cbi.method:CBI", "tuning initial_support"),
    "bi details": Layout(
        "regression.methods.chave_thomson:BoundedInfluenceDetails", "threshold leverage_cutoff"
    ),
    "lts details": Layout("regression.methods.lts:LTSDetails", "h objective support raw_coef raw_scale"),
    "mm details": Layout("regression.methods.mm:MMDetails", "s_coef"),
    "cbi details": Layout(
        "regression.methods.cbi.details:CBIDetails",
        """main_cluster minor_clusters dffits verdicts joint_dffits anova tuning pi initial_support
        initial_cluster initial_anchors anchors clustered initial_history history merges stage_coefs
        stage_scales""",
    ),
    "cbi anova": Layout(
        "regression.methods.cbi.anova:Anova",
        "effective_n df_model df_error ss_model ss_error ss_total v2 v2_weighted f pvalue r_squared",
    ),
    "family details": Layout(
        "regression.glm.details:FamilyDetails",
        "dispersion tuning r_squared=_r_squared ratios=_ratios observed_total fitted_total",
        added={"observed_total": None, "fitted_total": None},
    ),
    "square": Layout("core.losses:Square"),
    "huber": Layout("core.losses:Huber", "c"),
    "bisquare": Layout("core.losses:Bisquare", "c"),
    "skipped bisquare": Layout("core.losses:SkippedBisquare", "c end"),
    "andrews": Layout("core.losses:Andrews", "c"),
    "hampel": Layout("core.losses:Hampel", "c descent end"),
    "thomson": Layout("core.losses:Thomson", "c steepness"),
    "trimmed": Layout("core.losses:Trimmed", "c"),
    "binomial": Layout("core.glm.families:Binomial", "excess"),
    "probit": Layout("core.glm.families:Probit", "excess"),
    "cloglog": Layout("core.glm.families:ComplementaryLogLog", "excess"),
    "quasipoisson": Layout("core.glm.families:QuasiPoisson", "excess"),
    "poisson": Layout("core.glm.families:Poisson", "excess"),
    "gamma": Layout("core.glm.families:Gamma", "excess"),
}

_FORMULAS = {
    "coding": Layout("formula.encoding:Encoder", "terms standards calendars units"),
    "offset coding": Layout("formula.encoding:Offsets", "encoder"),
    "coded variable": Layout("formula.encoding:_Part", "variable levels contrasted basis"),
    "variable": Layout("formula.expressions:Variable", "tree label"),
    "call": Layout("formula.expressions:Call", "function arguments settings"),
    "column": Layout("formula.expressions:Column", "name"),
    "basis": Layout("formula.bases:Basis", "function width options state"),
    "calendar": Layout("formula.calendars:Calendar", "order zone"),
}

_DIAGNOSTICS = {
    "robust covariance": Layout(
        "covariance.result:RobustCovariance",
        """method names location covariance distances cutoff outliers support raw_location raw_covariance
        raw_distances raw_support h n dropped labels hyperplane notes metric=_metric has_names=_has_names""",
        is_read_only=True,
    ),
    "metric": Layout("covariance.estimate:Metric", "inner planes"),
    "scatter": Layout("covariance.scatter:Scatter", "location covariance"),
    "hyperplane": Layout("covariance.hyperplane:Hyperplane", "column slopes point tolerance"),
    "influence": Layout(
        "diagnostics.influence:Influence",
        "change distance weighted_distance one_step_distance bound computed",
        rebuilt="_refitter",
        save="pickling.fits:influence_state",
        load="pickling.fits:influence_from",
    ),
    "deletion": Layout("diagnostics.influence:Deletion", "change distance weighted_distance"),
    "weight path": Layout("diagnostics.influence:WeightPath", "row weights coef fit=_fit"),
    "diagnostics": Layout(
        "diagnostics.diagnose:Diagnostics",
        "standardised residual_qq input_power leverage hat_qq robust_distances distance_cutoff fit=_fit",
    ),
    "qq": Layout("core.qq:QQ", "law expected observed rows anderson_darling"),
    "dd": Layout(
        "diagnostics.distances:DD", "classical robust correlation slope intercept weighted covariance"
    ),
    "dd line": Layout("diagnostics.distances:Line", "rows correlation slope intercept"),
    "trimmed views": Layout("diagnostics.views:TrimmedViews", "views best half_sample names n notes"),
    "view": Layout("diagnostics.views:View", "trim coef residual_variance curve=_curve inputs=_inputs"),
    "smooth curve": Layout("diagnostics.smoother:Curve", "knots values"),
}

# What fitting adds, and what scikit-learn attaches, are the other attributes.
_ESTIMATORS = {
    "sklearn regressor": Layout(
        "sklearn:RobustRegressor", "method family fit_intercept random_state n_jobs", is_open=True
    ),
    "sklearn classifier": Layout(
        "sklearn:RobustClassifier", "method fit_intercept random_state n_jobs", is_open=True
    ),
    "sklearn covariance": Layout(
        "sklearn:RobustCovariance", "method coverage reweight random_state n_jobs", is_open=True
    ),
}

_MT = {
    "transfer function": Layout(
        "mt.transfer:TransferFunction",
        """periods impedance impedance_cov tipper tipper_cov coherence kept skipped notes station remote
        latitude longitude elevation start end settings rotation repairs inspection=_inspection
        findings=_findings""",
    ),
    "finding": Layout("support.findings:Finding", "code text channels periods"),
    "skipped period": Layout("mt.sounding:SkippedPeriod", "period cause code"),
    "inspection": Layout("mt.inspection:Inspection", "edges weights laws conditions"),
    "band distributions": Layout("mt.inspection:Laws", "period channel residual_qq hat_qq"),
    "band conditions": Layout("mt.inspection:Conditions", "period times direction coherence remote used"),
    "phase invariants": Layout(
        "mt.derived.phase_tensor:PhaseInvariants", "maximum minimum skew strike ellipticity"
    ),
    "survey result": Layout("survey.run:SurveyResult", "results failures"),
    "simulation": Layout("mt.synthetic.simulate:Simulation", "local remote earth"),
    "earth": Layout(
        "mt.synthetic.earth:Earth", "along across thicknesses strike tipper_limit tipper_period distortion"
    ),
    "recording": Layout("mt.recording:Recording", "traces station latitude longitude elevation"),
    "trace": Layout(
        "mt.trace:Trace",
        """channel samples sample_rate start units azimuth source response dipole_length sensor stages undone
        fault remedy chopper""",
    ),
    "part of samples": Layout("mt.trace:View", "source first length gain"),
    "joined samples": Layout("mt.readers.common.joining:Joined", "parts edges"),
    "mapped samples": Layout("mt.readers.common.binary:Mapped", "path dtype offset length"),
    "packed samples": Layout("mt.readers.common.binary:Packed", "records record_bytes places is_big_endian"),
    "hdf5 samples": Layout("mt.readers.archives.mth5:Stored", "path name length"),
    "orange box samples": Layout("mt.readers.orange_box:_Channel", "records place"),
    "resampled samples": Layout("mt.timing.resample:Resampled", "source step"),
    "nearest samples": Layout("mt.timing.retime:Nearest", "source first step length"),
    "stage": Layout("mt.stage:Stage", "kind name units_in units_out factor response number is_default"),
    "gain": Layout("mt.readers.common.filters:Gain", "factor"),
    "delay": Layout("mt.stage:Delay", "seconds"),
    "poles and zeros": Layout("mt.readers.common.filters:PolesAndZeros", "zeros poles factor"),
    "digital filter": Layout("mt.readers.archives.responses:Digital", "numerator denominator rate"),
    "board filter": Layout("mt.readers.metronix.adu:BoardFilter", "corner numerator denominator"),
    "response table": Layout(
        "mt.calibration.table:Table",
        "frequencies values source unit sensor chopper receiver channel low_pass",
    ),
    "response chain": Layout("mt.calibration.table:Chain", "first second"),
}

KINDS = _REGRESSION | _METHODS | _FORMULAS | _DIAGNOSTICS | _ESTIMATORS | _MT

# Kinds that are no longer written, each with the "module:function" that makes today's value from its state.
RETIRED: dict[str, str] = {}

# Sections of the states that `fits.py` lays out. Their classes have no kinds, and can be split or merged.
SOURCE = Layout(
    "regression.results.fitted:Source",
    "settings data=given rejections collinearity",
    added={"collinearity": None},
    rebuilt="estimate own_sample",
)
ESTIMATE = Layout(
    "regression.inference.estimate:Estimate",
    """coef cov centred_cov deviations scale dof rule undetermined narrower groups choice is_separated
    corrects_tests""",
    added={"corrects_tests": False},
    rebuilt="outcome alternatives",
)
OUTCOME = Layout(
    "regression.methods.method:Outcome",
    "iteration=state errors classical scale widening earlier_steps details notes",
    rebuilt="problem alternatives",
)
_DESIGN = "continuous indicators levels spread aliased seed tolerance most_steps replication"
DESIGN = Layout("core.solver.problem:Problem", _DESIGN, added={"replication": 1.0}, rebuilt="rows sample")
FAMILY_DESIGN = Layout("core.glm.problem:FamilyProblem", _DESIGN, added=DESIGN.added, rebuilt="rows sample")
_ROWS = """x y z intercept prior groups leverage_weights residual_factors centre first places is_bounded
offset trials multiplicity"""
ROWS = Layout("core.data.block:Block", _ROWS, added={"multiplicity": None})
FAMILY_ROWS = Layout("core.glm.block:FamilyBlock", f"{_ROWS} family gross", added=ROWS.added)

# The functions that can be an outcome's rule for its standard errors.
ERROR_RULES = {
    "jackknife": "core.covariances.jackknife:jackknife",
    "classical": "core.covariances.classical:classical",
    "asymptotic": "core.covariances.classical:asymptotic",
    "lts": "regression.methods.lts:_gaussian_errors",
    "cbi": "regression.methods.cbi.anova:errors",
}
