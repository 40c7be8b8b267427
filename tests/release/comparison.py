"""The rule that holds a later surface to a recorded one: it may gain, and never lose or change.

A record is JSON. A table may gain keys, a list is a set of names that may grow, and any other
value must stay equal. The list under the key ``CALL`` is a signature, and has a rule of its own.
"""

CALL = "()"


def breaks(later, earlier, where=""):
    """A line for each thing in ``earlier`` that ``later`` has lost or changed."""
    if isinstance(earlier, dict) and isinstance(later, dict):
        found = []
        for key, each in earlier.items():
            if key not in later:
                found.append(f"{where}/{key} is gone")
            elif key == CALL:
                found += _signature_breaks(later[key], each, where)
            else:
                found += breaks(later[key], each, f"{where}/{key}")
        return found
    if isinstance(earlier, list) and isinstance(later, list):
        return [f"{where}/{each} is gone" for each in earlier if each not in later]
    return [] if later == earlier else [f"{where} was {earlier!r} and is {later!r}"]


def _signature_breaks(later, earlier, where):
    """Positional parameters keep their places, keywords stay, and what is new is optional."""
    positional = next((n for n, each in enumerate(earlier) if each[0] == "*"), len(earlier))
    found = [f"{where}({each}) is gone" for each in earlier if each != "*" and each not in later]
    if not found and later[:positional] != earlier[:positional]:
        found.append(f"{where} took {earlier[:positional]} by position and takes {later}")
    required = [each for each in later if "=" not in each and each[0] not in "*/"]
    return found + [
        f"{where}({each}) is newly required" for each in required if each not in earlier
    ]
