"""Write the example of a population file. Run this only for a format that is not released yet."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import eegtwin

CAP = str.split("Fp1 Fp2 F3 Fz F4 FC3 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP4 P3 Pz P4 O1 O2")

if __name__ == "__main__":
    donors = eegtwin.generate("imagery", subjects=3, channels=CAP, trials=30)
    with TemporaryDirectory() as folder:
        fitted = eegtwin.fit(donors, folder, population=True)
        shutil.copyfile(fitted.population, Path(__file__).with_name("population.nc"))
