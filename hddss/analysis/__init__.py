"""Tables, figures and a report, as plain functions of a results Dataset. See docs/analysis.md."""
