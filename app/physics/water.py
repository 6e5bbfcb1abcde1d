"""Properties of liquid water after IAPWS, and local gravity."""

import math
from functools import lru_cache

from app.errors import Refusal

ATMOSPHERE = 101325.0
KELVIN = 273.15
# A thermometer in icy water may read a little under zero; IAPWS-95 holds in supercooled water.
TEMPERATURE_RANGE = (-2.0, 100.0)


def liquid_kelvin(temperature: float) -> float:
    """A temperature [degC] in kelvin; refused if water is not liquid at it."""
    low, high = TEMPERATURE_RANGE
    if not low <= temperature <= high:
        raise Refusal(
            f"A water temperature of {temperature:.4g} degC is outside {low:g} to {high:g} degC."
        )
    return temperature + KELVIN


def vapour_pressure(temperature: float) -> float:
    """Vapour pressure [Pa] at a temperature [degC].

    >>> round(vapour_pressure(1.85), 2)
    698.45
    """
    from chemicals.iapws import iapws95_Psat

    return float(iapws95_Psat(liquid_kelvin(temperature)))


@lru_cache(maxsize=256)
def density(temperature: float, pressure: float = ATMOSPHERE) -> float:
    """Density [kg/m3] at a temperature [degC] and an absolute pressure [Pa], by IAPWS-95.

    Below the vapour pressure the tables give steam, so there the saturated liquid is taken.

    >>> round(density(25.0, 1e5), 4)
    997.047
    """
    from chemicals.iapws import iapws95_rho

    if pressure > 1e8:
        raise Refusal(f"A water pressure of {pressure / 1e6:.4g} MPa is above 100 MPa.")
    liquid = max(pressure, 1.001 * vapour_pressure(temperature))
    return float(iapws95_rho(liquid_kelvin(temperature), liquid))


def viscosity(temperature: float, pressure: float = ATMOSPHERE) -> float:
    """Dynamic viscosity [Pa s] at a temperature [degC] and an absolute pressure [Pa].

    >>> round(viscosity(25.0, 1e5) * 1e6)
    890
    """
    from chemicals.viscosity import mu_IAPWS

    return float(mu_IAPWS(liquid_kelvin(temperature), density(temperature, pressure)))


def sound_speed(temperature: float, pressure: float = ATMOSPHERE) -> float:
    """Speed of sound [m/s] at a temperature [degC] and an absolute pressure [Pa].

    >>> round(sound_speed(25.0, 1e5), 1)
    1496.7
    """
    from chemicals.iapws import iapws95_properties

    liquid = max(pressure, 1.001 * vapour_pressure(temperature))
    return float(iapws95_properties(liquid_kelvin(temperature), liquid)[6])


def local_gravity(latitude: float, altitude: float) -> float:
    """Acceleration of gravity [m/s2] at a latitude [deg] and an altitude [m].

        g = 9.7803 (1 + 0.0053 sin^2 latitude) - 3e-6 altitude

    >>> round(local_gravity(27.62, 1500.7), 4)
    9.7869
    """
    return 9.7803 * (1 + 0.0053 * math.sin(math.radians(latitude)) ** 2) - 3e-6 * altitude
