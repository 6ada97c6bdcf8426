"""What an appraisal comes to, for the terminal and the page."""

from trafficeq.analysis.appraisal.value import Valuation
from trafficeq.base.wording import MINUS, fixed, number

PART_NAMES = {
    "time": "Travel time",
    "operating_cost": "Vehicle operating cost",
    "tolls_paid": "Tolls paid by travellers",
    "toll_revenue": "Toll revenue",
    "co2": "CO₂",
    "negative_costs": "Residual value and savings",
}


def money(value: float, currency: str) -> str:
    """To three digits, which is more than any appraisal knows."""
    size = float(f"{abs(value):.3g}")
    scale = 1e9 if size >= 1e9 else 1e6 if size >= 1e6 else 1
    digits, word = number(size / scale), {1e9: " billion", 1e6: " million"}.get(scale, "")
    sign = MINUS if value < 0 and digits != "0" else ""
    return f"{currency} {sign}{digits}{word}".strip()


def verdict(value: Valuation) -> str:
    worth, currency, error = value.worth(), value.terms.currency, value.present("error")

    def about(amount: float) -> str:
        if value.benefit_is_clear:
            return money(amount, currency)
        return f"between {money(amount - error, currency)} and {money(amount + error, currency)}"

    if abs(worth.net_present_value) <= error:
        return "These runs cannot tell whether the scheme is worth its cost."
    if worth.present_benefit < -error:
        return f"The scheme does harm worth {about(-worth.present_benefit)}, before what it costs."
    if worth.benefit_cost_ratio is None:
        return (
            f"The scheme is worth {about(worth.net_present_value)}, with no cost to set against it."
        )
    if fixed(worth.benefit_cost_ratio) == fixed(1) and value.benefit_is_clear:
        return "The scheme just about breaks even: its benefits and its costs are within 1%."
    verb = "exceed" if worth.net_present_value > 0 else "fall short of"
    sentence = f"The benefits {verb} the costs by {about(abs(worth.net_present_value))}"
    if not value.benefit_is_clear:
        return f"{sentence}."
    ratio = "under 0.01" if worth.benefit_cost_ratio < 0.01 else fixed(worth.benefit_cost_ratio)
    return f"{sentence}: {ratio} comes back for each 1 spent."


def parts(value: Valuation) -> dict[str, float]:
    """The present value of each part that was priced, by its name."""
    rates, has_tolls = value.terms.rates, value.yearly["toll_revenue"].any()
    shown = {"time": True, "operating_cost": rates.operating_cost, "co2": rates.co2}
    shown["negative_costs"] = bool(value.yearly["negative_costs"].any())
    return {
        name: value.present(key)
        for key, name in PART_NAMES.items()
        if shown.get(key, has_tolls or value.yearly[key].any())
    }


def break_even(factor: float) -> str:
    if factor > 10:
        return "It would not break even with values of time ten times as high."
    if abs(factor - 1) < 0.005:
        return "The least change in the values of time would tip it either way."
    way = "lower" if factor < 1 else "higher"
    change = f"{factor:.1f} times as high" if factor >= 2 else f"{abs(factor - 1):.0%} {way}"
    return f"It would just break even with values of time {change}."
