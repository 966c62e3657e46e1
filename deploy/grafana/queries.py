"""The dashboard's PromQL. Each query reads one deployment, and adds up its instances."""

PLACE = 'cluster="$cluster", namespace="$namespace"'  # an empty value matches a missing label
SERVICE = f'{PLACE}, job="$job"'
GATEWAYS = f'{PLACE}, job="$gateway_job"'
# A raw string, since the data source's own escaping leaves a double quote as it is.
POOL = "pool=~`${pool:regex}`"
ENDS_A_WAIT = 'ending=~"match|cleared|cancelled"'

_SPAN = "$__rate_interval"
_SECONDS = "($__rate_interval_ms / 1000)"


def _targets(metric):
    return GATEWAYS if metric.startswith("gateway_") else SERVICE


def series(metric, *selectors):
    return f"matcher_{metric}{{{', '.join([_targets(metric), *selectors])}}}"


def total(query, by=""):
    return f"sum by ({by}) ({query})" if by else f"sum({query})"


def where_it_runs(metric, *selectors, by="pool"):
    """The other instances report 0, which would say that nobody waits in a pool that none runs."""
    here = f"on (instance, pool) {series('waiting_players', POOL)}"
    return f"max by ({by}) ({series(metric, POOL, *selectors)} and {here})"


def _with_first_counts(growth, metric, selectors, per=""):
    """Prometheus sees no growth in a series' first value, nor in a restart that ends no lower.

    So the whole value counts where the process or the series has begun within the span. A series
    that only Prometheus is new to, or that it had failed to scrape, has not.
    """
    counter, targets = series(metric, *selectors), _targets(metric)
    start = f"process_start_time_seconds{{{targets}}}"
    unseen = f"{start} unless {start} == last_over_time({start}[1m] offset {_SPAN})"
    started = f"{counter} and on (instance) ({unseen}) > time() - {_SECONDS} - 60"
    added = f"{counter} unless {counter} offset {_SPAN}"
    added += f" and on (instance) up{{{targets}}} offset {_SPAN} == 1"
    if metric == "choice_matches_total":  # an option that regains its series brings its old count
        matches = series("match_distance_seconds_count", POOL)
        most = f"{matches} - {matches} offset {_SPAN} or {matches}"
        added = f"({added}) <= on (instance, pool) group_left () ({most})"
    whole = f'label_replace(({started} or {added}){per}, "whole", "yes", "", "")'
    return f"max without (whole) ({whole} or {growth})"


def rate(metric, *selectors, by=""):
    growth = f"rate({series(metric, *selectors)}[{_SPAN}])"
    return total(_with_first_counts(growth, metric, selectors, f" / {_SECONDS}"), by)


def times(metric, *selectors, by=""):
    """How often something rare has happened. increase() alone would make 1.33 of once."""
    counter = series(metric, *selectors)
    growth = f"({counter} - {counter} offset {_SPAN} >= 0 or increase({counter}[{_SPAN}]))"
    return total(_with_first_counts(growth, metric, selectors), by)


def percentile(percent, histogram, *selectors, by=""):
    buckets = rate(f"{histogram}_bucket", *selectors, by=f"{by}, le" if by else "le")
    return f"histogram_quantile({percent / 100}, {buckets})"


def wait(percent, histogram, by=""):
    """A percentile is a guess within its bucket, which may end far above the longest wait."""
    guess = percentile(percent, histogram, POOL, by=by)
    longest = f"max_over_time({series('longest_wait_seconds', POOL)}[{_SPAN}])"
    if not by:
        return f"clamp_max({guess}, scalar(max({longest})))"
    longest = f"on (pool) group_left () max by (pool) ({longest})"
    return f"clamp_max({guess} - {longest}, 0) + {longest}"
