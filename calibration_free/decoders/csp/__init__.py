"""CSP and filter-bank CSP, and the filter-bank decoder on which SISAE builds."""
