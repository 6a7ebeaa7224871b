"""What couples a network's cells: the interference that they cause, and the price that others put on it.

Row r is cell r % cells of its network. `gains` is (rows, slots, K, cells * N), from every site.
"""

from ..kernels import kernel
from ..utils.types import Floats


@kernel
def clearness(gains: Floats, now: int, budget: Floats, noise_power: float, clear: Floats) -> None:
    """Fill `clear` (rows, 1, K, N) with noise / (noise + interference), for the `budget` (rows, N) in W.

    A gain times this is the gain that gives the same SINR against the noise alone.
    """
    rows, _, n_users, n_subcarriers = clear.shape
    cells = gains.shape[3] // n_subcarriers
    for row in range(rows):
        own = row % cells
        for user in range(n_users):
            heard, reaching = clear[row, 0, user], gains[row, now, user]
            for n in range(n_subcarriers):
                heard[n] = noise_power
            for site in range(cells):
                for n in range(n_subcarriers if site != own else 0):
                    heard[n] += reaching[site * n_subcarriers + n] * budget[row - own + site, n]
            for n in range(n_subcarriers):
                heard[n] = noise_power / heard[n]


@kernel
def add_prices(
    gains: Floats,
    now: int,
    effective: Floats,
    power: Floats,
    weights: Floats,
    receiver: tuple[float, float],
    price: Floats,
) -> None:
    """Add to `price` (rows, N) what the other cells lose, in weighted nat/s/Hz, for one more W.

    `effective` (rows, K, N) is the own gain times its `clearness`.
    """
    (rows, n_users, n_subcarriers), (noise_power, residual) = power.shape, receiver
    cells = gains.shape[3] // n_subcarriers
    for row in range(rows):
        own = row % cells
        for user in range(n_users):
            for n in range(n_subcarriers):
                if power[row, user, n] > 0.0 and effective[row, user, n] > 0.0:
                    heard = noise_power / effective[row, user, n]
                    for other in range(n_users):
                        later = (effective[row, other, n], other) > (effective[row, user, n], user)
                        heard += power[row, other, n] * (1.0 if later else residual * (other != user))
                    loss = weights[row, user] * power[row, user, n] / (heard * (heard + power[row, user, n]))
                    loss /= gains[row, now, user, own * n_subcarriers + n]
                    for site in range(cells):
                        if site != own:
                            price[row - own + site, n] += (
                                loss * gains[row, now, user, site * n_subcarriers + n]
                            )
