"""Write rotor.nc, the synthetic rotor wake that config.yaml beside this script analyses."""

import argparse

from towerwake.synthetic.rotor import SyntheticRotor

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", default=".", help="where to write; default: here")
rotor = SyntheticRotor(hub_height=90.0)
case = rotor.write(parser.parse_args().folder)

print(f"Wrote {case['volume']}. What the analyses should find:")
print(f"  period of one turn    {rotor.period:.6f} s")
print(f"  pairing frequency     {rotor.pairing_frequency:.4f} Hz")
print(
    f"  spatial growth rate   {rotor.growth_rate:.5f} 1/m, or {rotor.scaled_growth_rate:.4f} scaled"
)
print(f"  pairing saturates at  {rotor.breakdown:.0f} m")
