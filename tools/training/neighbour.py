"""Start a new site from what a neighbour has learned."""

from feedercast.edge.bundle import Bundle
from feedercast.kernels.sizes import state_in


def start_like(blank: Bundle, neighbour: Bundle) -> Bundle:
    """Give the blank bundle the coefficients of each of the neighbour's banks that has the same rules and inputs.

    Coefficients are in scales, so they suit a load of any size. Their covariances stay blank, so that the site's own
    readings soon outweigh them.
    """
    if blank.weather != neighbour.weather:
        return blank
    ours, theirs = state_in(blank.model, state := bytearray(blank.state)), state_in(neighbour.model, neighbour.state)
    for name, bank, place in zip(blank.bank_names, blank.model.banks, blank.model.places, strict=True):
        if name not in neighbour.bank_names:
            continue
        number = neighbour.bank_names.index(name)
        other = neighbour.model.places[number]
        if (bank["rules"], place["width"]) == (neighbour.model.banks[number]["rules"], other["width"]):
            rules = ours.banks[place["start"] : place["clusters"]].reshape(bank["rules"], -1)
            learned = theirs.banks[other["start"] : other["clusters"]].reshape(bank["rules"], -1)
            rules[:, : place["width"]] = learned[:, : place["width"]]
    return blank.with_arrays({"state": state})
