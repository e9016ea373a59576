"""How Django writes numbers and dates: the same in every language.

A template cannot tell a figure in a sentence from one in a style, an address or a form's value,
where a decimal comma breaks the page. Coordinates are also listed with commas between them.
"""

DECIMAL_SEPARATOR = "."
DATE_FORMAT = SHORT_DATE_FORMAT = "Y-m-d"
DATETIME_FORMAT = SHORT_DATETIME_FORMAT = "Y-m-d H:i"
TIME_FORMAT = "H:i"
DATE_INPUT_FORMATS = ["%Y-%m-%d", "%d/%m/%Y"]
DATETIME_INPUT_FORMATS = ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%d/%m/%Y %H:%M"]
